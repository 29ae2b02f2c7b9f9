"""The verdict, notes and quantities that a job reports."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from fem.constraints.constraint import Constraint, Support
from fem.constraints.sliding import Symmetry
from fem.core.arrays import place
from fem.core.errors import InputError
from fem.io.job.probes import Probe
from fem.loads.load import Load
from fem.post.connectors import connector_quantities
from fem.post.extremes import extreme_findings, with_steps
from fem.post.outcome import Outcome, singular_words, speed_quantity
from fem.post.report_items import Quantity
from fem.post.result import Result
from fem.procedures.cycling import Cycling
from fem.procedures.limit_load import LimitLoad
from fem.procedures.shakedown import Shakedown


def strength_findings(answer: LimitLoad | Shakedown | Cycling) -> tuple[str, dict[str, Quantity]]:
    """Return the verdict and the quantities of a limit, shakedown or cyclic analysis."""
    scaling = answer.scaling
    if isinstance(answer, Cycling):
        strains = {
            "plastic_strain_by_cycle": Quantity(answer.plastic_strain),
            "ratchet_strain_by_cycle": Quantity(answer.ratchet_strain),
        }
        verdict = f"Under the cyclic load the part's regime is {answer.regime}."
        if answer.factor != 1:
            verdict += scaling.speed_words(answer.factor)
        return verdict, strains
    factors = {"first_yield": answer.first_yield}
    if isinstance(answer, LimitLoad):
        factors["limit"] = answer.factor
        verdict = answer.verdict
        verdict += scaling.speed_words(answer.factor)
    else:
        if answer.limit:
            factors["limit"] = answer.limit.factor
        factors |= {"shakedown": answer.factor, "eventual_shakedown": answer.eventual}
        verdict = f"The part shakes down up to {answer.eventual:.4g} times the cyclic load."
        verdict += f"{scaling.speed_words(answer.eventual)} Past that: {answer.verdict}."
    quantities = {f"{name}_factor": Quantity(factor) for name, factor in factors.items()}
    for name, factor in factors.items():
        quantities |= speed_quantity(name, scaling, factor)
    return verdict, quantities


def _support_notes(result: Result, conditions: Sequence[Load | Constraint]) -> list[str]:
    """Return a note if the peak lies on a support other than a plane of symmetry.

    An inelastic result has no error estimate, and so cannot tell a singular peak from a true one.
    """
    if result.frames[-1].errors:
        return []
    peak = result.governing().peak()
    supports = [
        condition.label
        for condition in conditions
        if isinstance(condition, Support) and not isinstance(condition, Symmetry)
    ]
    return [
        f"The peak, at {place(peak.point)}, is on the support {label!r}. Judge the part by a probe away from it."
        for label in peak.regions
        if label in supports
    ]


def job_outcome(
    result: Result,
    probes: Sequence[Probe],
    conditions: Sequence[Load | Constraint],
    verdict: str,
    quantities: Mapping[str, Quantity],
    critical_distance: float | None = None,
) -> Outcome:
    """Return what a job reports of a static result.

    `conditions` are those of all steps. `verdict` and `quantities` are the analysis's own, if it has any.
    """
    extremes = extreme_findings(result, critical_distance)
    notes = [*_support_notes(result, conditions), *extremes.notes]
    measured: dict[str, Quantity] = {}
    for probe in probes:
        try:
            measured |= probe.measure(result)
        except InputError as error:  # the solve is worth more than one probe
            result.description["warnings"].append(f"The probe {probe.name!r} was left out of the last state. {error}")
        if probe.kind == "peak" and probe.name in measured and measured[probe.name].singular:
            notes.append(singular_words(probe.name, result.peak(probe.field, **probe.options).singular))
    if probes and "varied" not in result.description:
        governing = result.governing()
        if governing.frames[-1] is not result.frames[-1]:
            notes.append(f"The probes read the last state, and the stress is largest{result.when(governing)}.")
    outcome = replace(
        extremes,
        verdict=verdict or extremes.verdict,
        notes=notes,
        quantities={**quantities, **extremes.quantities, **measured},
    )

    def measure(state: Result) -> dict[str, Quantity]:
        values: dict[str, Quantity] = {}
        for probe in probes:
            if not probe.field.startswith("fatigue_"):  # which belong to the whole cycle
                with suppress(InputError):  # such as the reaction of a support that this step lacks
                    values |= probe.measure(state)
        return values

    outcome = outcome if "varied" in result.description else with_steps(outcome, result, measure)
    of_connectors = {
        name: value for name, value in connector_quantities(result).items() if name not in outcome.quantities
    }
    return replace(outcome, quantities={**outcome.quantities, **of_connectors})
