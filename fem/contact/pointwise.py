"""Penalty springs at the Gauss points of each face, in place of one constraint at each corner node.

They follow a gap that changes sharply within a coarse face, as at a kink. So many hard constraints would lock.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.contact.samples import MortarPoints
from fem.core.arrays import Floats
from fem.mesh.cells import Block

# A sample midway between two penalty points must not change sides by rounding.
_TIE_BREAK = 1e-7


class PenaltyPoints:
    """The Gauss points of some faces. `to_mesh_nodes` is (nodes, points): the corners' shape functions at each."""

    def __init__(self, blocks: Sequence[Block], node_count: int) -> None:
        self._reference_points: list[Floats] = [block.type.quadrature()[0] for block in blocks]
        counts = [len(block) * len(points) for block, points in zip(blocks, self._reference_points, strict=True)]
        self._starts = np.cumsum([0, *counts])
        self.count = sum(counts)
        self.to_mesh_nodes = csr_array((node_count, self.count))
        for block, reference_points, start in zip(blocks, self._reference_points, self._starts, strict=False):
            point_numbers = start + np.arange(len(block) * len(reference_points)).reshape(len(block), -1, 1)
            corner_nodes = block.nodes[:, None, : block.type.corner_count]
            shape = block.type.linear.values(reference_points)
            values, rows, columns = map(np.ravel, np.broadcast_arrays(shape, corner_nodes, point_numbers))
            self.to_mesh_nodes = (
                self.to_mesh_nodes + coo_array((values, (rows, columns)), shape=self.to_mesh_nodes.shape).tocsr()
            )

    def gathered(self, index: int, samples: MortarPoints) -> MortarPoints:
        """Return the samples of the block `index`, each counted for the penalty point that is nearest to it."""
        reference_points = self._reference_points[index]
        reference = samples.traction_shape @ samples.faces.type.linear.reference
        count = len(reference_points)
        bias = _TIE_BREAK * np.arange(count)
        nearest = (np.linalg.norm(reference[:, :, None] - reference_points, axis=3) + bias).argmin(axis=2)
        point_numbers = self._starts[index] + count * samples.rows[:, None] + np.arange(count)
        return replace(samples, traction_shape=np.eye(count)[nearest], penalty_points=point_numbers)
