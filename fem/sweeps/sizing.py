"""`fem.size`: the value of a parameter at which a quantity meets a limit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from fem.core.errors import choose, require
from fem.core.units import Value, number, positive
from fem.study.study import Study
from fem.sweeps.case import Case, label
from fem.sweeps.jobs import JobSubject
from fem.sweeps.plots import Limit
from fem.sweeps.run import Sweep
from fem.sweeps.search import narrow
from fem.sweeps.session import Location, Session
from fem.sweeps.table import SINGULAR, Column
from fem.sweeps.values import is_real, measured, ordinary, with_unit


@dataclass(frozen=True)
class Sizing(Sweep):
    """`value` was solved, in `case`, and meets the limit. Both are None if the limit was not bracketed."""

    value: float | None = None
    case: Case | None = None

    @property
    def passed(self) -> bool:
        """Whether a value was found, it failed no check, and every case was solved."""
        return self.case is not None and self.case.passed and not any(case.reason for case in self.cases)


@dataclass(frozen=True)
class _Goal:
    """`sense` is 1 for "at least" and -1 for "at most"."""

    quantity: str
    given: Value
    sense: int

    def unit(self, case: Case) -> str:
        return case.quantities[choose("quantity", self.quantity, case.quantities)]["unit"]

    def limit(self, case: Case) -> float:
        return number(self.given, self.unit(case), f"the limit of {self.quantity}")

    def worst(self, case: Case) -> float:
        """The quantity, moved by its estimated error towards the unsafe side."""
        found = case.quantities[choose("quantity", self.quantity, case.quantities)]
        where = f"{self.quantity} at {label(case.values)}"
        require(
            not found.get(SINGULAR),
            f"{where} is singular: it grows without bound as the mesh is refined, so nothing can be sized on it. "
            "Round the corner or spread the load, or size on a quantity away from that place.",
        )
        error = found.get("error_estimate", 0.0)
        require(is_real(found["value"]) and is_real(error), f"{where} is not one finite number. Size on another.")
        return found["value"] - self.sense * abs(error)

    def met(self, case: Case) -> bool:
        return self.sense * (self.worst(case) - self.limit(case)) >= 0

    def text(self, case: Case) -> str:
        words = "at least" if self.sense > 0 else "at most"
        return f"{self.quantity} of {words} {self.limit(case):g} {self.unit(case)}".strip()

    def reading(self, case: Case) -> str:
        figure = f"{Column('', self.quantity, None, '').shown(case)} {self.unit(case)}".strip()
        return f"{figure} at {label(case.values)}"


def _unbracketed(goal: _Goal, ends: Sequence[Case]) -> str | None:
    if failed := [case for case in ends if case.reason]:
        return f"No value was found, since the case {label(failed[0].values)} at an end of the range failed."
    if goal.met(ends[0]) != goal.met(ends[1]):
        return None
    return (
        f"The limit is not bracketed: {'both ends give' if goal.met(ends[0]) else 'neither end gives'} "
        f"{goal.text(ends[0])}. It is {goal.reading(ends[0])}, and {goal.reading(ends[1])}. Widen or move the range."
    )


def _doubts(goal: _Goal, answer: Case, done: Sequence[Case]) -> str:
    slopes = [goal.worst(after) - goal.worst(before) for before, after in pairwise(done)]
    return (
        " Its estimated error is counted against it." * ("error_estimate" in answer.quantities[goal.quantity])
        + f" {goal.quantity} does not change steadily, so values near this one may pass or miss by the mesh's noise."
        * (min(slopes) < 0 < max(slopes))
        + f" Do not rely on it yet. Failed checks: {'; '.join(answer.failed_checks)}." * bool(answer.failed_checks)
    )


def size(
    study: Study | Location,
    parameter: str,
    between: Sequence[Value],
    quantity: str,
    *,
    at_least: Value | None = None,
    at_most: Value | None = None,
    step: Value | None = None,
    fixed: Mapping[str, Any] | None = None,
    out: Location | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
    files: Sequence[Location] = (),
    accuracy: float | str | None = None,
    max_unknowns: int | None = None,
) -> Sizing:
    """Find the last value of `parameter`, `between` two, at which `quantity` is still `at_least` or `at_most` a limit.

    The values tried are multiples of `step`: by default a power of ten, 50 to 500 of which span the range. The
    quantity's estimated error counts against it. The other arguments are those of `sweep`.
    """
    given = [(found, sense) for found, sense in ((at_least, 1), (at_most, -1)) if found is not None]
    require(len(given) == 1, "Sizing needs one limit. Give either at least or at most.")
    goal = _Goal(quantity, *given[0])
    require(measured(goal.given), f"The limit of {quantity} must be a number, not {goal.given!r}.")
    require(not isinstance(between, str) and len(between) == 2, f"Give {parameter} two values to search between.")
    with Session(study, fixed, out, scheduler, workers, report, files, accuracy, max_unknowns) as session:
        subject = session.subject
        session.sorted = True
        read = [subject.read(subject.find(parameter), ordinary(end))[1:] for end in between]
        require(all(is_real(end) for end, _ in read), f"{parameter} must be a number at both ends of its range.")
        require(read[0][1] == read[1][1], f"The ends of {parameter} differ in unit. Give both a unit, or none.")
        (low, unit), (high, _) = sorted(read)
        require(low < high, f"The range of {parameter} is empty. Give two different ends.")
        counts = subject.counts(parameter)
        is_job = isinstance(subject, JobSubject)
        if step is None:
            grain = max(10.0 ** math.floor(math.log10((high - low) / 50)), counts)
        else:
            grain = positive(step, unit or ((measured(step) or (0, ""))[1] if is_job else ""), "step")
        require(not counts or grain == int(grain), f"{parameter} is a count, so step must be a whole number.")
        require(grain >= 1e-9 * max(abs(low), abs(high)), f"step is too fine for {parameter}. Take a larger one.")

        def case_at(value: float) -> dict[str, Any]:
            return {parameter: with_unit(value, unit if is_job else "")}

        def measure(value: float) -> float | None:
            (case,) = session.solve([case_at(value)])
            return None if case.reason else goal.worst(case)

        session.admit([case_at(low)])
        ends = session.solve([case_at(low), case_at(high)])
        if verdict := _unbracketed(goal, ends):
            solved = next((case for case in ends if not case.reason), None)
            session.finish(verdict, Limit(quantity, goal.limit(solved), None) if solved else None)
            return Sizing(session.folder, session.cases, verdict)
        unsafe, safe = ((case.values[parameter], goal.worst(case)) for case in sorted(ends, key=goal.met))
        value, missed, closed = narrow(measure, safe, unsafe, goal.limit(ends[0]), grain)
        done = {case.values[parameter]: case for case in session.cases if not case.reason}
        answer = done[value]
        figure = f"{value:.10g} {unit}".strip()
        verdict = (
            f"The {'least' if value > missed else 'greatest'} {parameter} for {goal.text(answer)} is {figure}, in "
            f"steps of {grain:g}."
            if closed
            else f"{parameter}={figure} gives {goal.text(answer)}, but cases nearer to the limit failed."
        )
        verdict += f" It is {goal.reading(answer)}, and {goal.reading(done[missed])}."
        verdict += _doubts(goal, answer, list(done.values()))
        session.finish(verdict, Limit(quantity, goal.limit(answer), value))
    return Sizing(session.folder, session.cases, verdict, value, answer)
