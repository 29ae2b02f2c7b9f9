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
    """The stresses at one radius of a cylinder, positive in tension.

    Parameters
    ----------
    radial, hoop : float
        In MPa.
    """

    radial: float
    hoop: float


def lame_stresses(radius: float, inner: float, outer: float, pressure: float) -> CylinderStresses:
    """Return Lame's elastic stresses in a thick cylinder with a pressure in its bore.

    With a and b the inner and outer radii:

        radial, hoop = p a^2/(b^2 - a^2) (1 -/+ b^2/r^2)

    Parameters
    ----------
    radius : float
        Where the stresses are wanted, in mm.
    inner, outer : float
        The radii of the bore and of the outside, in mm.
    pressure : float
        In MPa.

    Returns
    -------
    CylinderStresses
        In MPa.

    Examples
    --------
    >>> lame_stresses(50, inner=50, outer=100, pressure=30)
    CylinderStresses(radial=-30.0, hoop=50.0)
    """
    mean = pressure * inner**2 / (outer**2 - inner**2)
    return CylinderStresses(mean * (1 - outer**2 / radius**2), mean * (1 + outer**2 / radius**2))


def first_yield_pressure(inner: float, outer: float, yield_stress: float) -> float:
    """Return the pressure at which the bore of a closed cylinder first yields, by von Mises's condition.

    With a and b the inner and outer radii:

        p = yield_stress/sqrt(3) (1 - a^2/b^2)

    Parameters
    ----------
    inner, outer : float
        The radii of the bore and of the outside, in mm.
    yield_stress : float
        In MPa.

    Returns
    -------
    float
        In MPa.
    """
    return yield_stress / sqrt(3) * (1 - inner**2 / outer**2)


def limit_pressure(inner: float, outer: float, yield_stress: float) -> float:
    """Return the collapse pressure of a perfectly plastic cylinder, with closed ends or in plane strain.

    With a and b the inner and outer radii:

        p = 2/sqrt(3) yield_stress ln(b/a)

    Parameters
    ----------
    inner, outer : float
        The radii of the bore and of the outside, in mm.
    yield_stress : float
        In MPa.

    Returns
    -------
    float
        In MPa.

    Examples
    --------
    >>> round(limit_pressure(50, 100, yield_stress=250), 1)
    200.1
    """
    return 2 / sqrt(3) * yield_stress * log(outer / inner)


def shakedown_pressure(inner: float, outer: float, yield_stress: float) -> float:
    """Return the shakedown limit of a closed cylinder whose pressure cycles from zero.

    It is the lesser of the limit pressure and twice the pressure at first yield.

    Parameters
    ----------
    inner, outer : float
        The radii of the bore and of the outside, in mm.
    yield_stress : float
        In MPa.

    Returns
    -------
    float
        In MPa.
    """
    return min(2 * first_yield_pressure(inner, outer, yield_stress), limit_pressure(inner, outer, yield_stress))


def autofrettage(
    radius: float, inner: float, outer: float, front: float, yield_stress: float
) -> tuple[float, CylinderStresses]:
    """Return the pressure that yields a cylinder out to a given radius, and the residual stresses that it leaves.

    This is exact for an incompressible, perfectly plastic wall that unloads elastically. With a and b the inner and
    outer radii, and c that of the plastic front:

        p = yield_stress/sqrt(3) (1 - c^2/b^2 + 2 ln(c/a))

    Parameters
    ----------
    radius : float
        Where the stresses are wanted, in mm.
    inner, outer : float
        The radii of the bore and of the outside, in mm.
    front : float
        The radius out to which the wall yields, in mm.
    yield_stress : float
        In MPa.

    Returns
    -------
    pressure : float
        In MPa.
    residual : CylinderStresses
        After unloading, in MPa.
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
