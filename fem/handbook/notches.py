"""Stress concentration factors.

The fits are those of W. D. Pilkey, Peterson's Stress Concentration Factors, as open calculators print them. They are
fits to charts, good to several per cent.
"""

from collections.abc import Sequence
from math import sqrt

from fem.core.errors import choose, require

__all__ = [
    "KEYSEAT_FIT_RANGE",
    "groove_in_torsion",
    "keyseat_end",
    "keyseat_fillet",
    "shoulder_fillet",
    "shoulder_fit_range",
]

# By load: the ranges of x = step/radius, each with the (a, b, c) of C1 to C4.
_SHOULDER = {
    "tension": (
        (0.1, 2, ((0.926, 1.157, -0.099), (0.012, -3.036, 0.961), (-0.302, 3.977, -1.744), (0.365, -2.098, 0.878))),
        (2, 20, ((1.200, 0.860, -0.022), (-1.805, -0.346, -0.038), (2.198, -0.486, 0.165), (-0.593, -0.028, -0.106))),
    ),
    "bending": (
        (0.1, 2, ((0.947, 1.206, -0.131), (0.022, -3.405, 0.915), (0.869, 1.777, -0.555), (-0.810, 0.422, -0.260))),
        (2, 20, ((1.232, 0.832, -0.008), (-3.813, 0.968, -0.260), (7.423, -4.868, 0.869), (-3.839, 3.070, -0.600))),
    ),
    "torsion": (
        (0.25, 4, ((0.905, 0.783, -0.075), (-0.437, -1.969, 0.553), (1.557, 1.073, -0.578), (-1.061, 0.171, 0.086))),
    ),
}
_GROOVE = (
    (0.25, 2, ((0.966, 1.056, -0.022), (-0.192, -4.037, 0.674), (0.808, 5.321, -1.231), (-0.567, -2.364, 0.566))),
    (2, 50, ((1.089, 0.924, 0.018), (-1.504, -2.141, -0.047), (2.486, 2.289, 0.091), (-1.056, -1.104, -0.059))),
)
_KEYSEAT = {"bending": (1.426, 0.1643, -0.0019), "torsion": (1.953, 0.1434, -0.0021)}
_KEYSEAT_END = {"bending": 1.6, "torsion": 3.4}
# Floor radius over diameter. For a much sharper fillet the fits' parabolas turn over.
KEYSEAT_FIT_RANGE = 0.005, 0.04


def _fit(ranges: Sequence[tuple[float, float, Sequence[tuple[float, float, float]]]], x: float, y: float) -> float:
    """Return the cubic in y whose coefficients are those of the range that holds x."""
    rows = next(rows for _, high, rows in ranges if x <= high)
    return sum((a + b * sqrt(x) + c * x) * y**power for power, (a, b, c) in enumerate(rows))


def shoulder_fit_range(load: str) -> tuple[float, float]:
    """Return the range of step height over fillet radius in which `shoulder_fillet` holds.

    Parameters
    ----------
    load : {"tension", "bending", "torsion"}
        The kind of load.

    Returns
    -------
    tuple of float
        The least and the greatest ratio.
    """
    ranges = _SHOULDER[choose("load", load, _SHOULDER)]
    return ranges[0][0], ranges[-1][1]


def shoulder_fillet(load: str, large_diameter: float, small_diameter: float, radius: float) -> float:
    """Return the stress concentration factor Kt at the fillet of a stepped round bar.

    With h the height of the step, x = h/radius and y = 2 h/large_diameter:

        Kt = C1 + C2 y + C3 y^2 + C4 y^3,   where each C = a + b sqrt(x) + c x

    Parameters
    ----------
    load : {"tension", "bending", "torsion"}
        The kind of load.
    large_diameter, small_diameter : float
        In mm.
    radius : float
        Of the fillet, in mm. One outside `shoulder_fit_range` is refused.

    Returns
    -------
    float
        The factor on the nominal stress of the small diameter.

    Examples
    --------
    >>> round(shoulder_fillet("bending", 48, 40, radius=4), 2)
    1.67
    """
    least, most = shoulder_fit_range(load)
    step = (large_diameter - small_diameter) / 2
    require(
        radius > 0 and least <= step / radius <= most,
        f"The fit for {load} holds for a step of {least:g} to {most:g} fillet radii. Use a finite-element model.",
    )
    return _fit(_SHOULDER[load], step / radius, 2 * step / large_diameter)


def groove_in_torsion(diameter: float, root_diameter: float, radius: float) -> float:
    """Return the stress concentration factor Kt of a U-shaped groove in a round bar under torsion.

    The fit has the form of `shoulder_fillet`, with the groove's depth for the height of the step.

    Parameters
    ----------
    diameter, root_diameter : float
        Of the bar and at the bottom of the groove, in mm.
    radius : float
        Of the groove, in mm. The depth must be 0.25 to 50 times this.

    Returns
    -------
    float
        The factor on the nominal shear stress of the root diameter.
    """
    depth = (diameter - root_diameter) / 2
    require(
        radius > 0 and 0.25 <= depth / radius <= 50,
        "The fit for a groove holds for a depth of 0.25 to 50 radii. Use a finite-element model.",
    )
    return _fit(_GROOVE, depth / radius, 2 * depth / diameter)


def keyseat_fillet(load: str, diameter: float, radius: float) -> float:
    """Return the stress concentration factor Kt in the floor's fillet of an end-milled keyseat without a key.

    The seat is a quarter of the diameter wide and an eighth deep. With u = 0.1 diameter/radius:

        Kt = a + b u + c u^2

    Parameters
    ----------
    load : {"bending", "torsion"}
        The kind of load.
    diameter : float
        Of the shaft, in mm.
    radius : float
        Of the fillet, in mm. It must be 0.005 to 0.04 diameters (`KEYSEAT_FIT_RANGE`).

    Returns
    -------
    float
        The factor on the nominal stress of the whole shaft.
    """
    a, b, c = _KEYSEAT[choose("load", load, _KEYSEAT)]
    least, most = KEYSEAT_FIT_RANGE
    require(
        least <= radius / diameter <= most,
        f"The fit is used for a floor radius of {least:g} to {most:g} diameters. Use a finite-element model.",
    )
    u = 0.1 * diameter / radius
    return a + b * u + c * u**2


def keyseat_end(load: str) -> float:
    """Return the stress concentration factor Kt on the shaft's surface at the round end of an end-milled keyseat.

    Parameters
    ----------
    load : {"bending", "torsion"}
        The kind of load.

    Returns
    -------
    float
        The largest principal stress over the nominal stress of the whole shaft.
    """
    return _KEYSEAT_END[choose("load", load, _KEYSEAT_END)]
