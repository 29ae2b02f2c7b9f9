"""The reduction of a strain-gauge rosette's readings."""

from math import atan2, degrees, hypot

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import choose, require
from fem.core.units import Value, Vector, number, positive

__all__ = ["Rosette"]

_ANGLES = {"rectangular": (0, 45, 90), "delta": (0, 60, 120)}
_LARGEST_STRAIN = 0.2


def gauge_angles(kind: str) -> Floats:
    """Return the angle of each gauge from the first, in radians."""
    return np.radians(_ANGLES[choose("kind of rosette", kind, _ANGLES)])


class Rosette:
    """The principal strains that three readings of a strain-gauge rosette give.

    A gauge at the angle t from the first reads e(t), so that

        e(t) = c + p cos(2 t) + q sin(2 t),   principal strains = c +/- sqrt(p^2 + q^2)

    Parameters
    ----------
    readings : sequence of float or str
        The strains of the three gauges, in anticlockwise order. Dimensionless, such as 150e-6, or text such as
        "150 microstrain".
    kind : {"rectangular", "delta"}, default "rectangular"
        Gauges at 0, 45 and 90 degrees, or at 0, 60 and 120.

    Examples
    --------
    >>> Rosette([500e-6, 175e-6, -150e-6]).principal_stresses(200e3, 0.3).round(1) + 0
    array([100.,   0.])
    """

    def __init__(self, readings: Vector, kind: str = "rectangular") -> None:
        require(np.shape(readings) == (3,), f"A rosette has three readings, not {readings!r}.")
        self.readings = np.array([number(value, "", "a reading") for value in readings])
        self.kind = kind
        require(
            np.abs(self.readings).max() < _LARGEST_STRAIN,
            "No gauge reads so large a strain. If these are microstrain, multiply them by 1e-6.",
        )
        twice = 2 * gauge_angles(kind)
        centre, p, q = np.linalg.solve(np.column_stack([np.ones(3), np.cos(twice), np.sin(twice)]), self.readings)
        self.principal_strains: Floats = centre + hypot(p, q) * np.array([1, -1])
        """The principal strains in the surface, the larger first."""
        self.angle = degrees(atan2(q, p)) / 2
        """From the first gauge to the larger principal strain: anticlockwise, from -90 to 90 degrees."""

    def __repr__(self) -> str:
        larger, smaller = 1e6 * self.principal_strains
        return f"Rosette(principal strains {larger:.4g} and {smaller:.4g} microstrain, at {self.angle:.1f} degrees)"

    def principal_stresses(self, young: Value, poisson: Value) -> Floats:
        """Return the principal stresses on a free, elastic surface, which is in plane stress.

        From the principal strains e1 and e2:

            s1 = E (e1 + nu e2)/(1 - nu^2),   s2 = E (e2 + nu e1)/(1 - nu^2)

        Parameters
        ----------
        young : float or str
            Young's modulus, in MPa.
        poisson : float
            Poisson's ratio.

        Returns
        -------
        ndarray
            In MPa, the larger first.
        """
        modulus = positive(young, "MPa", "young")
        ratio = number(poisson, "", "poisson")
        require(-1 < ratio <= 0.5, f"poisson must be above -1 and at most 0.5, not {ratio:g}.")
        return modulus * (self.principal_strains + ratio * self.principal_strains[::-1]) / (1 - ratio**2)
