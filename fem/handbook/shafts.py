"""The fatigue check of a solid round shaft, with the factors that Russian-language courses on machine parts print."""

from math import hypot, inf

import numpy as np

from fem.core.errors import choose, require

__all__ = ["combined_safety", "fatigue_safety", "keyseat_notch_factor", "size_factor"]

_STRENGTHS = (600, 700, 800, 900, 1000)
_KEYSEAT = {"bending": (1.6, 1.75, 1.8, 1.9, 2.0), "torsion": (1.5, 1.6, 1.7, 1.9, 2.1)}
_DIAMETERS = (20, 30, 40, 50, 70, 100, 120)
_SIZE = {"bending": (0.92, 0.88, 0.85, 0.82, 0.76, 0.70, 0.61), "torsion": (0.83, 0.77, 0.73, 0.70, 0.65, 0.59, 0.52)}


def keyseat_notch_factor(load: str, tensile_strength: float) -> float:
    """The fatigue notch factor in "bending" or "torsion", from the table's nearest column."""
    require(tensile_strength <= 1050, "The table of notch factors ends at a strength of 1000 MPa. Give the factors.")
    return _KEYSEAT[choose("load", load, _KEYSEAT)][int(np.abs(np.subtract(_STRENGTHS, tensile_strength)).argmin())]


def size_factor(load: str, diameter: float, *, alloy: bool = False) -> float:
    """Of steel in "bending" or "torsion", interpolated. Below 20 mm it is that of 20, which is on the safe side."""
    require(diameter <= _DIAMETERS[-1], "The table of size factors ends at a diameter of 120 mm. Give the factors.")
    choose("load", load, _SIZE)
    return float(np.interp(diameter, _DIAMETERS, _SIZE["torsion" if alloy else load]))


def fatigue_safety(limit: float, amplitude: float, mean: float, *, factor: float, psi: float) -> float:
    """limit/(factor amplitude + psi mean), where `factor` is the notch factor over those of size and surface."""
    demand = factor * amplitude + psi * mean
    return limit / demand if demand else inf


def combined_safety(bending: float, torsion: float) -> float:
    """Gough and Pollard's Sb St/sqrt(Sb^2 + St^2)."""
    return 1 / hypot(1 / bending, 1 / torsion)
