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
    """Return the fatigue notch factor Kf of a keyseat in a steel shaft, from the table's nearest column.

    Parameters
    ----------
    load : {"bending", "torsion"}
        The kind of load.
    tensile_strength : float
        In MPa. The table runs from 600 to 1000, and more than 1050 is refused.

    Returns
    -------
    float
        Dimensionless.
    """
    require(tensile_strength <= 1050, "The table of notch factors ends at a strength of 1000 MPa. Give the factors.")
    nearest = int(np.abs(np.subtract(_STRENGTHS, tensile_strength)).argmin())
    return _KEYSEAT[choose("load", load, _KEYSEAT)][nearest]


def size_factor(load: str, diameter: float, *, alloy: bool = False) -> float:
    """Return the size factor on the endurance limit of a steel shaft, interpolated in the table.

    Parameters
    ----------
    load : {"bending", "torsion"}
        The kind of load.
    diameter : float
        In mm, up to 120. Below 20 the factor is that of 20, which is on the safe side.
    alloy : bool, default False
        Whether it is an alloy steel, which takes the factors for torsion in bending too.

    Returns
    -------
    float
        Dimensionless.
    """
    require(diameter <= _DIAMETERS[-1], "The table of size factors ends at a diameter of 120 mm. Give the factors.")
    choose("load", load, _SIZE)
    return float(np.interp(diameter, _DIAMETERS, _SIZE["torsion" if alloy else load]))


def fatigue_safety(limit: float, amplitude: float, mean: float, *, factor: float, psi: float) -> float:
    """Return the safety factor against fatigue for one kind of stress, normal or shear.

    The mean stress counts as a fraction of itself:

        S = limit/(factor amplitude + psi mean)

    Parameters
    ----------
    limit : float
        The endurance limit of a smooth specimen, fully reversed, in MPa.
    amplitude, mean : float
        Of the nominal stress, in MPa.
    factor : float
        The fatigue notch factor over the factors of size and surface.
    psi : float
        The sensitivity to mean stress. Dimensionless.

    Returns
    -------
    float
        Dimensionless; infinite if there is no stress.

    Examples
    --------
    >>> fatigue_safety(300, amplitude=45, mean=100, factor=2, psi=0.1)
    3.0
    """
    demand = factor * amplitude + psi * mean
    return limit / demand if demand else inf


def combined_safety(bending: float, torsion: float) -> float:
    """Return the safety factor against fatigue under bending and torsion together.

    By Gough and Pollard's ellipse:

        S = Sb St/sqrt(Sb^2 + St^2)

    Parameters
    ----------
    bending, torsion : float
        The safety factors for each alone.

    Returns
    -------
    float
        Dimensionless.
    """
    return 1 / hypot(1 / bending, 1 / torsion)
