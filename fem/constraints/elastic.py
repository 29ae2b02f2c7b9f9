"""An elastic support: a Winkler foundation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, kron

from fem.constraints.constraint import Support
from fem.core.errors import require
from fem.core.units import Value, number, positive
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import EXACT, ConstraintEquations, Foundation
from fem.mesh.mesh import Mesh
from fem.mesh.normals import nodal_normals
from fem.mesh.round_faces import round_face
from fem.structure.region_quadrature import RegionQuadrature

_FITTED = 1e-5  # the slack of a fitted cylinder's normals


class ElasticSupport(Support):
    """An elastic support (a Winkler foundation): a bed of springs between a face and the ground.

    The pressure is the stiffness times the displacement along the face's normal, in tension as in compression. The
    springs are relaxed in the unloaded shape, and keep their directions. A rigid-body motion that nothing resists and
    no load drives is held, with a warning.

    Parameters
    ----------
    region : str
        The supported faces, or edges in 2D.
    stiffness : float or str, optional
        The foundation modulus, in MPa/mm, which is N/mm^3. For a thin soft layer it is its modulus over its thickness.
    total_stiffness : float or str, optional
        In place of `stiffness`: that of the whole support, in N/mm. It holds along the normal of a flat face, and
        across the axis of a bore or a journal.
    shear_ratio : float, default 0
        The stiffness along the face, as a ratio to that along its normal. With 0 the face slides freely.

    Examples
    --------
    >>> pad = fem.ElasticSupport("foot", total_stiffness="40 kN/mm", shear_ratio=0.3)
    """

    holds_rigid_body_modes = True

    def __init__(
        self,
        region: str,
        stiffness: Value | None = None,
        *,
        total_stiffness: Value | None = None,
        shear_ratio: float = 0,
    ) -> None:
        require(isinstance(region, str), f"An elastic support needs a face, not {region!r}. On a point use a Spring.")
        require(
            (stiffness is None) != (total_stiffness is None),
            "Give an elastic support either its stiffness, in MPa/mm, or its total_stiffness, in N/mm.",
        )
        super().__init__(region)
        self.stiffness = None if stiffness is None else positive(stiffness, "MPa/mm", "stiffness")
        self.total_stiffness = None if total_stiffness is None else positive(total_stiffness, "N/mm", "total_stiffness")
        self.shear_ratio = number(shear_ratio, "", "shear_ratio")
        require(self.shear_ratio >= 0, "shear_ratio cannot be negative. A bonded rubber layer has less than 0.33.")

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        return ConstraintEquations.none(dofs)

    def _face(self, dofs: DofMap) -> tuple[RegionQuadrature, float]:
        """Its integration points, and how far their normals may be off. A bore's are true, and not its facets'."""
        face = dofs.quadrature(self.label)
        if bore := round_face(dofs.mesh.points, dofs.mesh.pieces(self.label)):
            return replace(face, normals=bore.normals(face.places)), _FITTED
        return face, max(EXACT, nodal_normals(dofs.mesh, self.label).scatter)

    def _modulus(self, face: RegionQuadrature) -> float:
        if self.total_stiffness is None:
            assert self.stiffness
            return self.stiffness
        projected_area = np.linalg.eigvalsh((face.normals.T * face.weights) @ face.normals)[-1]
        return float(self.total_stiffness / (projected_area + self.shear_ratio * (face.size - projected_area)))

    def foundation(self, dofs: DofMap) -> Foundation:
        region = dofs.mesh.region(self.label)
        require(
            region.dim == dofs.dim - 1, f"An elastic support needs a boundary, and {self.label!r} is a {region.kind}."
        )
        face, slack = self._face(dofs)
        springs = diags_array(self._modulus(face) * face.weights)
        # The nodes' displacements come first among the DOFs.
        by_axis = [
            diags_array(face.normals[:, axis]) @ kron(face.shape, np.eye(dofs.dim)[[axis]], format="csr")
            for axis in range(dofs.dim)
        ]
        normal_motion = sum(by_axis[1:], by_axis[0])
        matrix = csr_array((1 - self.shear_ratio) * (normal_motion.T @ springs @ normal_motion))
        if self.shear_ratio:
            slack = EXACT
            matrix += self.shear_ratio * kron(face.shape.T @ springs @ face.shape, np.eye(dofs.dim), format="csr")
        matrix.resize((dofs.size, dofs.size))
        return Foundation(matrix, slack)

    def notes_in(self, dofs: DofMap) -> Iterator[str]:
        if self.total_stiffness:
            modulus = self._modulus(self._face(dofs)[0])
            yield f"The elastic support on {self.label!r} has a stiffness per area of {modulus:.4g} MPa/mm."

    def singularities(self, mesh: Mesh) -> dict[str, str]:
        return {}  # its traction is bounded, as a load's is
