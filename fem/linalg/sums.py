"""Sums of block matrices that keep every block."""

import numpy as np
from scipy.sparse import bsr_array, csr_array


def _plus_on_pattern(matrix: bsr_array, extra: bsr_array) -> bsr_array | None:
    """Return the sum if `matrix` has a place for every block of `extra`. That takes no sorting, and little memory."""
    rows = np.flatnonzero(np.diff(extra.indptr))
    if not len(rows):
        return matrix
    shape = (len(matrix.indptr) - 1,) * 2
    numbered = csr_array((np.arange(1, len(matrix.indices) + 1), matrix.indices, matrix.indptr), shape=shape)
    slots = numbered[np.repeat(rows, np.diff(extra.indptr)[rows]), extra.indices]
    if not slots.all():
        return None
    values = matrix.data.copy()
    values[slots - 1] += extra.data
    return bsr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def plus(matrix: bsr_array, *extras: csr_array | None) -> bsr_array:
    """Return the sum. SciPy's own would drop zero blocks, and the solver needs every diagonal one."""
    present = [extra for extra in extras if extra is not None]
    if not present:
        return matrix
    total = _plus_on_pattern(matrix, sum(present[1:], present[0]).tobsr(matrix.blocksize))
    if total is not None:
        return total
    parts = [part.tocoo() for part in (matrix, *present)]
    values = np.concatenate([part.data for part in parts])
    rows = np.concatenate([part.row for part in parts])
    columns = np.concatenate([part.col for part in parts])
    return csr_array((values, (rows, columns)), shape=matrix.shape).tobsr(matrix.blocksize)


def symmetric_part(matrix: bsr_array) -> bsr_array:
    """Replace a matrix whose pattern is symmetric by its symmetric part, in place, and return it."""
    mirror = csr_array((np.arange(len(matrix.indices)), matrix.indices, matrix.indptr)).tocsc().data
    matrix.data = (matrix.data + matrix.data[mirror].transpose(0, 2, 1)) / 2
    return matrix
