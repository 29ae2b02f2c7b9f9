"""A group's points at finite strain: from the displacement to the law's strain, and from its stress back."""

import numpy as np

from fem.core.arrays import Floats
from fem.core.tensors import as_matrices, as_rows
from fem.elements import finite_strain_kernels, kernels
from fem.elements.locking import VolumeProjection
from fem.linalg.pattern import Schedule
from fem.materials.logarithmic import derivatives, logarithms
from fem.mesh.integration import determinants

_ENGINEERING = np.array([1, 1, 1, 2, 2, 2])


def as_stretch(free_strain: Floats, green: bool) -> Floats:
    """Green's or the logarithmic strain of a stretch that exceeds 1 by `free_strain`. Both have engineering shears."""
    gradient = as_matrices(free_strain / _ENGINEERING)
    if green:
        return free_strain + as_rows(gradient @ gradient) * _ENGINEERING / 2
    return logarithms(np.ascontiguousarray(gradient))[0]


class Deformed:
    """`strain` is logarithmic, or else `green`, and NaN where a cell has turned inside out."""

    def __init__(self, cells: kernels.Cells, schedule: Schedule, displacement: Floats, green: bool) -> None:
        self._green = green
        self._mapping = cells.mapping
        self._cells = cells
        self._schedule = schedule
        self._plain = cells._replace(pressures=cells.pressures[:0])
        self._stretch, self._volumes = finite_strain_kernels.gradients(self._plain, displacement)
        if green:
            h = self._stretch
            transposed = self._stretch.transpose(0, 2, 1)
            strain = as_rows(h + transposed + transposed @ h) * _ENGINEERING / 2
        else:
            strain, self._principal, self._axes = logarithms(self._stretch)
        self._gradient = self._stretch + np.eye(3)
        strain[~(determinants(self._gradient) > 0)] = np.nan
        self.strain = self._projected(strain)

    def _projected(self, tensors: Floats) -> Floats:
        """With the trace projected onto the cells' pressure functions."""
        return VolumeProjection(self._cells.pressures, self._cells.retained)(tensors, self._volumes)

    def add_forces(self, stress: Floats, force: Floats) -> Floats:
        """Of the law's `stress`. Returns Cauchy's stress."""
        stress = self._projected(stress)
        if self._green:
            self._piola = stress
            volumes = np.sqrt(determinants(np.eye(3) + 2 * as_matrices(self.strain / _ENGINEERING)).clip(1e-40))
        else:
            self._mapping, self._curvature = derivatives(self._principal, self._axes, stress)
            self._piola = (stress[:, None] @ self._mapping)[:, 0]
            volumes = np.exp(self.strain[:, :3].sum(axis=1).clip(-50, 50))
        green = self._plain._replace(stretch=self._stretch)
        kernels.add_forces(green, self._schedule, self._piola.reshape(len(self._volumes), -1), force)
        kirchhoff = as_rows(self._gradient @ as_matrices(self._piola) @ self._gradient.transpose(0, 2, 1))
        return kirchhoff / volumes[:, None]

    @property
    def cells(self) -> kernels.Cells:
        """Those whose B is the derivative of `strain`."""
        return self._cells._replace(stretch=self._stretch, mapping=self._mapping)

    def add_geometric_stiffness(self, values: Floats) -> None:
        if not self._green:
            kernels.add_stiffness(
                self._plain._replace(stretch=self._stretch), self._schedule, self._curvature, True, values
            )
        finite_strain_kernels.add_stress_stiffness(self._plain, self._schedule, self._piola, values)
