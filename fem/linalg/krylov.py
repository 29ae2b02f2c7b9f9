"""Preconditioned Krylov methods: conjugate gradients and GMRES."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from fem.core.arrays import Floats
from fem.core.progress import announce
from fem.linalg.direct import Operator

_RESTART = 100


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
    """Solve with any matrix by GMRES, preconditioned on the right so that `goal` bounds the true residual."""
    norms: list[float] = []
    operator = LinearOperator((len(rhs), len(rhs)), lambda x: matrix(precondition(x)), dtype=float)
    restart = min(limit, _RESTART)
    unpreconditioned, status = gmres(
        operator,
        rhs,
        rtol=0,
        atol=goal,
        restart=restart,
        maxiter=limit // restart,
        callback=norms.append,
        callback_type="pr_norm",
    )
    return Iterated(precondition(unpreconditioned), len(norms), status == 0)
