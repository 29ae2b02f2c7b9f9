"""ISO metric threads: their limits of size, and Birger's distribution of the load over a nut's turns."""

from math import cos, pi, radians, sinh, sqrt, tan
from typing import NamedTuple

from fem.core.errors import choose, require

__all__ = ["Diameters", "basic_diameters", "birger_shares", "fitted_diameters"]

# ISO 965-1, in micrometres. By pitch: the allowance of position g, and grade 6 on the bolt's major and the nut's minor.
_BY_PITCH = {
    0.35: (19, 85, 100), 0.4: (19, 95, 112), 0.45: (20, 100, 125), 0.5: (20, 106, 140), 0.6: (21, 125, 160),
    0.7: (22, 140, 180), 0.75: (22, 140, 190), 0.8: (24, 150, 200), 1: (26, 180, 236), 1.25: (28, 212, 265),
    1.5: (32, 236, 300), 1.75: (34, 265, 335), 2: (38, 280, 375), 2.5: (42, 335, 450), 3: (48, 375, 500),
    3.5: (53, 425, 560), 4: (60, 475, 600), 4.5: (63, 500, 670), 5: (71, 530, 710), 5.5: (75, 560, 750),
    6: (80, 600, 800),
}  # fmt: skip
# By the top of each range of diameters, and then by pitch: grade 6 on the pitch diameters of the bolt and the nut.
_BY_DIAMETER: dict[float, dict[float, tuple[int, int]]] = {
    2.8: {0.35: (63, 85), 0.4: (67, 90), 0.45: (71, 95)},
    5.6: {0.35: (67, 90), 0.5: (75, 100), 0.6: (85, 112), 0.7: (90, 118), 0.75: (90, 118), 0.8: (95, 125)},
    11.2: {0.75: (100, 132), 1: (112, 150), 1.25: (118, 160), 1.5: (132, 180)},
    22.4: {1: (118, 160), 1.25: (132, 180), 1.5: (140, 190), 1.75: (150, 200), 2: (160, 212), 2.5: (170, 224)},
    45: {1: (125, 170), 1.5: (150, 200), 2: (170, 224), 3: (200, 265), 3.5: (212, 280), 4: (224, 300), 4.5: (236, 315)},
    90: {1.5: (160, 212), 2: (180, 236), 3: (212, 280), 4: (236, 315), 5: (250, 335), 5.5: (265, 355), 6: (280, 375)},
}


class Diameters(NamedTuple):
    """The diameters that decide how the threads of a bolt and a nut engage.

    Parameters
    ----------
    bolt_major : float
        Over the bolt's crests, in mm.
    bolt_pitch_diameter, nut_pitch_diameter : float
        In mm.
    nut_minor : float
        Within the nut's crests, in mm.
    """

    bolt_major: float
    bolt_pitch_diameter: float
    nut_pitch_diameter: float
    nut_minor: float


def basic_diameters(diameter: float, pitch: float) -> Diameters:
    """Return the diameters of the basic ISO metric profile, which has no clearance.

    With H = pitch cos(30 degrees):

        pitch diameter = diameter - 3/4 H,   minor diameter = diameter - 5/4 H

    Parameters
    ----------
    diameter, pitch : float
        The nominal diameter and the pitch of the thread, in mm.

    Returns
    -------
    Diameters
        In mm.

    Examples
    --------
    >>> round(basic_diameters(10, 1.5).bolt_pitch_diameter, 3)
    9.026
    """
    height = pitch * cos(radians(30))
    return Diameters(diameter, diameter - 0.75 * height, diameter - 0.75 * height, diameter - 1.25 * height)


def _by_formula(diameter: float, pitch: float) -> tuple[float, ...]:
    """Return the allowance and the four tolerances, in micrometres, by the formulas that the tables round."""
    flank = 90 * pitch**0.4 * diameter**0.1
    minor = 433 * pitch - 190 * pitch**1.22 if pitch < 1 else 230 * pitch**0.7
    return 15 + 11 * pitch, 180 * pitch ** (2 / 3) - 3.15 / sqrt(pitch), minor, flank, 1.32 * flank


