"""The consistent mass matrix."""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.core.arrays import Floats
from fem.core.progress import phase
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly, Group
from fem.elements.lumped_matrices import point_masses
from fem.mesh.integration import determinants

_CHUNK = 4096


def _of_cells(group: Group, slots: int) -> Floats:
    kind = group.block.type
    cells = group.cells
    values = np.zeros(slots)
    places = group.rule.points
    weights = group.rule.weights
    if group.rule.exact:
        places, weights = kind.quadrature(2 * kind.order + (kind.is_simplex and kind.order + cells.axisymmetric > 1))
    shape = kind.values(places)
    density = group.section.density("Vibration") * cells.thickness
    products = np.einsum("qa,qb,q->qab", shape, shape, density * weights).reshape(len(weights), -1)
    for start in range(0, len(group.block), _CHUNK):
        rows = np.arange(start, min(start + _CHUNK, len(group.block)))
        sizes = determinants(group.block.take(rows).jacobians(cells.points, places))
        if cells.axisymmetric:
            sizes *= 2 * np.pi * cells.points[cells.nodes[rows], 0] @ shape.T
        values += np.bincount(group.schedule.slots[rows].ravel(), (sizes @ products).ravel(), slots)
    return values


class MassMatrix:
    """The cells' mass is alike in every direction, so it is stored once for each pair of nodes."""

    def __init__(self, assembly: Assembly, dofs: DofMap) -> None:
        self._pattern = pattern = assembly.pattern
        with phase("assembly"):
            values = sum((_of_cells(group, len(pattern.indices)) for group in assembly.groups), 0.0 * pattern.indices)
        self._nodal = csr_array((values, pattern.indices, pattern.indptr), shape=(pattern.node_count,) * 2)
        self._lumped = point_masses(dofs)

    def __matmul__(self, motion: Floats) -> Floats:
        """With a vector, or columns of them."""
        quadrature = (self._nodal @ motion.reshape(self._pattern.node_count, -1)).reshape(motion.shape)
        return np.asarray(quadrature + (self._lumped * motion.T).T)

    def diagonal(self) -> Floats:
        return np.repeat(self._nodal.diagonal(), self._pattern.dim) + self._lumped

    def blocks(self) -> bsr_array:
        """On the stiffness's pattern."""
        pattern = self._pattern
        dim = self._pattern.dim
        values = self._nodal.data[:, None, None] * np.eye(dim)
        lumped = self._lumped.reshape(-1, dim)
        nodes = np.flatnonzero(lumped.any(axis=1))
        values[pattern.indptr[nodes]] += lumped[nodes, :, None] * np.eye(dim)  # such a node's row has one block
        return bsr_array((values, pattern.indices, pattern.indptr), shape=(len(self._lumped),) * 2)
