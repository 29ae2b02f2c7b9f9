"""A step through time: its increments follow the creep's error, land on an event, and may steer the pressure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import exp, log

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError, require
from fem.core.failure import NotConvergedError
from fem.dofs.dof_map import DofMap
from fem.loads.loading import Loading, loading_of
from fem.loads.pressure import Pressure
from fem.mesh.locate import locate
from fem.solvers.creep import Creep
from fem.solvers.events import Event, Moved, Near
from fem.solvers.iterate import Equilibrium
from fem.solvers.load_stepping import path_to
from fem.solvers.newton import Newton
from fem.solvers.steps import Static

_ON_EVENT = 1e-4
_ON_RATE = 5e-3
_MOST_INCREMENTS = 5000


def distance_to_event(event: Event, dofs: DofMap) -> Callable[[Floats], float]:
    """A function of the displacement that changes sign at the event."""
    mesh = dofs.mesh
    if isinstance(event, Moved):
        weights = locate(mesh.points, mesh.blocks, event.point[None, : mesh.dim]).weights
        columns = dofs.of_nodes(weights.indices, event.axis)
        return lambda displacement: event.value - float(weights.data @ displacement[columns])
    assert isinstance(event, Near)
    nodes = mesh.nodes(event.region)
    arms = mesh.points[nodes] - event.point[: mesh.dim]
    return lambda motion: float(np.linalg.norm(arms + dofs.nodal(motion)[nodes], axis=1).min()) - event.distance


@dataclass(frozen=True)
class Moment:
    """A converged state, with each group's creep rates and the factor on the pressures."""

    state: Equilibrium
    time: float
    rates: list[Floats] | None
    factor: float


def _extrapolated(times: list[float], values: list[Floats], time: float) -> Floats:
    """By the polynomial through the last three."""
    times = times[-3:]
    values = values[-3:]
    weights = [np.prod([(time - other) / (own - other) for other in times if other != own]) for own in times]
    return sum((weight * value for weight, value in zip(weights, values, strict=True)), 0 * values[0])


