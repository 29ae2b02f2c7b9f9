"""The loop over meshes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from fem.adapt.marking import next_sizes
from fem.adapt.sequence import LEAST_MESHES, Convergence, Sample
from fem.adapt.summary import summarised
from fem.core.errors import ConvergenceError, InputError, Interrupted, require
from fem.core.progress import announce
from fem.core.units import Value, positive, whole
from fem.mesh.cad.sizing import Sizing, at_nodes, cell_sizes, imposing
from fem.post.outcome import Outcome
from fem.post.quantities_of_interest import Reading, watching
from fem.post.solution import Solution

MAX_UNKNOWNS = 1_000_000
_MOST_MESHES = 12
_RATIO = 1.4
_MOST_GROWTH = 4.0
_FASTEST = {"adaptive": 3.0, "uniform": 2.0}


@dataclass(frozen=True)
class Goal:
    accuracy: float
    max_unknowns: int

    @classmethod
    def of(cls, accuracy: Value, max_unknowns: int | None) -> "Goal":
        share = positive(accuracy, "", "accuracy")
        require(
            1e-4 <= share <= 0.2, f"accuracy must be between 0.01% and 20%, not {share:.2%}. Write it as 1% or 0.01."
        )
        return cls(share, MAX_UNKNOWNS if max_unknowns is None else whole(max_unknowns, "max_unknowns"))


def as_outcome(found: Outcome | Solution, source: str) -> Outcome:
    if not isinstance(found, Outcome | Solution):
        raise InputError(f"{source} must return an Outcome or a Result, not {found!r}.")
    return found if isinstance(found, Outcome) else Outcome(found)


class Refiner:
    """`solve` takes a factor for all cell sizes. Unless it is `scaling`, it leaves that to gmsh and gets 1."""

    def __init__(self, solve: Callable[[float], Outcome], goal: Goal, scaling: bool = False) -> None:
        self._solve = solve
        self._goal = goal
        self._scaling = scaling
        self._samples: list[Sample] = []
        self._way = "adaptive"
        self._count = 0

    def _on(self, sizing: Sizing) -> tuple[Outcome, list[Reading]]:
        self._count += 1
        announce(f"Accuracy: mesh {self._count}")
        with imposing(Sizing() if self._scaling and sizing.mesh is None else sizing), watching() as readings:
            outcome = self._solve(sizing.scale if self._scaling else 1.0)
        return outcome, [found for found in readings if found.mesh is outcome.result.mesh]

    def _keep(self, outcome: Outcome, readings: list[Reading]) -> None:
        self._outcome = outcome
        self._readings = readings
        self._samples.append(Sample.of(outcome, readings))

    @property
    def _convergence(self) -> Convergence:
        return Convergence(self._samples, _FASTEST[self._way], self._goal.accuracy)

    @property
    def _done(self) -> bool:
        shares = [found.share for found in self._convergence.standings.values()]
        return len(self._samples) >= LEAST_MESHES and max(shares, default=0) <= self._goal.accuracy

    def _too_large(self, growth: float) -> str:
        unknowns = growth * self._samples[-1].unknowns
        limit = self._goal.max_unknowns
        if unknowns > limit:
            return (
                f"the next mesh would have about {float(f'{unknowns:.2g}'):,.0f} unknowns, and the limit is {limit:,}"
            )
        return f"the limit is {_MOST_MESHES} meshes" if len(self._samples) >= _MOST_MESHES else ""

    def _wanted(self) -> list[Reading]:
        """The readings to refine at. Only a peak that is a quantity needs its rivals."""
        found = self._convergence
        reported = {standing.spot.value for standing in found.standings.values() if standing.spot}
        return [
            replace(each, behind=np.where(each.behind, np.inf, 0))
            if each.peak and each.peak.value not in reported
            else each
            for each in self._readings
            if each.errors is not None and found.trends.get(each.question) != "singular"
        ]

    def _adapt(self) -> str | None:
        """Why it stopped short, or "". None if the meshes do not follow the sizes, as mapped or moved ones do not."""
        first = self._outcome, self._readings
        while not self._done:
            result = self._outcome.result
            errors = result.governing().frames[-1].errors
            assert errors
            # There must be room left for the meshes that prove the answer.
            room = 0.9 * self._goal.max_unknowns / self._samples[-1].unknowns
            most = float(np.clip(room ** (1 / max(4 - len(self._samples), 1)), 1.25, _MOST_GROWTH))
            sizing, growth = next_sizes(result.mesh, errors, self._wanted(), self._goal.accuracy, most)
            if reason := self._too_large(growth):
                return reason
            outcome, readings = self._on(sizing)
            if len(self._samples) == 1 and not _follows(outcome.result, sizing):
                self._outcome, self._readings = first
                return None
            self._keep(outcome, readings)
        return ""

    def _scale(self) -> str:
        """Two coarser meshes come first, since they cost little and may be proof enough."""
        self._way = "uniform"
        scale = 1.0
        for coarser in (_RATIO, _RATIO**2):
            try:
                sample = Sample.of(*self._on(Sizing(coarser)))
            except (InputError, ConvergenceError):
                break
            if sample.unknowns > self._samples[0].unknowns / 1.15:
                break
            self._samples.insert(0, sample)
        while not self._done:
            if reason := self._too_large(_RATIO**self._outcome.result.mesh.dim):
                return reason
            outcome, readings = self._on(Sizing(scale := scale / _RATIO))
            if outcome.result.description["dofs"] < 1.1 * self._samples[-1].unknowns:
                return (
                    "the mesh does not get finer. Make it within the function that is refined, with fem.Cad or fem.read"
                )
            self._keep(outcome, readings)
        return ""

    def run(self) -> Outcome:
        self._keep(*self._on(Sizing()))
        result = self._outcome.result
        if result.description.get("schematic"):
            return replace(self._outcome, notes=[*self._outcome.notes, "This model has no mesh, and so no mesh error."])
        try:
            static = not result.description.get("pairs") and "analysis" not in result.description
            reason = self._adapt() if result.frames[-1].errors and static else None
            reason = self._scale() if reason is None else reason
        except (InputError, ConvergenceError, MemoryError) as error:
            reason = f"a finer mesh failed: {str(error).rstrip('.') or 'it does not fit in memory'}"
        except KeyboardInterrupt:
            stop = Interrupted("Interrupted before the accuracy was reached.")
            stop.result = self._outcome.result
            raise stop from None
        return summarised(self._outcome, self._convergence, self._way, self._goal.accuracy, reason)


def _follows(result: Solution, sizing: Sizing) -> bool:
    """Whether the cells have shrunk where they were asked to shrink most."""
    assert sizing.mesh and sizing.sizes is not None
    corners = np.unique(np.concatenate([block.nodes[:, block.type.is_corner].ravel() for block in sizing.mesh.blocks]))
    before = at_nodes(sizing.mesh, cell_sizes(sizing.mesh))[corners]
    asked = sizing.sizes[corners] / before
    chosen = asked <= asked.min() + 0.1
    nearest = scipy.spatial.KDTree(result.mesh.points).query(sizing.mesh.points[corners[chosen]])[1]
    got = at_nodes(result.mesh, cell_sizes(result.mesh))[nearest] / before[chosen]
    return bool(np.median(got) < (1 + np.median(asked[chosen])) / 2 + 0.05)


def converge(
    solve: Callable[[], Outcome | Solution], accuracy: Value = "1%", *, max_unknowns: int | None = None
) -> Outcome:
    """Call `solve`, which meshes and solves, on finer meshes until its quantities are within `accuracy`.

    Each quantity of the outcome then has its `error_estimate`, or is `singular`. If the next mesh would have more than
    `max_unknowns`, a million by default, the outcome holds what was reached and has not `passed`.
    """
    require(callable(solve), "converge needs a function that meshes and solves, so that it can call it again.")
    return Refiner(lambda _: as_outcome(solve(), "The function"), Goal.of(accuracy, max_unknowns)).run()
