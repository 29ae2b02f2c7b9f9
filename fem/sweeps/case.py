"""One case of a sweep, and its folder."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fem.core.errors import InputError, require
from fem.io.files.holding import holding
from fem.io.files.ownership import GRID, RECORD, REPORT, list_files, own_files, recorded_files, require_free, write_json
from fem.io.files.staging import files_in, scratch_in
from fem.io.results.folder import read_record
from fem.post.report_items import plain
from fem.sweeps.usage import digest
from fem.view.formatting import shown

FORMAT = 1
STAMP = "case.json"
_GRIDS = re.compile(r"(modes/)?result(_\d{4,})?\.(json|vtu|pvd)")
_PAGE_AND_FIGURES = re.compile(r"report\.html|figure_\d+_\w+\.png")

Digests = Mapping[str, str | None]
"""The digests of files, by their paths from the subject's home. None stands for one that was sought and missing."""


@dataclass(frozen=True)
class Case:
    """One solve of a sweep.

    Parameters
    ----------
    values : mapping
        The varied parameters, in the units of the sweep's table.
    folder : Path, optional
        Its result folder, if it left one.
    reason : str, default ""
        Why it failed; empty if it did not.
    quantities : mapping, optional
        As result.json holds them; empty if it failed.
    checks : int, default 0
        How many checks it made.
    failed_checks, warnings : sequence of str, default ()
        The names of the checks that failed, and its warnings.
    resumed : bool, default False
        Whether it was finished by an earlier run.
    """

    values: Mapping[str, Any]
    folder: Path | None = None
    reason: str = ""
    quantities: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    checks: int = 0
    failed_checks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    resumed: bool = False

    @property
    def status(self) -> str:
        """Either "done" or "failed", as sweep.csv has it."""
        return "failed" if self.reason else "done"

    @property
    def passed(self) -> bool:
        """Whether it was solved and failed no check."""
        return not self.reason and not self.failed_checks


def label(values: Mapping[str, Any]) -> str:
    """Return a case's values as "d=30, force=1000"."""
    return ", ".join(f"{name}={shown(value, 7)}" for name, value in values.items())


def key_of(inputs: Any) -> str:
    """Return a digest of anything that JSON can hold. Stored cases are recognised by it."""
    return digest(json.dumps(plain(inputs), sort_keys=True).encode())


def folder_name(values: Mapping[str, Any]) -> str:
    """Return a name for a case's folder that is readable, and safe on any disk whatever the values are."""
    words = re.sub(r"[^A-Za-z0-9.+-]+", "_", "_".join(shown(values[name], 7) for name in sorted(values)))
    return f"case_{words[:40]}_{key_of(dict(values))[:10]}"


def read_stamp(path: Path) -> dict[str, Any]:
    """Read case.json or sweep.json. It is empty if the file is missing or damaged, since it can be made again."""
    try:
        stamp = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(stamp, dict) or not isinstance(stamp.get("format"), int):
        return {}
    require(
        stamp["format"] <= FORMAT,
        f"{path} has format {stamp['format']}, and this partfem reads up to {FORMAT}. Upgrade partfem.",
    )
    return stamp


def _from_record(values: Mapping[str, Any], folder: Path, record: dict[str, Any], passed: bool, resumed: bool) -> Case:
    failed_checks = [check["name"] for check in record["checks"] if not check["passed"]]
    if not passed and not failed_checks:
        failed_checks = [record["report"]["verdict"]]
    warnings = record["model"].get("warnings", [])
    return Case(values, folder, "", record["quantities"], len(record["checks"]), failed_checks, warnings, resumed)


def stored(values: Mapping[str, Any], folder: Path, key: str, unchanged: Callable[[Digests], bool]) -> Case | None:
    """Return the finished case in `folder`, if it is whole and came from the inputs that `key` stands for.

    Any further files that it read must be `unchanged`.
    """
    stamp = read_stamp(folder / STAMP)
    try:
        if stamp.get("key") == key and (folder / GRID).is_file() and unchanged(stamp.get("reads", {})):
            record = read_record(folder)
            if stamp["quantities"] == key_of(record["quantities"]):
                return _from_record(values, folder, record, stamp["passed"], resumed=True)
    except (InputError, KeyError, TypeError, AttributeError):
        pass
    return None


def _replaceable(folder: Path) -> list[str]:
    """Return partfem's files in a case's folder, even damaged ones: the digest in its name shows who made it."""
    recorded = recorded_files(folder, RECORD)
    present = [name for name in files_in(folder) if not name.startswith(".")]
    if recorded:
        names = [*own_files(folder, RECORD), *(name for name in recorded if _GRIDS.fullmatch(name))]
    elif RECORD in present or STAMP in present:
        names = [name for name in present if _GRIDS.fullmatch(name) or _PAGE_AND_FIGURES.fullmatch(name)]
    else:
        names = []
    return sorted({STAMP, *names}.intersection(present))


def require_replaceable(folder: Path, report: bool) -> None:
    """Refuse to solve a case again if its page or pictures would replace a user's."""
    if report and folder.is_dir():
        require_free(folder, [REPORT, *recorded_files(folder, RECORD)], _replaceable(folder), RECORD)


def _case_of(values: Mapping[str, Any], folder: Path, record: dict[str, Any] | None, answer: Mapping[str, Any]) -> Case:
    if record is None or "reason" in answer:
        return Case(values, folder if record else None, answer.get("reason") or "It failed and gave no reason.")
    if not record["model"]["complete"]:
        return Case(values, folder, "The solve stopped early. Its folder holds the increments that converged.")
    return _from_record(values, folder, record, answer["passed"], resumed=False)


def store(values: Mapping[str, Any], folder: Path, key: str, reads: Digests, answer: Mapping[str, Any]) -> Case:
    """Write a worker's answer in place of any older result. The stamp comes last, and only for a finished case.

    `reads` are the files that it used besides those that `key` stands for.
    """
    with holding(folder), scratch_in(folder) as scratch:
        for name, data in answer.get("files", {}).items():
            path = scratch.new / name
            if path.resolve().is_relative_to(scratch.new.resolve()):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
        record = None
        if (scratch.new / RECORD).is_file():
            list_files(scratch.new, RECORD, folder, kept=())
            record = read_record(scratch.new)
        case = _case_of(values, folder, record, answer)
        if not case.reason:
            stamp = {"format": FORMAT, "key": key, "quantities": key_of(case.quantities), "passed": answer["passed"]}
            write_json(scratch.new / STAMP, {**stamp, "reads": reads})
        outdated = _replaceable(folder)
        require_free(folder, files_in(scratch.new), outdated, RECORD)
        scratch.commit(STAMP, outdated)
    with suppress(OSError):
        folder.rmdir()  # if the case left nothing
    return case
