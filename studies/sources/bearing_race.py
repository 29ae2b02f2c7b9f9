"""The slewing bearing's published figures."""

from typing import NamedTuple

from fem import Check
from fem.handbook.hertz import PointContact, contact_modulus, point_contact

CITATION = (
    "Summary of a doctoral thesis on the slewing bearing of the SRs 2000 bucket-wheel excavator, University of Mining "
    "and Geology, Sofia, 2013."
)
SOURCE = "the thesis"
CONFORMITY = 0.525
YOUNG = 210_000.0
POISSON = 0.3
MASS = 1060.0
DIAMETER_FACTORS = {1: 20.0, 2: 12.0}  # by rows of balls, in mm for the cube root of a tonne
SPECIFIC_LOAD = 4.0
PRESSURE_OVER_PROOF = 1.67
DEPTHS = (5, 8)
THEIR_PEAK = 1658.0


class Bearing(NamedTuple):
    """A published bearing, with the printed semi-axes and pressure, and how closely they were worked out."""

    ball_diameter: float
    balls: int
    load: float
    a: float
    b: float | None
    pressure: float
    tolerance: float


BEARINGS = (
    Bearing(150, 190, 115_000, 15.13, None, 1724.39, 0.015),
    Bearing(200, 146, 149_589, 18.47, None, 1506.20, 0.015),
    Bearing(120, 440, 49_636.36, 10.758, None, 1490.67, 0.015),
    Bearing(150, 192, 115_000, 15.324, 2.135, 1679.149, 0.005),
    Bearing(120, 440, 48_663, 10.688, 1.489, 1460, 0.005),
)


def hertz(
    diameter: float, load: float, conformity: float = CONFORMITY, young: float = YOUNG, poisson: float = POISSON
) -> PointContact:
    curvatures = (2 - 1 / conformity) / diameter, 2 / diameter
    return point_contact(load, curvatures, contact_modulus(young, poisson, young, poisson))


def against_print(bearing: Bearing) -> list[Check]:
    exact = hertz(bearing.ball_diameter, bearing.load)
    checks = []
    for key, unit in (("a", "mm"), ("b", "mm"), ("pressure", "MPa")):
        if printed := getattr(bearing, key):
            misprint = key == "pressure" and bearing is BEARINGS[0]
            note = "A misprint, 2.8 % high: the thesis later gives 1679 for the same ball and load" if misprint else ""
            name = f"Hertz's {key}, {bearing.balls} balls of {bearing.ball_diameter:g} mm at {bearing.load:.0f} N"
            checks.append(
                Check(
                    name,
                    getattr(exact, key),
                    printed,
                    None if misprint else bearing.tolerance,
                    "published",
                    SOURCE,
                    unit=unit,
                    note=note,
                    kind="formula",
                )
            )
    return checks
