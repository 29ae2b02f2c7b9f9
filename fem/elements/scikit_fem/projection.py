"""The B-bar method against volumetric locking: the trace of a tensor is replaced by its projection in each cell.

The projection P t of a scalar t onto the cell's pressure functions q is the combination of them for which

    integral of q (P t - t) dV = 0        for every q

and a tensor becomes

    bar(A) = A + (1 - retained) (P tr A - tr A) I / 3

This map is self-adjoint: the integral of S : bar(A) is that of bar(S) : A.
"""

import numpy as np
from skfem.helpers import trace

from fem.core.arrays import Floats
from fem.elements.scikit_fem.tensors import IDENTITY


class TraceProjection:
    """`functions` is (functions, points), and empty for the plain displacement element. `dx` is (cells, points)."""

    def __init__(self, functions: Floats, retained: float, dx: Floats) -> None:
        self._functions = functions
        self._retained = retained
        self._dx = dx
        self._inverse_mass = np.linalg.inv(np.einsum("mq,nq,cq->cmn", functions, functions, dx))

    def __call__(self, tensor: Floats) -> Floats:
        if not len(self._functions):
            return tensor
        moments = (trace(tensor) * self._dx) @ self._functions.T
        projected = np.einsum("cmn,cn->cm", self._inverse_mass, moments) @ self._functions
        return tensor + (1 - self._retained) * (projected - trace(tensor)) * IDENTITY / 3
