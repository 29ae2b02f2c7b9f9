"""Whether frictional contact converges with default settings, on the family of joints."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from unittest import mock

import numpy as np

import fem
from benchmarks.joints.family import joint
from fem.solvers.iterate import Iterate
from fem.solvers.static_analysis import StaticAnalysis

_SOURCE = "The requirement that an ordinary joint needs no settings"
_MOST_MEDIAN = 15


@dataclass(frozen=True)
class Run:
    """The Newton iterations of each increment that a joint's steps ask for, failed attempts and cutbacks included."""

    name: str
    friction: float
    iterations: list[int]
    cutbacks: int
    failure: str = ""


def run(seed: int) -> Run:
    """Solve one joint of the family."""
    member = joint(seed)
    totals = [0]
    cutbacks = 0
    failure = ""
    with mock.patch.object(Iterate, "advance", autospec=True, side_effect=Iterate.advance) as advance:
        try:
            with warnings.catch_warnings(action="ignore", category=fem.ModelWarning):
                for increment in StaticAnalysis(member.model, member.steps, "auto").increments():
                    station = increment.fraction * member.steps[increment.step - 1].increments
                    if abs(station - round(station)) < 1e-9:
                        totals.append(advance.call_count)
                    else:
                        cutbacks += 1
        except fem.PartfemError as error:
            failure = str(error)
    return Run(member.name, member.friction, np.diff(totals).tolist(), cutbacks, failure)


def checks(runs: Iterable[Run]) -> list[fem.Check]:
    """Hold the runs to no failure, and to a median of at most 15 iterations."""
    runs = list(runs)
    median = float(np.median([count for each in runs for count in each.iterations]))
    failures = sum(bool(each.failure) for each in runs)
    names = f"joints that fail, of {len(runs)}", "median of the iterations in an increment"
    return [
        fem.Check(names[0], failures, 0, 0.5, "assumed", _SOURCE, absolute=True, kind="self"),
        fem.Check(names[1], median, 0, _MOST_MEDIAN, "assumed", _SOURCE, absolute=True, kind="self"),
    ]
