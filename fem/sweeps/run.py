"""`fem.sweep`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError, choose, require
from fem.study.study import Study
from fem.sweeps.case import Case
from fem.sweeps.listing import read_cases
from fem.sweeps.session import Location, Session
from fem.sweeps.subject import Subject
from fem.sweeps.table import columns_of
from fem.sweeps.values import combinations, is_real, listed


@dataclass(frozen=True)
class Sweep:
    """The cases in the order of sweep.csv, which is in `folder`.

    `notes` say how a table of cases was read, and `warnings` where the values may have been meant otherwise.
    """

    folder: Path
    cases: Sequence[Case]
    verdict: str
    notes: Sequence[str] = field(default=(), kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)

    @property
    def passed(self) -> bool:
        """Whether every case was solved and failed no check."""
        return all(case.passed for case in self.cases)

    def column(self, name: str) -> Floats:
        """A column of sweep.csv, with NaN where it holds no number, as for a failed case or a singular peak."""
        names = list(self.cases[0].values)
        columns = {column.heading: column for column in columns_of(names, self.cases)}
        choose("column", name, [*names, *columns])
        values = [case.values[name] if name in names else columns[name].value(case) for case in self.cases]
        return np.array([value if is_real(value) else np.nan for value in values], dtype=float)


def _require_distinct(subject: Subject, name: str, values: Sequence[Any]) -> None:
    """A value given twice is most often a decimal comma."""
    seen = Counter[str]()
    for value in values:
        with suppress(InputError):
            seen[found := repr(subject.read(name, value)[1:])] += 1
            if seen[found] > 1:
                break
    require(
        max(seen.values(), default=1) == 1,
        f"{name} has the value {value} twice. Commas part the values, and decimals take a point.",
    )


def _verdict(cases: Sequence[Case]) -> str:
    failed = sum(bool(case.reason) for case in cases)
    doubtful = sum(bool(case.failed_checks) for case in cases)
    return (
        f"Cases done: {len(cases) - failed} of {len(cases)}."
        + f" Failed: {failed}." * bool(failed)
        + f" Done, but with a failed check: {doubtful}." * bool(doubtful)
    )


def sweep(
    study: Study | Location,
    vary: Mapping[str, str | Iterable[Any]] | None = None,
    *,
    cases: Location | Sequence[Mapping[str, Any]] | None = None,
    fixed: Mapping[str, Any] | None = None,
    out: Location | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    report: bool = True,
    files: Sequence[Location] = (),
    accuracy: float | str | None = None,
    max_unknowns: int | None = None,
) -> Sweep:
    """Solve a study, a script or a job file for every combination of `vary`, in each of `cases`, and write `out`.

    `cases` is a CSV file or a list of mappings, and `fixed` holds in all of them. `scheduler` is the address of a Dask
    cluster; without it, one is started on this machine. At most `workers` cases run at once. `files` go to the workers
    besides those that the study names. A case that fails raises nothing, and one that `out` holds already is kept.
    """
    require(vary or cases is not None, "There is nothing to vary. Give --vary NAME=A,B,C, or --cases FILE.csv.")
    with Session(study, fixed, out, scheduler, workers, report, files, accuracy, max_unknowns) as session:
        subject = session.subject
        remarks = session.remarks
        grid = {subject.find(name): listed(name, values, remarks) for name, values in (vary or {}).items()}
        if isinstance(cases, str | PathLike):
            cases = read_cases(Path(cases), subject.find, subject.is_text, remarks)
        rows = [{}] if cases is None else list(cases)
        require(
            rows and all(isinstance(row, Mapping) and row.keys() == rows[0].keys() and (row or grid) for row in rows),
            "cases must hold at least one case, and every case the same parameters.",
        )
        for name in grid:
            require(name not in rows[0], f"{name} is both varied and a column of the cases. Keep one.")
        combined = combinations(grid, rows)
        for name, values in grid.items():
            _require_distinct(subject, name, values)
        session.admit(combined)
        solved = session.solve(combined)
        session.finish(verdict := _verdict(solved))
    return Sweep(session.folder, solved, verdict, notes=remarks.notes, warnings=remarks.warnings)
