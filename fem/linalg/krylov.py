"""Preconditioned Krylov methods: conjugate gradients and GMRES."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gcrotmk

from fem.core.arrays import Floats
from fem.core.progress import announce
from fem.linalg.direct import Operator

_RESTART = 100
_STAGNATION = 0.9


class Iterated(NamedTuple):
    """The best solution of an iteration, its count, and whether it reached the goal."""

    solution: Floats
    iterations: int
    converged: bool
    indefinite: bool = False
    """Whether a direction of negative energy was met."""


def conjugate_gradients(matrix: Operator, precondition: Operator, rhs: Floats, goal: float, limit: int) -> Iterated:
    """Solve with a positive definite matrix, until the residual's norm is `goal` or for `limit` iterations.

    This is the flexible form, which tolerates the rounding of a single-precision preconditioner.
    """
    solution = np.zeros_like(rhs)
    residual = rhs.copy()
    direction = np.zeros_like(rhs)
    image = np.zeros_like(rhs)
    curvature = 1.0
    for iteration in range(limit + 1):
        norm = float(np.linalg.norm(residual))
        if norm <= goal or iteration == limit:
            break
        if iteration and iteration % 25 == 0:
            announce(f"Solving: iteration {iteration}, residual {norm / np.linalg.norm(rhs):.0e}")
        preconditioned = precondition(residual)
        direction = preconditioned - (preconditioned @ image / curvature) * direction
        image = matrix(direction)
        curvature = float(direction @ image)
        if not curvature > 0:
            break
        step = direction @ residual / curvature
        solution += step * direction
        residual -= step * image
    return Iterated(solution, iteration, norm <= goal, curvature < 0)


def least_residuals(matrix: Operator, precondition: Operator, rhs: Floats, goal: float, limit: int) -> Iterated:
    """Solve with any matrix by GMRES, preconditioned on the right so that `goal` bounds the true residual.

    This is the flexible form, which GCROT is when it keeps no vectors. The plain form takes a single-precision
    preconditioner for linear, and beside the stiff rows of contact it stops far short of the residual that it reports.
    """
    iterations = 0

    def counted(residual: Floats) -> Floats:
        nonlocal iterations
        iterations += 1
        return precondition(residual)

    shape = (len(rhs), len(rhs))
    operator = LinearOperator(shape, matrix, dtype=float)
    preconditioner = LinearOperator(shape, counted, dtype=float)
    solution = np.zeros_like(rhs)
    residual = rhs
    norm = float(np.linalg.norm(rhs))
    while norm > goal and iterations < limit:
        length = min(limit - iterations, _RESTART)
        step = gcrotmk(operator, residual, rtol=0, atol=goal, maxiter=1, M=preconditioner, m=length, k=0)[0]
        solution += step
        residual = rhs - matrix(solution)
        previous_norm = norm
        norm = float(np.linalg.norm(residual))
        if not norm < _STAGNATION * previous_norm:
            break
    return Iterated(solution, iterations, norm <= goal)
