"""Preconditioned iterations. Each returns its best solution, its count, and whether it reached the goal."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from fem.core.arrays import Floats
from fem.core.progress import announce
from fem.linalg.direct import Operator

_BASIS = 100


class Iterated(NamedTuple):
    solution: Floats
    iterations: int
    converged: bool
    indefinite: bool = False
    """Whether a direction of negative energy was met."""


def conjugate_gradients(matrix: Operator, precondition: Operator, rhs: Floats, goal: float, limit: int) -> Iterated:
    """For a positive definite matrix, until the residual's norm is `goal`.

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
        smoothed = precondition(residual)
        direction = smoothed - (smoothed @ image / curvature) * direction
        image = matrix(direction)
        curvature = float(direction @ image)
        if not curvature > 0:
            break
        step = direction @ residual / curvature
        solution += step * direction
        residual -= step * image
    return Iterated(solution, iteration, norm <= goal, curvature < 0)


def least_residuals(matrix: Operator, precondition: Operator, rhs: Floats, goal: float, limit: int) -> Iterated:
    """GMRES, for any matrix. It is preconditioned on the right, so that `goal` bounds the true residual."""
    norms: list[float] = []
    operator = LinearOperator((len(rhs), len(rhs)), lambda x: matrix(precondition(x)), dtype=float)
    kept = min(limit, _BASIS)
    found, status = gmres(
        operator,
        rhs,
        rtol=0,
        atol=goal,
        restart=kept,
        maxiter=limit // kept,
        callback=norms.append,
        callback_type="pr_norm",
    )
    return Iterated(precondition(found), len(norms), status == 0)
