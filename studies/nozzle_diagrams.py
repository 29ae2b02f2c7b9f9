"""The nozzle junction's design diagrams: shakedown against the nozzle's bore, and against a steady pressure.

    python -m studies.nozzle_diagrams
    partfem run nozzle-diagrams --set nozzle_thickness=16 --set diagram=bores

Each point is a shakedown analysis of the `nozzle-vessel` model, by default on a coarser mesh.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

import fem
from fem import Chart, Parameter, Quantity, Series, Table, announce, require
from studies import nozzle_vessel
from studies.junction import Junction
from studies.sources.nozzle_vessel import CITATION

__all__ = ["study"]

_BOUNDS = ("first yield", "shakedown in one cycle", "shakedown in several", "collapse")

PARAMETERS = (
    Parameter("diagram", "both", "", "the diagram to draw", choices=("both", "bores", "moment")),
    Parameter("points", 5, "", "number of points in each diagram, from 2 to 30"),
    *(
        replace(parameter, default=1.3) if parameter.name == "mesh_scale" else parameter
        for parameter in nozzle_vessel.PARAMETERS
        if not (parameter.choices or parameter.when)
    ),
)


def _junction(p: Any, **changes: Any) -> Junction:
    return Junction(SimpleNamespace(**{**vars(p), "load_case": "pressure", **changes}))


def _bounds(junction: Junction) -> tuple[list[float], fem.Shakedown]:
    """Return the loads in the order of `_BOUNDS`, and the analysis that found them."""
    shakedown = junction.model(plastic=True).shakedown(junction.steady(), *junction.varied(1.0), cycles=3, increments=1)
    assert shakedown.limit
    return [shakedown.first_yield, shakedown.factor, shakedown.eventual, shakedown.limit.factor], shakedown


def _curves(x: Any, y: Any) -> list[Series]:
    return [Series(name, x[k], y[k], "both") for k, name in enumerate(_BOUNDS)]


def _bores(p: Any) -> tuple[fem.Result, Chart, Table, dict[str, Quantity]]:
    ratios = np.linspace(0.1, 0.5, p.points)
    rows = []
    for junction in [_junction(p, nozzle_diameter=ratio * p.vessel_diameter) for ratio in ratios]:
        announce(f"A nozzle of {junction.p.nozzle_diameter:g} mm")
        bounds, shakedown = _bounds(junction)
        rows.append((junction.p.nozzle_diameter, junction.allowable, *bounds, shakedown.verdict))
    over_allowable = np.array([np.divide(row[2:6], row[1]) for row in rows]).T
    series = [*_curves([ratios] * 4, over_allowable), Series("[p]", ratios[[0, -1]], [1, 1], "dashed")]
    caption = "Where shakedown lies below [p], a pressure that the code allows keeps yielding the junction."
    chart = Chart(
        "Shakedown against the nozzle's bore", "nozzle bore over vessel bore", "pressure over [p]", series, caption
    )
    table = Table("Pressures, MPa", ("nozzle bore, mm", "[p]", *_BOUNDS, "past shakedown"), rows)
    return (
        shakedown.result,
        chart,
        table,
        {"bore_ratios": Quantity(ratios), "shakedown_ratios": Quantity(over_allowable[1])},
    )


def _moments(p: Any) -> tuple[fem.Result, Chart, Table, dict[str, Quantity]]:
    first_yield, *_, collapse = _bounds(_junction(p))[0]
    rows = []
    pressures = np.linspace(0, 0.8 * collapse, p.points)
    for pressure in pressures:
        announce(f"A steady pressure of {pressure:.3g} MPa")
        bounds, shakedown = _bounds(_junction(p, load_case="moment", steady_pressure=pressure))
        rows.append((pressure, *np.divide(bounds, 1e6), shakedown.verdict))
    moments = np.array([row[1:5] for row in rows]).T
    elastic = pressures < first_yield
    x = [[*pressures[elastic], first_yield], pressures, pressures, [*pressures, collapse]]
    series = _curves(x, [[*moments[0][elastic], 0], moments[1], moments[2], [*moments[3], 0]])
    caption = (
        f"For the {p.nozzle_diameter:g} mm nozzle. Once the pressure alone yields it, settling takes several cycles."
    )
    chart = Chart("The pressure-moment diagram", "steady pressure, MPa", "cyclic moment, kN m", series, caption)
    table = Table("Moments, kN m", ("steady pressure, MPa", *_BOUNDS, "past shakedown"), rows)
    quantities = {
        "steady_pressures": Quantity(pressures, "MPa"),
        "shakedown_moments": Quantity(1e6 * moments[1], "N*mm"),
        "eventual_shakedown_moments": Quantity(1e6 * moments[2], "N*mm"),
    }
    return shakedown.result, chart, table, quantities


def solve(p: Any) -> fem.Outcome:
    require(2 <= p.points <= 30, "points must be between 2 and 30.")
    require(0.4 <= p.mesh_scale <= 3, "mesh_scale must be between 0.4 and 3.")
    drawn = [draw(p) for name, draw in (("bores", _bores), ("moment", _moments)) if p.diagram in (name, "both")]
    results, charts, tables, quantities = zip(*drawn, strict=True)
    return fem.Outcome(
        results[-1],
        verdict=(
            f"Design diagrams for a vessel of {p.vessel_diameter:g} x {p.vessel_thickness:g} mm with a nozzle "
            f"wall of {p.nozzle_thickness:g} mm."
        ),
        notes=[
            "The points are not checked one by one: run nozzle-vessel for the design you choose. The saved "
            "fields are those of the last point."
        ],
        quantities={name: value for of_diagram in quantities for name, value in of_diagram.items()},
        tables=tables,
        figures=charts,
    )


study = fem.Study(
    "nozzle-diagrams", solve, PARAMETERS, title="Shakedown diagrams of a vessel with a nozzle", source=CITATION
)

if __name__ == "__main__":
    fem.run_module(study.name)
