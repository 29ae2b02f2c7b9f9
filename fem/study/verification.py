"""Runs the cases of `partfem verify`, judges the run, and stores it so that nothing need be solved twice."""

import json
import os
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from fem.core.errors import InputError, MissingProgramError, ModelWarning, PartfemError
from fem.io.files.staging import staged_file
from fem.post.report_items import Check, plain
from fem.view.formatting import counts_by_kind

_FORMAT = "partfem verify 1"


@dataclass(frozen=True)
class CaseRun:
    """What one benchmark gave.

    Parameters
    ----------
    name : str
        The benchmark's.
    checks : sequence of Check
        Its comparisons, context included.
    error : str
        Why it proved nothing, if it stopped or judged nothing.
    skipped : str
        Why it did not run, if it needs a program that is not installed.
    seconds, cpu_seconds : float
        The time on the clock, and that of all threads and child processes, in s.
    warnings : sequence of str
        What its models warned of, once each.
    """

    name: str
    checks: Sequence[Check] = ()
    error: str = ""
    skipped: str = ""
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    warnings: Sequence[str] = field(default_factory=list)

    @property
    def failures(self) -> list[str]:
        """The case if it has an error, or else each check that is outside its tolerance."""
        if self.error:
            return [self.name]
        return [f"{self.name} ({check.name})" for check in self.checks if check.passed is False]


def _cpu_seconds() -> float:
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def run_case(name: str, case: Callable[[], Sequence[Check]]) -> CaseRun:
    """Run the benchmark `case`. Whatever stops it, short of Ctrl-C, is its error and costs no other case."""
    start = time.perf_counter()
    cpu_start = _cpu_seconds()
    checks: list[Check] = []
    error = ""
    try:
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            checks = list(case())
        if all(check.passed is None for check in checks):
            error = "It judged nothing against a tolerance."
    except MissingProgramError as missing:
        return CaseRun(name, skipped=str(missing))
    except PartfemError as stop:
        error = str(stop) or type(stop).__name__
    except Exception as stop:
        error = f"{type(stop).__name__}: {stop}"
    seconds = time.perf_counter() - start
    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    return CaseRun(name, checks, error, seconds=seconds, cpu_seconds=_cpu_seconds() - cpu_start, warnings=messages)


def verified(runs: Sequence[CaseRun], *, may_skip: bool) -> bool:
    """Whether there are runs, none failed, and none was skipped unless `may_skip`. A known miss is no failure."""
    if not runs or (not may_skip and any(run.skipped for run in runs)):
        return False
    return not any(run.failures for run in runs)


def summary(runs: Sequence[CaseRun]) -> list[str]:
    """The closing lines of a run: the count of each kind of check, and whatever missed, was skipped or failed."""
    lines = counts_by_kind(check.record() for run in runs for check in run.checks)
    listed = {
        "Known misses are in": [run.name for run in runs if any(check.known_miss for check in run.checks)],
        "Skipped": [run.name for run in runs if run.skipped],
        "Failed": [failure for run in runs for failure in run.failures],
    }
    return lines + [f"{label}: {'; '.join(names)}." for label, names in listed.items() if names]


def _check_from(record: dict[str, Any]) -> Check:
    arguments = {member.name: record[member.name] for member in fields(Check)}
    for key in ("computed", "reference"):  # JSON holds what is not finite as text
        arguments[key] = float(arguments[key])
    return Check(**arguments)


def load_runs(path: Path) -> list[CaseRun]:
    """The runs that `save_runs` wrote to `path`."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] == _FORMAT:
            return [CaseRun(**{**run, "checks": list(map(_check_from, run["checks"]))}) for run in stored["cases"]]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} was not saved by partfem verify, and is left as it is. Name another file.")


def save_runs(path: Path, runs: Sequence[CaseRun]) -> None:
    """Write `runs` to `path` as JSON, atomically. A file there that does not hold saved runs is refused."""
    text = json.dumps({"format": _FORMAT, "cases": plain(list(runs))}, indent=1)
    try:
        if path.exists():
            load_runs(path)
        with staged_file(path) as draft:
            draft.write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