class March:
    """`factor` is the first guess of a controlled step. Afterwards, `ended` says whether the step's event came."""

    def __init__(
        self,
        newton: Newton,
        state: Equilibrium,
        loading: Loading,
        targets: Floats,
        step: Static,
        name: str,
        factor: float,
    ) -> None:
        self.newton = newton
        self.step = step
        self.name = name
        self.state = state
        self.ended = False
        self.creep = Creep(newton.assembly.groups, state)
        dofs = newton.restraints.dofs
        self._path = path_to(newton, state, loading, targets)
        self._end = (loading, targets)
        self._times = [0.0]
        self._motions = [state.displacement]
        self._logs = [np.array(log(factor))]
        self._left = distance_to_event(step.until, dofs) if step.until else lambda _: 1.0
        if step.control:
            require(self.creep.active, "A strain rate can be held only in a material that creeps.")
            pressures = [load for load in step.loads if isinstance(load, Pressure)]
            self._pressure = replace(loading_of(pressures, dofs, newton.assembly), fit=0.0)
            cells = np.concatenate([block.cells for block in dofs.mesh.pieces(step.control.region)])
            self._watched = [np.isin(group.block.cells, cells) for group in newton.assembly.groups]

    def _largest_rate(self, state: Equilibrium) -> float:
        """At the cells' nodes, since in bending it is on the surface."""
        parts = zip(self.newton.assembly.groups, self.creep.rates(state), self._watched, strict=True)
        return max(
            float((rates.reshape(len(watched), -1)[watched] @ group.rule.extrapolation.T).max(initial=0))
            for group, rates, watched in parts
        )

    def _solve(self, time: float, factor: float, guess: Floats) -> Equilibrium:
        before, time_step = self.creep.begin(time - self._times[-1])
        loading, targets = self._end if self.step.control else self._path(time / self.step.duration)
        label = f"{self.name}, time {time:.4g} s"
        if self.step.control:
            loading = loading + (factor - 1) * self._pressure
            label = f"{label}, pressure factor {factor:.4g}"
        return self.newton.solve(
            before, loading, targets, time_step=time_step, tolerance=self.step.tolerance, guess=guess, label=label
        )

    def _advance(self, time: float) -> tuple[Equilibrium, float]:
        """The state at `time`, and the factor on the pressures, which the secant method finds in logarithms."""
        guess = _extrapolated(self._times, self._motions, time) - self.state.displacement
        control = self.step.control
        if control is None:
            return self._solve(time, 1.0, guess), 1.0
        # The factor's first value was only a guess, so it is left out.
        level = float(
            _extrapolated(self._times[1:][-2:], self._logs[1:][-2:], time) if len(self._logs) > 1 else self._logs[0]
        )
        slope = 2.5
        last = None
        for _ in range(40):
            try:
                after = self._solve(time, exp(level), guess)
            except NotConvergedError:
                if len(self._times) > 1 or last:
                    raise
                level -= 2.0
                continue
            rate = self._largest_rate(after)
            miss = log(max(rate / control.target, 1e-3))
            if abs(miss) < _ON_RATE:
                return after, exp(level)
            if last and level != last[0] and rate > 1e-3 * control.target:
                slope = float(np.clip((miss - last[1]) / (level - last[0]), 0.2, 60))
            last = (level, miss)
            guess = after.displacement - self.state.displacement
            level -= float(np.clip(miss / slope, -0.7, 0.7))
        raise NotConvergedError("no pressure gives the target strain rate", "Check the target and the pressure's face.")

    def moments(self) -> Iterator[Moment]:
        step = self.step
        left = self._left(self.state.displacement)
        whole = abs(left)
        station = 1
        size = step.duration / step.increments
        if step.control:  # the stress needs about the elastic strain's time to build up
            size = min(size, 1e-4 / step.control.target)
        elif self.creep.active:  # a change of load starts a quick transient, and growing is cheaper than failing
            size = min(size, 1e-7 * step.duration)
        if not whole:
            self.ended = True
            return
        for _ in range(_MOST_INCREMENTS + step.increments):
            now = self._times[-1]
            stop = step.duration * station / step.increments
            time = stop if now + 1.1 * size >= stop else now + size
            taken = time - now
            try:
                after, factor = self._advance(time)
            except NotConvergedError as error:
                if taken < 1e-6 * now or taken < 1e-16 * step.duration:
                    cause = f"{self.name} found no equilibrium beyond {now:.5g} s: {error}."
                    raise ConvergenceError(f"{cause} {error.remedy or self.newton.likely_remedy}") from None
                size = taken / (4 if now else 100)
                continue
            share = self.creep.error(after) / step.accuracy
            remaining = self._left(after.displacement)
            scale = 0.85 * max(share, 1e-9) ** (-1 / 3)
            if share > 1 and taken > 1e-6 * now and not (step.control and now == 0):
                size = taken * (max(scale, 0.2) if now else max(0.8 / share, 0.01))
                continue
            if remaining * left < 0 and abs(remaining) > _ON_EVENT * whole:
                size = taken * min(left / (left - remaining), 0.9)
                continue
            yield Moment(after, time, self.creep.rates(after) if self.creep.active else None, factor)
            self.creep.accept(after)
            self._times.append(time)
            self._motions = [*self._motions[-2:], after.displacement]
            self._logs = [*self._logs, np.array(log(factor))]
            self.state = after
            self.ended = abs(remaining) <= _ON_EVENT * whole
            station += time == stop
            if self.ended or station > step.increments:
                return
            size = taken * min(scale, 2.0 if len(after.residuals) <= self.newton.easy else 1.0)
            if abs(remaining) < abs(left):
                size = min(size, taken * remaining / (left - remaining))
            left = remaining
        raise ConvergenceError(
            f"{self.name} has reached only {self._times[-1]:.5g} s in {_MOST_INCREMENTS} increments. Loosen accuracy."
        )
