"""Lagrangian strain measures E(G), as functions of Green's strain G = (F'F - I) / 2, with their two derivatives.

The logarithmic strain is E = f(G) with f(g) = log(1 + 2 g) / 2. In the principal axes of G, whose values are g_a,
the derivatives of any such function are its divided differences f[...] (the Daleckii-Krein formulas):

    DE[A]_ab     = f[g_a, g_b] A_ab
    D2E[A, B]_ac = sum over b of f[g_a, g_b, g_c] (A_ab B_bc + B_ab A_bc)
"""

import numpy as np
from skfem.helpers import det, trace, transpose

from fem.core.arrays import Floats
from fem.elements.scikit_fem.tensors import IDENTITY, matmul, sym

# Closer than this, rounding spoils a second divided difference more than its limit differs from it.
_COINCIDENT = 1e-5


class GreenStrain:
    """E = G, at every point. `value` is E."""

    def __init__(self, green: Floats) -> None:
        self.value = green

    def derivative(self, change: Floats) -> Floats:
        """Return DE[change]. It is self-adjoint, so it also takes the stress conjugate to E to that conjugate to G."""
        return change

    def second_derivative(self, stress: Floats, change: Floats) -> Floats:
        """Return the tensor Z for which Z : B = stress : D2E[change, B]."""
        return np.zeros_like(change)

    @staticmethod
    def volume_ratio(strain: Floats) -> Floats:
        """Return the J = det F that belongs to a strain in this measure."""
        return np.sqrt(det(IDENTITY + 2 * strain).clip(1e-40))


def green_strain(gradient: Floats) -> Floats:
    """Return G = (H + H' + H' H) / 2 of the displacement gradient H."""
    return sym(gradient) + matmul(transpose(gradient), gradient) / 2


def _first_difference(a: Floats, b: Floats) -> Floats:
    """Return f[a, b] = (f(a) - f(b)) / (a - b), which is f'(a) where they are equal."""
    x = 2 * (a - b) / (1 + 2 * b)
    return np.divide(np.log1p(x), x, out=np.ones_like(x), where=x != 0) / (1 + 2 * b)


def _second_difference(a: Floats, b: Floats, c: Floats) -> Floats:
    """Return f[a, b, c] = (f[a, b] - f[b, c]) / (a - c), which is f''(a) / 2 where all are equal."""
    low, middle, high = np.sort(np.broadcast_arrays(a, b, c), axis=0)
    limit = -1 / (1 + 2 * (low + middle + high) / 3) ** 2
    rise = _first_difference(high, middle) - _first_difference(middle, low)
    return np.divide(rise, high - low, out=limit, where=high - low > _COINCIDENT * (1 + 2 * high))


class LogarithmicStrain(GreenStrain):
    """E = log(I + 2 G) / 2: Hencky's strain."""

    def __init__(self, green: Floats) -> None:
        values, vectors = np.linalg.eigh(np.moveaxis(green, (0, 1), (-2, -1)))
        self._principal = np.moveaxis(values, -1, 0)
        self._axes = np.moveaxis(vectors, (-2, -1), (0, 1))
        g = self._principal
        self._first = _first_difference(g[:, None], g[None, :])
        self._second: Floats | None = None
        self.value = matmul(self._axes * np.log1p(2 * g) / 2, transpose(self._axes))

    def _to_axes(self, a: Floats) -> Floats:
        return matmul(transpose(self._axes), matmul(a, self._axes))

    def _from_axes(self, a: Floats) -> Floats:
        return matmul(self._axes, matmul(a, transpose(self._axes)))

    def derivative(self, change: Floats) -> Floats:
        return self._from_axes(self._first * self._to_axes(change))

    def second_derivative(self, stress: Floats, change: Floats) -> Floats:
        if self._second is None:
            g = self._principal
            self._second = _second_difference(g[:, None, None], g[None, :, None], g[None, None, :])
        in_axes = np.einsum("abc...,ac...,ab...->bc...", self._second, self._to_axes(stress), self._to_axes(change))
        return self._from_axes(2 * sym(in_axes))

    @staticmethod
    def volume_ratio(strain: Floats) -> Floats:
        return np.exp(trace(strain).clip(-50, 50))
