"""A sweep in progress: it resumes or solves cases, and keeps its folder up to date."""

import os
import pickle
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, Self

from fem.adapt.loop import Goal
from fem.core.errors import InputError, require
from fem.core.progress import announce
from fem.core.signals import uninterrupted
from fem.core.units import whole
from fem.io.files.holding import holding, staged
from fem.io.files.ownership import RECORD, REPORT, SWEEP_RECORD, SWEEP_TABLE, own_files, require_free, write_json
from fem.io.files.paths import refusing_os_errors
from fem.io.files.staging import require_writable
from fem.io.tables import Remarks
from fem.post.report_items import plain
from fem.solvers.backends import backend_name
from fem.study.study import Study
from fem.sweeps.case import (
    FORMAT,
    Case,
    Digests,
    folder_name,
    key_of,
    label,
    read_stamp,
    require_replaceable,
    store,
    stored,
)
from fem.sweeps.cluster import Answer, Cluster
from fem.sweeps.jobs import JobSubject
from fem.sweeps.page import page
from fem.sweeps.places import copy_name, name_from, original_path
from fem.sweeps.plots import Limit
from fem.sweeps.subject import StudySubject, Subject
from fem.sweeps.table import columns_of, csv_bytes
from fem.sweeps.values import ordinary

TABLE = SWEEP_TABLE
_LONGEST_NAME = f"case_{'x' * 58}/figure_99_{'x' * 40}.png"
Location = str | PathLike[str]


def default_folder(name: str) -> Path:
    """Return the folder of a sweep of the study or job called `name`."""
    return Path("results", f"{name}-sweep")


def _subject(study: Study | Location) -> Subject:
    if isinstance(study, Study):
        return StudySubject(study)
    require(isinstance(study, str | PathLike), f"Sweep a Study, its name, a script or a job file, not {study!r}.")
    path = Path(study)
    require(
        path.suffix.lower() in ("", ".py", ".toml") or not path.is_file(),
        f"{path} is not a study script or a job file. Name it as the file of [part] in a .toml job.",
    )
    return JobSubject(path) if path.suffix.lower() == ".toml" else StudySubject(os.fspath(study))


@dataclass(frozen=True)
class _Plan:
    """A case to solve.

    `values` are as the solve takes them, and `shown` as the table has them. `paths` are its input files, and `sent`
    those that went to its worker. `moved` has the copies of the files that values name by a full path. `key` is the
    digest of all its inputs.
    """

    values: dict[str, Any]
    shown: dict[str, Any]
    paths: list[Path]
    moved: dict[str, str]
    key: str
    sent: set[Path] = field(default_factory=set)


