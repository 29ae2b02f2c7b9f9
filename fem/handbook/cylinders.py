"""Thick cylinders under pressure."""

from math import log, sqrt
from typing import NamedTuple

__all__ = [
    "CylinderStresses",
    "autofrettage",
    "first_yield_pressure",
    "lame_stresses",
    "limit_pressure",
    "shakedown_pressure",
]


class CylinderStresses(NamedTuple):
    radial: float
    hoop: float


def lame_stresses(radius: float, inner: float, outer: float, pressure: float) -> CylinderStresses:
    """Lame's elastic solution at `radius`, for a pressure in the bore. `inner` and `outer` are radii."""
    mean = pressure * inner**2 / (outer**2 - inner**2)
    return CylinderStresses(mean * (1 - outer**2 / radius**2), mean * (1 + outer**2 / radius**2))


def first_yield_pressure(inner: float, outer: float, yield_stress: float) -> float:
    """With closed ends, by von Mises's condition."""
    return yield_stress / sqrt(3) * (1 - inner**2 / outer**2)


def limit_pressure(inner: float, outer: float, yield_stress: float) -> float:
    """With closed ends or in plane strain, for a perfectly plastic wall."""
    return 2 / sqrt(3) * yield_stress * log(outer / inner)


def shakedown_pressure(inner: float, outer: float, yield_stress: float) -> float:
    """For a pressure that comes and goes, with closed ends."""
    return min(2 * first_yield_pressure(inner, outer, yield_stress), limit_pressure(inner, outer, yield_stress))


def autofrettage(
    radius: float, inner: float, outer: float, front: float, yield_stress: float
) -> tuple[float, CylinderStresses]:
    """The pressure that yields the wall out to the radius `front`, and the stresses at `radius` once it is gone.

    This is exact for an incompressible, perfectly plastic wall that unloads elastically.
    """
    shear = yield_stress / sqrt(3)
    at_front = first_yield_pressure(front, outer, yield_stress)
    pressure = at_front + 2 * shear * log(front / inner)
    loaded = lame_stresses(radius, front, outer, at_front)
    if radius < front:
        radial = 2 * shear * log(radius / inner) - pressure
        loaded = CylinderStresses(radial, radial + 2 * shear)
    elastic = lame_stresses(radius, inner, outer, pressure)
    return pressure, CylinderStresses(loaded.radial - elastic.radial, loaded.hoop - elastic.hoop)
