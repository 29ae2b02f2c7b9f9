"""A long membrane that gas pressure blows into a circular arc, in plane strain.

With W its half-width, t0 its first thickness and a the arc's half-angle: the height is W tan(a/2), the thickness
t0 sin(a)/a, the stress (sqrt 3/2) p W a/(t0 sin^2 a), and the strain (2/sqrt 3) ln(a/sin a).
"""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_simpson

from fem.core.arrays import Floats
from fem.core.errors import require

__all__ = ["FlowLaw", "Forming", "blow_strip"]


class FlowLaw(NamedTuple):
    """stress = threshold_stress + consistency x rate^rate_exponent x strain^strain_exponent."""

    consistency: float
    rate_exponent: float
    strain_exponent: float = 0.0
    threshold_stress: float = 0.0


class Forming(NamedTuple):
    """Each is a series, from nearly flat to the last height. `time` ends in infinity if the flow stops."""

    time: Floats
    height: Floats
    thickness: Floats
    stress: Floats
    strain: Floats
    strain_rate: Floats
    pressure: Floats


def blow_strip(
    law: FlowLaw,
    half_width: float,
    thickness: float,
    *,
    pressure: float | None = None,
    rate: float | None = None,
    height: float | None = None,
) -> Forming:
    """Under a constant `pressure` or at a constant strain `rate`, up to `height` or to a half-circle."""
    require((pressure is None) != (rate is None), "Give either a pressure or a rate.")
    last = pi / 2 if height is None else 2 * np.arctan(min(height / half_width, 1))
    angle = np.linspace(0, last, 2001)[1:]
    strain = 2 / sqrt(3) * np.log(angle / np.sin(angle))
    lever = sqrt(3) / 2 * half_width * angle / (thickness * np.sin(angle) ** 2)
    hardened = law.consistency * strain**law.strain_exponent
    if rate is not None:
        rates = np.full_like(angle, rate)
        stress = law.threshold_stress + hardened * rate**law.rate_exponent
        time = strain / rate
    else:
        stress = (pressure or 0.0) * lever
        rates = ((stress - law.threshold_stress).clip(0) / hardened) ** (1 / law.rate_exponent)
        time = cumulative_simpson(1 / np.where(rates > 0, rates, np.nan), x=strain, initial=0)
    thinned = thickness * np.sin(angle) / angle
    return Forming(
        np.nan_to_num(time, nan=np.inf), half_width * np.tan(angle / 2), thinned, stress, strain, rates, stress / lever
    )
