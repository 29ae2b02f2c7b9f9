"""The stiffness's pattern, built once, and the order in which threads may write cells into it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bsr_array, csr_array, vstack

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled
from fem.core.threads import share

CHUNK = 64
_NODES_A_THREAD = 4000
Graph = tuple[Ints, Ints]


class Schedule(NamedTuple):
    """`slots[cell, a, b]` is the block of a cell's nodes a and b.

    `rounds` list the cells. In each, every run of `CHUNK` is a compact patch, and no two patches have a node in common,
    so threads need no locks and the sums do not depend on their number.
    """

    slots: Ints
    rounds: list[Ints]

    def run(self, kernel: Any, *arguments: Any) -> None:
        """Call `kernel(start, stop, listed, *arguments)` so that it visits each cell once."""
        for listed in self.rounds:
            share(kernel, len(listed), listed, *arguments, least=2 * CHUNK, step=CHUNK)


@compiled
def _slots(start: int, stop: int, holders: Graph, nodes: Ints, graph: Graph, slots: Ints) -> None:
    (starts, members) = holders
    (indptr, indices) = graph
    slot_of = np.empty(len(indptr), np.int32)
    for row in range(start, stop):
        for slot in range(indptr[row], indptr[row + 1]):
            slot_of[indices[slot]] = slot
        for member in range(starts[row], starts[row + 1]):
            cell = members[member]
            for a in range(nodes.shape[1]):
                if nodes[cell, a] == row:
                    for b in range(nodes.shape[1]):
                        slots[cell, a, b] = slot_of[nodes[cell, b]]


@compiled
def _neighbours(start: int, stop: int, holders: Graph, cells: Graph, ends: Ints, indices: Ints) -> None:
    """With no room in `indices`, count each node's into `ends`. Otherwise list them, in order, from `ends[node]` on."""
    (starts, members) = holders
    (firsts, nodes) = cells
    seen = np.full(len(ends), -1, np.int32)
    found = np.empty(len(ends), np.int32)
    for row in range(start, stop):
        seen[row] = row
        found[0] = row
        count = 1
        for member in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            cell = np.uint32(members[member])
            for place in range(np.uint64(firsts[cell]), np.uint64(firsts[cell + 1])):
                other = np.uint32(nodes[place])
                found[count] = other
                count += seen[other] != row
                seen[other] = row
        if not len(indices):
            ends[row + 1] = count
            continue
        for own in range(count):
            below = 0
            for index in range(count):
                below += found[index] < found[own]
            indices[ends[row] + below] = found[own]


@compiled
def _colour(nodes: Ints, order: Ints, node_count: int) -> Ints:
    colours = np.full((len(order) + CHUNK - 1) // CHUNK, -1, np.int32)
    claimed = np.full(node_count, -1, np.int32)
    colour = 0
    left = len(colours)
    while left:
        for chunk in range(len(colours)):
            cells = order[chunk * CHUNK : (chunk + 1) * CHUNK]
            free = colours[chunk] < 0
            for cell in cells:
                if not free:
                    break
                for node in nodes[cell]:
                    free &= claimed[node] != colour
            if free:
                colours[chunk] = colour
                left -= 1
                for cell in cells:
                    for node in nodes[cell]:
                        claimed[node] = colour
        colour += 1
    return colours


def graph_of(matrix: Any) -> Graph:
    """A compressed matrix's pattern, in the one type that the kernels are compiled for."""
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False)


def incidence(nodes: Ints, node_count: int) -> csr_array:
    starts = np.arange(0, nodes.size + 1, nodes.shape[1], dtype=np.int32)
    return csr_array((np.ones(nodes.size, dtype=bool), nodes.ravel(), starts), shape=(len(nodes), node_count))


def along_a_curve(places: Floats) -> Ints:
    """Morton's order, in which neighbours in the list are mostly neighbours in space."""
    low = places.min(axis=0)
    dim = places.shape[1]
    grid = ((places - low) * (2**20 - 1) / (np.ptp(places, axis=0).max() or 1.0)).astype(np.int64)
    spread = sum((np.arange(1024) >> bit & 1) << dim * bit for bit in range(10)) + np.zeros(1024, np.int64)
    marks = (spread[grid & 1023] | spread[grid >> 10] << 10 * dim) @ 2 ** np.arange(dim)
    return np.argsort(marks, kind="stable").astype(np.int32)


class Pattern:
    """Which nodes share a cell. Every node has its diagonal block, even if no cell uses it."""

    def __init__(self, cells: Sequence[Ints], node_count: int, dim: int) -> None:
        self.node_count = node_count
        self.dim = dim
        parts = [incidence(nodes, node_count) for nodes in cells]
        holds = vstack(parts, format="csr") if parts else csr_array((0, node_count), dtype=bool)
        self.indptr = np.zeros(node_count + 1, np.int32)
        arrays = graph_of(holds.tocsc()), graph_of(holds), self.indptr
        share(_neighbours, node_count, *arrays, np.empty(0, np.int32), least=_NODES_A_THREAD)
        self.indices = np.empty(self.indptr.sum(), np.int32)
        np.cumsum(self.indptr, out=self.indptr)
        share(_neighbours, node_count, *arrays, self.indices, least=_NODES_A_THREAD)

    def slots(self, nodes: Ints) -> Ints:
        """The block of each pair of nodes in each row of `nodes`."""
        holders = graph_of(incidence(nodes, self.node_count).tocsc())
        graph = (self.indptr, self.indices)
        slots = np.empty((len(nodes), nodes.shape[1], nodes.shape[1]), np.int32)
        share(_slots, self.node_count, holders, nodes, graph, slots, least=_NODES_A_THREAD)
        return slots

    def schedule(self, nodes: Ints, points: Floats) -> Schedule:
        order = along_a_curve(points[nodes[:, 0]] + points[nodes[:, 1]] + points[nodes[:, 2]])
        colours = _colour(nodes, order, self.node_count)
        of_cells = np.repeat(colours, CHUNK)[: len(order)]
        rounds = [order[of_cells == colour] for colour in range(colours.max() + 1)]
        return Schedule(self.slots(nodes), rounds if len(order) >= 4 * CHUNK else [order])

    def zeros(self) -> bsr_array:
        size = self.node_count * self.dim
        # Filled in order: pages that are first touched at random, by several threads, cost five times as much.
        values = np.empty((len(self.indices), self.dim, self.dim))
        share(lambda start, stop: values[start:stop].fill(0.0), len(values), least=100_000)
        return bsr_array((values, self.indices, self.indptr), shape=(size, size))
