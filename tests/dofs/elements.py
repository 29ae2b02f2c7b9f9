"""Elements whose nodes carry fields besides the displacement, in 2D and in 3D, and boxes to try them on."""

from functools import cached_property

import numpy as np

import fem

PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)]
COUPLE_MODULUS = 50_000.0  # N
CONDUCTIVITY = 40.0


def box(cell, sizes, divisions, start=0.0):
    """From x = `start`, and centred on the x axis. Its ends are x0 and x1, and all its sides are `outside`."""
    order = 1 if cell in ("quad", "hexahedron") else 2
    lows = [start, *(-size / 2 for size in sizes[1:])]
    axes = [low + np.linspace(0, size, order * n + 1) for low, size, n in zip(lows, sizes, divisions, strict=True)]
    mesh = fem.from_grids([np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)], cell)
    names = []
    for axis, coordinates, direction in zip("xyz", axes, np.eye(len(sizes)), strict=False):
        for end in (0, 1):
            names.append(f"{axis}{end}")
            mesh = fem.select(mesh, names[-1], plane=(coordinates[-end] * direction, axis))
    mesh = fem.select(mesh, "outside", of=names)
    return fem.select(mesh, "origin", "point", nearest=start * np.eye(len(sizes))[0])


class PlainSolid(fem.ElementFormulation):
    """The isoparametric solid. A subclass's `further_stiffness` acts besides the material's."""

    job_type = None
    formulations = ("solid", "plane_stress", "plane_strain")

    @cached_property
    def gradient_matrices(self):
        """From a cell's DOFs to the (cells, points, 3, 3) displacement gradient."""
        dim = self.dofs.dim
        matrices = np.zeros((*self.volumes.shape, 3, 3, self.cell_dofs.shape[1]))
        for axis in range(dim):
            matrices[:, :, axis, :dim, axis : dim * self.block.nodes.shape[1] : dim] = self.shape_gradients.mT
        return matrices

    @cached_property
    def strain_matrices(self):
        doubled = self.gradient_matrices + self.gradient_matrices.swapaxes(2, 3)
        return np.stack([doubled[:, :, i, j] / (1 + (i == j)) for i, j in PAIRS], axis=2)

    @cached_property
    def further_stiffness(self):
        return np.zeros((*self.cell_dofs.shape, self.cell_dofs.shape[1]))

    def integral(self, left, right):
        weighted = (self.volumes[..., None, None] * left).reshape(len(left), -1, left.shape[-1])
        return weighted.mT @ right.reshape(weighted.shape)

    def field_matrices(self, field, component):
        """From a cell's DOFs to one component of a field at its points, and to that component's gradient."""
        picks = self.dofs.of_field(self.block.nodes[0], field)[:, component, None] == self.cell_dofs[0]
        return (self.block.type.values(self.rule.points) @ picks)[:, None], self.shape_gradients.mT @ picks

    def strain(self, displacement):
        return np.einsum("cqia,ca->cqi", self.strain_matrices, self.cell_values(displacement)).reshape(-1, 6)

    def cell_forces(self, stress):
        return np.einsum("cq,cqia,cqi->ca", self.volumes, self.strain_matrices, stress.reshape(len(self.block), -1, 6))

    def cell_matrices(self, tangent):
        tangents = np.broadcast_to(tangent, (self.point_count, 6, 6)).reshape(len(self.block), -1, 6, 6)
        return self.integral(self.strain_matrices, tangents @ self.strain_matrices) + self.further_stiffness

    def add_forces(self, stress, force):
        self.add_cell_vectors(self.cell_forces(stress), force)

    def add_stiffness(self, tangent, matrix):
        self.add_cell_matrices(self.cell_matrices(tangent), matrix)

    def evaluate(self, displacement, rise, before, time_step, force):
        self.add_cell_vectors(np.einsum("cab,cb->ca", self.further_stiffness, self.cell_values(displacement)), force)
        return super().evaluate(displacement, rise, before, time_step, force)


class Drilling(PlainSolid):
    """Hughes and Brezzi's solid with rotations r, and a couple stress so that those carry moments.

    It adds the energy density G/2 |r - curl(u)/2|^2 + COUPLE_MODULUS/2 |grad r|^2. With no lateral contraction, a beam
    then has the bending stiffness E I + COUPLE_MODULUS A.
    """

    job_type = None
    fields = ("displacement", "rotation")

    @cached_property
    def further_stiffness(self):
        gradients = self.gradient_matrices
        stiffness = 0.0
        for component, axis in enumerate([2] if self.dofs.dim == 2 else range(3)):
            rotation, curvature = self.field_matrices("rotation", component)
            spin = (gradients[:, :, axis - 1, axis - 2] - gradients[:, :, axis - 2, axis - 1]) / 2
            mismatch = rotation - spin[:, :, None]
            stiffness += self.moduli.shear * self.integral(mismatch, mismatch)
            stiffness += COUPLE_MODULUS * self.integral(curvature, curvature)
        return stiffness


class Conducting(PlainSolid):
    """Steady conduction beside the stress."""

    job_type = None
    fields = ("displacement", "temperature")

    @cached_property
    def further_stiffness(self):
        _, gradient = self.field_matrices("temperature", 0)
        return CONDUCTIVITY * self.integral(gradient, gradient)
