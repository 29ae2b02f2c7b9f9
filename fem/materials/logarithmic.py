"""Finite strain for any law: it is given the Lagrangian logarithmic strain, and its stress is carried back.

With G Green's strain, that strain is E = log(1 + 2 G)/2. Its derivatives are divided differences of the logarithm in
the principal axes of G (Miehe, Apel and Lambrecht).
"""

import numpy as np

from fem.core.arrays import Floats
from fem.core.compiled import compiled
from fem.core.threads import share

_CHUNK = 128
_ROWS = (0, 1, 2, 0, 1, 0)
_COLUMNS = (0, 1, 2, 1, 2, 2)


@compiled
def _diagonalise(matrix: Floats, axes: Floats) -> None:
    """Diagonalise a symmetric `matrix` in place by Jacobi's method. `axes` starts as zeros, and gets the vectors."""
    axes[0, 0] = axes[1, 1] = axes[2, 2] = 1.0
    for sweep in range(24):
        p = _ROWS[3 + sweep % 3]
        q = _COLUMNS[3 + sweep % 3]
        if not abs(matrix[p, q]) > 1e-17 * (abs(matrix[p, p]) + abs(matrix[q, q])):
            continue
        angle = 0.5 * np.arctan(2 * matrix[p, q] / (matrix[q, q] - matrix[p, p]))
        cos = np.cos(angle)
        sin = np.sin(angle)
        for k in range(3):
            matrix[k, p], matrix[k, q] = (
                cos * matrix[k, p] - sin * matrix[k, q],
                sin * matrix[k, p] + cos * matrix[k, q],
            )
            axes[k, p], axes[k, q] = cos * axes[k, p] - sin * axes[k, q], sin * axes[k, p] + cos * axes[k, q]
        for k in range(3):
            matrix[p, k], matrix[q, k] = (
                cos * matrix[p, k] - sin * matrix[q, k],
                sin * matrix[p, k] + cos * matrix[q, k],
            )
        matrix[p, q] = matrix[q, p] = 0.0


@compiled
def _logarithms(start: int, stop: int, gradient: Floats, strain: Floats, principal: Floats, axes: Floats) -> None:
    for point in range(start, stop):
        h = gradient[point]
        for i in range(3):
            for j in range(3):
                principal[point, i, j] = h[i, j] + h[j, i] + h[0, i] * h[0, j] + h[1, i] * h[1, j] + h[2, i] * h[2, j]
        _diagonalise(principal[point], axes[point])
        for a in range(3):
            value = 0.5 * np.log1p(principal[point, a, a])
            for k in range(6):
                strain[point, k] += (1 + k // 3) * value * axes[point, _ROWS[k], a] * axes[point, _COLUMNS[k], a]


def logarithms(gradient: Floats) -> tuple[Floats, Floats, Floats]:
    """Return E with engineering shears, 2 G in its principal axes, and those axes, from displacement gradients."""
    strain = np.zeros((len(gradient), 6))
    principal = np.empty_like(gradient)
    axes = np.zeros_like(gradient)
    share(_logarithms, len(gradient), gradient, strain, principal, axes, least=4 * _CHUNK)
    return strain, principal, axes


@compiled
def _first_difference(a: float, b: float) -> float:
    """The first divided difference of log(1 + x)/2."""
    return float(0.5 / (1 + b) if a == b else 0.5 * np.log1p((a - b) / (1 + b)) / (a - b))


@compiled
def _second_difference(a: float, b: float, c: float) -> float:
    """The second divided difference of log(1 + x)/2."""
    low = min(a, b, c)
    high = max(a, b, c)
    if high - low < 1e-5 * (1 + high):
        return -0.25 / (1 + (a + b + c) / 3) ** 2
    middle = max(min(a, b), min(max(a, b), c))
    return (_first_difference(high, middle) - _first_difference(middle, low)) / (high - low)


@compiled
def _derivatives(
    start: int, stop: int, principal: Floats, axes: Floats, stress: Floats, mapping: Floats, curvature: Floats
) -> None:
    units = np.empty((6, 3, 3))  # each unit strain, in the principal axes
    rotated_stress = np.empty((3, 3))  # the stress, in those axes
    for point in range(start, stop):
        n = axes[point]
        x = principal[point]
        for a in range(3):
            for b in range(3):
                rotated_stress[a, b] = 0.0
                slope = 2 * _first_difference(x[a, a], x[b, b])
                for k in range(6):
                    units[k, a, b] = (n[_ROWS[k], a] * n[_COLUMNS[k], b] + n[_COLUMNS[k], a] * n[_ROWS[k], b]) / 2
                    rotated_stress[a, b] += (1 + k // 3) * stress[point, k] * units[k, a, b]
                for k in range(6):
                    for m in range(6):
                        mapping[point, m, k] += (1 + m // 3) * slope * units[m, a, b] * units[k, a, b]
        for a in range(3):
            for b in range(3):
                for c in range(3):
                    weight = 8 * _second_difference(x[a, a], x[b, b], x[c, c]) * rotated_stress[a, c]
                    for k in range(6):
                        for m in range(6):
                            curvature[point, m, k] += weight * units[m, a, b] * units[k, b, c]


def derivatives(principal: Floats, axes: Floats, stress: Floats) -> tuple[Floats, Floats]:
    """Return dE/dG, and the second derivative of stress : E with respect to G. Each is (points, 6, 6)."""
    mapping, curvature = np.zeros((2, len(stress), 6, 6))
    share(_derivatives, len(stress), principal, axes, stress, mapping, curvature, least=_CHUNK)
    return mapping, curvature
