"""The threaded joint's reference figures: each turn's share of the load in per cent, the loaded face first."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fem import Check
from fem.handbook.threads import birger_shares, fitted_diameters

CITATION = (
    '"Complex improvement of the performance of threaded joints assembled with anaerobic materials", Vestnik '
    "Mashinostroeniya, 2017, no. 2."
)
SOURCE = "Vestnik Mashinostroeniya, 2017"
INDEPENDENT = "another finite-element program"
JOINT: dict[str, Any] = {
    "diameter": 10.0, "pitch": 1.25, "turns": 6, "nut_diameter": 17.0, "bolt_young": 206_000.0, "bolt_poisson": 0.32,
    "nut_young": 214_000.0, "nut_poisson": 0.29, "adhesive_young": 2620.0, "adhesive_poisson": 0.35,
}  # fmt: skip
# By (fit, friction).
PRINTED_DRY: dict[tuple[str, float], tuple[float, ...]] = {
    ("max", 0): (27.39, 20.98, 16.43, 13.33, 11.40, 10.47),
    ("max", 0.2): (29.13, 21.57, 16.30, 12.78, 10.62, 9.60),
    ("max", 0.4): (31.03, 22.16, 16.13, 12.18, 9.81, 8.69),
    ("mean", 0): (28.74, 21.44, 16.33, 12.90, 10.79, 9.80),
    ("mean", 0.2): (30.96, 22.13, 16.14, 12.21, 9.84, 8.72),
    ("mean", 0.4): (33.48, 22.85, 15.86, 11.42, 8.80, 7.59),
}
PRINTED_FILLED = {  # through the metal, and through the adhesive
    ("max", 0.2): ((22.81, 15.65, 10.93, 7.91, 6.13, 5.30), (10.38, 7.12, 4.97, 3.60, 2.79, 2.41)),
    ("max", 0.4): ((25.25, 16.82, 11.39, 7.99, 6.01, 5.10), (9.55, 6.36, 4.31, 3.02, 2.27, 1.93)),
    ("mean", 0.2): ((22.02, 13.98, 8.99, 5.98, 4.27, 3.51), (15.47, 9.81, 6.31, 4.20, 3.00, 2.46)),
    ("mean", 0.4): ((25.22, 15.46, 9.59, 6.13, 4.22, 3.37), (14.19, 8.70, 5.40, 3.45, 2.38, 1.89)),
}
THEIR_MODEL = {
    ("max", 0.1): (31.99, 19.97, 14.28, 11.47, 10.47, 11.82),
    ("max", 0.4): (31.39, 20.27, 14.77, 11.89, 10.42, 11.26),
    ("mean", 0.1): (33.52, 19.93, 13.91, 11.00, 10.02, 11.62),
    ("mean", 0.4): (32.82, 20.27, 14.44, 11.47, 9.95, 11.05),
}
# Filled, at a friction of 0.2: the adhesive's share, and the fall of the first root's stress, in per cent.
THEIR_FILLED = {"max": (34.02, 36.5), "mean": (32.37, 32.9)}
# By (fit, adhesive), without friction: through the metal, and the adhesive's total.
FRICTIONLESS = {
    ("max", False): ((26.6, 20.6, 15.1, 12.4, 11.8, 13.5), 0.0),
    ("mean", False): ((27.3, 20.7, 14.9, 12.1, 11.4, 13.6), 0.0),
    ("max", True): ((15.2, 13.8, 10.7, 9.1, 8.9, 9.8), 32.5),
    ("mean", True): ((11.8, 11.9, 9.3, 8.1, 8.2, 9.2), 41.5),
}
STUCK = (25.8, 21.8, 16.7, 13.4, 11.2, 11.2)


def is_published(p: Any) -> bool:
    """Whether this is the source's joint, at one of its two fits."""
    fitted = fitted_diameters(p.diameter, p.pitch, p.fit)
    sizes = [getattr(p, name) for name in fitted._fields]
    return (
        p.fit != "basic"
        and all(getattr(p, name) == value for name, value in JOINT.items())
        and np.allclose(sizes, fitted, atol=2e-3)
    )


def worst_turn(
    name: str,
    computed: Sequence[float],
    expected: Sequence[float],
    tolerance: float | None,
    origin: str,
    source: str,
    *,
    kind: str = "model",
    note: str = "",
) -> Check:
    """Check the turn whose share differs most. `tolerance` is in percentage points."""
    turn = int(np.abs(np.subtract(computed, expected)).argmax())
    return Check(
        f"{name}: turn {turn + 1}, which differs most",
        computed[turn],
        expected[turn],
        tolerance,
        origin,
        source,
        unit="%",
        absolute=True,
        note=note,
        kind=kind,
    )


def against_print(fit: str, friction: float, adhesive: bool) -> list[Check]:
    """Check Birger's formula for the source's joint, if the source prints this case."""
    if (fit, friction) not in (PRINTED_FILLED if adhesive else PRINTED_DRY):
        return []
    metal, glue = birger_shares(
        10,
        1.25,
        6,
        17,
        fitted_diameters(10, 1.25, fit),
        friction=friction,
        adhesive_young=JOINT["adhesive_young"] if adhesive else 0.0,
        bolt=(JOINT["bolt_young"], JOINT["bolt_poisson"]),
        nut=(JOINT["nut_young"], JOINT["nut_poisson"]),
    )
    key = (fit, friction)
    name = f"Birger's formula, {fit} fit, friction {friction:g}"
    if adhesive:
        parts = zip(("metal", "adhesive"), (metal, glue), PRINTED_FILLED[key], strict=True)
        return [
            worst_turn(f"{name}, filled, {part}", computed, printed, 0.5, "published", SOURCE, kind="formula")
            for part, computed, printed in parts
        ]
    return [worst_turn(f"{name}, dry", metal, PRINTED_DRY[key], 0.15, "published", SOURCE, kind="formula")]


def against_models(p: Any, shares: Sequence[float], adhesive: float) -> list[Check]:
    checks = []
    if abs(p.hole_diameter - 11) < 1e-9 and p.friction == 0:
        expected, total = FRICTIONLESS[p.fit, p.adhesive]
        note = "A filled joint is judged by the adhesive's share" if p.adhesive else ""
        checks.append(
            worst_turn(
                "turn_shares", shares, expected, None if p.adhesive else 1, "independent", INDEPENDENT, note=note
            )
        )
        if p.adhesive:
            checks.append(
                Check("adhesive_share", adhesive, total, 3, "independent", INDEPENDENT, unit="%", absolute=True)
            )
    if abs(p.hole_diameter - 11) < 1e-9 and p.friction >= 5 and (p.fit, p.adhesive) == ("max", False):
        checks.append(
            worst_turn("turn_shares, against flanks that cannot slip", shares, STUCK, 1, "independent", INDEPENDENT)
        )
    if p.adhesive:
        note = "At a friction of 0.2, with a nut that the source does not give"
        checks.append(
            Check(
                "adhesive_share",
                adhesive,
                THEIR_FILLED[p.fit][0],
                None,
                "published",
                "the source's model",
                unit="%",
                absolute=True,
                note=note,
            )
        )
    return checks
