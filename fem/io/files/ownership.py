"""Tells which files of a folder partfem wrote. It replaces or removes no other.

Each kind of folder has a record: result.json, sweep.json or fit.json. Its key `partfem_files` gives the CRC-32 of each
file that was written with it. A file that is not listed, or that has been changed since, is the user's.
"""

import json
import os
import zlib
from collections.abc import Collection, Iterable
from pathlib import Path, PurePosixPath
from typing import Any

from fem.core.errors import InputError
from fem.io.files.staging import files_in

RECORD = "result.json"
GRID = "result.vtu"
SERIES = "result.pvd"
REPORT = "report.html"
MODES = "modes"
SWEEP_RECORD = "sweep.json"
SWEEP_TABLE = "sweep.csv"
FIT_RECORD = "fit.json"
FIT_PLOT = "fit.png"
RECORDS = (RECORD, SWEEP_RECORD, FIT_RECORD)
FORMAT = 1
_FILES = "partfem_files"

# By a file's name: its CRC-32 or, where a record has none, some bytes that stand near its start.
Marks = dict[str, int | bytes]
_PAGE_MARK = b"body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329;"
# Version 0.1.0 wrote a record together with its files, but a copy of the folder takes its time.
_SECONDS_TO_COPY = 600


def checksum(path: Path) -> int:
    """The file's CRC-32."""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            crc = zlib.crc32(block, crc)
    return crc


def _has_mark(path: Path, mark: int | bytes) -> bool:
    if not os.path.isfile(path):
        return False
    if path.stat().st_size == 0:  # as a power cut leaves it
        return True
    if isinstance(mark, int):
        return checksum(path) == mark
    with path.open("rb") as file:
        return mark in file.read(1 << 16)


def _is_newer(path: Path, record: Path) -> bool:
    """Whether a file was written well after its record. Without a checksum, only that shows that it was changed."""
    return path.stat().st_mtime > record.stat().st_mtime + _SECONDS_TO_COPY


def _unlisted_marks(folder: Path, name: str, record: dict[str, Any]) -> Marks | None:
    """The files that a record of version 0.1.0, which kept no list, implies. None if this is no such record."""
    marks: Marks = {}
    if name == RECORD and "partfem" in record["versions"]:
        if len(record["history"]) > 1:
            marks[SERIES] = b'<VTKFile type="Collection" version="0.1">'
        report = record.get("report", {})
        for figure in [*report.get("figures", ()), *report.get("added_figures", ())]:
            if "file" in figure:
                marks[figure["file"]] = b"\x89PNG"
                marks[REPORT] = _PAGE_MARK
        if record.get("modes") == MODES:
            marks |= {f"{MODES}/{inner}": mark for inner, mark in recorded_files(folder / MODES, RECORD).items()}
    elif name == SWEEP_RECORD and {"study", "verdict", "varied", "fixed"} <= record.keys():
        marks = {SWEEP_TABLE: b",status,reason,", REPORT: _PAGE_MARK}
    elif name == FIT_RECORD and {"rates", "stresses", "power"} <= record.keys():
        marks = {FIT_PLOT: b"Software\0Matplotlib"}
    else:
        return None
    return marks


def _grid_checksums(record: dict[str, Any]) -> Marks:
    return {row["file"]: row["crc32"] for row in record.get("history", ())}


def _stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts and "\\" not in name and ":" not in name


def recorded_files(folder: Path, record_name: str) -> Marks:
    """The marks of the record and of all the files that it lists. Empty if there is no record of partfem's."""
    try:
        record = json.loads((folder / record_name).read_bytes())
        if record["format"] > FORMAT:
            return {}
        marks = record[_FILES] if _FILES in record else _unlisted_marks(folder, record_name, record)
        if marks is None:
            return {}
        marks = {record_name: b"", **_grid_checksums(record), **marks}
        return {name: mark for name, mark in marks.items() if _stays_inside(name) and isinstance(mark, int | bytes)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}


def own_files(folder: Path, record_name: str) -> list[str]:
    """The recorded files that are there as partfem wrote them, relative to `folder`."""
    return [
        name
        for name, mark in recorded_files(folder, record_name).items()
        if _has_mark(folder / name, mark)
        and (isinstance(mark, int) or not _is_newer(folder / name, folder / record_name))
    ]


def is_taken(folder: Path, name: str, replaceable: Collection[str]) -> bool:
    """Whether a file that is not `replaceable` has that name, or stands where its subfolder would be."""
    path = folder / name
    if os.path.lexists(path):
        return name not in replaceable
    return os.path.lexists(path.parent) and not os.path.isdir(path.parent)


def require_free(folder: Path, names: Iterable[str], replaceable: Collection[str], record_name: str) -> None:
    """Refuse `folder` if one of `names` is taken by a file that is not `replaceable`."""
    for name in names:
        if is_taken(folder, name, replaceable):
            if name in recorded_files(folder, record_name):
                cause = "has been changed since partfem wrote it"
            elif name == record_name:
                cause = "is not a record that this partfem wrote, or is damaged"
            else:
                cause = f"exists, and no {record_name} beside it shows that partfem wrote it"
            raise InputError(
                f"{folder / name} {cause}, so it is not replaced. Rename or remove it, or choose another folder."
            )


def list_files(scratch: Path, record_name: str, folder: Path, kept: Iterable[str]) -> None:
    """Enter in the record in `scratch` the files beside it, and those of `folder` that are `kept`.

    The grids have their checksums in its history already.
    """
    record = json.loads((scratch / record_name).read_bytes())
    listed_already = {record_name, *_grid_checksums(record)}
    paths = {name: folder / name for name in kept} | {name: scratch / name for name in files_in(scratch)}
    record[_FILES] = {name: checksum(path) for name, path in paths.items() if name not in listed_already}
    write_json(scratch / record_name, record)


def write_json(path: Path, record: Any) -> None:
    """Write a record as JSON in UTF-8. Bytes of a file's name that are no text are written as escapes."""
    text = json.dumps(record, indent=1, ensure_ascii=False) + "\n"
    path.write_bytes(text.encode("utf-8", errors="backslashreplace"))
