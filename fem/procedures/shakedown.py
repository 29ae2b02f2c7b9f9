"""Melan's lower bound on the shakedown load, for a load that cycles between zero and a factor of itself.

The load is raised on a perfectly plastic body. Taking the elastic stress of that load away leaves a stress in
equilibrium with the steady loads alone. If that is within yield everywhere, the body is elastic from then on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from fem.core.arrays import Floats
from fem.core.tensors import von_mises
from fem.post.result import Result
from fem.procedures.common.proportional_loading import ProportionalLoading, Varied
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.strength import Strength
from fem.procedures.cycling import Cycling, run_cycles
from fem.procedures.limit_load import PLATEAU, Collapse, LimitLoad, follow_to_collapse
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.scaling import Scaling
from fem.solvers.steps import Static, cycle_counts
from fem.structure.structure import Structure

_STATIONS = 8
_EXCESS = 1e-4
SHARPNESS = 2e-3
_SETTLING_CYCLES = 12
_SETTLED = 5e-3


# The cycles that give the verdict are at this factor on the bound.
_PAST = 1.1


@dataclass(frozen=True, eq=False)
class Shakedown:
    """Up to `factor` times the cyclic load, the body yields in the first cycle only.

    Up to `eventual` it stops yielding after several cycles, to within 0.5 % of the yield stress. `verdict` is what
    happens just past that: "alternating plasticity", "ratcheting" or "collapse"; or "shakedown", if it settles too.
    `beyond` holds the cycles that showed this. `limit` is None where the load cannot
    collapse the body. `surface_excess` is the share by which the elastic peak at the nodes exceeds that at the
    integration points; the factors allow for it. `result` ends at `factor`, and also has the fields "elastic_stress"
    and "residual_stress", whose sum is its stress.
    """

    factor: float
    eventual: float
    verdict: str
    first_yield: float
    surface_excess: float
    limit: LimitLoad | None
    beyond: Cycling | None
    result: Result = field(repr=False)
    scaling: Scaling = field(default=Scaling(), repr=False)


class Melan:
    """`elastic` is each group's elastic stress at a factor of 1. The search leaves its answer in `factor`."""

    def __init__(self, scaled: ProportionalLoading, elastic: Sequence[Floats]) -> None:
        self.scaled = scaled
        self.elastic = elastic
        self.factor = 0.0

    def _excess(self, state: Equilibrium, factor: float) -> float:
        """By what share elastic unloading from `state` would pass the yield stress."""
        return max(
            float(von_mises(points.stress - factor * stress).max()) / law.yield_stress - 1
            for group, points, stress in zip(self.scaled.groups, state.points, self.elastic, strict=True)
            if (law := group.section.material).flows and law.yield_stress
        )

    def _admissible(self, state: Equilibrium, factor: float) -> bool:
        return self._excess(state, factor) <= _EXCESS

    def _settles(self, factor: float) -> bool:
        """Whether cycling finds a residual stress that serves. It gives up once its rate shows that it will not."""
        state, start = next(found for found in reversed(self.path) if found[1] <= factor)
        before = np.inf
        name = "Eventual shakedown"
        for left in reversed(range(_SETTLING_CYCLES)):
            *_, (state, _) = self.scaled.move(state, start, factor, 1, name)
            excess = self._excess(state, factor)
            if excess <= _SETTLED:
                return True
            if excess * (excess / before) ** left > _SETTLED or not left:
                break
            *_, (state, start) = self.scaled.move(state, factor, 0.0, 1, name)
            before = excess
        return False

    def eventual(self) -> float:
        """The bound from the residual stress of several cycles.

        It can be far above that of the first cycle, most of all where the steady load has already yielded the body.
        """
        low = self.factor
        ceiling = self.path[-1][1]
        high = ceiling
        trial = 0.97 * ceiling
        while high - low > 0.035 * ceiling:
            low, high = (trial, high) if self._settles(trial) else (low, trial)
            trial = (low + high) / 2
        return low

    def rise(self, state: Equilibrium, first: float, ceiling: float) -> Iterator[tuple[Equilibrium, float]]:
        """The states from the steady one to `ceiling`, which is known to bound the answer. `first` is first yield."""
        self.path = [(state, 0.0)]
        legs = [(first, 1)] if 0 < first < 0.9 * ceiling else []
        for end, increments in [*legs, (ceiling, _STATIONS)]:
            state, start = self.path[-1]
            for found in self.scaled.move(state, start, end, increments, "Shakedown"):
                self.path.append(found)
                yield found

    def sharpen(self) -> list[tuple[Equilibrium, float]]:
        """The path up to the largest admissible factor, which is bisected between two of its states."""
        last = max(index for index, found in enumerate(self.path) if index == 0 or self._admissible(*found))
        path = self.path[: last + 1]
        (state, low) = self.path[last]
        above, high = self.path[min(last + 1, len(self.path) - 1)]
        while high - low > SHARPNESS * max(high, self.path[-1][1] / 20):
            rate = (above.displacement - state.displacement) / 2
            *_, found = self.scaled.move(state, low, (low + high) / 2, 1, "Shakedown", rate)
            if self._admissible(*found):
                state, low = found
            else:
                above, high = found
        self.factor = low
        return path if low == path[-1][1] else [*path, (state, low)]


def _with_residual_stress(result: Result, strength: Strength) -> Result:
    steady = strength.recorder.at_nodes(strength.steady)
    varied = strength.recorder.at_nodes(strength.varied)
    frames = []
    for frame in result.frames:
        elastic = steady + frame.fraction * varied if frame.step == 2 else frame.fraction * steady
        split = {"elastic_stress": elastic, "residual_stress": frame.data["stress"] - elastic}
        frames.append(replace(frame, data={**frame.data, **split}))
    return replace(result, frames=tuple(frames))


def find_shakedown(
    structure: Structure, steady: Static, cyclic: Sequence[Varied], method: str, cycles: int, increments: int
) -> Shakedown:
    cycles, increments = cycle_counts(cycles, increments)
    with recording(Solve(structure, "shakedown", [steady])) as record:
        scaled = ProportionalLoading(structure, steady, cyclic, method, hardening=False)
        strength = Strength(scaled, record)
        strength.solve_elastically()
        collapse = Collapse(scaled)
        melan = Melan(scaled, strength.varied)
        limit = follow_to_collapse(strength, collapse) if collapse.possible else None
        carried = (1 - PLATEAU) * limit.factor if limit else inf
        strength.take_states(melan.rise(strength.rest, strength.first_yield, min(strength.reversal, carried)))
        result = _with_residual_stress(strength.take_states(melan.sharpen()), strength)
        eventual = melan.eventual()
        beyond = None
        if eventual < (1 - 2 * SHARPNESS) * carried:
            past = max(_PAST * eventual, strength.reversal / 50)
            short_of_collapse = max((eventual + carried) / 2, 0.98 * carried)
            beyond = run_cycles(strength, min(past, short_of_collapse), cycles, increments)
    return Shakedown(
        melan.factor,
        eventual,
        beyond.regime if beyond else "collapse",
        strength.first_yield,
        strength.surface_excess,
        limit,
        beyond,
        result,
        scaled.scaling,
    )
