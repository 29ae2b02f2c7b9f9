"""The procedure of path following: increments of arc length, with each corrected in the plane normal to the path.

A point of the path is the displacement u with the load factor f. With (t, s) the direction of the path, the plane
through the predicted point is t . (u - u_predicted) + s (f - f_predicted) = 0. That gives f as a function of u, so the
load becomes a follower load, with a stiffness of rank one. Newton's method then takes the very steps of the bordered
system, with contact and all other terms as in any increment.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError
from fem.core.not_converged import NotConvergedError
from fem.linalg.low_rank import LowRank
from fem.loads.follower import FollowerLoad
from fem.loads.loading import Loading
from fem.solvers.equilibrium import Equilibrium, IncrementGoal
from fem.solvers.incrementer import Procedure
from fem.solvers.jumps import require_continuous
from fem.solvers.newton import solve_increment
from fem.solvers.path_following import PathFollowing
from fem.solvers.system import GlobalSystem

_LOOSEST_TOLERANCE = 1e-7
# The plane leans at least so much towards the load's axis, or it would not give the factor.
_LEAST_LEAN = 0.02
# These are fractions of an increment.
_PROBE = 0.01
_LIMIT_PRECISION = 2e-3
# These are fractions of the way so far. Contact and yielding put kinks in a path, at which no increment is straight.
_SHORTEST_AT_KINK = 0.01
_SHORTEST_FOR_ACCURACY = 1e-4
_SHORTEST = 1e-6
_LONGEST_ON_PLATEAU = 0.25
# An increment's deviation from its prediction: the one to aim for, and the largest to accept.
_USUAL_DEVIATION = 0.08
_LARGEST_DEVIATION = 0.3
_LEVEL = 1e-5  # a factor that changes by less than this fraction of its largest, in an increment


class _PlaneLoad(FollowerLoad):
    """What the factor adds to the predicted loading, as the displacement leaves `origin` along the `gradient`."""

    def __init__(self, unit: Loading, origin: Floats, gradient: Floats) -> None:
        self._unit = unit
        self._origin = origin
        self._gradient = gradient

    def excess(self, displacement: Floats) -> float:
        return float(self._gradient @ (displacement.ravel() - self._origin))

    def _unit_force(self, displacement: Floats) -> Floats:
        force = self._unit.force.reshape(displacement.shape).copy()
        for follower, size in self._unit.followers.items():
            follower.add_force(displacement, size, force)
        return force

    def add_force(self, displacement: Floats, size: Floats, force: Floats) -> None:
        force += self.excess(displacement) * self._unit_force(displacement)

    def add_stiffness(self, displacement: Floats, size: Floats, values: Floats) -> LowRank:
        parts = [LowRank(self._unit_force(displacement).reshape(1, -1), -self._gradient[None])]
        for follower, unit_size in self._unit.followers.items():
            if part := follower.add_stiffness(displacement, self.excess(displacement) * unit_size, values):
                parts.append(part)
        return LowRank(np.vstack([part.left for part in parts]), np.vstack([part.right for part in parts]))


@dataclass(frozen=True)
class _Direction:
    """The change of the displacement and of the factor, for a unit of arc length or between two points."""

    motion: Floats
    factor: float

    def length(self, flexibility: float) -> float:
        """`flexibility` is the displacement that counts as much as a unit of the factor."""
        return float(np.hypot(np.linalg.norm(self.motion), flexibility * self.factor))

    def unit(self, flexibility: float) -> "_Direction":
        length = self.length(flexibility)
        return _Direction(self.motion / length, self.factor / length)

    @property
    def flexibility(self) -> float:
        return float(np.linalg.norm(self.motion) / abs(self.factor)) if self.factor else np.inf


@dataclass(frozen=True)
class _Point:
    state: Equilibrium
    factor: float

    def __sub__(self, other: "_Point") -> _Direction:
        return _Direction(self.state.displacement - other.state.displacement, self.factor - other.factor)


@dataclass(frozen=True)
class _Advance:
    """A solved increment, with the path's direction at its end. `turns` says that the load is at an extreme there."""

    point: _Point
    direction: _Direction
    deviation: float = 0.0
    turns: bool = False
    ends: bool = False


