"""What is swept: a study or a job, with the files that it reads."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from fem.core.errors import choose, require
from fem.study import lookup
from fem.study.study import Study
from fem.sweeps.files import Files, is_input, own_roots
from fem.sweeps.packing import pack
from fem.sweeps.usage import digest
from fem.sweeps.values import rounded


class Subject(ABC):
    """`source` is what a worker loads: the kind, and a name, a path or a pickle. `code` stands for what no file holds.

    Files are known by their place relative to `home`, so that a project may be moved.
    """

    name: str
    title: str
    source: tuple[str, Any]
    code: str = ""
    home: Path
    files: Files
    paths: list[Path]

    @abstractmethod
    def find(self, name: str) -> str:
        """`name`, or its refusal."""

    @abstractmethod
    def read(self, name: str, value: Any) -> tuple[Any, Any, str]:
        """The value as the solve takes it, as the table shows it, and the latter's unit."""

    @abstractmethod
    def inputs(self, values: Mapping[str, Any]) -> dict[str, Path]:
        """The files that values name."""

    @abstractmethod
    def require_effect(self, name: str, cases: Sequence[Mapping[str, Any]]) -> None:
        """Refuse to vary what changes none of the cases."""

    @abstractmethod
    def is_text(self, name: str) -> bool:
        """Whether it takes text, even such as looks like a number."""

    @abstractmethod
    def counts(self, name: str) -> bool:
        """Whether it takes whole numbers only."""


def _package_digest(study: Study) -> str:
    """Of the package that defines an installed study."""
    top = sys.modules.get(getattr(study.solve, "__module__", "").split(".")[0])
    paths = [path for folder in getattr(top, "__path__", ()) for path in sorted(Path(folder).rglob("*.py"))]
    alone = getattr(top, "__file__", None)
    return digest(b"".join(path.read_bytes() for path in paths or ([Path(alone)] if alone else [])))


class StudySubject(Subject):
    def __init__(self, given: Study | str) -> None:
        self.home = Path.cwd()
        self.files = Files()
        self.paths = []
        if isinstance(given, Study):
            study = given
            points = entry_points(group=lookup.STUDIES)
            given = next((found.name for found in points if found.module in sys.modules and found.load() is study), "")
        else:
            study = lookup.study(given)
        if given.lower().endswith(".py"):
            self.home = Path(given).parent.resolve()
            self.files = Files(own_roots())
            self.paths = [self.home / Path(given).name]
            self.source = "script", self.paths[0]
        elif given:
            self.source = ("name", given)
            self.code = study.name + _package_digest(study)
        else:
            packed, self.files, self.paths = pack(study)
            self.source = ("pickle", packed)
            self.code = digest(packed)
        self.name = study.name
        self.title = study.title or study.name
        self._parameters = {found.name: found for found in study.parameters}

    def find(self, name: str) -> str:
        return choose("parameter", name, self._parameters)

    def read(self, name: str, value: Any) -> tuple[Any, Any, str]:
        found = self._parameters[name].read(value)
        found = rounded(found) if isinstance(found, float) else found
        return found, found, self._parameters[name].unit

    def inputs(self, values: Mapping[str, Any]) -> dict[str, Path]:
        texts = {name: values.get(name, found.default) for name, found in self._parameters.items() if not found.choices}
        return {name: Path(text) for name, text in texts.items() if isinstance(text, str) and is_input(Path(text))}

    def require_effect(self, name: str, cases: Sequence[Mapping[str, Any]]) -> None:
        if (when := self._parameters[name].when) and not (switch := self._parameters[when[0]]).by:
            require(
                any(case.get(when[0], switch.default) in when[1:] for case in cases),
                f"{name} has no effect unless {when[0]}={' or '.join(when[1:])}. Set that as well.",
            )

    def _kinds(self, name: str) -> set[type]:
        found = self._parameters[name]
        return set(map(type, found.default.values() if found.by else [found.default]))

    def is_text(self, name: str) -> bool:
        return str in self._kinds(name)

    def counts(self, name: str) -> bool:
        return int in self._kinds(name) and not self._parameters[name].unit
