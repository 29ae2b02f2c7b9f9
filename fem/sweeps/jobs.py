"""A job file as the subject of a sweep. Its parameters are the dotted paths of its values."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from fem.core.errors import InputError, choose, require
from fem.io.job.document import Entry
from fem.io.job.schema import allowed_keys
from fem.study.jobs import read_job
from fem.sweeps.files import Files, named_files
from fem.sweeps.subject import Subject
from fem.sweeps.values import is_real, measured, rounded

_TEXTS = ("name", "file", "title", "type", "unit")
_COUNTS = ("per_circle", "order", "repeat", "cycles", "increments", "sectors")


def _typed(value: Any) -> Any:
    """Text as TOML would read it without quotes, and a whole number as an integer."""
    if isinstance(value, str):
        with suppress(tomllib.TOMLDecodeError):
            if isinstance(found := tomllib.loads(f"value = {value}")["value"], list | str):
                return found
        value = {"true": True, "false": False}.get(value.lower(), value)
        if (figure := measured(value)) and not figure[1]:
            value = figure[0]
    return (int(value) if value == int(value) and abs(value) < 1e15 else rounded(value)) if is_real(value) else value


class JobSubject(Subject):
    def __init__(self, path: Path) -> None:
        study = read_job(path)
        self._job = Entry.open(path)
        self.name = study.name
        self.title = study.title or study.name
        self.home = path.parent.resolve()
        self.files = Files()
        self.paths = [self.home / path.name]
        self.source = "job", self.paths[0]

    def find(self, name: str) -> str:
        require("." in name, f"{name!r} is not a path in {self._job.path}. Write it like loads.1.value or part.size.")
        holder, key = self._job.holder(name)
        if isinstance(holder, dict) and key not in holder:
            table_path = [word for word in name.split(".")[:-1] if not word.isdecimal()]
            try:
                choose("key", key, dict.fromkeys([*holder, *allowed_keys(table_path, holder)]))
            except InputError as error:
                raise InputError(f"{self._job.path} has no {name}. {error}") from None
        return name

    def read(self, name: str, value: Any) -> tuple[Any, Any, str]:
        if self.is_text(name):
            return str(value), str(value), ""
        value = _typed(value)
        # The job gets the unit as it was written, and refuses one of the wrong kind.
        figure = measured(value) if isinstance(value, str) else None
        return (value, *figure) if figure else (value, value, "")

    def inputs(self, values: Mapping[str, Any]) -> dict[str, Path]:
        name = values.get("part.file") or self._job.table("part").get("file", str, "")
        path = Path(name.replace("\\", "/"))
        require(os.path.isfile(self.home / path), f"There is no file {self._job.path.parent / path}. Check the path.")
        job = deepcopy(self._job)
        for dotted, value in values.items():
            job.change(dotted, deepcopy(value))
        return dict(named_files(job.values, self.home))

    def require_effect(self, name: str, cases: Sequence[Mapping[str, Any]]) -> None:
        """Two paths may lead to one value, and then the later would undo the earlier."""
        holder, key = self._job.holder(name)
        for other in cases[0].keys() - {name}:
            second, its_key = self._job.holder(other)
            require(
                not (second is holder and its_key == key)
                and not name.startswith(f"{other}.")
                and not other.startswith(f"{name}."),
                f"{name} and {other} set the same value. Keep one.",
            )

    def is_text(self, name: str) -> bool:
        return name.rpartition(".")[2] in _TEXTS

    def counts(self, name: str) -> bool:
        return name.rpartition(".")[2] in _COUNTS
