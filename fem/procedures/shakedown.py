"""Melan's lower bound on the shakedown load, for a load that cycles between zero and a factor of itself.

The load is raised on a perfectly plastic body. Taking the elastic stress of that load away leaves a stress in
equilibrium with the steady loads alone. If that is within yield everywhere, the body is elastic from then on.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fem.core.arrays import Floats
from fem.core.tensors import von_mises
from fem.procedures.common.proportional_loading import ProportionalLoading
from fem.solvers.iterate import Equilibrium

_STATIONS = 8
_EXCESS = 1e-4
SHARPNESS = 2e-3
_SETTLING_CYCLES = 12
_SETTLED = 5e-3


def yield_factor(steady: Floats, varied: Floats) -> float:
    """The least factor at which steady + factor x varied yields. Both are rows of stress over the yield stress."""
    constant = von_mises(steady) ** 2 - 1
    square = von_mises(varied) ** 2
    if constant.max() >= 0:
        return 0.0
    scale = float(np.sqrt(square.max()))
    linear = (von_mises(steady + varied / scale) ** 2 - von_mises(steady - varied / scale) ** 2) * scale / 4
    return float(1 / ((linear + np.sqrt(linear**2 - square * constant)) / -constant).max())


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
