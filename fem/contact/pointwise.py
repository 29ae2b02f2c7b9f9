"""Springs at several spots of each face, in place of one constraint at each corner node.

They follow a gap that changes sharply within a coarse face, as at a kink. Rigid constraints so many would lock.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.contact.samples import Samples
from fem.core.arrays import Floats
from fem.mesh.cells import Block


class Spots:
    """A face's spots are its Gauss points. `shares` is (mesh's nodes, spots): how each is spread over the corners."""

    def __init__(self, blocks: Sequence[Block], node_count: int) -> None:
        self._places: list[Floats] = [block.type.quadrature()[0] for block in blocks]
        self._starts = np.cumsum([0, *(len(block) * len(at) for block, at in zip(blocks, self._places, strict=True))])
        self.shares = csr_array((node_count, self._starts[-1]))
        for block, places, start in zip(blocks, self._places, self._starts, strict=False):
            spots = start + np.arange(len(block) * len(places)).reshape(len(block), -1, 1)
            corners = block.nodes[:, None, : block.type.corner_count]
            values, *index = map(np.ravel, np.broadcast_arrays(block.type.linear.values(places), corners, spots))
            self.shares = self.shares + coo_array((values, tuple(index)), shape=self.shares.shape).tocsr()

    def gathered(self, index: int, samples: Samples) -> Samples:
        """Each sample of that block counts for the spot nearest to it."""
        places = self._places[index]
        reference = samples.corners @ samples.faces.type.linear.reference
        nearest = np.linalg.norm(reference[:, :, None] - places, axis=3).argmin(axis=2)
        spots = self._starts[index] + len(places) * samples.rows[:, None] + np.arange(len(places))
        return replace(samples, corners=np.eye(len(places))[nearest], spots=spots)
