"""The procedure of rate-independent steps: increments that grow when they are easy, and are cut back when they fail."""

from collections.abc import Callable

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError
from fem.core.not_converged import NotConvergedError
from fem.core.progress import announce
from fem.solvers.equilibrium import Equilibrium, IncrementGoal
from fem.solvers.incrementer import Incrementer, Procedure
from fem.solvers.jumps import remedy_for, require_continuous
from fem.solvers.load_path import LoadPath
from fem.solvers.newton import solve_increment
from fem.solvers.restart import restart_log
from fem.solvers.steps import Static
from fem.solvers.system import GlobalSystem

# As a fraction of the distance between equal stations.
_SMALLEST_INCREMENT = 5e-4


class LoadStepping(Procedure):
    """Follows a load path. Its time is the fraction of the way.

    `step` gives the increments, the duration and the tolerance. `load_at` words the load at a fraction. `rate` guesses
    the whole change of displacement.
    """

    def __init__(
        self,
        system: GlobalSystem,
        path: LoadPath,
        step: Static,
        name: str,
        load_at: Callable[[float], str],
        rate: Floats | None = None,
    ) -> None:
        self.state = path.state
        self.stations = path.stations(step.increments).tolist()
        self.first_size = 1 / step.increments
        self._system = system
        self._path = path
        self._step = step
        self._name = name
        self._load_at = load_at
        self._rate = np.zeros(system.dofs.size) if rate is None else rate
        self._was_cut_back = False

    def solve(self, start: float, end: float) -> Equilibrium:
        label = f"{self._name}, load {self._load_at(end)}"
        log = restart_log()
        if not (log and log.is_replaying):
            announce(f"{label}: solving for {self._system.dofs.count:,} degrees of freedom")
        size = end - start
        goal = IncrementGoal(self.state, *self._path.at(end), size * self._step.duration, self._step.tolerance)
        state = solve_increment(self._system, goal, size * self._rate, label)
        require_continuous(self._system, goal, state, self._is_smallest(start, size))
        return state

    def _is_smallest(self, start: float, size: float) -> bool:
        return size <= _SMALLEST_INCREMENT * self._path.segment_length(start, self._step.increments)

    def cut_back(self, start: float, size: float, error: NotConvergedError) -> float:
        if self._system.linear:
            raise ConvergenceError(
                f"{self._name} has no reliable solution: {error}. The model is nearly a mechanism or its "
                "stiffnesses differ too widely. Check the supports and the materials, or try solver='direct'."
            ) from None
        if self._is_smallest(start, size):
            cause = f"{self._name} found no equilibrium beyond a load of {self._load_at(start)}: {error}."
            raise ConvergenceError(f"{cause} {remedy_for(self._system, error)}") from None
        self._was_cut_back = True
        return size / 3

    def accept(self, state: Equilibrium, start: float, end: float, planned_size: float) -> float:
        size = end - start
        self._rate = (state.displacement - self.state.displacement) / size
        if self._path.bends_at(end):  # the load may turn back, and the last rate then points the wrong way
            self._rate[:] = 0.0
        self.state = state
        may_grow = len(state.residuals) <= self._system.easy_iterations and not self._was_cut_back
        self._was_cut_back = False
        return max(planned_size, 2 * size) if may_grow else planned_size


def last_state(procedure: Procedure) -> Equilibrium:
    """Run it to its end."""
    for _ in Incrementer(procedure):
        pass
    return procedure.state
