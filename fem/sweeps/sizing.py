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
    """The outcome of `size`: a sweep, with its answer.

    Parameters
    ----------
    folder : Path
        Where sweep.csv and each case's folder are.
    cases : sequence of Case
        In the order of sweep.csv.
    verdict : str
        One or two sentences on how it ended.
    notes : sequence of str, default ()
        How a table of cases was read.
    warnings : sequence of str, default ()
        Where the values may have been meant otherwise.
    value : float, optional
        The parameter's value, in its own unit, which was solved and meets the limit. None if the range does not
        bracket the limit.
    case : Case, optional
        The case of that value.
    """

    value: float | None = None
    case: Case | None = None

    @property
    def passed(self) -> bool:
        """Whether a value was found, it failed no check, and every case was solved."""
        return self.case is not None and self.case.passed and not any(case.reason for case in self.cases)


@dataclass(frozen=True)
class _Goal:
    """A limit on a quantity. `sense` is 1 for "at least" and -1 for "at most"."""

    quantity: str
    typed_limit: Value
    sense: int

    def unit(self, case: Case) -> str:
        return case.quantities[choose("quantity", self.quantity, case.quantities)]["unit"]

    def limit(self, case: Case) -> float:
        return number(self.typed_limit, self.unit(case), f"the limit of {self.quantity}")

    def worst(self, case: Case) -> float:
        """The quantity, moved by its estimated error towards the unsafe side."""
        record = case.quantities[choose("quantity", self.quantity, case.quantities)]
        where = f"{self.quantity} at {label(case.values)}"
        require(
            not record.get(SINGULAR),
            f"{where} is singular: it grows without bound as the mesh is refined, so nothing can be sized on it. "
            "Round the corner or spread the load, or size on a quantity away from that place.",
        )
        error = record.get("error_estimate", 0.0)
        require(is_real(record["value"]) and is_real(error), f"{where} is not one finite number. Size on another.")
        return record["value"] - self.sense * abs(error)

    def met(self, case: Case) -> bool:
        return self.sense * (self.worst(case) - self.limit(case)) >= 0

    def text(self, case: Case) -> str:
        words = "at least" if self.sense > 0 else "at most"
        return f"{self.quantity} of {words} {self.limit(case):g} {self.unit(case)}".strip()

    def reading(self, case: Case) -> str:
        figure = f"{Column('', self.quantity, None, '').shown(case)} {self.unit(case)}".strip()
        return f"{figure} at {label(case.values)}"


def _unbracketed(goal: _Goal, ends: Sequence[Case]) -> str | None:
    """Return the verdict if the ends of the range do not bracket the limit, and otherwise None."""
    if failed := [case for case in ends if case.reason]:
        return f"No value was found, since the case {label(failed[0].values)} at an end of the range failed."
    if goal.met(ends[0]) != goal.met(ends[1]):
        return None
    return (
        f"The limit is not bracketed: {'both ends give' if goal.met(ends[0]) else 'neither end gives'} "
        f"{goal.text(ends[0])}. It is {goal.reading(ends[0])}, and {goal.reading(ends[1])}. Widen or move the range."
    )


def _caveats(goal: _Goal, answer: Case, done: Sequence[Case]) -> str:
    slopes = [goal.worst(after) - goal.worst(before) for before, after in pairwise(done)]
    caveats = ""
    if "error_estimate" in answer.quantities[goal.quantity]:
        caveats += " Its estimated error is counted against it."
    if min(slopes) < 0 < max(slopes):
        caveats += (
            f" {goal.quantity} does not change steadily, so values near this one may pass or miss by the mesh's noise."
        )
    if answer.failed_checks:
        caveats += f" Do not rely on it yet. Failed checks: {'; '.join(answer.failed_checks)}."
    return caveats


