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
    bolt_major: float
    bolt_pitch_diameter: float
    nut_pitch_diameter: float
    nut_minor: float


def basic_diameters(diameter: float, pitch: float) -> Diameters:
    height = pitch * cos(radians(30))
    return Diameters(diameter, diameter - 0.75 * height, diameter - 0.75 * height, diameter - 1.25 * height)


def _by_formula(diameter: float, pitch: float) -> tuple[float, ...]:
    """The standard's own formulas, which its tables round."""
    flank = 90 * pitch**0.4 * diameter**0.1
    minor = 433 * pitch - 190 * pitch**1.22 if pitch < 1 else 230 * pitch**0.7
    return 15 + 11 * pitch, 180 * pitch ** (2 / 3) - 3.15 / sqrt(pitch), minor, flank, 1.32 * flank


def fitted_diameters(diameter: float, pitch: float, fit: str) -> Diameters:
    """Of a 6H/6g pair with its "max" or "mean" clearance, or with none: "basic".

    A size that ISO 965-1 does not tabulate follows that standard's formulas.
    """
    basic = basic_diameters(diameter, pitch)
    if choose("fit", fit, ("max", "mean", "basic")) == "basic":
        return basic
    limits = _by_formula(diameter, pitch)
    row = next((row for top, row in _BY_DIAMETER.items() if 1.4 < diameter <= top), {})
    allowance, major, minor, bolt, nut = (
        value / 1000 for value in (*_BY_PITCH.get(pitch, limits[:3]), *row.get(pitch, limits[3:]))
    )
    share = 1.0 if fit == "max" else 0.5
    changes = -allowance - share * major, -allowance - share * bolt, share * nut, share * minor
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
    """Each turn's share of the load in per cent, the loaded face first: through the metal, and through the adhesive.

    `bolt` and `nut` are (Young's modulus, Poisson's ratio). The load on a length z from the nut's free face grows as
    sinh(m z), where m^2 is the bodies' compliance in tension over the threads' in bending.
    """
    basic = basic_diameters(diameter, pitch)
    slope = tan(radians(30))
    require(
        0 <= friction <= slope, "Birger's formula takes the flanks to slide, which needs a friction of 0.577 or less."
    )
    core = basic.nut_minor
    middle = basic.bolt_pitch_diameter
    depth = (fitted.bolt_major - fitted.nut_minor) / 2
    ring = nut_diameter**2 - diameter**2
    bodies = 4 / pi * (1 / (bolt[0] * core**2) + 1 / (nut[0] * ring))
    wedge = depth * slope * (slope - friction) / (2 * pitch**2)
    compliance = (1 + friction / 2 + wedge * core * (1 - bolt[1])) / bolt[0]
    compliance += (1 + friction / 2 + wedge * diameter * (nut[1] + (nut_diameter**2 + diameter**2) / ring)) / nut[0]
    threads = pitch**2 * compliance / (pi * middle * depth * (1 + friction * slope))
    clearance = fitted.nut_pitch_diameter - fitted.bolt_pitch_diameter
    filled = adhesive_young and 0.65 * pi * middle * adhesive_young * threads / (clearance * slope)
    rate = pitch * sqrt(bodies * (1 + filled) / threads)
    shares = [100 * (sinh(rate * turn) - sinh(rate * (turn - 1))) / sinh(rate * turns) for turn in range(turns, 0, -1)]
    return [share / (1 + filled) for share in shares], [share * filled / (1 + filled) for share in shares]
