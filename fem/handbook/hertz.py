"""Hertz's contact of elastic bodies, solved with elliptic integrals."""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import elliprd, elliprf

from fem.core.errors import require

__all__ = ["PointContact", "contact_modulus", "line_contact", "point_contact"]


def contact_modulus(young: float, poisson: float, other_young: float, other_poisson: float) -> float:
    """E*. A rigid body has an infinite modulus."""
    return 1 / ((1 - poisson**2) / young + (1 - other_poisson**2) / other_young)


@dataclass(frozen=True)
class PointContact:
    """The ellipse's semi-axes, a >= b, its peak pressure, and the approach of distant points."""

    a: float
    b: float
    pressure: float
    approach: float

    def stresses(self, depth: float, poisson: float) -> tuple[float, float, float]:
        """Under the centre: along a, along b, and along the load.

        With u and v the squares of a stress's own semi-axis and of the other, each plus t^2, and I(f) the integral of
        f / sqrt(u v) over t from the depth z to infinity, the stress along the load is -p a b I(t/u + t/v), and a
        lateral one is p a b I((2 z - t)/u - 2 nu (t - z)/v).
        """
        z = depth / self.b

        def lateral(own: float, other: float) -> float:
            def integrand(t: float) -> float:
                u = own**2 + t**2
                v = other**2 + t**2
                return ((2 * z - t) / u - 2 * poisson * (t - z) / v) / sqrt(u * v)

            return self.pressure * own * other * float(quad(integrand, z, np.inf, limit=200)[0])

        ratio = self.a / self.b
        return lateral(ratio, 1), lateral(1, ratio), -self.pressure / sqrt((1 + (z / ratio) ** 2) * (1 + z**2))

    def von_mises(self, depth: float, poisson: float) -> float:
        x, y, z = self.stresses(depth, poisson)
        return sqrt(((x - y) ** 2 + (y - z) ** 2 + (z - x) ** 2) / 2)

    def peak(self, poisson: float, *, shear: bool = False) -> tuple[float, float]:
        """The largest von Mises stress under the centre, or the largest `shear`, and its depth."""

        def stress(depth: float) -> float:
            return float(np.ptp(self.stresses(depth, poisson))) / 2 if shear else self.von_mises(depth, poisson)

        found = minimize_scalar(lambda share: -stress(share * self.b), bounds=(0.2, 1.2), method="bounded")
        return -float(found.fun), float(found.x) * self.b


def point_contact(load: float, curvatures: tuple[float, float], modulus: float) -> PointContact:
    """`curvatures` are the sums of both bodies' 1/radius in two common principal planes; a concave one is negative."""
    flat, sharp = sorted(curvatures)
    require(flat > 1e-6 * sharp > 0, "The bodies conform too closely to touch at a point. Use a line contact.")
    # With k = (b/a)^2, Carlson's forms stay exact as the ellipse becomes a circle.
    k = (
        1.0
        if sharp < flat * (1 + 1e-12)
        else brentq(lambda k: elliprd(0, 1, k) / elliprd(0, k, 1) - sharp / flat, 1e-12, 1, xtol=1e-16)
    )
    a = float(load * elliprd(0, k, 1) / (pi * modulus * flat)) ** (1 / 3)
    b = a * sqrt(k)
    pressure = 1.5 * load / (pi * a * b)
    return PointContact(a, b, pressure, pressure * b * float(elliprf(0, k, 1)) / modulus)


def line_contact(load: float, curvature: float, modulus: float) -> tuple[float, float]:
    """The half-width and the peak pressure of parallel cylinders, for a load on each unit of their length."""
    width = sqrt(4 * load / (pi * curvature * modulus))
    return width, 2 * load / (pi * width)
