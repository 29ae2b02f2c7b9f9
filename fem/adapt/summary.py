"""Puts what the meshes showed into the last one's outcome."""

from dataclasses import replace
from functools import partial

import numpy as np

from fem.adapt.sequence import Convergence
from fem.post.outcome import Outcome, peak_words, singular_words
from fem.post.report_items import Chart, Check, Series, Table

_MOST_CURVES = 8
_WAYS = {"adaptive": "each finer where the one before had its error", "uniform": "each finer throughout"}


def _chart(found: Convergence, names: list[str]) -> Chart:
    series = []
    for name in sorted(names, key=lambda name: -found.standings[name].share)[:_MOST_CURVES]:
        unknowns, values = zip(*found.history(name), strict=True)
        largest = np.abs(values[-1]).argmax()
        numbers = np.array([value.flat[largest] for value in values])
        label = name + " (singular)" * found.standings[name].quantity.singular
        series.append(Series(label, unknowns, 100 * (numbers / numbers[-1] - 1), "both"))
    caption = "A list is shown by its largest member."
    return Chart("Convergence", "unknowns", "difference from the last mesh, %", series, caption, logarithmic="x")


def _varies(found: Convergence, name: str) -> bool:
    values = np.array([value for _, value in found.history(name)])
    size = np.abs(values[-1]).max(initial=0)
    floor = found.samples[-1].floors.get(found.standings[name].quantity.unit, 0)
    return bool(floor < size < np.inf and np.ptp(values, axis=0).max() > 1e-6 * size)


def summarised(outcome: Outcome, found: Convergence, way: str, accuracy: float, stopped: str) -> Outcome:
    """`stopped` says why the accuracy was not reached."""
    standings = found.standings
    sizes = [sample.unknowns for sample in found.samples]
    singular = {name: each.spot for name, each in standings.items() if each.quantity.singular and each.spot}
    bounded = {name: each for name, each in standings.items() if name not in singular}
    short = [name for name, each in bounded.items() if each.share > accuracy]
    goal = f"{100 * accuracy:g} %"
    meshes = f"{len(sizes)} mesh{'es' * (len(sizes) > 1)} of up to {sizes[-1]:,} unknowns"
    if stopped:
        note = f"The accuracy of {goal} was not reached after {meshes}: {stopped}."
        note += f" Not converged: {', '.join(short)}." if short else ""
    else:
        note = f"After {meshes}, {_WAYS[way]}, every quantity{' that has a limit' * bool(singular)} is within {goal}."
    notes = [
        note,
        *(
            singular_words(name, spot.cause)
            for name, spot in singular.items()
            if name.partition("@")[0] not in singular or "@" not in name
        ),
    ]
    notes += [f"{name} has no error estimate, since its length changes with the mesh." for name in found.profiles]
    if "strain_rate" in outcome.result.frames[-1].data:
        notes.append("The estimates are of the mesh's error. They leave out that of the time steps, which may be more.")
    verdict = outcome.verdict
    state = outcome.result.governing()
    peak = state.peak("von_mises")
    when = outcome.result.when(state)
    if verdict == peak_words(peak, when) and (own := standings.get("peak_von_mises")) and own.spot:
        cause = own.spot.cause * own.quantity.singular
        verdict = peak_words(replace(peak, error_estimate=own.quantity.error_estimate, singular=cause), when)
        notes = [text for text in notes if not text.startswith("peak_von_mises is singular")]
    worst = max((each.share for each in bounded.values()), default=0.0)
    against_itself = partial(
        Check, origin="partfem", source="the same model on other meshes", absolute=True, kind="self"
    )
    checks = [against_itself("largest estimated error", 100 * worst, 0, 100 * accuracy, unit="%")]
    if singular and (stopped or not any(each.quantity.unit == "MPa" for each in bounded.values())):
        checks.append(against_itself("stresses that have no limit", len(singular), 0, 0))
    varying = [name for name in standings if _varies(found, name)]
    single = [name for name in varying if np.ndim(standings[name].quantity.value) == 0][:_MOST_CURVES]
    values = {name: dict(found.history(name)) for name in single}
    rows: list[list[float | str]] = [
        [f"{size:,}", *(float(values[name].get(size, np.nan)) for name in single)] for size in sizes
    ]
    return replace(
        outcome,
        verdict=verdict,
        notes=[*notes, *(text for text in outcome.notes if " is singular: " not in text)],
        quantities={**outcome.quantities, **{name: each.quantity for name, each in standings.items()}},
        checks=[*checks, *outcome.checks],
        tables=[*outcome.tables, *[Table("Convergence", ["unknowns", *single], rows)] * bool(single)],
        figures=[*outcome.figures, *[_chart(found, varying)] * bool(varying)],
    )
