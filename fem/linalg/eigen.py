"""The largest values t of B x = t A x, for a positive definite A and a symmetric B, by block Lanczos.

A single vector, as in ARPACK, can pass over a repeated value, and symmetric parts have many. A block finds as many
copies as it has columns, and solves them together for little more than the cost of one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.progress import announce
from fem.linalg.direct import Operator

_BLOCK = 8
_MOST_BLOCKS = 150
_RESIDUAL = 1e-6
_INVERSE_ERROR = 1e-3  # in energy


class UnsettledError(ArithmeticError):
    """The iteration did not converge."""


class InexactInverseError(ArithmeticError):
    """The matrix is too ill-conditioned for its factorisation."""


@dataclass(frozen=True)
class Pencil:
    """Each takes columns. `allowed` removes from them what the constraints forbid."""

    size: int
    a: Operator
    a_inverse: Operator
    b: Operator
    allowed: Operator


class Basis:
    """Vectors that are orthonormal in A. `projected` is B on them."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.projected = np.zeros((0, 0))
        self._rows, self._images = np.empty((2, 64, pencil.size))

    def __len__(self) -> int:
        return len(self.projected)

    def combined(self, weights: Floats) -> Floats:
        return (weights.T @ self._rows[: len(weights)]).T

    def extend(self, columns: Floats) -> Floats:
        """Add what is new in `columns`, and return B times that."""
        count = len(self)
        rows = self._rows[:count]
        images = self._images[:count]
        known = images @ columns
        columns = self.pencil.allowed(columns - rows.T @ known)
        pushed = self.pencil.a(columns)
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, pushed).clip(0))
        new = lengths > 1e-11 * np.hypot(lengths, np.linalg.norm(known, axis=0))
        columns = columns[:, new] / lengths[new]
        pushed = pushed[:, new] / lengths[new]
        for least in (1e-12, 0.25):  # the second round mends the first one's rounding
            known = images @ columns
            columns = columns - rows.T @ known
            pushed = pushed - images.T @ known
            squares, mixes = np.linalg.eigh(columns.T @ pushed)
            mixes = mixes[:, squares > least] / np.sqrt(squares[squares > least])
            columns = self.pencil.allowed(columns @ mixes)
            pushed = self.pencil.a(columns) if least < 0.25 else pushed @ mixes
        total = count + columns.shape[1]
        if total > len(self._rows):
            self._rows, self._images = np.empty((2, 2 * total, self.pencil.size))
            self._rows[:count] = rows
            self._images[:count] = images
        self._rows[count:total] = columns.T
        self._images[count:total] = pushed.T
        loaded = self.pencil.b(columns)
        self.projected = np.pad(self.projected, (0, total - count))
        self.projected[:, count:] = self._rows[:total] @ loaded
        self.projected[count:] = self.projected[:, count:].T
        return loaded


def _require_true_inverse(pencil: Pencil, vectors: Floats) -> None:
    """The residuals were measured through the inverse, so they prove nothing if rounding has spoilt it."""
    if not vectors.shape[1]:
        return
    force = pencil.b(vectors[:, -1:])
    motion = pencil.a_inverse(force)
    correction = pencil.a_inverse(force - pencil.a(motion))
    energy, error = (abs(float(each[:, 0] @ pencil.a(each)[:, 0])) for each in (motion, correction))
    if not error <= _INVERSE_ERROR * energy:
        raise InexactInverseError


def largest(pencil: Pencil, wanted: Callable[[Floats], int], block: int = _BLOCK) -> tuple[Floats, Floats]:
    """The values, falling, and their vectors, orthonormal in A. `wanted` says how many, from the best guesses so far.

    There are fewer if no more are positive.
    """
    basis = Basis(pencil)
    start = np.random.default_rng(0).standard_normal((pencil.size, block))
    loaded = basis.extend(pencil.a_inverse(pencil.b(pencil.allowed(start))))
    for round_ in range(_MOST_BLOCKS):
        known = len(basis)
        if loaded.shape[1]:
            loaded = basis.extend(pencil.a_inverse(loaded))
        values, mixes = np.linalg.eigh(basis.projected[:known, :known])
        values = values[::-1]
        mixes = mixes[:, ::-1]
        noise = 1e-14 * np.abs(values).max(initial=0)
        count = wanted(values)
        positive = int(np.count_nonzero(values > 10 * noise))
        misses = np.linalg.norm(basis.projected[known:, :known] @ mixes[:, : min(count, positive)], axis=0)
        settled = misses <= _RESIDUAL * values[: len(misses)] + noise
        if round_ % 5 == 4:
            announce(f"{np.count_nonzero(settled)} of {count} modes have converged")
        if settled.all() and (positive >= count or known == len(basis) or round_ >= 30):
            found = values[: len(misses)]
            if (found[block - 1 :] > (1 - 1e-3) * found[: max(len(found) - block + 1, 0)]).any() and block < 64:
                return largest(pencil, wanted, 2 * block)
            vectors = basis.combined(mixes[:, : len(found)])
            _require_true_inverse(pencil, vectors)
            return found, vectors
    raise UnsettledError(f"only {np.count_nonzero(settled)} of {count} modes converged")
