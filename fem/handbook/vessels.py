"""Cylindrical pressure vessels with a nozzle, by GOST 34233.3."""

from math import sqrt

__all__ = ["allowable_pressure", "opening_factor"]


def opening_factor(
    diameter: float, wall: float, nozzle_diameter: float, nozzle_wall: float, nozzle_length: float
) -> float:
    """Return V of GOST 34233.3: the fraction of a cylinder's strength that one radial nozzle leaves.

    There is no corrosion allowance, pad or weld factor. With D and s the vessel's bore and wall, d and s1 the
    nozzle's, L = sqrt(D s), and l the nozzle's length but at most 1.25 sqrt(d s1):

        V = min(1, (1 + l s1/(L s))/(1 + (d - 0.4 L)/(2 L) + d l/(D L)))

    Parameters
    ----------
    diameter, wall : float
        The bore and the wall thickness of the vessel, in mm.
    nozzle_diameter, nozzle_wall : float
        The bore and the wall thickness of the nozzle, in mm.
    nozzle_length : float
        Outside the vessel, in mm.

    Returns
    -------
    float
        Dimensionless.
    """
    zone = sqrt(diameter * wall)
    stub = min(nozzle_length, 1.25 * sqrt(nozzle_diameter * nozzle_wall))
    loaded_area = 1 + 0.5 * (nozzle_diameter - 0.4 * zone) / zone + nozzle_diameter / diameter * stub / zone
    return min(1.0, (1 + stub * nozzle_wall / (zone * wall)) / loaded_area)


def allowable_pressure(diameter: float, wall: float, allowable_stress: float, factor: float = 1.0) -> float:
    """Return [p] of GOST 34233.3: the allowable internal pressure of a cylinder.

    With D and s its bore and wall:

        [p] = 2 allowable_stress s V/(D + s V)

    Parameters
    ----------
    diameter, wall : float
        The bore and the wall thickness of the vessel, in mm.
    allowable_stress : float
        In MPa.
    factor : float, default 1
        V, the `opening_factor`. Dimensionless.

    Returns
    -------
    float
        In MPa.

    Examples
    --------
    >>> round(allowable_pressure(1600, 16, allowable_stress=150), 2)
    2.97
    """
    return 2 * allowable_stress * wall * factor / (diameter + wall * factor)
