"""An element: the four-node quadrilateral with incompatible modes (QM6), which does not lock in bending.

Each cell adds the shapes 1 - xi^2 and 1 - eta^2 to its displacement, with amplitudes a of its own:

    strain = B u + G a

G is taken with the Jacobian of the cell's centre, and scaled by det(J_centre)/det(J). Its integral then vanishes on
any cell, so the element passes the patch test. With the elastic stiffness D, the amplitudes are condensed out:

    a = -(sum of w G' D G)^-1 (sum of w G' D (B u - thermal strain))

A rectangle of a linear material is exact in pure bending. A tapered cell is stiffer.
"""

import numpy as np
from scipy.sparse import bsr_array

import fem


def strain_matrices(gradients: fem.Floats) -> fem.Floats:
    """From the (cells, points, shapes, 2) gradients of some shapes, their (cells, points, 6, 2 shapes) strains."""
    matrices = np.zeros((*gradients.shape[:2], 6, 2 * gradients.shape[2]))
    matrices[:, :, 0, 0::2] = gradients[..., 0]
    matrices[:, :, 1, 1::2] = gradients[..., 1]
    matrices[:, :, 3, 0::2] = gradients[..., 1]
    matrices[:, :, 3, 1::2] = gradients[..., 0]
    return matrices


class IncompatibleQuad(fem.ElementFormulation):
    """For linear materials in plane stress and plane strain, and for any material in plane stress.

    The modes are condensed once, with the elastic stiffness. A nonlinear material then needs several cells through the
    depth, and in plane strain, where its flow keeps the volume, it would lock. So that is refused.
    """

    # The base class refuses all else by name, and finite strain too.
    cell_types = ("quad",)
    formulations = ("plane_stress", "plane_strain")

    def __init__(self, group: fem.CellGroup) -> None:
        super().__init__(group)
        fem.require(
            self.section.material.linear or self.structure.formulation == "plane_stress",
            f"In plane strain the element IncompatibleQuad is for linear materials, not {self.section.material!r}. "
            "Use the default element.",
        )
        # The reference cell is the unit square, so xi is 2 r - 1.
        nodes = self.structure.mesh.points
        at_centre = self.block.jacobians(nodes, np.array([[0.5, 0.5]]))
        ratios = np.linalg.det(at_centre) / np.linalg.det(self.block.jacobians(nodes, self.rule.points))
        slopes = -4 * (2 * self.rule.points - 1)[:, :, None] * np.eye(2)
        self._modes = strain_matrices(slopes @ np.linalg.inv(at_centre) * ratios[..., None, None])
        # The indices are c for a cell, q for its point, i and j for strains, and a and b for DOFs or modes.
        elastic = np.broadcast_to(self.elastic_tangent(), (self.point_count, 6, 6)).reshape(-1, 4, 6, 6)
        self._mode_forces = self.volumes[..., None, None] * (elastic @ self._modes)
        self._flexibility = np.linalg.inv(np.einsum("cqia,cqib->cab", self._mode_forces, self._modes))
        compatible = strain_matrices(self.shape_gradients)
        self._strain_matrices = compatible - self._taken_by_modes(compatible)

    def _taken_by_modes(self, strains: fem.Floats) -> fem.Floats:
        """The part of (cells, points, 6, columns) strains that the modes can represent."""
        amplitudes = self._flexibility @ np.einsum("cqia,cqib->cab", self._mode_forces, strains)
        return self._modes @ amplitudes[:, None]

    def strain(self, displacement: fem.Floats) -> fem.Floats:
        return np.einsum("cqia,ca->cqi", self._strain_matrices, self.cell_values(displacement)).reshape(-1, 6)

    def add_forces(self, stress: fem.Floats, force: fem.Floats) -> None:
        vectors = np.einsum("cq,cqia,cqi->ca", self.volumes, self._strain_matrices, stress.reshape(-1, 4, 6))
        self.add_cell_vectors(vectors, force)

    def add_stiffness(self, tangent: fem.Floats, matrix: bsr_array) -> None:
        tangents = np.broadcast_to(tangent, (self.point_count, 6, 6)).reshape(-1, 4, 6, 6)
        stresses = tangents @ self._strain_matrices
        self.add_cell_matrices(np.einsum("cq,cqia,cqib->cab", self.volumes, self._strain_matrices, stresses), matrix)

    def respond(self, strain: fem.Floats, rise: fem.Floats, before: fem.PointStates, time_step: float) -> fem.Response:
        # Heat moves the modes too. Without this, a free beam would be stressed by a linear temperature.
        if rise.any():
            strain += self._taken_by_modes(self.thermal_strain(rise).reshape(-1, 4, 6, 1)).reshape(-1, 6)
        return super().respond(strain, rise, before, time_step)
