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
    """A study or a job, as a sweep sees it.

    `source` is what a worker loads: its kind, and a name, a path or a pickle. `code` is a digest of the code that none
    of `paths` holds. Files are known by their paths from `home`, so that a project may be moved.
    """

    name: str
    title: str
    source: tuple[str, Any]
    code: str = ""
    home: Path
    files: Files
    paths: list[Path]

    def identity(self, values: Mapping[str, Any]) -> str:
        """Return what stands for the subject in the key of a case with these values, besides its files."""
        return self.code or self.paths[0].name

    @abstractmethod
    def find(self, name: str) -> str:
        """Return the name of a parameter, or refuse it."""

    @abstractmethod
    def read(self, name: str, value: Any) -> tuple[Any, Any, str]:
        """Return the value as the solve takes it, as the table shows it, and the latter's unit."""

    @abstractmethod
    def inputs(self, values: Mapping[str, Any]) -> dict[str, Path]:
        """Return the files that values name."""

    @abstractmethod
    def require_effect(self, name: str, cases: Sequence[Mapping[str, Any]]) -> None:
        """Refuse to vary what changes none of the cases."""

    @abstractmethod
    def is_text(self, name: str) -> bool:
        """Return whether a parameter takes text, even such as looks like a number."""

    @abstractmethod
    def counts(self, name: str) -> bool:
        """Return whether a parameter takes whole numbers only."""


def _package_digest(study: Study) -> str:
    """Return a digest of the package that defines an installed study."""
    package = sys.modules.get(getattr(study.solve, "__module__", "").split(".")[0])
    paths = [path for folder in getattr(package, "__path__", ()) for path in sorted(Path(folder).rglob("*.py"))]
    if not paths and (module_file := getattr(package, "__file__", None)):
        paths = [Path(module_file)]
    return digest(b"".join(path.read_bytes() for path in paths))


def _installed_name(study: Study) -> str:
    """Return the name of the study's entry point, or "" if it has none."""
    for point in entry_points(group=lookup.STUDIES):
        if point.module in sys.modules and point.load() is study:
            return point.name
    return ""


class StudySubject(Subject):
    """A `Study`, the name of an installed one, or the path of a script."""

    def __init__(self, study: Study | str) -> None:
        self.home = Path.cwd()
        self.files = Files()
        self.paths = []
        if isinstance(study, Study):
            reference = _installed_name(study)
        else:
            reference = study
            study = lookup.study(reference)
        if reference.lower().endswith(".py"):
            self.home = Path(reference).parent.resolve()
            self.files = Files(own_roots())
            self.paths = [self.home / Path(reference).name]
            self.source = ("script", self.paths[0])
        elif reference:
            self.source = ("name", reference)
            self.code = study.name + _package_digest(study)
        else:
            packed, self.files, self.paths = pack(study)
            self.source = ("pickle", packed)
            self.code = digest(packed)
        self.name = study.name
        self.title = study.title or study.name
        self._parameters = {parameter.name: parameter for parameter in study.parameters}

    def find(self, name: str) -> str:
        return choose("parameter", name, self._parameters)

    def read(self, name: str, value: Any) -> tuple[Any, Any, str]:
        converted = self._parameters[name].read(value)
        converted = rounded(converted) if isinstance(converted, float) else converted
        return converted, converted, self._parameters[name].unit

    def inputs(self, values: Mapping[str, Any]) -> dict[str, Path]:
        texts = {
            name: values.get(name, parameter.default)
            for name, parameter in self._parameters.items()
            if not parameter.choices
        }
        return {name: Path(text) for name, text in texts.items() if isinstance(text, str) and is_input(Path(text))}

    def require_effect(self, name: str, cases: Sequence[Mapping[str, Any]]) -> None:
        condition = self._parameters[name].when
        if not condition:
            return
        switch_name, *choices = condition
        switch = self._parameters[switch_name]
        if not switch.by:
            require(
                any(case.get(switch_name, switch.default) in choices for case in cases),
                f"{name} has no effect unless {switch_name}={' or '.join(choices)}. Set that as well.",
            )

    def _kinds(self, name: str) -> set[type]:
        parameter = self._parameters[name]
        return set(map(type, parameter.default.values() if parameter.by else [parameter.default]))

    def is_text(self, name: str) -> bool:
        return str in self._kinds(name)

    def counts(self, name: str) -> bool:
        return int in self._kinds(name) and not self._parameters[name].unit
