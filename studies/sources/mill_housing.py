"""The mill housing's published figures."""

from typing import NamedTuple

from fem import Check
from fem.handbook.frames import ClosedFrame

CITATION = '"Improving the design of rolling-mill housings", Vestnik Mashinostroeniya, 2017, no. 2.'
SOURCE = "Vestnik Mashinostroeniya, 2017"
POST_LENGTH = 3000.0
BEAM_LENGTH = 2000.0
LOAD = 4e6
ALLOWABLE = 150.0
YOUNG = 200_000.0
POISSON = 0.25  # so that G is the printed 80 000
DENSITY = 7.85e-9
# The figures have three or four digits, and were worked out from rounded ones.
_TOLERANCE = 0.005


class Design(NamedTuple):
    """A published design, with the printed stresses, and the mass in tonnes."""

    thickness: float
    post_width: float
    beam_height: float
    post_stress: float
    beam_stress: float | None = None
    mass: float | None = None

    @property
    def frame(self) -> ClosedFrame:
        return ClosedFrame(POST_LENGTH, BEAM_LENGTH, self.thickness, self.post_width, self.beam_height)

    @property
    def name(self) -> str:
        return f"{self.thickness:g} x {self.post_width:g} x {self.beam_height:g}"


DESIGNS = (
    Design(300, 400, 500, 43.55, 142.8, 10.36),
    Design(200, 300, 630, 55.6),
    Design(200, 200, 630, 65.6),
    Design(200, 100, 630, 108.1),
    Design(200, 70, 630, 149.0, mass=4.62),
)
ORIGINAL = DESIGNS[0]
OPTIMUM = DESIGNS[-1]


def misprinted_ratio() -> float:
    """The stiffness ratio A that gives the original design's printed stress in the posts, and in the beams too."""
    area = ORIGINAL.thickness * ORIGINAL.post_width
    moment = (ORIGINAL.post_stress - LOAD / (2 * area)) * area * ORIGINAL.post_width / 6
    return LOAD * BEAM_LENGTH / (8 * moment) - 1


def against_print(design: Design) -> list[Check]:
    frame = design.frame
    checks = []
    for figure, computed, printed, unit in (
        ("post stress", frame.post_stress(LOAD), design.post_stress, "MPa"),
        ("beam stress", frame.beam_stress(LOAD), design.beam_stress, "MPa"),
        ("mass", DENSITY * frame.volume, design.mass, "t"),
    ):
        if printed:
            note = ""
            if design is ORIGINAL and unit == "MPa":
                note = (
                    f"A misprint: wrong second moments make the stiffness ratio {misprinted_ratio():.2f}, and it is "
                    f"{frame.stiffness_ratio:.2f}"
                )
            name = f"{figure} by formula, {design.name}"
            tolerance = None if note else _TOLERANCE
            checks.append(
                Check(name, computed, printed, tolerance, "published", SOURCE, unit=unit, note=note, kind="formula")
            )
    return checks
