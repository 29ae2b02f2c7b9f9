"""Second-order time integration for any viscous law, with an estimate of its error.

The two-step backward difference formula is one backward-Euler step, from an extrapolated state and over a shortened
time. So the laws need to know nothing of it, and it is as stable as they are.
"""

from dataclasses import replace

import numpy as np

from fem.core.arrays import Floats
from fem.elements.formulation import ElementFormulation, PointStates
from fem.solvers.equilibrium import Equilibrium


def _size(rows: Floats) -> float:
    return float(np.sqrt(np.mean(rows**2)))


class Creep:
    """It remembers the increments of one step."""

    def __init__(self, groups: list[ElementFormulation], state: Equilibrium) -> None:
        self._viscous = [group.section.material.viscous for group in groups]
        self.active = any(self._viscous)
        self._states = [state]
        self._last = 0.0
        self._origin = state
        self._rates: list[Floats] = []

    def _gathered(self, state: Equilibrium, name: str = "plastic_strain") -> Floats:
        chosen = [points for points, viscous in zip(state.points, self._viscous, strict=True) if viscous]
        return np.concatenate([points.strain if name == "strain" else points.state[name] for points in chosen])

    def begin(self, time_step: float) -> tuple[Equilibrium, float]:
        """The state and the time step to give the laws."""
        self._step = time_step
        state = self._states[-1]
        self._start = state
        self._shortened = time_step
        if self.active and len(self._states) > 1:
            ratio = time_step / self._last
            weight = ratio**2 / (1 + 2 * ratio)
            self._shortened = time_step * (1 + ratio) / (1 + 2 * ratio)

            def ahead(now: PointStates, before: PointStates) -> PointStates:
                return replace(
                    now,
                    state={name: value + weight * (value - before.state[name]) for name, value in now.state.items()},
                )

            pairs = zip(state.points, self._states[-2].points, self._viscous, strict=True)
            self._start = replace(
                state, points=[ahead(now, before) if viscous else now for now, before, viscous in pairs]
            )
        return self._start, self._shortened

    def rates(self, after: Equilibrium) -> list[Floats]:
        """Of each group's equivalent creep strain, at the end of the increment."""
        name = "equivalent_plastic_strain"
        return [
            (now.state[name] - start.state[name]) / self._shortened if viscous else np.zeros(len(now.stress))
            for now, start, viscous in zip(after.points, self._start.points, self._viscous, strict=True)
        ]

    def error(self, after: Equilibrium) -> float:
        """The difference from an explicit prediction, over the elastic strain and a fifth of this step's creep."""
        if not self.active:
            return 0.0
        strain = self._gathered(after)
        miss = strain - self._gathered(self._states[-1])
        if self._rates:
            trend = self._step / self._last / 2 * (self._rates[-1] - self._rates[-2]) if len(self._rates) > 1 else 0.0
            miss = miss - self._step * (self._rates[-1] + trend)
        scale = _size(self._gathered(after, "strain") - strain) + _size(strain - self._gathered(self._origin)) / 5
        return _size(miss) / 3 / (scale or 1.0)

    def accept(self, after: Equilibrium) -> None:
        if self.active:
            self._rates = [*self._rates[-1:], (self._gathered(after) - self._gathered(self._start)) / self._shortened]
        self._states = [self._states[-1], after]
        self._last = self._step
