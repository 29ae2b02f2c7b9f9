"""A long membrane that gas pressure blows into a circular arc, in plane strain."""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_simpson

from fem.core.arrays import Floats
from fem.core.errors import require

__all__ = ["FlowLaw", "Forming", "blow_strip"]


class FlowLaw(NamedTuple):
    """A rigid-viscoplastic law for the equivalent stress, strain and strain rate.

    It holds the power law and Perzyna's:

        stress = threshold_stress + consistency rate^rate_exponent strain^strain_exponent

    Parameters
    ----------
    consistency : float
        In MPa, for a rate in 1/s.
    rate_exponent : float
        The strain-rate sensitivity m. Dimensionless.
    strain_exponent : float, default 0
        The strain-hardening exponent n. Dimensionless.
    threshold_stress : float, default 0
        The stress below which nothing flows, in MPa.
    """

    consistency: float
    rate_exponent: float
    strain_exponent: float = 0.0
    threshold_stress: float = 0.0


class Forming(NamedTuple):
    """The history of a blown membrane, from nearly flat to its last height.

    Parameters
    ----------
    time : ndarray
        In s. It ends in infinity if the flow stops.
    height, thickness : ndarray
        Of the arc and of the sheet, in mm.
    stress : ndarray
        The von Mises stress, in MPa.
    strain : ndarray
        The equivalent logarithmic strain. Dimensionless.
    strain_rate : ndarray
        In 1/s.
    pressure : ndarray
        In MPa.
    """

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
    """Return the history of a long, clamped strip under a constant pressure or at a constant strain rate.

    With W its half-width, t0 its initial thickness and a the half-angle of the arc:

        height    = W tan(a/2)
        thickness = t0 sin(a)/a
        stress    = sqrt(3)/2 p W a/(t0 sin(a)^2)
        strain    = 2/sqrt(3) ln(a/sin(a))

    Parameters
    ----------
    law : FlowLaw
        The material.
    half_width : float
        In mm.
    thickness : float
        Before forming, in mm.
    pressure : float, optional
        In MPa. Give this or `rate`.
    rate : float, optional
        The equivalent strain rate, in 1/s.
    height : float, optional
        At which to stop, in mm. By default, and at most, that of a half-circle.

    Returns
    -------
    Forming

    Examples
    --------
    >>> forming = blow_strip(FlowLaw(200, 0.5), half_width=50, thickness=1, rate=1e-3)
    >>> round(forming.time[-1]), round(float(forming.thickness[-1]), 3)
    (521, 0.637)
    """
    require((pressure is None) != (rate is None), "Give either a pressure or a rate.")
    last_angle = pi / 2 if height is None else 2 * np.arctan(min(height / half_width, 1))
    angle = np.linspace(0, last_angle, 2001)[1:]
    strain = 2 / sqrt(3) * np.log(angle / np.sin(angle))
    stress_per_pressure = sqrt(3) / 2 * half_width * angle / (thickness * np.sin(angle) ** 2)
    consistency = law.consistency * strain**law.strain_exponent
    if rate is not None:
        rates = np.full_like(angle, rate)
        stress = law.threshold_stress + consistency * rate**law.rate_exponent
        time = strain / rate
    else:
        stress = (pressure or 0.0) * stress_per_pressure
        rates = ((stress - law.threshold_stress).clip(0) / consistency) ** (1 / law.rate_exponent)
        time = cumulative_simpson(1 / np.where(rates > 0, rates, np.nan), x=strain, initial=0)
    thinned = thickness * np.sin(angle) / angle
    heights = half_width * np.tan(angle / 2)
    pressures = stress / stress_per_pressure
    return Forming(np.nan_to_num(time, nan=np.inf), heights, thinned, stress, strain, rates, pressures)
