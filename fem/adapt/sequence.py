"""What a sequence of meshes says about each quantity: its error, or that it has no limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fem.core.arrays import Floats
from fem.mesh.cad.sizing import at_nodes, cell_sizes
from fem.post.outcome import Outcome
from fem.post.quantities_of_interest import Reading
from fem.post.report_items import Quantity
from fem.post.singular import UNEXPLAINED

LEAST_MESHES = 3
_SLOWEST = 1.3
_SAFETY = 1.25
# A value smaller than this share of the model's own values of that unit is held to the accuracy of that share.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Spot:
    """A peak on one mesh. `roughness` is its recovery-based error over its value, and `cell` the size there."""

    value: float
    roughness: float | None
    cell: float
    cause: str


@dataclass(frozen=True)
class Sample:
    """All that is kept of one mesh's outcome."""

    unknowns: int
    quantities: dict[str, Quantity]
    spots: dict[str, Spot]
    floors: dict[str, float]
    energy_error: float

    @classmethod
    def of(cls, outcome: Outcome, readings: Sequence[Reading]) -> "Sample":
        result = outcome.result.governing()
        spots = {}
        sizes = at_nodes(result.mesh, cell_sizes(result.mesh))
        for found in readings:
            if found.peak and found.size:
                roughness = None if found.errors is None else float(found.errors[0]) / found.size
                cell = float(sizes[found.nodes[0]])
                spots[found.question] = Spot(found.peak.value, roughness, cell, found.cause)
        data = result.frames[-1].data
        extent = result.mesh.extent
        force, motion = (float(np.abs(data.get(name, 0.0)).max()) for name in ("nodal_force", "displacement"))
        stress = float(np.abs(data["stress"]).max(axis=1).mean())
        usual = {"MPa": stress, "mm": motion, "rad": motion / extent, "N": force, "N*mm": force * extent, "%": 100}
        usual = {} if "analysis" in result.description else usual  # a mode has no size
        floors = {unit: _NEGLIGIBLE * value for unit, value in usual.items()}
        return cls(
            result.description["dofs"],
            dict(outcome.quantities),
            spots,
            floors,
            errors.total if (errors := result.frames[-1].errors) else 0.0,
        )


def _from_changes(values: Floats, slowest: float, fastest: float) -> Floats:
    """The error left in the last of three values, if it shrinks each time by the factor seen, or by `fastest`.

    Remeshing adds noise, and a last change can be small by luck. So the one before it counts too.
    """
    before = values[1] - values[0]
    last = values[2] - values[1]
    seen = np.abs(before) / np.maximum(np.abs(last), 1e-300)
    rate = np.where(before * last > 0, seen.clip(slowest, fastest), 2.0)
    return _SAFETY * np.maximum(np.abs(last) / (rate - 1), np.abs(before) / (fastest * (fastest - 1)))


def _trend(spots: Sequence[Spot], accuracy: float) -> str:
    """ "regular", "doubtful" or "singular". A singular point looks the same at every scale, so it stays as rough."""
    last = spots[-1]
    coarser = [spot for spot in spots[:-2] if spot.cell >= 1.8 * last.cell]
    sizes = np.abs([spot.value for spot in spots])
    steps = np.diff(np.log(sizes))
    steps = -steps if steps.sum() < 0 and last.roughness is not None else steps  # a safety factor falls
    if not last.cause:
        steady = len(steps) >= 4 and steps[-4:].min() > 0.02 and steps[-2:].sum() > 0.7 * steps[-4:-2].sum()
        return "singular" if steady and spots[-5].cell > 3.5 * last.cell else "regular"
    if last.roughness is None:
        if len(steps) < 2 or steps[-1] < accuracy / 2:
            return "regular"
        return "singular" if coarser and 0 < 0.8 * steps[-2] < steps[-1] else "doubtful"
    if last.roughness < 5e-4:
        return "regular"
    if not coarser:
        return "doubtful"
    if last.roughness < (coarser[-1].roughness or 0.0) * (last.cell / coarser[-1].cell) ** 0.8:
        return "regular" if steps[-2:].min() < 0.01 else "doubtful"
    return "singular" if steps[-2:].sum() > 0.01 and spots[-2].cause else "doubtful"


