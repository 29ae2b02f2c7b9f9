"""The engaged spline's verdict, tables and figures."""

from typing import Any

import numpy as np

from fem import Chart, Check, Outcome, Peak, Picture, Quantity, Series, Table
from geometries import Spline
from studies.spline_joint import STRIPS, Engaged

PLACES = {
    "hub_root": "the half-axle's tooth root",
    "groove_corner": "the half-axle's groove",
    "shaft_root": "the shaft's tooth root",
    "run_out_fillet": "the shaft's root where the teeth run out",
    "neck_fillet": "the shaft's neck",
}


def outcome(
    p: Any, spline: Spline, engaged: Engaged, peak: Peak, quantities: dict[str, Quantity], checks: list[Check]
) -> Outcome:
    result = engaged.result
    mean = float(engaged.pressures.mean())
    worst = int(engaged.pressures.argmax())
    place = next(text for name, text in PLACES.items() if name in peak.regions)
    ends = np.linspace(0, spline.length, STRIPS + 1)
    verdict = (
        f"The teeth share the load with K = {engaged.sharing:.2f} along their length, where the hand check assumes "
        f"{p.load_sharing:g}. The highest stress in a root or fillet is {peak.value:.0f} MPa, in {place}."
    )
    notes = [
        f"The flanks press with {mean:.3g} MPa on average, and with {engaged.pressures.max():.3g} MPa between "
        f"{ends[worst]:.3g} and {ends[worst + 1]:.3g} mm from the half-axle's open end.",
        "K is for the worst tenth of the length. At the sharp edges of a flank the pressure has no limit, so "
        "they are left out of the peak.",
        "All teeth are taken as perfect and alike, and the idle flanks as clear. Errors of pitch and alignment "
        "raise K further.",
    ]
    if peak.value > p.yield_stress:
        notes.insert(
            0,
            f"The peak is above the yield stress of {p.yield_stress:g} MPa, so this elastic result does not hold "
            "there.",
        )
    stairs = np.repeat(ends, 2)[1:-1], np.repeat(engaged.pressures, 2)
    series = [
        Series("mean of each tenth", *stairs),
        Series("even load", ends[[0, -1]], [mean] * 2, "dashed"),
        Series(f"hand check, K = {p.load_sharing:g}", ends[[0, -1]], [p.load_sharing * mean] * 2, "dashed"),
    ]
    flank = result.contact("flanks").points
    limits = (0.0, peak.value)
    end = flank[
        np.abs(flank[:, 2] - (0.12 if worst < STRIPS / 2 else 0.88) * spline.length) < 0.03 * spline.length
    ].mean(axis=0)
    body = "half_axle" if "half_axle" in peak.regions else "shaft"
    figures: list[Picture | Chart] = [
        Picture(
            "Von Mises stress",
            cut=((0, 0, 0), (0, 1, 0)),
            limits=limits,
            caption="The shaft in the half-axle, cut along the axis.",
        ),
        Chart("Pressure along the tooth", "distance from the half-axle's open end, mm", "flank pressure, MPa", series),
        Picture(
            "Pressure on the flank",
            "contact_pressure",
            focus=end,
            radius=0.1 * spline.length,
            marked=False,
            body="half_axle",
            view=(-0.5, -1, 0),
            up="x",
            limits=(0, 1.5 * engaged.pressures.max()),
            caption="The half-axle's flank at its more loaded end, without the shaft.",
        ),
        Picture(
            "The hot spot",
            focus=peak.point,
            radius=7 * p.root_radius,
            body=body,
            limits=limits,
            caption=f"Close-up of {place}. The white dot marks the peak.",
        ),
        Picture(
            "Cut across the teeth",
            cut=((0, 0, end[2]), "z"),
            view="z",
            limits=limits,
            caption="Near the more loaded end.",
        ),
    ]
    rows = sorted(
        ((text, result.peak("von_mises", name).value) for name, text in PLACES.items()), key=lambda row: -row[1]
    )
    table = Table(
        "Where the joint is weak",
        ("place", "von Mises stress, MPa"),
        rows,
        "Only the highest is refined; the others may be several per cent off.",
    )
    return Outcome(
        result, verdict=verdict, notes=notes, quantities=quantities, checks=checks, tables=[table], figures=figures
    )
