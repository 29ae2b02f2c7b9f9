"""The cure for volumetric locking: a cell's change of volume is projected onto fewer functions (the B-bar method).

The projection sets in gradually as the material's tangent nears incompressibility, so that no result jumps.
"""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.materials.hyperelastic import Hyperelastic
from fem.materials.moduli import Moduli, elastic_moduli, flows_at_constant_volume
from fem.mesh.cells import CellType
from fem.structure.structure import Section, Structure

# The projection sets in between these Poisson's ratios.
_COMPRESSIBLE = 0.40
_NEARLY_INCOMPRESSIBLE = 0.45
_LOCKED = 0.48  # beyond this, cells without the projection earn a warning
# Confined rubber bears pressures of many times its shear modulus, whose gradient a simplex must follow.
_RUBBER_BULK_RATIO = 20.0


@dataclass(frozen=True)
class VolumeProjection:
    """`functions` is (functions, points), with none for the plain displacement element.

    `retained` is the fraction that is kept of the change of volume that the functions cannot represent.
    """

    functions: Floats
    retained: float = 0.0

    def __call__(self, tensors: Floats, volumes: Floats) -> Floats:
        """Return rows of strain or stress with their trace projected. `volumes` are those of the (cells, points)."""
        if not len(self.functions):
            return tensors
        mean = tensors[:, :3].mean(axis=1)
        return tensors + np.outer((1 - self.retained) * (self._fitted(mean, volumes) - mean), [1, 1, 1, 0, 0, 0])

    def _fitted(self, values: Floats, volumes: Floats) -> Floats:
        weighted = volumes[:, None] * self.functions
        coefficients = np.linalg.solve(weighted @ self.functions.T, weighted @ values.reshape(len(weighted), -1, 1))
        return np.asarray(coefficients[..., 0] @ self.functions).ravel()

    def of_scalars(self, values: Floats, volumes: Floats) -> Floats:
        """Return the projection of one value for each point."""
        if not len(self.functions):
            return values
        return self.retained * values + (1 - self.retained) * self._fitted(values, volumes)


def _can_lock(structure: Structure, cell_type: CellType, points: Floats) -> bool:
    """Return whether the cells can lock, which those in plane stress or with reduced integration cannot."""
    reduced = len(points) < len(cell_type.reference) and not cell_type.is_simplex
    return structure.formulation != "plane_stress" and not reduced


def _retained_fraction(cell_type: CellType, moduli: Moduli, flows_isochorically: bool, bulk_ratio: float) -> float:
    """Return `VolumeProjection.retained`, which acts at every point with its square times the bulk modulus."""
    fraction = float(np.interp(moduli.poisson, [_COMPRESSIBLE, _NEARLY_INCOMPRESSIBLE], [1, 0]))
    if not cell_type.is_simplex:
        return 0.0 if flows_isochorically else fraction
    # One pressure a cell leaves a second-order simplex soft in bending. So it keeps a bulk modulus of `bulk_ratio`
    # times its shear modulus, which cannot lock. It resists plastic locking with no projection at all.
    least_fraction = np.sqrt(min(bulk_ratio * moduli.shear / moduli.bulk, 1.0))
    return 1.0 if fraction == 1 else float(fraction + (1 - fraction) * least_fraction)


def volume_projection(
    structure: Structure, section: Section, cell_type: CellType, points: Floats, temperatures: Floats
) -> VolumeProjection:
    """Choose the projection for cells that are integrated at `points`, and whose material reaches `temperatures`."""
    functions = np.ascontiguousarray(np.vstack([np.ones(len(points)), points.T]))
    no_projection = VolumeProjection(functions[:0])
    if structure.mixed is False or not _can_lock(structure, cell_type, points):
        return no_projection
    moduli = elastic_moduli(section.material, temperatures)
    flows_isochorically = flows_at_constant_volume(section.material, temperatures)
    if cell_type.is_simplex and cell_type.order == 1:
        require(
            not (structure.mixed or flows_isochorically or moduli.poisson > _NEARLY_INCOMPRESSIBLE),
            f"First-order {cell_type} cells lock in a material that keeps its volume, and would be far too stiff. "
            "Mesh with order=2, or accept that with Model(..., mixed=False).",
        )
        return no_projection
    if not isinstance(section.material, Hyperelastic):
        retained = 0.0 if structure.mixed else _retained_fraction(cell_type, moduli, flows_isochorically, 1.0)
    else:
        retained = _retained_fraction(cell_type, moduli, False, _RUBBER_BULK_RATIO)
    if retained == 1:
        return no_projection
    return VolumeProjection(functions if cell_type.order == 2 and not cell_type.is_simplex else functions[:1], retained)


def locking_warning(
    structure: Structure, section: Section, cell_type: CellType, points: Floats, temperatures: Floats
) -> str | None:
    """Return a warning if the projection was turned off for a material that needs it."""
    if structure.mixed is not False or not _can_lock(structure, cell_type, points):
        return None
    poisson = elastic_moduli(section.material, temperatures).poisson
    if poisson <= _LOCKED:
        return None
    return (
        f"With a Poisson's ratio of {poisson:.5g}, plain {cell_type} cells lock: they are too stiff, and their stress "
        "scatters. Use mixed cells, or reduced integration."
    )