@dataclass(frozen=True)
class Standing:
    """`share` is the error over the value; it is infinite while that is unknown. `spot` is the peak that it follows."""

    quantity: Quantity
    share: float
    spot: Spot | None = None


class Convergence:
    """`samples` go from coarse to fine. `fastest` is the most by which one step can be expected to divide an error."""

    def __init__(self, samples: Sequence[Sample], fastest: float, accuracy: float) -> None:
        self.samples = samples
        self._fastest = fastest
        last = samples[-1]
        self.trends = {
            question: _trend([sample.spots[question] for sample in samples if question in sample.spots], accuracy)
            for question in last.spots
        }
        names = [name for name in last.quantities if not name.partition("@")[0].endswith("_location")]
        lengths = {
            name: {np.size(sample.quantities[name].value) for sample in samples if name in sample.quantities}
            for name in names
        }
        self.profiles = [name for name in names if len(lengths[name]) > 1]
        """Lists with a member for each node or cell, which no other mesh can be compared with."""
        self.standings = {name: self._standing(name) for name in names if name not in self.profiles}

    def history(self, name: str) -> list[tuple[int, Floats]]:
        """The unknowns and the value, on each mesh that gives one."""
        return [
            (sample.unknowns, np.asarray(sample.quantities[name].value, dtype=float))
            for sample in self.samples
            if name in sample.quantities
        ]

    def _question(self, name: str) -> str | None:
        """The peak that a quantity is, or to which it or its inverse stays in proportion, as a safety factor does."""
        samples = [sample for sample in self.samples[-2:] if name in sample.quantities]
        values = [np.asarray(sample.quantities[name].value, dtype=float) for sample in samples]
        if any(value.ndim or not value for value in values):
            return None
        for question in self.samples[-1].spots:
            peaks = [sample.spots[question].value for sample in samples if question in sample.spots]
            if peaks[-1] == values[-1]:
                return question
            for (old, new), (was, now) in zip(pairwise(peaks), pairwise(values), strict=False):
                change = abs(np.log(abs(new / old)))
                if change > 1e-7 and abs(change - abs(np.log(abs(now / was)))) < 1e-11:
                    return question
        return None

    def _standing(self, name: str) -> Standing:
        last = self.samples[-1]
        question = self._question(name)
        quantity = last.quantities[name]
        values = np.array([value for _, value in self.history(name)])
        spot, trend = (last.spots[question], self.trends[question]) if question else (None, "regular")
        if spot and (trend == "singular" or (trend == "doubtful" and quantity.singular)):
            found = replace(quantity, error_estimate=None, singular=True)
            return Standing(
                found, 0.0 if trend == "singular" else np.inf, replace(spot, cause=spot.cause or UNEXPLAINED)
            )
        if len(values) == 1 or not np.isfinite(values[-3:]).all():
            return Standing(quantity, np.inf, spot)
        if len(values) < LEAST_MESHES:
            error = max(_SAFETY * float(np.abs(values[1] - values[0]).max(initial=0)), quantity.error_estimate or 0.0)
            return Standing(replace(quantity, error_estimate=error), np.inf, spot)
        # What depends on the whole part converges no faster than its energy does.
        gain = (self.samples[-2].energy_error / last.energy_error) ** 2 if last.energy_error and not spot else np.inf
        size = float(np.abs(values[-1]).max(initial=0))
        error = float(_from_changes(values[-3:], float(np.clip(gain, 1.1, _SLOWEST)), self._fastest).max(initial=0))
        if spot and spot.roughness is not None:
            error = float(np.hypot(error, spot.roughness * size))
        share = error and error / max(size, last.floors.get(quantity.unit, 0.0), 1e-300)
        found = replace(quantity, error_estimate=error, singular=False)
        return Standing(found, share if trend == "regular" else np.inf, spot)
