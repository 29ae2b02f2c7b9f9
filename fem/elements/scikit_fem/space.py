"""The displacement's function space on a group of cells, and the assembly of forms over it.

A plane or axisymmetric body is treated as a solid, whose volume element and displacement gradient are

    plane:           dV = thickness dA,      grad(u)_zz = 0
    axisymmetric:    dV = 2 pi r dA,         grad(u)_zz = u_r / r
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import bsr_array

from fem.core.arrays import Floats
from fem.mesh.cells import Block
from fem.mesh.to_skfem import cell_basis

Field = Any
"""A `skfem.DiscreteField`: a test function, a trial function or a displacement, at the integration points."""
Operator = Callable[[Field], Floats]


def remembered(operator: Operator) -> Operator:
    """Return `operator`, computed once for each basis function. A bilinear form is called for every pair of them."""
    results: dict[int, tuple[Field, Floats]] = {}

    def remembering(function: Field) -> Floats:
        if id(function) not in results:
            results[id(function)] = function, operator(function)
        return results[id(function)][1]

    return remembering


class DisplacementSpace:
    """A scikit-fem basis on `block`, with the reference points and weights of `rule`. Its `dx` is dV."""

    def __init__(
        self, points: Floats, block: Block, rule: tuple[Floats, Floats], thickness: float, axisymmetric: bool
    ) -> None:
        vector_basis = cell_basis(points, block, rule)
        self.basis = vector_basis.basis
        self._nodes, self._components = np.divmod(vector_basis.dofs, block.type.dim)
        self._radius = np.asarray(self.basis.global_coordinates())[0] if axisymmetric else None
        depth = thickness if self._radius is None else 2 * np.pi * self._radius
        # scikit-fem takes the determinant's absolute value, by which a folded part of a cell would count as sound.
        self.basis.dx = self.basis.mapping.detDF(self.basis.X) * self.basis.W * depth

    def interpolate(self, displacement: Floats) -> Field:
        """Return the field of the whole mesh's (nodes, dim) `displacement`."""
        return self.basis.interpolate(displacement[self._nodes, self._components])

    def grad(self, u: Field) -> Floats:
        """Return the (3, 3, cells, points) gradient of `u`."""
        if len(u) == 3:
            return u.grad
        gradient = np.zeros((3, 3, *self.basis.dx.shape))
        gradient[:2, :2] = u.grad
        if self._radius is not None:
            gradient[2, 2] = u[0] / self._radius
        return gradient

    def add_vector(self, form: Any, nodal: Floats) -> None:
        """Assemble a `skfem.LinearForm`, and add it to the whole mesh's (nodes, dim) array."""
        np.add.at(nodal, (self._nodes, self._components), form.assemble(self.basis))

    def add_matrix(self, form: Any, matrix: bsr_array) -> None:
        """Assemble a `skfem.BilinearForm`, and add it to a matrix with a block for each pair of nodes in a cell."""
        entries = form.assemble(self.basis).tocoo()
        count = len(matrix.indptr) - 1
        stored_pairs = np.repeat(np.arange(count), np.diff(matrix.indptr)) * count + matrix.indices
        blocks = np.searchsorted(stored_pairs, self._nodes[entries.row] * count + self._nodes[entries.col])
        np.add.at(matrix.data, (blocks, self._components[entries.row], self._components[entries.col]), entries.data)