class ArcLength(Procedure):
    """Follows the loading `start + factor unit` from `state`. Its time is the arc length, in mm.

    The first increment is one of load, and its time is the factor. `limits` are the factors at the largest and least
    loads so far, in turn. `has_ended` says that the step's `load_factor` is reached.
    """

    stations = (np.inf,)

    def __init__(
        self,
        system: GlobalSystem,
        state: Equilibrium,
        loadings: tuple[Loading, Loading],
        targets: Floats,
        step: PathFollowing,
        name: str,
        load_at: Callable[[float], str],
    ) -> None:
        self.state = state
        self.factor = 0.0
        self.limits: list[float] = []
        self.has_ended = False
        self.first_size = (step.load_factor or 1.0) / step.increments
        self.event = step.until.distance_left(system.dofs) if step.until else None
        self._event_stride = abs(self.event(state.displacement)) / step.increments if self.event else np.inf
        self._system = system
        self._start, self._unit = loadings
        self._targets = targets
        self._step = step
        self._name = name
        self._load_at = load_at
        self._direction: _Direction | None = None
        self._flexibility = np.inf
        self._travelled = 0.0
        self._largest_factor = 0.0
        self._was_cut_back = False
        has_kinks = system.multiplier_terms or any(group.section.material.flows for group in system.assembly.groups)
        self._shortest_for_accuracy = _SHORTEST_AT_KINK if has_kinks else _SHORTEST_FOR_ACCURACY

    @property
    def _point(self) -> _Point:
        return _Point(self.state, self.factor)

    @property
    def _sense(self) -> int:
        return -1 if len(self.limits) % 2 else 1

    def _goal(self, origin: _Point, factor: float) -> IncrementGoal:
        tolerance = min(self._step.tolerance, _LOOSEST_TOLERANCE)
        return IncrementGoal(origin.state, self._start + factor * self._unit, self._targets, 1.0, tolerance)

    def _label(self, factor: float) -> str:
        return f"{self._name}, following the path at a load of {self._load_at(factor)}"

    def _at_factor(self, factor: float, guess: Floats) -> _Point:
        return _Point(
            solve_increment(self._system, self._goal(self._point, factor), guess, self._label(factor)), factor
        )

    def _along(self, origin: _Point, direction: _Direction, size: float) -> _Point:
        """The equilibrium in the plane normal to `direction`, at `size` times that from `origin`."""
        flexibility = min(self._flexibility, direction.flexibility)
        normal = direction.unit(flexibility)
        lean = max(flexibility * normal.factor, _LEAST_LEAN)
        guess = size * direction.motion
        factor = origin.factor + size * direction.factor
        load = _PlaneLoad(self._unit, origin.state.displacement + guess, -normal.motion / (lean * flexibility))
        goal = self._goal(origin, factor)
        loading = replace(goal.loading, followers={**goal.loading.followers, load: np.ones(1)})
        try:
            state = solve_increment(self._system, replace(goal, loading=loading), guess, self._label(factor))
        finally:
            self._system.matrix = None  # no other solve may reuse a tangent with this load's stiffness
        factor += load.excess(state.displacement)
        return _Point(replace(state, loading=self._start + factor * self._unit), factor)

    def _direction_at(self, point: _Point, chord: _Direction) -> _Direction:
        """By a short increment that is thrown away, which serves plastic flow and friction too. Scaled as `chord`."""
        try:
            ahead = self._along(point, chord, _PROBE) - point
        except NotConvergedError:
            return chord
        return _Direction(ahead.motion / _PROBE, ahead.factor / _PROBE)

    def _first(self, factor: float) -> _Advance:
        ends = self._step.load_factor is not None and factor >= self._step.load_factor
        point = self._at_factor(factor, 0 * self.state.displacement)
        is_shortest = factor <= 1e-3 * self.first_size
        require_continuous(self._system, self._goal(self._point, factor), point.state, is_shortest)
        chord = point - self._point
        if not chord.flexibility:
            raise ConvergenceError(f"{self._name} has no path to follow: its loads move nothing.")
        direction = self._direction_at(point, chord)
        has_softened = direction.factor <= 0 or direction.flexibility > 2 * chord.flexibility
        if has_softened and not is_shortest:
            raise NotConvergedError("the first increment is too long")
        return _Advance(point, direction, _USUAL_DEVIATION, ends=ends)

    def _extreme(self, direction: _Direction, size: float, end: _Point) -> _Point:
        """The point of the increment at which the factor stops rising, or falling."""
        best = end

        def shortfall(fraction: float) -> float:
            nonlocal best
            point = self._along(self._point, direction, fraction * size)
            if self._sense * (point.factor - best.factor) > 0:
                best = point
            return -self._sense * point.factor

        bounds = (0, 1 + _PROBE)
        scipy.optimize.minimize_scalar(shortfall, bounds=bounds, method="bounded", options={"xatol": _LIMIT_PRECISION})
        return best

    def _next(self, direction: _Direction, size: float) -> _Advance:
        point = self._along(self._point, direction, size)
        chord = point - self._point
        deviation = max(
            float(np.linalg.norm(chord.motion - size * direction.motion)) / size,
            3 * abs(chord.factor - size * direction.factor) / max(self._largest_factor, abs(point.factor)),
        )
        shortest = self._shortest_for_accuracy if deviation < 1 else _SHORTEST_FOR_ACCURACY
        if deviation > _LARGEST_DEVIATION and size > shortest * self._travelled:
            raise NotConvergedError("the path bends too sharply")
        onward = self._direction_at(point, chord)
        level = _LEVEL * self._largest_factor
        turns = min(self._sense * onward.factor, self._sense * chord.factor) < -level
        if turns:
            point = self._extreme(direction, size, point)
            chord = point - self._point
            onward = self._direction_at(point, _Direction(size * direction.motion, 0.0))
        target = self._step.load_factor
        if target is not None and point.factor >= target * (1 - 1e-6):
            fraction = (target - self.factor) / chord.factor
            end = self._at_factor(target, fraction * chord.motion)
            if not 0 < (end - self._point).motion @ chord.motion <= 1.001 * chord.motion @ chord.motion:
                raise NotConvergedError("the last increment leaves the path")
            return _Advance(end, onward, ends=True)
        return _Advance(point, onward, deviation, turns)

    def solve(self, start: float, end: float) -> Equilibrium:
        size = end - start
        self._advance = self._next(self._direction, size) if self._direction else self._first(size)
        return self._advance.point.state

    @property
    def limit_words(self) -> str:
        """A sentence on the first limit point, if there was one."""
        return f" It passed a limit point at a load of {self._load_at(self.limits[0])}." if self.limits else ""

    def cut_back(self, start: float, size: float, error: NotConvergedError) -> float:
        if size <= _SHORTEST * (self._travelled or self.first_size):
            remedy = error.remedy or "It may branch there, or cells may be crushed. Add an imperfection, or end sooner."
            raise ConvergenceError(
                f"{self._name} could not follow its path beyond a load of {self._load_at(self.factor)}: {error}."
                f"{self.limit_words} {remedy}"
            ) from None
        self._was_cut_back = True
        return size / 3

    def _next_size(self, chord: _Direction, direction: _Direction, size: float) -> float:
        advance = self._advance
        growth = float(np.clip(np.sqrt(_USUAL_DEVIATION / max(advance.deviation, 1e-9)), 0.5, 2))
        if self._was_cut_back:
            growth = min(growth, 1.0)
        sizes = [max(growth * size, min(size, self._shortest_for_accuracy * self._travelled))]
        if self._step.load_factor or not self.event:
            sizes.append(self.first_size / max(abs(direction.factor), 1e-300))
        if self.event:
            displacement = advance.point.state.displacement
            rate = abs(self.event(displacement + size * direction.motion) - self.event(displacement)) / size
            sizes.append(self._event_stride / max(rate, 1e-300))
        if abs(chord.factor) < 0.1 * self._largest_factor:
            sizes.append(max(size, _LONGEST_ON_PLATEAU * self._travelled))
        return min(sizes)

    def accept(self, state: Equilibrium, start: float, end: float, planned_size: float) -> float:
        advance = self._advance
        chord = advance.point - self._point
        self._flexibility = min(self._flexibility, chord.flexibility, advance.direction.flexibility)
        size = end - start if self._direction else chord.length(self._flexibility)
        self._direction = advance.direction.unit(self._flexibility)
        self._travelled += chord.length(self._flexibility)
        self.state = state
        self.factor = advance.point.factor
        self._largest_factor = max(self._largest_factor, abs(self.factor))
        self.has_ended = advance.ends
        if advance.turns:
            self.limits.append(self.factor)
        size = self._next_size(chord, self._direction, size)
        self._was_cut_back = False
        return size
