"""The threaded joint's verdict, tables and figures."""

from typing import Any

import numpy as np

from fem import Chart, Check, Outcome, Picture, Quantity, Result, Series, Table
from fem.handbook.threads import birger_shares
from geometries import BoltAndNut
from studies.sources import threaded_joint as source

# Birger's solution takes the flanks to slide, and they cannot beyond the tangent of their angle.
_SLIDES_BELOW = 0.577


def _comparisons(p: Any, part: BoltAndNut) -> tuple[dict[str, Any], float]:
    """Return other figures for the metal's shares, by name; and the adhesive's share by Birger's formula."""
    friction = min(p.friction, _SLIDES_BELOW)
    metal, glue = birger_shares(
        p.diameter,
        p.pitch,
        p.turns,
        p.nut_diameter,
        part.diameters,
        friction=friction,
        adhesive_young=p.adhesive_young if p.adhesive else 0.0,
        bolt=(p.bolt_young, p.bolt_poisson),
        nut=(p.nut_young, p.nut_poisson),
    )
    columns: dict[str, Any] = {
        "Birger's formula" + ("" if friction == p.friction else f", friction {friction:g}"): metal
    }
    if source.is_published(p):
        nearest = min((0.1, 0.4), key=lambda value: abs(value - p.friction))
        columns[f"published model, dry, friction {nearest:g}"] = source.THEIR_MODEL[p.fit, nearest]
        if p.friction == 0:
            columns["independent model"] = source.FRICTIONLESS[p.fit, p.adhesive][0]
    return columns, sum(glue)


def outcome(p: Any, part: BoltAndNut, result: Result, quantities: dict[str, Quantity], checks: list[Check]) -> Outcome:
    values: dict[str, Any] = {name: quantity.value for name, quantity in quantities.items()}
    shares = values["turn_shares"]
    factors = values["root_kt"]
    turns = list(range(1, p.turns + 1))
    others, glue = _comparisons(p, part)
    worst = int(np.argmax(factors))
    peak = result.peak("principal_stress_1", f"root_{worst + 1}", sense="max")
    verdict = (
        f"The first turn carries {shares[0]:.1f} % of the load. The bolt's worst root, at turn {worst + 1}, has "
        f"{peak.value:.0f} MPa, which is {factors[worst]:.2f} times the nominal stress."
    )
    notes = [f"Birger's formula gives the first turn {next(iter(others.values()))[0]:.1f} %."]
    if p.turns > 2 and shares[-1] > shares[-2]:
        notes.append("The last turn carries more than the one before it, which the formula misses.")
    if p.adhesive:
        notes.insert(
            0,
            f"The adhesive carries {values['adhesive_share']:.1f} % ({glue:.1f} % by the formula), and lowers the "
            f"first root's stress by {values['first_root_relief']:.0f} %. Its own strength is not checked.",
        )
        if source.is_published(p):
            notes.append(
                f"The source's model, at a friction of 0.2, lowers that stress by {source.THEIR_FILLED[p.fit][1]} %."
            )
    notes.append(
        "The model is elastic and has no helix. A root that passes the yield stress would shed load to the later turns."
    )
    series = [
        Series("this model", turns, shares, "both"),
        *(Series(name, turns, column, "dashed") for name, column in others.items()),
    ]
    limits = (0.0, 0.6 * peak.value)
    middle = (p.nut_diameter / 4, (p.turns - 1) * p.pitch / 2, 0)
    figures: list[Picture | Chart] = [
        Picture(
            "Von Mises stress",
            limits=limits,
            focus=middle,
            radius=max((p.turns + 2) * p.pitch / 2, p.nut_diameter / 5),
            marked=False,
            caption="The bolt is on the left and is pulled downwards. The scale stops short of the peak.",
        ),
        Picture(
            "The worst root",
            "principal_stress_1",
            focus=peak.point,
            radius=0.6 * p.pitch,
            limits=(0, peak.value),
            caption="The white dot marks the peak.",
        ),
        Chart("Each turn's share of the load", "turn, from the loaded face", "through the metal, %", series),
        Chart(
            "Stress concentration in the bolt's roots",
            "turn, from the loaded face",
            "Kt",
            [Series("this model", turns, factors, "both")],
            "The largest principal stress over 4 F/(pi d1^2).",
        ),
    ]
    rows = list(zip(turns, factors, shares, *others.values(), strict=True))
    table = Table("The turns", ("turn", "root's Kt", "share, %", *others), rows, "Shares are those through the metal.")
    return Outcome(
        result, verdict=verdict, notes=notes, quantities=quantities, checks=checks, tables=[table], figures=figures
    )
