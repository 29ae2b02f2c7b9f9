"""The multigrid preconditioner.

On second-order cells the coarse space is that of the corner nodes, with the Galerkin matrix. That is factorised if
it is small, and otherwise goes to smoothed aggregation. On a first-order mesh the two spaces are the same.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.core.arrays import Floats, Ints
from fem.linalg.aggregation import aggregation
from fem.linalg.blocks import add_to_diagonal
from fem.linalg.chebyshev import Chebyshev, cycle
from fem.linalg.direct import Factoriser, Operator
from fem.linalg.galerkin import GalerkinProduct
from fem.linalg.gauss_seidel import GaussSeidel
from fem.linalg.low_rank import Coupling

_FACTORISED_BELOW = 20_000
_MAY_BE_FACTORISED = 500_000


def _scaled(inverse: Operator, dtype: type, given: Floats) -> Floats:
    """Keeps any system of units within single precision."""
    scale = float(max(given.max(), -given.min())) or 1.0
    return np.multiply(inverse(np.multiply(given, 1 / scale, out=np.empty(len(given), dtype))), scale, dtype=float)


def _by_node(nodal: csr_array, dim: int, values: Floats) -> Floats:
    return np.asarray(nodal @ values.reshape(-1, dim).astype(np.float32, copy=False)).ravel()


class Multigrid:
    """Makes the preconditioner of a matrix under the constraints u = `transformation` q.

    `interpolation` gives every node from the corners; it is square for a first-order mesh. `nearby` lists the nodes
    with neighbours close. `rigid_motions` returns the (unknowns, modes) motions of the corners that cost no energy.

    Aggregation is poor in bending, so the coarse space of a `slender` part, which is cheap to factorise, always is.
    """

    def __init__(
        self,
        interpolation: csr_array,
        nearby: Ints,
        transformation: bsr_array,
        rigid_motions: Callable[[], Floats],
        slender: bool,
    ) -> None:
        self._dim = dim = transformation.blocksize[0]
        blocks = interpolation.data[:, None, None] * np.eye(dim)
        shape = (transformation.shape[0], dim * interpolation.shape[1])
        self._up = bsr_array((blocks, interpolation.indices, interpolation.indptr), shape=shape)
        self._nodal = interpolation.astype(np.float32)
        self._nearby = nearby
        self._motions = cache(rigid_motions)
        # SciPy's product of block matrices keeps zero blocks, so no coarse node loses its diagonal one.
        self._coarsen = GalerkinProduct(transformation @ self._up)
        self._reduce = GalerkinProduct(transformation)
        self._factorise = Factoriser(rough=True)
        self.slender = slender
        self._sweeps: GaussSeidel | None = None
        self.forget()

    @property
    def may_factorise(self) -> bool:
        """Whether it aggregates a coarse space that it would factorise if the part were `slender`."""
        return not self.slender and _FACTORISED_BELOW < self._up.shape[1] <= _MAY_BE_FACTORISED

    def forget(self) -> None:
        """The matrix has changed. Until then, what depends on it alone is kept."""
        self._coarse: bsr_array | None = None
        self._chebyshev: Chebyshev | None = None

    def _swept(self, matrix: bsr_array, springs: Floats) -> GaussSeidel:
        kept = self._reduce.mask
        if kept is None:
            matrix = self._reduce(matrix)
            kept = np.ones((len(self._nearby), 3))
        if not (self._sweeps and all(map(np.array_equal, self._sweeps.graph, (matrix.indptr, matrix.indices)))):
            self._sweeps = GaussSeidel(matrix, self._nearby)
        self._sweeps.set_matrix(matrix, kept, springs)
        return self._sweeps

    def _below(self, coarse: bsr_array, symmetric: bool, coupling: Coupling | None) -> Operator:
        if coupling is not None:
            return self._factorise(coarse.tocsr() + coupling.through(self._up.tocsr()).matrix(), symmetric)
        if coarse.shape[0] <= (_MAY_BE_FACTORISED if self.slender else _FACTORISED_BELOW):
            return self._factorise(coarse, symmetric)
        return aggregation(coarse, self._motions(), symmetric)

    def __call__(self, matrix: bsr_array, springs: Floats, symmetric: bool, coupling: Coupling | None) -> Operator:
        """For T' `matrix` T, with `springs` on its diagonal, plus the `coupling`."""
        dim = self._dim
        nodal = self._nodal
        if self._coarse is None:
            self._coarse = add_to_diagonal(self._coarsen(matrix), _by_node(nodal.T, dim, springs))
        below = self._below(self._coarse, symmetric, coupling)
        if dim == 3 and symmetric and coupling is None:
            return partial(_scaled, self._swept(matrix, springs).over_corners(nodal, below), np.float32)
        self._chebyshev = self._chebyshev or Chebyshev(add_to_diagonal(self._reduce(matrix, np.float32), springs))
        up = partial(_by_node, nodal, dim)
        down = partial(_by_node, nodal.T, dim)
        smoothing = self._chebyshev.with_coupling(coupling)
        once = partial(cycle, *smoothing, lambda residual: up(below(down(residual).astype(float))))
        return partial(_scaled, once, np.float32 if coupling is None else float)
