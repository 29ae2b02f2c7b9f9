"""Smoothing by a Chebyshev polynomial in the block Jacobi matrix, in single precision. It serves any matrix."""

from functools import partial

import numpy as np
from scipy.sparse import bsr_array, diags_array
from scipy.sparse.linalg import splu

from fem.core.arrays import Floats
from fem.linalg.blocks import diagonal_slots, inverses_of, multiply
from fem.linalg.direct import Operator, SingularError
from fem.linalg.low_rank import Coupling

_DEGREE = 2
_SMOOTHED_RANGE = 10.0
_LANCZOS_STEPS = 10


def _largest_eigenvalue(matrix: bsr_array, jacobi: bsr_array, matrix_diagonal: Floats) -> float:
    """Estimate the largest eigenvalue of jacobi @ matrix, from below, by Lanczos's method."""
    residual = np.random.default_rng(0).standard_normal(len(matrix_diagonal), np.float32) * np.sqrt(
        np.abs(matrix_diagonal)
    )
    previous = np.zeros_like(residual)
    diagonal = []
    off_diagonal = []
    for _ in range(_LANCZOS_STEPS):
        smoothed = multiply(jacobi, residual)
        square = float(smoothed @ residual)
        if not square > 1e-10:
            break
        norm = square**0.5
        image = multiply(matrix, smoothed) / norm
        diagonal.append(float(image @ smoothed) / norm)
        off_diagonal.append(norm)
        previous, residual = residual / norm, image - diagonal[-1] / norm * residual - norm * previous
    if not diagonal:
        raise SingularError("the matrix is not positive definite")
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(off_diagonal[1:], -1))[-1])


def polynomial(product: Operator, relax: Operator, span: tuple[float, float], degree: int, residual: Floats) -> Floats:
    """Return the correction of Chebyshev's iteration, for eigenvalues of relax(product) that lie within `span`."""
    centre = (span[1] + span[0]) / 2
    radius = (span[1] - span[0]) / 2
    ratio = radius / centre
    step = relax(residual)
    step *= 1 / centre
    correction = step
    for _ in range(degree - 1):
        residual = residual - product(step)
        previous_ratio = ratio
        previous_step = step
        ratio = 1 / (2 * centre / radius - previous_ratio)
        step = relax(residual)
        step *= 2 * ratio / radius
        step += ratio * previous_ratio * previous_step
        correction = correction + step
    return correction


class Chebyshev:
    """A smoother for a `matrix` in single precision. `highest` bounds the eigenvalues of `jacobi` times it."""

    def __init__(self, matrix: bsr_array) -> None:
        blocks = matrix.data[diagonal_slots(matrix)]
        index = np.arange(len(blocks) + 1, dtype=np.int32)
        inverses = inverses_of(blocks.astype(float))
        self.jacobi = bsr_array((inverses.astype(np.float32, order="C"), index[:-1], index), shape=matrix.shape)
        self.matrix = matrix
        self.highest = 1.1 * _largest_eigenvalue(matrix, self.jacobi, np.einsum("nii->ni", blocks).ravel())

    def with_coupling(self, coupling: Coupling | None) -> tuple[Operator, Operator]:
        """Return two operators: the product with the matrix plus the coupling, and the smoother's correction.

        A coupling enters the Jacobi matrix whole, by Woodbury's formula, so that no stiffness of it slows the cycle.
        """
        product = partial(multiply, self.matrix)
        relax = partial(multiply, self.jacobi)
        if coupling is None:
            return product, partial(self._polynomial, product, relax)
        responses = self.jacobi.tocsr().astype(float) @ coupling.left.T.tocsr()
        capacitance = splu((diags_array(1 / coupling.stiffness) + coupling.right @ responses).tocsc())

        def coupled_product(motion: Floats) -> Floats:
            return product(motion) + coupling @ motion

        def coupled_relax(residual: Floats) -> Floats:
            motion = relax(residual)
            return motion - responses @ capacitance.solve(coupling.right @ motion)

        return coupled_product, partial(self._polynomial, coupled_product, coupled_relax)

    def _polynomial(self, product: Operator, relax: Operator, residual: Floats) -> Floats:
        return polynomial(product, relax, (self.highest / _SMOOTHED_RANGE, self.highest), _DEGREE, residual)


def cycle(product: Operator, smooth: Operator, correct: Operator, residual: Floats) -> Floats:
    """Smooth, `correct` on the level below, and smooth again."""
    motion = smooth(residual)
    motion += correct(residual - product(motion))
    motion += smooth(residual - product(motion))
    return motion
