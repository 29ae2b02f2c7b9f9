"""`fem.sweep`: a study or a job, solved for many values of its parameters."""

from collections.abc import Iterable, Mapping, Sequence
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
    """The outcome of `sweep`.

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
        """Return a column of sweep.csv.

        Parameters
        ----------
        name : str
            Its heading: a parameter, a quantity, or a component such as "wall_force.3".

        Returns
        -------
        ndarray
            A number for each case, in the column's unit. It is NaN for a failed case or a singular peak.
        """
        names = list(self.cases[0].values)
        columns = {column.heading: column for column in columns_of(names, self.cases)}
        choose("column", name, [*names, *columns])
        values = [case.values[name] if name in names else columns[name].value(case) for case in self.cases]
        return np.array([value if is_real(value) else np.nan for value in values], dtype=float)


def _require_distinct(subject: Subject, name: str, values: Sequence[Any]) -> None:
    """Refuse a value that is given twice, which is most often a decimal comma."""
    seen = set[str]()
    for value in values:
        try:
            as_shown = repr(subject.read(name, value)[1:])
        except InputError:  # which fails its own cases only
            continue
        require(
            as_shown not in seen,
            f"{name} has the value {value} twice. Commas part the values, and decimals take a point.",
        )
        seen.add(as_shown)


def _verdict(cases: Sequence[Case]) -> str:
    failed = sum(bool(case.reason) for case in cases)
    doubtful = sum(bool(case.failed_checks) for case in cases)
    verdict = f"Cases done: {len(cases) - failed} of {len(cases)}."
    if failed:
        verdict += f" Failed: {failed}."
    if doubtful:
        verdict += f" Done, but with a failed check: {doubtful}."
    return verdict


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
    """Solve a study, a script or a job for every combination of values, and tabulate its quantities.

    A case that fails raises nothing: its row gives the reason.

    Parameters
    ----------
    study : Study, str or path
        A study or its installed name, a script, or a job file. A job's parameters are the dotted paths of its values,
        such as "loads.1.value".
    vary : mapping, optional
        The values of each parameter: a list, or text such as "30 mm, 35 mm" or the range "30:40:5" (first, last
        and count). The last parameter changes fastest.
    cases : str, path or sequence of mappings, optional
        A CSV file with a parameter in each column, or the same as a list. Each is combined with all of `vary`.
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
    Sweep
        The cases, with their quantities.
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
        verdict = _verdict(solved)
        session.finish(verdict)
    return Sweep(session.folder, solved, verdict, notes=remarks.notes, warnings=remarks.warnings)