def _step_size(step: Value | None, span: float, unit: str, is_count: bool, is_job: bool) -> float:
    """Return the spacing of the values to try, in `unit`."""
    if step is None:
        power_of_ten = 10.0 ** math.floor(math.log10(span / 50))
        return max(power_of_ten, 1.0) if is_count else power_of_ten
    if is_job and not unit and (figure := measured(step)):  # a job's bare numbers are in the base units
        unit = figure[1]
    return positive(step, unit, "step")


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
    """Find the last value of a parameter at which a quantity still meets a limit.

    The quantity's estimated error counts against it, and a singular quantity is refused. Every value tried is solved
    and kept as a case of a sweep.

    Parameters
    ----------
    study : Study, str or path
        A study or its installed name, a script, or a job file. A job's parameters are the dotted paths of its values,
        such as "loads.1.value".
    parameter : str
        The one to find.
    between : pair of float or str
        The ends of its range, in its own unit or as text with a unit. One end must meet the limit and the other not.
    quantity : str
        One of the study's quantities, such as "least_safety_factor".
    at_least, at_most : float or str, optional
        The limit, in the quantity's unit or as text with a unit. Give one of the two.
    step : float or str, optional
        The values tried are its multiples, in the parameter's unit. By default it is a power of ten, 50 to 500 of
        which span the range.
    fixed : mapping, optional
        Values that hold in every case.
    out : str or path, optional
        The folder to write; by default results/NAME-sweep. A case that it holds already is kept, if its inputs are
        unchanged.
    scheduler : str, optional
        The address of a Dask cluster, such as "tcp://HOST:8786". Without it, one is started on this machine.
    workers : int, optional
        The most cases to run at once. By default it is one for each worker of the cluster; a local one has as many
        as the cores and the memory allow.
    report : bool, default True
        Whether to write the page of the sweep and of each case.
    files : sequence of str or path, default ()
        Files to send to the workers, besides those that the study names.
    accuracy : float or str, optional
        Each case is refined to this relative error: a fraction such as 0.01, or "1%".
    max_unknowns : int, optional
        The most degrees of freedom to refine to. It needs `accuracy`.

    Returns
    -------
    Sizing
        The value, with all the cases that were solved.
    """
    limits = [(limit, sense) for limit, sense in ((at_least, 1), (at_most, -1)) if limit is not None]
    require(len(limits) == 1, "Sizing needs one limit. Give either at least or at most.")
    goal = _Goal(quantity, *limits[0])
    require(measured(goal.typed_limit), f"The limit of {quantity} must be a number, not {goal.typed_limit!r}.")
    require(not isinstance(between, str) and len(between) == 2, f"Give {parameter} two values to search between.")
    with Session(study, fixed, out, scheduler, workers, report, files, accuracy, max_unknowns) as session:
        subject = session.subject
        session.sorted = True
        ends_read = [subject.read(subject.find(parameter), ordinary(end))[1:] for end in between]
        require(all(is_real(end) for end, _ in ends_read), f"{parameter} must be a number at both ends of its range.")
        require(
            ends_read[0][1] == ends_read[1][1], f"The ends of {parameter} differ in unit. Give both a unit, or none."
        )
        (low, unit), (high, _) = sorted(ends_read)
        require(low < high, f"The range of {parameter} is empty. Give two different ends.")
        is_count = subject.counts(parameter)
        is_job = isinstance(subject, JobSubject)
        step_size = _step_size(step, high - low, unit, is_count, is_job)
        require(not is_count or step_size == int(step_size), f"{parameter} is a count, so step must be a whole number.")
        require(step_size >= 1e-9 * max(abs(low), abs(high)), f"step is too fine for {parameter}. Take a larger one.")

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
        value, nearest_miss, is_closed = narrow(measure, safe, unsafe, goal.limit(ends[0]), step_size)
        done = {case.values[parameter]: case for case in session.cases if not case.reason}
        answer = done[value]
        figure = f"{value:.10g} {unit}".strip()
        if is_closed:
            extreme = "least" if value > nearest_miss else "greatest"
            verdict = f"The {extreme} {parameter} for {goal.text(answer)} is {figure}, in steps of {step_size:g}."
        else:
            verdict = f"{parameter}={figure} gives {goal.text(answer)}, but cases nearer to the limit failed."
        verdict += f" It is {goal.reading(answer)}, and {goal.reading(done[nearest_miss])}."
        verdict += _caveats(goal, answer, list(done.values()))
        session.finish(verdict, Limit(quantity, goal.limit(answer), value))
    return Sizing(session.folder, session.cases, verdict, value, answer)
