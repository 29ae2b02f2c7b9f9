"""Sums of block matrices that keep every block."""

import numpy as np
from scipy.sparse import bsr_array, csr_array


def plus(matrix: bsr_array, *extras: csr_array | None) -> bsr_array:
    """Return the sum. SciPy's own would drop zero blocks, and the solver needs every diagonal one."""
    present = [extra for extra in extras if extra is not None]
    if not present:
        return matrix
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
