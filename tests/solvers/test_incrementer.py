"""The loop over increments, on a procedure whose "displacement" is a known function of time."""

from types import SimpleNamespace

import numpy as np
import pytest

from fem.core.errors import ConvergenceError
from fem.core.not_converged import NotConvergedError
from fem.solvers.incrementer import Incrementer, Procedure


class Squares(Procedure):
    """It converges in increments up to `converges`, and is accurate in those up to `accurate`."""

    def __init__(self, stations, converges=np.inf, accurate=np.inf, event=None):
        self.stations, self.converges, self.accurate, self.event = stations, converges, accurate, event
        self.state, self.first_size = SimpleNamespace(displacement=0.0), stations[0]

    def solve(self, start, end):
        if end - start > self.converges:
            raise NotConvergedError("too far")
        return SimpleNamespace(displacement=end**2)

    def cut_back(self, start, size, error):
        if size < 1e-3:
            raise ConvergenceError(f"stuck at {start}")
        return size / 2

    def size_for_accuracy(self, state, start, size):
        return size / 2 if size > self.accurate else None

    def accept(self, state, start, end, planned_size):
        self.state = state
        return 2 * (end - start)


@pytest.mark.parametrize("limit", ["converges", "accurate"])
def test_it_stops_at_every_station_and_accepts_no_increment_that_is_too_large(limit):
    times = [time for _, time in Incrementer(Squares([0.7, 1.0, 3.0], **{limit: 0.3}))]
    assert {0.7, 1.0, 3.0} <= set(times) and times[-1] == 3
    assert np.diff([0, *times]).min() > 0 and np.diff([0, *times]).max() <= 0.3


def test_it_lands_on_an_event_without_passing_it():
    incrementer = Incrementer(Squares([1.0, 5.0], event=lambda displacement: 2 - displacement))
    times = [time for _, time in incrementer]
    assert incrementer.met_event and times[-1] == pytest.approx(np.sqrt(2), rel=1e-4) and max(times) == times[-1]


def test_an_event_that_does_not_come_lets_it_run_to_the_end():
    incrementer = Incrementer(Squares([1.0], event=lambda displacement: 2 - displacement))
    assert [time for _, time in incrementer] == [1] and not incrementer.met_event


def test_it_yields_nothing_that_did_not_converge():
    with pytest.raises(ConvergenceError, match="stuck at 0"):
        next(iter(Incrementer(Squares([1.0], converges=0))))
