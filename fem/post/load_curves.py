"""The load against the displacement, along each step of path following."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem.core.arrays import Floats, in_space, place
from fem.core.errors import require
from fem.mesh.locate import locate
from fem.post.frame import Frame
from fem.post.outcome import Outcome
from fem.post.report_items import Chart, Quantity, Series
from fem.post.steps import step_labels, step_names, step_words
from fem.post.summary import ModelSummary
from fem.solvers.events import Moved
from fem.solvers.path_following import PathFollowing, VariedLoad
from fem.solvers.static_analysis import Increment, StaticAnalysis


@dataclass(frozen=True)
class LoadCurve:
    """The path of a `PathFollowing` step, from its start. `Result.load_curve` returns it.

    Parameters
    ----------
    step : int
        The step's number, from 1.
    factors : ndarray
        The load factor at the start, and after each increment. Dimensionless.
    loads : ndarray
        The size of the first load that the factor scales, in `unit`; or the factors, if it has no one size.
    displacements : ndarray
        Those of `point` along `axis`, in mm.
    limits : list of int
        The indices in those arrays of the limit points: a largest load, a least, a largest, and so on.
    load : str
        What `loads` holds, in words.
    unit : str
        That of `loads`.
    point : ndarray
        In mm: that of the step's `until`, or else the node that moves most.
    axis : str
        "x", "y" or "z".
    """

    step: int
    factors: Floats
    loads: Floats
    displacements: Floats
    limits: list[int]
    load: str
    unit: str
    point: Floats
    axis: str

    @classmethod
    def of(cls, record: dict[str, Any]) -> "LoadCurve":
        """Return the curve that a result's description holds.

        Parameters
        ----------
        record : dict
            One of its "load_curves".
        """
        names = ("factors", "loads", "displacements", "point")
        arrays: dict[str, Any] = {name: np.array(record[name]) for name in names}
        return cls(**(record | arrays))

    @property
    def limit_factor(self) -> float | None:
        """The factor at the first limit point, or None if the load never fell."""
        return float(self.factors[self.limits[0]]) if self.limits else None

    @property
    def limit_load(self) -> float | None:
        """The load at the first limit point, in `unit`, or None if the load never fell."""
        return float(self.loads[self.limits[0]]) if self.limits else None

    def chart(self, title: str = "Load against displacement") -> Chart:
        """Return its graph, for a report. A displacement that is mostly negative is drawn along the negative axis.

        Parameters
        ----------
        title : str, default "Load against displacement"
            Its heading.
        """
        is_negative = -self.displacements.min() > self.displacements.max()
        displacements = -self.displacements if is_negative else self.displacements
        series = [Series("equilibrium path", displacements, self.loads, "both")]
        caption = ""
        if self.limits:
            series.append(Series("limit points", displacements[self.limits], self.loads[self.limits], "points"))
            caption = "Where the load falls, the part is unstable under that load: a real one would snap through."
        x_label = f"displacement along {'-' if is_negative else ''}{self.axis} at {place(self.point)}, mm"
        return Chart(title, x_label, f"{self.load}, {self.unit}" if self.unit else self.load, series, caption)


class LoadCurves:
    """Watches the increments of an analysis, and makes the curve of each step of path following."""

    def __init__(self, analysis: StaticAnalysis) -> None:
        self._analysis = analysis
        self._places: dict[int, list[tuple[int, float, int]]] = {}

    def observe(self, increment: Increment, frame_index: int) -> None:
        if increment.path:
            self._places.setdefault(increment.step, []).append((frame_index, *increment.path))

    def _record(self, number: int, motions: Sequence[Floats]) -> dict[str, Any]:
        steps = self._analysis.steps
        step = steps[number - 1]
        assert isinstance(step, PathFollowing)
        mesh = self._analysis.dofs.mesh
        if isinstance(step.until, Moved):
            point = step.until.point[: mesh.dim]
            axis = "xyz".index(step.until.axis)
            weights = locate(mesh.points, mesh.blocks, point[None]).weights
            displacements = [float(weights.data @ motion[weights.indices, axis]) for motion in motions]
        else:
            travel = np.abs(motions[-1] - motions[0])[: len(mesh.points)]
            node, axis = map(int, np.unravel_index(travel.argmax(), travel.shape))
            point = mesh.points[node]
            displacements = [float(motion[node, axis]) for motion in motions]
        factors = np.array([0.0, *(factor for _, factor, _ in self._places[number])])
        limit_counts = [0, *(count for *_, count in self._places[number])]
        varied = step.varied_load(steps[number - 2] if number > 1 else None) or VariedLoad("load factor", "", 0.0, 1.0)
        return {
            "step": number,
            "factors": factors.tolist(),
            "loads": (varied.start + varied.rate * factors).tolist(),
            "displacements": displacements,
            "limits": (np.flatnonzero(np.diff(limit_counts)) + 1).tolist(),
            "load": varied.name,
            "unit": varied.unit,
            "point": in_space(point).tolist(),
            "axis": "xyz"[axis],
        }

    def records(self, frames: Sequence[Frame]) -> list[dict[str, Any]]:
        """Return the curves as JSON can hold them."""
        records = []
        for number, places in self._places.items():
            motions = [frames[index].data["displacement"] for index, *_ in places]
            first = places[0][0]
            start = frames[first - 1].data["displacement"] if first else 0 * motions[0]
            records.append(self._record(number, [start, *motions]))
        return records


def load_curve_of(description: ModelSummary, step: int | None) -> LoadCurve:
    records = [record for record in description.get("load_curves", ()) if step in (None, record["step"])]
    where = "This result has no step" if step is None else f"Step {step} is not one"
    require(records, f"{where} of path following, and so no load curve. Solve with fem.PathFollowing.")
    return LoadCurve.of(records[0])


def _words(curve: LoadCurve, where: str) -> str:
    def at(index: int) -> str:
        load = f"{curve.loads[index]:.5g} {curve.unit}".strip()
        factor = f" (a factor of {curve.factors[index]:.5g})" if curve.unit else ""
        return f"{load}{factor}, at a displacement of {curve.displacements[index]:.4g} mm"

    if not curve.limits:
        return f"The path{where} has no limit point: the {curve.load} rises to {at(-1)}."
    words = f"The limit load{where} is a {curve.load} of {at(curve.limits[0])}."
    if len(curve.limits) > 1:
        return f"{words} The load then falls to {at(curve.limits[1])}, and rises again."
    return f"{words} The load then falls, to {at(-1)}."


def with_load_curves(outcome: Outcome) -> Outcome:
    """Add a sentence, a chart and the quantities of each curve. The first curve gives the verdict."""
    description = outcome.result.description
    if "load_curves" not in description:
        return outcome
    labels = step_labels(description)
    sentences = []
    charts = []
    quantities: dict[str, Quantity] = {}
    for curve in map(LoadCurve.of, description.get("load_curves", ())):
        where = f" of {step_words(description, curve.step)}" if len(labels) > 1 else ""
        sentences.append(_words(curve, where))
        chart = curve.chart(f"Load against displacement{where}")
        if description.get("unitless"):
            chart = replace(chart, x_label=chart.x_label.removesuffix(", mm"), y_label=curve.load)
        charts.append(chart)
        of_step = {"load_factor": Quantity(float(curve.factors[-1]))}
        if curve.limits:
            of_step["limit_factor"] = Quantity(float(curve.factors[curve.limits[0]]))
            of_step["limit_load"] = Quantity(float(curve.loads[curve.limits[0]]), curve.unit)
            of_step["limit_displacement"] = Quantity(float(curve.displacements[curve.limits[0]]), "mm")
        quantities = of_step | quantities
        if len(labels) > 1 or any(step_names(description)):
            quantities |= {f"{name}@{labels[curve.step]}": quantity for name, quantity in of_step.items()}
    return replace(
        outcome,
        verdict=sentences[0],
        notes=[*sentences[1:], outcome.verdict, *outcome.notes],
        quantities={**quantities, **outcome.quantities},
        figures=[*charts, *outcome.figures],
    )
