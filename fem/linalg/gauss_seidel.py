"""Symmetric Gauss-Seidel smoothing on 3 x 3 blocks, in single precision, from the lower triangle alone.

A sweep reads each block once and uses it twice, as itself and as its mirror image, so it reads a quarter
as many bytes as a product in double precision. The nodes are ordered as a compact part for each thread, and
then the seams between the parts, so no thread needs what another writes.
"""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled
from fem.core.threads import share
from fem.linalg.blocks import inverses_of
from fem.linalg.direct import Operator
from fem.linalg.simd import load, plus_product, spread, store, sum_of_three

Lower = tuple[Ints, Ints, Floats, Floats]
_NODES_A_PART = 4000


@compiled
def _lowest_and_earlier(indptr: Ints, indices: Ints, rank: Ints, lowest: Ints, earlier: Ints) -> None:
    """For each node, the least rank among its neighbours, and how many rank below it."""
    for node in range(len(rank)):
        least = rank[node]
        count = 0
        for slot in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            other = rank[np.uint32(indices[slot])]
            least = min(least, other)
            count = count + (other < rank[node])
        lowest[node] = least
        earlier[node] = count


@compiled
def _fill(
    start: int, stop: int, whole: tuple[Ints, Ints, Floats], order: Ints, rank: Ints, kept: Floats, lower: Lower
) -> None:
    (indptr, indices, values) = whole
    (starts, columns, blocks, diagonal) = lower
    for row in range(start, stop):
        node = order[row]
        filled = starts[row]
        for slot in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            other = np.uint32(indices[slot])
            if rank[other] <= row:
                for i in range(3):
                    for j in range(3):
                        value = values[slot, i, j] * kept[node, i] * kept[other, j]
                        if rank[other] == row:
                            diagonal[row, 3 * i + j] = value
                        else:
                            blocks[filled, 3 * i + j] = value
                if rank[other] < row:
                    columns[filled] = rank[other]
                    filled += 1


@compiled
def _sweep(start: int, stop: int, ends: Ints, step: int, lower: Lower, given: Floats, x: Floats, later: Floats) -> None:
    """Over those parts, forwards or backwards. `later` gathers minus the upper triangle times x.

    Those two have a spare fourth column. Backwards, a row's blocks are read backwards too, as memory likes it.
    """
    starts, columns, blocks, inverse = lower
    for index in range(ends[stop] - ends[start]):
        row = ends[start] + index if step > 0 else ends[stop] - 1 - index
        count = starts[row + 1] - starts[row]
        first = starts[row] if step > 0 else starts[row + 1] - 1
        along_x = along_y = along_z = spread(0)
        for k in range(count):
            slot = first + step * k
            moved = load(x, 4 * columns[np.uint64(slot)])
            along_x = plus_product(along_x, load(blocks, 9 * slot), moved)
            along_y = plus_product(along_y, load(blocks, 9 * slot + 3), moved)
            along_z = plus_product(along_z, load(blocks, 9 * slot + 6), moved)
        a = given[row, 0] + later[row, 0] - sum_of_three(along_x)
        b = given[row, 1] + later[row, 1] - sum_of_three(along_y)
        c = given[row, 2] + later[row, 2] - sum_of_three(along_z)
        u = x[row, 0] = inverse[row, 0] * a + inverse[row, 1] * b + inverse[row, 2] * c
        v = x[row, 1] = inverse[row, 3] * a + inverse[row, 4] * b + inverse[row, 5] * c
        w = x[row, 2] = inverse[row, 6] * a + inverse[row, 7] * b + inverse[row, 8] * c
        store(later, 4 * row, spread(0))
        along_x = spread(-u)
        along_y = spread(-v)
        along_z = spread(-w)
        for k in range(count):
            slot = first + step * k
            place = 4 * columns[np.uint64(slot)]
            total = plus_product(load(later, place), load(blocks, 9 * slot), along_x)
            total = plus_product(total, load(blocks, 9 * slot + 3), along_y)
            store(later, place, plus_product(total, load(blocks, 9 * slot + 6), along_z))


