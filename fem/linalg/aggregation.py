"""Smoothed aggregation, after Vanek, Mandel and Brezina, for first-order meshes and for large coarse spaces.

pyamg groups the nodes and fits the rigid motions to each group. The cycle runs on our threaded products.
"""

from functools import partial

import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.core.arrays import Floats
from fem.linalg.blocks import add_to_diagonal, multiply, product
from fem.linalg.chebyshev import Chebyshev, cycle, polynomial
from fem.linalg.direct import Factoriser, Operator
from fem.linalg.gauss_seidel import GaussSeidel

# By its entries, so that the flat level of a thin wall, which gains most and costs least, is factorised sooner.
_FACTORISED_BELOW = 900_000
# The cycle is repeated as a polynomial that is best for these eigenvalues of its product with the matrix.
_REPEATS = 2
_SPAN = (0.15, 1.02)


def _prolongation(matrix: bsr_array, smoother: Chebyshev, motions: Floats, node_size: int) -> tuple[bsr_array, Floats]:
    """From each group's amounts of the `motions`, and those motions in terms of them."""
    from pyamg.aggregation import fit_candidates, standard_aggregation

    dim = matrix.blocksize[0]
    nodes = matrix if node_size == dim else matrix.tobsr((node_size, node_size))
    linked = np.einsum("nij,nij->n", nodes.data, nodes.data)
    graph = csr_array((linked, nodes.indices.copy(), nodes.indptr.copy()), shape=(len(nodes.indptr) - 1,) * 2)
    graph.eliminate_zeros()
    rough, coarser = fit_candidates(standard_aggregation(graph)[0], np.ascontiguousarray(motions))
    rough = bsr_array(rough).tobsr((dim, motions.shape[1]))
    return rough - product(1.45 / smoother.highest * smoother.jacobi, product(matrix, rough)), coarser


def _in_threes(matrix: bsr_array) -> bsr_array:
    """The same matrix, from blocks of 3 x 6 to blocks of 3 x 3."""
    blocks = matrix.data.reshape(-1, 3, 2, 3).transpose(0, 2, 1, 3).astype(np.float32, order="C").reshape(-1, 3, 3)
    columns = (2 * matrix.indices[:, None] + np.arange(2, dtype=np.int32)).ravel()
    return bsr_array((blocks, columns, 2 * matrix.indptr), shape=matrix.shape)


def _swept(matrix: bsr_array, up: bsr_array, below: Operator) -> Operator:
    count = matrix.shape[0] // 3
    sweeps = GaussSeidel(matrix, np.arange(count))
    blocks = _in_threes(up)
    sweeps.set_matrix(matrix, np.ones((count, 3)), np.zeros(3 * count))
    down = blocks.T

    def correct(residual: Floats, motion: Floats) -> None:
        coarse = below(multiply(down, residual.take(sweeps.rank, axis=0)[:, :3].ravel()).astype(float))
        motion[:, :3] += multiply(blocks, coarse).reshape(-1, 3).take(sweeps.order, axis=0)

    return partial(sweeps.cycle, correct, 1)


def aggregation(matrix: bsr_array, motions: Floats, symmetric: bool, node_size: int | None = None) -> Operator:
    """An approximate inverse, in single precision. `motions` are the (unknowns, modes) that cost no energy."""
    dim = matrix.blocksize[0]
    size = matrix.shape[0]
    smoother = Chebyshev(bsr_array((matrix.data.astype(np.float32), matrix.indices, matrix.indptr), shape=matrix.shape))
    up, coarser = _prolongation(matrix, smoother, motions, node_size or dim)
    coarse = product(up.T, product(matrix, up))
    sizes = coarse.diagonal()
    add_to_diagonal(coarse, np.where(sizes > 0, 1e-12 * sizes, sizes.mean()))
    if coarse.nnz <= _FACTORISED_BELOW or dim == 2 or coarse.shape[0] > 0.7 * size:
        below = Factoriser()(coarse, symmetric)
    else:
        below = aggregation(coarse.tobsr((3, 3)), coarser, symmetric, motions.shape[1])
    apply, smooth = smoother.with_coupling(None)
    if dim == 3 and symmetric:
        once = _swept(matrix, up, below)
    else:
        rows = up.tocsr()
        once = partial(cycle, apply, smooth, lambda residual: rows @ below(residual @ rows))
    repeated = once if node_size else partial(polynomial, apply, once, _SPAN, _REPEATS)
    return lambda residual: repeated(residual.astype(np.float32, copy=False))
