"""Frictionless supports and planes of symmetry."""

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.constraint import Support
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import EXACT, ConstraintEquations
from fem.dofs.matrices import seat_stiffness, summed
from fem.mesh.curvature import face_curvatures
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh
from fem.mesh.normals import nodal_normals
from fem.structure.symmetries import Mirror, ModelSymmetry

# A face is flat if its normals scatter by less than this.
_FLAT = 1e-5


class Sliding(Support):
    """A frictionless support, u . n = 0: a face slides along itself, and neither leaves nor enters its seat.

    Parameters
    ----------
    region : str
        The face, or edge in 2D. It may be curved, except at finite strain.
    """

    def __init__(self, region: str) -> None:
        require(isinstance(region, str), f"{type(self).__name__} needs the name of a face, not {region!r}.")
        super().__init__(region)

    def _check_curvature(self, is_flat: bool, finite_strain: bool) -> None:
        require(
            is_flat or not finite_strain,
            f"At finite strain {self.label!r} would slide off its curved seat. Use a Contact with a rigid shape.",
        )

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        region = dofs.mesh.region(self.label)
        require(
            region.dim == dofs.dim - 1,
            f"{type(self).__name__} needs a boundary, and {self.label!r} is a {region.kind}.",
        )
        normals = nodal_normals(dofs.mesh, self.label)
        self._check_curvature(normals.scatter < _FLAT, dofs.structure.finite_strain)
        directions = np.where(np.abs(normals.directions) < 1e-9, 0.0, normals.directions)
        slack = max(EXACT, normals.scatter)
        return ConstraintEquations.of_terms(dofs, dofs.of_field(normals.nodes), directions, slack=slack)

    def geometric_stiffness(self, dofs: DofMap, reaction: Floats) -> csr_array | None:
        mesh = dofs.mesh
        faces = mesh.pieces(self.label)
        face_counts = np.bincount(np.concatenate([block.nodes.ravel() for block in faces]))
        matrices = []
        for block in faces:
            normals = area_vectors(block.jacobians(mesh.points, block.type.reference))
            normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
            normal_forces = (dofs.nodal(reaction)[block.nodes] * normals).sum(axis=-1) / face_counts[block.nodes]
            curvatures = np.repeat(face_curvatures(mesh.points, block), block.nodes.shape[1], axis=0)
            matrices.append(seat_stiffness(dofs, block.nodes.ravel(), normal_forces.ravel(), curvatures))
        return summed(matrices)

    def lost_in_deck(self, dofs: DofMap) -> str | None:
        is_curved = nodal_normals(dofs.mesh, self.label).scatter > _FLAT
        return f"the curved seat {self.label!r}" if is_curved else None


class Symmetry(Sliding):
    """A plane of mirror symmetry, u . n = 0. Loads, materials and remote points are checked against it.

    Parameters
    ----------
    region : str
        The flat face, or straight edge in 2D, that lies in the plane.
    """

    def _check_curvature(self, is_flat: bool, finite_strain: bool) -> None:
        super()._check_curvature(is_flat, finite_strain)
        require(is_flat, f"{self.label!r} is not flat, so it is no plane of symmetry. For a curved seat use Sliding.")

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        equations = super().equations(dofs)
        require(
            not dofs.has_field(dofs.mesh.nodes(self.label), "rotation").any(),
            f"The nodes of {self.label!r} have rotations, which Symmetry does not hold. Use Fixed with components.",
        )
        return equations

    def symmetry(self, mesh: Mesh) -> ModelSymmetry | None:
        # Any other region is refused when its equations are made.
        return Mirror(self.label, mesh) if mesh.region(self.label).dim == mesh.dim - 1 else None

    def geometric_stiffness(self, dofs: DofMap, reaction: Floats) -> csr_array | None:
        return None