@compiled
def _transfer(indptr: Ints, indices: Ints, weights: Floats, upwards: bool, fine: Floats, coarse: Floats) -> None:
    """Add one level's rows of four to the other's."""
    for row in range(len(indptr) - 1):
        own = load(fine, 4 * row)
        for slot in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            place = 4 * indices[slot]
            weight = spread(weights[slot])
            if upwards:
                own = plus_product(own, weight, load(coarse, place))
            else:
                store(coarse, place, plus_product(load(coarse, place), weight, own))
        store(fine, 4 * row, own)


@compiled
def _unordered(order: Ints, rows: Floats, out: Floats) -> None:
    for row in range(len(order)):
        for axis in range(3):
            out[np.uint32(order[row]), axis] = rows[row, axis]


class GaussSeidel:
    """For matrices of one pattern. `nearby` lists the nodes with neighbours close; `order` is that of a sweep."""

    def __init__(self, matrix: bsr_array, nearby: Ints) -> None:
        count = len(nearby)
        self.graph = (matrix.indptr, matrix.indices)
        self._parts = max(1, min(numba.get_num_threads(), count // _NODES_A_PART))
        firsts = np.arange(self._parts + 1) * count // self._parts
        self.rank, lowest, earlier = np.empty((3, count), dtype=np.int32)
        self.rank[nearby] = np.arange(count)
        _lowest_and_earlier(*self.graph, self.rank, lowest, earlier)
        parts = np.repeat(np.arange(self._parts, dtype=np.int16), np.diff(firsts))
        parts[lowest[nearby] < firsts[parts]] = self._parts
        self.order = nearby[np.argsort(parts, kind="stable")].astype(np.int32)
        self._ends = np.append(0, np.cumsum(np.bincount(parts, minlength=self._parts + 1)))
        self.rank[self.order] = np.arange(count)
        _lowest_and_earlier(*self.graph, self.rank, lowest, earlier)
        self._starts = np.append(0, np.cumsum(earlier[self.order]))

    def set_matrix(self, matrix: bsr_array, kept: Floats, springs: Floats) -> None:
        """With its rows and columns multiplied by the (nodes, 3) `kept`, and `springs` added to its diagonal."""
        size = self._starts[-1]
        count = len(self.order)
        lower = (
            self._starts,
            np.empty(size, np.int32),
            np.zeros((size + 1, 9), np.float32),
            np.zeros((count, 9), np.float32),
        )
        share(_fill, count, (*self.graph, matrix.data), self.order, self.rank, kept, lower, least=_NODES_A_PART)
        lower[3][:, ::4] += springs.reshape(-1, 3)[self.order]
        lower[3][:] = inverses_of(lower[3].reshape(-1, 3, 3).astype(float)).reshape(-1, 9)
        self._lower = lower

    def _sweep(self, step: int, given: Floats, motion: Floats, later: Floats) -> None:
        arguments = self._ends, step, self._lower, given, motion, later
        if step < 0:
            _sweep(self._parts, self._parts + 1, *arguments)
        share(_sweep, self._parts, *arguments)
        if step > 0:
            _sweep(self._parts, self._parts + 1, *arguments)

    def cycle(self, correct: Callable[[Floats, Floats], None], sweeps: int, residual: Floats) -> Floats:
        """Sweep forwards, `correct` on the level below, and sweep back.

        `correct` takes the residual and adds to the motion. Each has a row of four for each node in `order`.
        """
        given = residual.reshape(-1, 3).take(self.order, axis=0)
        motion, later, before = np.zeros((3, len(given), 4), np.float32)
        for _ in range(sweeps):
            before[:] = later
            self._sweep(1, given, motion, later)
        correct(np.subtract(later, before, out=before), motion)
        later[:] = 0.0
        for _ in range(sweeps):
            self._sweep(-1, given, motion, later)
        found = np.empty_like(given)
        _unordered(self.order, motion, found)
        return found.ravel()

    def over_corners(self, interpolation: csr_array, below: Operator) -> Operator:
        """The cycle whose level below is that of the corner nodes."""
        rows = interpolation[self.order].astype(np.float32)
        arrays = rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data

        def correct(residual: Floats, motion: Floats) -> None:
            coarse = np.zeros((rows.shape[1], 4), np.float32)
            _transfer(*arrays, False, residual, coarse)
            coarse[:, :3] = below(coarse[:, :3].astype(float).ravel()).reshape(-1, 3)
            coarse[:, 3] = 0.0
            _transfer(*arrays, True, motion, coarse)

        return partial(self.cycle, correct, 2)
