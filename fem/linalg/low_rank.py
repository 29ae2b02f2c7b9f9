"""Terms of low rank that are kept apart from the matrix they are added to."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from fem.core.arrays import Floats


@dataclass(frozen=True)
class LowRank:
    """The matrix left' right, of a few dense rows. It is soft enough for the preconditioner to leave it out."""

    left: Floats
    right: Floats

    def __matmul__(self, vector: Floats) -> Floats:
        return self.left.T @ (self.right @ vector)


@dataclass(frozen=True)
class Coupling:
    """The matrix left' diag(stiffness) right: a stiff term, such as the penalty of contact."""

    left: csr_array
    right: csr_array
    stiffness: Floats
    symmetric: bool

    def __matmul__(self, vector: Floats) -> Floats:
        return np.asarray((self.stiffness * (self.right @ vector)) @ self.left)

    def through(self, transformation: csr_array) -> "Coupling":
        """Return the coupling in terms of q, where u = transformation q."""
        right = self.right @ transformation
        return Coupling(right if self.symmetric else self.left @ transformation, right, self.stiffness, self.symmetric)

    def matrix(self) -> csr_array:
        """Return the assembled matrix."""
        return self.left.T.tocsr() @ (diags_array(self.stiffness) @ self.right)
