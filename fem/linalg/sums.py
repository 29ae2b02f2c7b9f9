"""Sums of block matrices that keep every block."""

import numpy as np
from scipy.sparse import bsr_array, csr_array


def plus(matrix: bsr_array, *extras: csr_array | None) -> bsr_array:
    """The sum. SciPy's own would drop zero blocks, and the solver needs every diagonal one."""
    present = [extra for extra in extras if extra is not None]
    if not present:
        return matrix
    parts = [part.tocoo() for part in (matrix, *present)]
    values, rows, columns = (np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "row", "col"))
    return csr_array((values, (rows, columns)), shape=matrix.shape).tobsr(matrix.blocksize)


def symmetric_part(matrix: bsr_array) -> bsr_array:
    """In place, of a matrix whose pattern is symmetric."""
    mirror = csr_array((np.arange(len(matrix.indices)), matrix.indices, matrix.indptr)).tocsc().data
    matrix.data = (matrix.data + matrix.data[mirror].transpose(0, 2, 1)) / 2
    return matrix
