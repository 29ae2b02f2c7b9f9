"""The gear case's published figures. Its inertia is assumed; its mass and places are fitted to the frequencies."""

from collections.abc import Mapping

from fem import Check, Floats
from fem.handbook.fatigue import SNCurve

CITATION = '"Durability assessment and rational fastening to traction engine of gear housing of an electric locomotive"'
MASS = 0.154
INERTIA = 30_000.0
BOSS = 38_900.0
BRACKET = 14_000.0
PLACES = -188.4, 106.4, 337.5, 250.3
FREQUENCIES = {2: (236.188, 714.207), 3: (335.82, 772.762), 4: (364.879, 834.829)}
CURVE = (100.0, 2e6, 3.88)
LIVES = {45.9: 1e8, 137.5: 2.3e5}
_SOURCE = "the paper on the gear housing's fastening"


def against_print(natural: Mapping[int, Floats]) -> list[Check]:
    """These are fits, since the mass and the four places were chosen to give the six printed frequencies."""
    note = "The mass and the bolts' four places were fitted to these six frequencies"
    return [
        Check(
            f"frequency {number} on {count} bolts",
            computed,
            printed,
            1e-3,
            "published",
            _SOURCE,
            unit="rad/s",
            note=note,
            kind="fit",
        )
        for count, pair in FREQUENCIES.items()
        for number, computed, printed in zip((1, 2), natural[count], pair, strict=True)
    ]


def lives_in_print() -> list[Check]:
    curve = SNCurve(*CURVE, slope_beyond=CURVE[2])
    note = "A misprint: it does not follow from the paper's own curve"
    return [
        Check(
            f"cycles at {stress:g} MPa",
            float(curve.life(stress)),
            printed,
            None,
            "published",
            _SOURCE,
            note=note,
            kind="formula",
        )
        for stress, printed in LIVES.items()
    ]
