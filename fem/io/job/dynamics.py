"""A job's lumped elements, and its analyses of vibration and buckling."""

from copy import copy
from typing import Any

import numpy as np

from fem.constraints.constraint import Constraint
from fem.constraints.prescribed import Prescribed
from fem.core.arrays import place
from fem.core.errors import require
from fem.core.tensors import von_mises
from fem.elements.lumped import Damper, Element, FirstOrder, Mass, Spring
from fem.io.job.document import Entry
from fem.io.job.parts import by_type
from fem.io.job.probes import Probe
from fem.io.job.regions import Regions
from fem.post.outcome import Outcome
from fem.post.report_items import Picture, Quantity
from fem.post.result import Result
from fem.post.yielding import least_safety
from fem.procedures.common.proportional_loading import at_rest
from fem.procedures.harmonic import Harmonic
from fem.procedures.model import Model
from fem.solvers.steps import Static

KEYS = {
    "modes": ("count", "displaced"),
    "buckling": ("count", "displaced", "following"),
    "harmonic": ("frequencies", "band", "damping", "rayleigh"),
}
_ELEMENTS = by_type(Mass, Spring, Damper, FirstOrder)


def elements(job: Entry, regions: Regions) -> list[Element]:
    return [
        entry.call(entry.choice(_ELEMENTS), **regions.within(entry, "point", "first", "second"))
        for entry in job.tables("elements")
    ]


def _with_steady_stress(static: Result, amplitude: Result) -> list[str]:
    """The safety factor at the two ends of the swing about the steady state."""
    steady = static.frames[-1].data
    swing = amplitude.frames[-1].data["stress"]
    if "yield_stress" not in steady:
        return []
    stress = np.maximum(von_mises(steady["stress"] + swing), von_mises(steady["stress"] - swing))
    _, words = least_safety(stress, steady["yield_stress"], static.mesh.points)
    return [f"With the steady loads {words}"]


def _response(found: Harmonic, probes: list[Probe]) -> Outcome:
    result = found.result(found.worst_frequency)
    usual = Outcome(result)
    farthest = result.peak("displacement").point
    curves: dict[str, tuple[Any, str]] = {
        "The place that moves most": (farthest, "xyz"[np.abs(result.probe("displacement", farthest)).argmax()])
    }
    quantities = {
        "frequencies": Quantity(found.frequencies, "Hz"),
        "worst_frequency": Quantity(found.worst_frequency, "Hz"),
    }
    for probe in probes:
        quantities |= probe.measure(result)
        if probe.is_curve:
            curves[probe.name] = probe.options.get("point", probe.options.get("region")), probe.field[-1]
            amplitudes = found.motion(*curves[probe.name])
            quantities[f"{probe.name}_amplitude"] = Quantity(np.abs(amplitudes), "mm")
            quantities[f"{probe.name}_phase"] = Quantity(np.degrees(np.angle(amplitudes)), "deg")
    charts = [
        chart
        for name, (at, axis) in curves.items()
        for chart in found.bode(f"{name}, along {axis}", found.motion(at, axis))
    ]
    notes = [f"Stresses and probes are amplitudes at that frequency. The place that moves most is {place(farthest)}."]
    if "yield_stress" in result.frames[-1].data and result.field("safety_factor").min() < 1:
        notes.append("The amplitude is above the yield stress, so this elastic response does not hold there.")
    elif found.static:
        notes += _with_steady_stress(found.static, result)
    return Outcome(
        result,
        verdict=f"The part is strained most at {found.worst_frequency:.5g} Hz. {usual.verdict}",
        notes=notes,
        quantities={**quantities, **usual.quantities},
        figures=[Picture("Von Mises stress", animated=True), *charts],
    )


def analyse(
    model: Model,
    method: str,
    analysis: Entry,
    supports: list[Constraint],
    steady: list[Static],
    varied: list[Any],
    probes: list[Probe],
) -> Outcome:
    """`supports` are the job's own. The `steady` steps are solved first, and the `varied` loads come on top."""
    for key in ("displaced", "following"):
        analysis.get(key, bool)
    options = {key: analysis.values[key] for key in KEYS[method] if key in analysis.values}
    last = steady[-1]
    is_loaded = len(steady) > 1 or len(last.conditions) > len(supports)
    with analysis.placed():
        if method == "harmonic":
            # A steady motion is no amplitude, though that of one of the job's own supports is.
            held = [
                at_rest(each) if isinstance(each, Prescribed) and each not in supports else each
                for each in last.restraints
            ]
            before = steady if is_loaded or model.pairs else []
            return _response(model.harmonic(*before, Static(*held, *varied), **options), probes)
        require(not probes, "A mode is a shape with no size, so it has nothing to probe. Remove [[probes]].")
        if method == "modes":
            loaded = copy(last)
            loaded.conditions = (*last.conditions, *varied)
            return model.modes(*steady[:-1], loaded, **options).outcome()
        return model.buckling(*(steady if is_loaded else []), Static(*last.conditions, *varied), **options).outcome()
