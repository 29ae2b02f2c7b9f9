"""Pressure vessels by the code."""

from math import sqrt

__all__ = ["allowable_pressure", "opening_factor"]


def opening_factor(
    diameter: float, wall: float, nozzle_diameter: float, nozzle_wall: float, nozzle_length: float
) -> float:
    """V of GOST 34233.3: the share of a cylinder's strength that one radial nozzle leaves. Diameters are bores.

    There is no corrosion allowance, pad or weld factor.
    """
    zone = sqrt(diameter * wall)
    stub = min(nozzle_length, 1.25 * sqrt(nozzle_diameter * nozzle_wall))
    loaded = 1 + 0.5 * (nozzle_diameter - 0.4 * zone) / zone + nozzle_diameter / diameter * stub / zone
    return min(1.0, (1 + stub * nozzle_wall / (zone * wall)) / loaded)


def allowable_pressure(diameter: float, wall: float, allowable_stress: float, factor: float = 1.0) -> float:
    """[p] of GOST 34233.3, with the `opening_factor`."""
    return 2 * allowable_stress * wall * factor / (diameter + wall * factor)
