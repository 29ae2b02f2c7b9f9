"""Which cells share a side. A side is a row (cell, local side)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.core.arrays import Ints
from fem.mesh.cells import Block


def _keys(corners: Ints) -> Ints:
    """The lowest three corners (two for an edge), which no other side of a valid mesh has."""
    if corners.shape[1] == 3:
        a, b, c = corners.T.astype(np.int64)
        low = np.minimum(np.minimum(a, b), c)
        high = np.maximum(np.maximum(a, b), c)
        return np.column_stack([low, a + b + c - low - high, high])
    return np.sort(corners, axis=1)[:, :3].astype(np.int64)


@dataclass(frozen=True)
class Topology:
    """Every side of every cell, sorted so that the two copies of a shared side are neighbours."""

    sides: Ints
    keys: Ints
    shared: Ints
    """The rows whose next row is the same side."""

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Topology":
        keys = []
        sides = []
        for block in blocks:
            for index, corners in enumerate(block.type.family.sides):
                keys.append(_keys(block.nodes[:, list(corners)]))
                sides.append(np.column_stack([block.cells, np.full(len(block), index)]))
        joined = np.vstack(keys)
        if joined.max() < 2**21:  # three such numbers fit into one, which sorts far faster
            marks = joined[:, 0] << 42 | joined[:, 1] << 21 | joined[:, -1]
            order = np.argsort(marks)
            shared = np.flatnonzero(np.diff(marks[order]) == 0)
            order[shared], order[shared + 1] = (
                pick(order[shared], order[shared + 1]) for pick in (np.minimum, np.maximum)
            )
        else:
            order = np.lexsort((joined[:, -1], joined[:, 0] << 32 | joined[:, 1]))
            shared = np.flatnonzero((np.diff(joined[order], axis=0) == 0).all(axis=1))
        return cls(np.vstack(sides).astype(np.int32).take(order, 0), joined.astype(np.int32).take(order, 0), shared)

    @cached_property
    def boundary(self) -> Ints:
        """The sides that only one cell has."""
        return np.delete(self.sides, np.concatenate([self.shared, self.shared + 1]), axis=0)

    def are_outer(self, sides: Ints) -> bool:
        return bool(np.isin(sides @ [8, 1], self.boundary @ [8, 1]).all())

    @cached_property
    def bodies(self) -> Ints:
        """For each cell, the number of its body: the cells that hang together by whole sides."""
        cell_count = int(self.sides[:, 0].max()) + 1
        pairs = self.sides[self.shared, 0], self.sides[self.shared + 1, 0]
        graph = coo_array((np.ones(len(self.shared), dtype=np.int8), pairs), shape=(cell_count, cell_count))
        labels: Ints = connected_components(graph, directed=False)[1]
        return labels

    @cached_property
    def _heads(self) -> Ints:
        return np.asarray(self.keys[:, 0].astype(np.int64) << 32 | self.keys[:, 1])

    def find(self, corners: Ints) -> Ints:
        """The side with each row of corners, or (-1, -1) where there is none."""
        wanted = _keys(corners)
        heads = self._heads
        head = wanted[:, 0] << 32 | wanted[:, 1]
        start = np.searchsorted(heads, head)
        stop = np.searchsorted(heads, head, side="right")
        found = np.full((len(wanted), 2), -1, dtype=np.int32)
        for offset in reversed(range(int((stop - start).max(initial=0)))):
            rows = np.minimum(start + offset, len(heads) - 1)
            hit = (self.keys[rows] == wanted).all(axis=1)
            found[hit] = self.sides[rows[hit]]
        return found