class Session:
    """A sweep in progress. Within its block, `solve` may be called many times. Its arguments are those of `sweep`."""

    def __init__(
        self,
        study: Study | Location,
        fixed: Mapping[str, Any] | None,
        out: Location | None,
        scheduler: str | None,
        workers: int | None,
        report: bool,
        files: Sequence[Location],
        accuracy: float | str | None,
        max_unknowns: int | None,
    ) -> None:
        subject = _subject(study)
        self.subject = subject
        self.fixed = {
            name: subject.read(subject.find(name), ordinary(value))[0] for name, value in (fixed or {}).items()
        }
        self.folder = Path(out or default_folder(subject.name))
        self.units: dict[str, str] = {}
        """The units of the varied parameters, in the table's order."""
        self.remarks = Remarks()
        """How the lists of values and the table of cases were read."""
        self.sorted = False
        """Whether the table is in the order of the values, and not that of the cases."""
        require(accuracy is not None or max_unknowns is None, "max_unknowns limits refining. Give an accuracy too.")
        self._options: dict[str, Any] = {}
        if accuracy is not None:
            goal = Goal.of(accuracy, max_unknowns)
            self._options = {"accuracy": goal.accuracy}
            if max_unknowns:
                self._options["max_unknowns"] = goal.max_dofs
        if backend_name(None) != "core":  # the options are part of a case's key, so back ends never share a case
            self._options["backend"] = backend_name(None)
        require(not isinstance(files, str | PathLike), f"files is a list, such as [{str(files)!r}].")
        self._paths = subject.files.gather([*subject.paths, *map(Path, files)])
        self._cluster = Cluster(scheduler, None if workers is None else whole(workers, "workers"))
        self._report = report
        self._rows = list[Case | None]()
        self._next_save = 0.0
        self._unforeseen: set[Path] = set()
        """Files that a case asked for and that nothing had named. They travel with every later case."""
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(holding(self.folder))
            with refusing_os_errors(self.folder):
                self._require_usable_folder()
            stack.callback(self._cluster.close)
            self._stack = stack.pop_all()
        return self

    def _require_usable_folder(self) -> None:
        require(
            not (self.folder / RECORD).exists(), f"{self.folder} holds the result of one run. Choose another folder."
        )
        read_stamp(self.folder / SWEEP_RECORD)
        needed = [SWEEP_RECORD, TABLE, REPORT] if self._report else [SWEEP_RECORD, TABLE]
        require_free(self.folder, needed, own_files(self.folder, SWEEP_RECORD), SWEEP_RECORD)
        require_writable(self.folder / _LONGEST_NAME)

    def __exit__(self, error_type: type[BaseException] | None, *_: Any) -> None:
        with self._stack:
            if error_type and self._next_save:
                with suppress(InputError):  # the cases' own folders hold the results
                    self._save("The sweep stopped before its end.")
        if error_type and issubclass(error_type, KeyboardInterrupt):
            finished_count = sum(not case.reason for case in self.cases)
            raise KeyboardInterrupt(
                f"Interrupted. Cases finished and kept in {self.folder}: {finished_count}. Run it again to resume."
            ) from None

    @property
    def cases(self) -> list[Case]:
        """The cases that have ended."""
        ended = [case for case in self._rows if case]
        return sorted(ended, key=lambda case: list(case.values.values())) if self.sorted else ended

    def _plan(self, varied: Mapping[str, Any]) -> _Plan | Case:
        """Return what to solve, or the failed case if a value is refused."""
        values = dict(self.fixed)
        shown = dict(varied)
        refusal = None
        subject = self.subject
        for name, value in varied.items():
            try:
                values[name], shown[name], unit = subject.read(name, value)
                self.units[name] = self.units.get(name) or unit
                if unit not in ("", self.units[name]):  # as a bare number it would pass for one of the column's kind
                    shown[name] = value
            except InputError as error:
                refusal = refusal or str(error)
        if refusal:
            return Case(shown, reason=refusal)
        try:
            inputs = subject.inputs(values)
            base_folder = subject.home if isinstance(subject, JobSubject) else Path.cwd()
            paths = subject.files.gather([*self._paths, *(base_folder / path for path in inputs.values())])
        except InputError as error:
            return Case(shown, reason=str(error))
        digests = {name_from(subject.home, path): subject.files.digests[path] for path in paths}
        canonical_values = {name: subject.read(name, value)[1:] for name, value in values.items()}
        key = key_of([subject.identity(values), digests, canonical_values, self._options])
        moved = {name: copy_name(path) for name, path in inputs.items() if path.is_absolute()}
        return _Plan(values, shown, paths, moved, key)

    def _order(self, plan: _Plan) -> bytes:
        """Return all that a worker needs for a case, pickled."""
        kind, source = self.subject.source
        files = self.subject.files
        plan.sent.update(plan.paths, self._unforeseen)
        order = {
            "version": version("partfem"),
            "source": (kind, copy_name(source) if isinstance(source, Path) else source),
            "values": plan.values,
            "moved": plan.moved,
            "options": self._options,
            "report": self._report,
            "files": {copy_name(path): files.data[path] for path in sorted(plan.sent)},
            "by_full_path": {str(path): copy_name(path) for path in plan.paths if path in files.by_full_path},
            "working": copy_name(Path.cwd()),
            "roots": [copy_name(root) for root in files.roots],
        }
        return pickle.dumps(order)

    def _unchanged(self, reads: Digests) -> bool:
        home = self.subject.home
        files = self.subject.files
        try:
            return all(files.digest_of(Path(os.path.abspath(home / name))) == reads[name] for name in reads)
        except OSError:
            return False

    def _sought(self, plan: _Plan, answer: Answer) -> list[Path]:
        """Return the files here whose copies the case asked for, and that its key does not cover."""
        known = [str(path) for path in (Path.cwd(), *plan.sent)]
        paths = (original_path(copy, known) for copy in answer.get("sought", ()))
        return [Path(path) for path in paths if path and Path(path) not in plan.paths]

    def _further_reads(self, plan: _Plan, answer: Answer) -> Digests:
        """Return the digests of the files that a case used and that its key does not cover."""
        digests = {path: self.subject.files.digest_of(path) for path in self._sought(plan, answer)}
        reads = {name_from(self.subject.home, path): value for path, value in digests.items()}
        for name, value in answer.get("on_disk", {}).items():
            if Path(name) not in plan.paths:
                reads[Path(name).as_posix()] = value
        return reads

    def _answers(self, plans: Sequence[_Plan]) -> Iterator[tuple[int, Answer]]:
        """Yield each plan's index and answer. A case that lacked a file which is here is solved again, with it."""
        indices = list(range(len(plans)))
        while indices:
            retried = []
            for position, answer in self._cluster.solve([partial(self._order, plans[index]) for index in indices]):
                index = indices[position]
                sought = self._sought(plans[index], answer)
                unsent = [path for path in sought if path not in plans[index].sent and os.path.isfile(path)]
                if not unsent:
                    yield index, answer
                    continue
                try:
                    self._unforeseen.update(self.subject.files.gather(unsent))
                except InputError as error:
                    yield index, {"reason": str(error)}
                    continue
                announce(f"{label(plans[index].shown)} also reads {unsent[0]}, and is solved again with it")
                retried.append(index)
            indices = retried

    def admit(self, cases: Sequence[Mapping[str, Any]]) -> None:
        """Refuse what is wrong with the sweep as a whole."""
        whole_cases = [{**self.fixed, **{name: str(value).lower() for name, value in case.items()}} for case in cases]
        for name in cases[0]:
            require(name not in self.fixed, f"{name} is both set and varied. Keep one.")
            self.units[self.subject.find(name)] = ""
        for name in cases[0]:
            self.subject.require_effect(name, whole_cases)
        if "part.file" not in cases[0]:
            self.subject.inputs(self.fixed)

    def solve(self, cases: Sequence[Mapping[str, Any]]) -> list[Case]:
        """Resume or solve these cases, and return them in the same order."""
        start = len(self._rows)
        waiting = dict[Path, tuple[_Plan, list[int]]]()
        for plan in map(self._plan, cases):
            if isinstance(plan, Case):
                self._rows.append(plan)
                continue
            folder = self.folder / folder_name(plan.shown)
            if folder in waiting and waiting[folder][0].key != plan.key:  # in a job, 5 N and a bare 5 are shown alike
                folder = folder.with_name(f"{folder.name}_{plan.key[:6]}")
            self._rows.append(stored(plan.shown, folder, plan.key, self._unchanged))
            if self._rows[-1] is None:
                require_replaceable(folder, self._report)
                waiting.setdefault(folder, (plan, []))[1].append(len(self._rows) - 1)
        folders = list(waiting)
        if resumed_count := sum(bool(case and case.resumed) for case in self._rows[start:]):
            announce(f"Cases finished before: {resumed_count}")
        if folders:
            first_plan, _ = waiting[folders[0]]
            announce(f"Solving {label(first_plan.shown)}" if len(folders) == 1 else f"Solving {len(folders)} cases")
            self._cluster.start(len(folders))
            self._save()
        answers = self._answers([plan for plan, _ in waiting.values()])
        for count, (index, answer) in enumerate(answers, start=1):
            plan, rows = waiting[folders[index]]
            with uninterrupted():
                case = store(plan.shown, folders[index], plan.key, self._further_reads(plan, answer), answer)
                for row in rows:
                    self._rows[row] = case
            if time.monotonic() > self._next_save:
                try:
                    self._save()
                except InputError as refusal:  # Excel, for one, locks a table that it shows
                    announce(f"The table is not up to date. {refusal}")
            announce(f"{count} of {len(folders)} {case.status}: {label(case.values)}")
        return [case for case in self._rows[start:] if case]

    def _save(
        self, verdict: str = "The sweep has not ended.", sizing: Limit | None = None, with_page: bool = False
    ) -> None:
        """Write the table and, if `with_page`, the page. An older page goes, since it may show other results."""
        start = time.monotonic()
        cases = self.cases
        record = {
            "format": FORMAT,
            "study": self.subject.name,
            "title": self.subject.title,
            "verdict": verdict,
            "varied": self.units,
            "fixed": self.fixed,
            "options": self._options,
            "notes": self.remarks.notes,
            "warnings": self.remarks.warnings,
            "units": {column.heading: column.unit for column in columns_of(list(self.units), cases)},
            **({"sizing": sizing} if sizing else {}),
        }
        with staged(self.folder) as scratch:
            (scratch / TABLE).write_bytes(csv_bytes(list(self.units), cases))
            write_json(scratch / SWEEP_RECORD, plain(record))
            if with_page:
                (scratch / REPORT).write_text(page(record, cases, sizing), encoding="utf-8", errors="replace")
        # A table of thousands of rows must not take longer than its cases.
        seconds = time.monotonic() - start
        self._next_save = start + (10 * seconds if len(cases) > 200 else 0)

    def finish(self, verdict: str, limit: Limit | None = None) -> None:
        """Write the final table and, if it is wanted, the page."""
        self._save(verdict, limit)
        if self._report:
            announce("Drawing the plots")
            self._save(verdict, limit, with_page=True)
