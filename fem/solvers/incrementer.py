"""The one loop over increments. A procedure says how to solve one, and how large the next may be."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

from fem.core.arrays import Floats
from fem.core.not_converged import NotConvergedError
from fem.solvers.equilibrium import Equilibrium

# An event is met once what is left to it is this fraction of what was left at the start.
_ON_EVENT = 1e-4


class Procedure(ABC):
    """How a step advances. Its "time" runs from 0 to the last of `stations`, in any unit.

    The incrementer stops at every station, cuts back an increment that fails or is too inaccurate, and lands on the
    event. It keeps no states, so a long history needs no more memory than a short one.
    """

    state: Equilibrium
    """The last one that was accepted."""
    stations: Sequence[float]
    first_size: float
    stretch = 1.25
    """An increment may grow by this factor to reach a station."""
    event: Callable[[Floats], float] | None = None
    """A function of the displacement that ends the step where it changes sign."""

    @abstractmethod
    def solve(self, start: float, end: float) -> Equilibrium:
        """Predict the state at the time `end`, and find it. Raises `NotConvergedError`."""

    @abstractmethod
    def cut_back(self, start: float, size: float, error: NotConvergedError) -> float:
        """The size to try after this one has failed. Raises `ConvergenceError` if none is worth trying."""

    def size_for_accuracy(self, state: Equilibrium, start: float, size: float) -> float | None:
        """A smaller size, if this increment's error is too large."""
        return None

    @abstractmethod
    def accept(self, state: Equilibrium, start: float, end: float, planned_size: float) -> float:
        """Take `state` as that at the time `end`, and return the size of the next increment."""


class Incrementer:
    """Iterate over it for each converged state and its time. Afterwards, `met_event` says whether the event came."""

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        self.met_event = False

    def _left_to_event(self, state: Equilibrium) -> float:
        return self.procedure.event(state.displacement) if self.procedure.event else 1.0

    def __iter__(self) -> Iterator[tuple[Equilibrium, float]]:
        procedure = self.procedure
        time = 0.0
        size = procedure.first_size
        left = self._left_to_event(procedure.state)
        closeness = _ON_EVENT * abs(left)
        self.met_event = left == 0
        for station in procedure.stations:
            while time < station and not self.met_event:
                end = float(station) if time + procedure.stretch * size >= station else time + size
                taken = end - time
                try:
                    state = procedure.solve(time, end)
                except NotConvergedError as error:
                    size = procedure.cut_back(time, taken, error)
                    continue
                if smaller := procedure.size_for_accuracy(state, time, taken):
                    size = smaller
                    continue
                now_left = self._left_to_event(state)
                if now_left * left < 0 and abs(now_left) > closeness:  # it has passed the event
                    size = taken * min(left / (left - now_left), 0.9)
                    continue
                size = procedure.accept(state, time, end, size)
                if abs(now_left) < abs(left):
                    size = min(size, taken * now_left / (left - now_left))
                time = end
                left = now_left
                self.met_event = abs(left) <= closeness
                yield state, time
