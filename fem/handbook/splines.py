"""The hand check of a spline's teeth."""

from typing import NamedTuple

__all__ = ["ToothStresses", "tooth_stresses"]


class ToothStresses(NamedTuple):
    """The nominal stresses in a spline's tooth.

    Parameters
    ----------
    crushing : float
        The mean pressure on the flank, in MPa.
    shear, bending : float
        At the root, in MPa.
    """

    crushing: float
    shear: float
    bending: float


def tooth_stresses(
    torque: float, *, teeth: int, mean_diameter: float, height: float, width: float, length: float, sharing: float = 1.0
) -> ToothStresses:
    """Return the nominal stresses in the teeth of a spline that carries a torque.

    Each tooth is a short cantilever under the line load q, which for bending acts at its tip:

        q = 2 torque sharing/(teeth mean_diameter length)
        crushing = q/height,   shear = q/width,   bending = 6 q height/width^2

    Parameters
    ----------
    torque : float
        In N*mm.
    teeth : int
        The number of teeth.
    mean_diameter : float
        At mid-height of the flanks, in mm.
    height : float
        The working height of a flank, in mm.
    width : float
        The thickness of a tooth at its root, in mm.
    length : float
        The engaged length, in mm.
    sharing : float, default 1
        The factor by which uneven load raises the stresses.

    Returns
    -------
    ToothStresses
        In MPa.

    Examples
    --------
    >>> tooth_stresses(1e6, teeth=10, mean_diameter=40, height=2, width=5, length=50)
    ToothStresses(crushing=50.0, shear=20.0, bending=48.0)
    """
    line_load = 2 * torque * sharing / (teeth * mean_diameter * length)
    return ToothStresses(line_load / height, line_load / width, 6 * height * line_load / width**2)
