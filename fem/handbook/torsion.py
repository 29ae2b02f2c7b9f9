"""Round shafts and tubes in torsion."""

from math import degrees, pi

__all__ = ["polar_moment", "shear_stress", "twist_rate"]


def polar_moment(diameter: float, bore: float = 0.0) -> float:
    """Return the polar second moment of area of a round shaft or tube, J = pi (diameter^4 - bore^4)/32.

    Parameters
    ----------
    diameter : float
        In mm.
    bore : float, default 0
        The inner diameter, in mm.

    Returns
    -------
    float
        In mm^4.
    """
    return pi * (diameter**4 - bore**4) / 32


def shear_stress(torque: float, diameter: float, bore: float = 0.0) -> float:
    """Return the shear stress on the outer surface of a round shaft or tube, torque diameter/(2 J).

    Parameters
    ----------
    torque : float
        In N*mm.
    diameter : float
        In mm.
    bore : float, default 0
        The inner diameter, in mm.

    Returns
    -------
    float
        In MPa.

    Examples
    --------
    >>> round(shear_stress(1e6, diameter=40), 1)
    79.6
    """
    return torque * diameter / 2 / polar_moment(diameter, bore)


def twist_rate(torque: float, shear_modulus: float, diameter: float, bore: float = 0.0) -> float:
    """Return the twist of a round shaft or tube over one metre, from torque/(G J).

    Parameters
    ----------
    torque : float
        In N*mm.
    shear_modulus : float
        In MPa.
    diameter : float
        In mm.
    bore : float, default 0
        The inner diameter, in mm.

    Returns
    -------
    float
        In degrees a metre.
    """
    return 1000 * degrees(torque / (shear_modulus * polar_moment(diameter, bore)))
