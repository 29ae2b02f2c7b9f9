"""Linear constraints C u = g on the unknowns.

Short rows are eliminated: u = T q + a particular solution, where q has the length of u and its removed entries are
ignored, so that the block structure survives. A wide row, such as the mean motion of a face, would fill the matrix;
the iteration is projected onto those instead.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from fem.core.arrays import Flags, Floats
from fem.linalg.elimination import eliminate
from fem.linalg.low_rank import Coupling

_WIDE = 40


class LinearConstraints:
    """`rows` have unit length. See `eliminate` for `slack` and `preferred`."""

    def __init__(self, rows: csr_array, slack: Floats, preferred: Flags, dim: int) -> None:
        self.rows = rows
        size = rows.shape[1]
        is_wide = np.diff(rows.indptr) > _WIDE
        short = np.flatnonzero(~is_wide)
        self._wide = np.flatnonzero(is_wide)
        pivots, self.removed, follows = eliminate(rows[short], slack[short], preferred)
        self._pivots = short[pivots]
        self._pivot_factor = splu(rows[self._pivots][:, self.removed].tocsc()) if len(pivots) else None

        kept = np.ones(size)
        kept[self.removed] = 0.0  # stored zeros keep every diagonal block in the pattern
        terms = np.array([(row, *term) for row, terms in follows.items() for term in terms.items()]).reshape(-1, 3)
        index = tuple(np.concatenate([np.arange(size), terms[:, k]]).astype(np.int32) for k in (0, 1))
        self._expand = coo_array((np.concatenate([kept, terms[:, 2]]), index), shape=(size, size)).tocsr()
        self.transformation = self._expand.tobsr((dim, dim))
        self._plain = not len(terms)

        # An orthonormal basis of the wide rows in terms of q, and the matrix that makes it of them.
        wide = rows[self._wide] @ self._expand
        squares, vectors = np.linalg.eigh((wide @ wide.T).toarray())
        independent = squares > 1e-14
        self._mixing = (vectors[:, independent] / np.sqrt(squares[independent])).T
        self.wide_basis = csr_array(self._mixing) @ wide

    def reduced(self, coupling: Coupling) -> Coupling:
        return coupling.through(self._expand)

    def expand(self, reduced: Floats) -> Floats:
        """T q."""
        return self._struck(reduced) if self._plain else np.asarray(self._expand @ reduced)

    def gather(self, force: Floats) -> Floats:
        """T' force."""
        return self._struck(force) if self._plain else np.asarray(self._expand.T @ force)

    def _struck(self, values: Floats) -> Floats:
        kept = np.array(values, dtype=np.result_type(values, float), order="C")
        kept[self.removed] = 0.0
        return kept

    def project(self, reduced: Floats) -> Floats:
        """The part of q that the wide rows allow."""
        return np.asarray(reduced - self.wide_basis.T @ (self.wide_basis @ reduced)) if len(self._wide) else reduced

    def unbalanced(self, force: Floats) -> Floats:
        """What the constraints cannot take up of a force, in terms of q."""
        return self.project(self.gather(force))

    def particular(self, gaps: Floats) -> Floats:
        """A motion u that closes C u = gaps in the independent rows."""
        motion = np.zeros(self.rows.shape[1])
        if self._pivot_factor:
            motion[self.removed] = self._pivot_factor.solve(gaps[self._pivots])
        left = (gaps - self.rows @ motion)[self._wide]
        return motion + self.expand(self.wide_basis.T @ (self._mixing @ left))

    def multipliers(self, force: Floats) -> Floats:
        """The force on each row, so that C' multipliers is the part of `force` that the constraints take up."""
        found = np.zeros(self.rows.shape[0])
        found[self._wide] = self._mixing.T @ (self.wide_basis @ (self._expand.T @ force))
        if self._pivot_factor:
            found[self._pivots] = self._pivot_factor.solve((force - self.rows.T @ found)[self.removed], "T")
        return found