def fitted_diameters(diameter: float, pitch: float, fit: str) -> Diameters:
    """Return the diameters of a 6H/6g pair of ISO metric threads.

    A size that ISO 965-1 does not tabulate follows that standard's formulas.

    Parameters
    ----------
    diameter, pitch : float
        The nominal diameter and the pitch of the thread, in mm.
    fit : {"max", "mean", "basic"}
        The largest clearance, the middle of each tolerance, or no clearance.

    Returns
    -------
    Diameters
        In mm.
    """
    basic = basic_diameters(diameter, pitch)
    if choose("fit", fit, ("max", "mean", "basic")) == "basic":
        return basic
    limits = _by_formula(diameter, pitch)
    row = next((row for top, row in _BY_DIAMETER.items() if 1.4 < diameter <= top), {})
    allowance, major, minor = (micrometres / 1000 for micrometres in _BY_PITCH.get(pitch, limits[:3]))
    bolt, nut = (micrometres / 1000 for micrometres in row.get(pitch, limits[3:]))
    fraction = 1.0 if fit == "max" else 0.5
    changes = -allowance - fraction * major, -allowance - fraction * bolt, fraction * nut, fraction * minor
    return Diameters(*(size + change for size, change in zip(basic, changes, strict=True)))


def birger_shares(
    diameter: float,
    pitch: float,
    turns: int,
    nut_diameter: float,
    fitted: Diameters,
    *,
    bolt: tuple[float, float],
    nut: tuple[float, float],
    friction: float = 0.0,
    adhesive_young: float = 0.0,
) -> tuple[list[float], list[float]]:
    """Return the percentage of a bolt's load that each turn of its nut carries, by Birger's theory.

    With m^2 the compliance of the two bodies in tension over that of the threads in bending, the load on a length z
    from the free face of a nut of height H is

        F(z) = F sinh(m z)/sinh(m H)

    Parameters
    ----------
    diameter, pitch : float
        The nominal diameter and the pitch of the thread, in mm.
    turns : int
        The number of engaged turns.
    nut_diameter : float
        The outer diameter of the nut, in mm.
    fitted : Diameters
        From `fitted_diameters`.
    bolt, nut : tuple of float
        Young's modulus in MPa, and Poisson's ratio.
    friction : float, default 0
        The coefficient of friction on the flanks, at most 0.577. Dimensionless.
    adhesive_young : float, default 0
        Young's modulus of an adhesive that fills the clearance, in MPa; 0 for none.

    Returns
    -------
    metal, adhesive : list of float
        In percent of the load, through the flanks and through the adhesive. The turn at the loaded face is
        first.
    """
    basic = basic_diameters(diameter, pitch)
    slope = tan(radians(30))
    require(
        0 <= friction <= slope, "Birger's formula takes the flanks to slide, which needs a friction of 0.577 or less."
    )
    core = basic.nut_minor
    pitch_diameter = basic.bolt_pitch_diameter
    depth = (fitted.bolt_major - fitted.nut_minor) / 2
    ring = nut_diameter**2 - diameter**2
    body_compliance = 4 / pi * (1 / (bolt[0] * core**2) + 1 / (nut[0] * ring))
    wedge = depth * slope * (slope - friction) / (2 * pitch**2)
    compliance = (1 + friction / 2 + wedge * core * (1 - bolt[1])) / bolt[0]
    compliance += (1 + friction / 2 + wedge * diameter * (nut[1] + (nut_diameter**2 + diameter**2) / ring)) / nut[0]
    thread_compliance = pitch**2 * compliance / (pi * pitch_diameter * depth * (1 + friction * slope))
    clearance = fitted.nut_pitch_diameter - fitted.bolt_pitch_diameter
    adhesive_ratio = 0.0  # the adhesive's stiffness over the threads'
    if adhesive_young:
        adhesive_ratio = 0.65 * pi * pitch_diameter * adhesive_young * thread_compliance / (clearance * slope)
    decay = pitch * sqrt(body_compliance * (1 + adhesive_ratio) / thread_compliance)
    percentages = [
        100 * (sinh(decay * turn) - sinh(decay * (turn - 1))) / sinh(decay * turns) for turn in range(turns, 0, -1)
    ]
    through_metal = [percent / (1 + adhesive_ratio) for percent in percentages]
    through_adhesive = [percent * adhesive_ratio / (1 + adhesive_ratio) for percent in percentages]
    return through_metal, through_adhesive
