"""Plug-ins: installed packages that name a module in the entry-point group `partfem.plugins`.

Importing that module defines the package's loads, materials and so on. Only what is installed is ever imported, and
never a module that an input file names.
"""

import importlib
import importlib.util
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path

PLUGINS = "partfem.plugins"


@dataclass(frozen=True)
class Plugin:
    """An entry point's `name`, and the `module` that it points to."""

    name: str
    module: str

    def __str__(self) -> str:
        return f"{self.name!r} ({self.module})"

    @property
    def package(self) -> str:
        """The top-level package, all of whose classes count as the plug-in's."""
        return self.module.partition(".")[0]

    def defines(self, cls: type) -> bool:
        """Return whether a class belongs to the plug-in's package."""
        return cls.__module__.partition(".")[0] == self.package

    def load(self) -> str | None:
        """Import the module. Return None, or the message for the user if that fails."""
        try:
            importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            return f"The plug-in {self} failed to load: {type(error).__name__}: {error}. Repair or uninstall it."
        return None

    def source_files(self) -> list[Path]:
        """Return the Python files of the package, without importing it."""
        spec = importlib.util.find_spec(self.package)
        if spec is None:
            return []
        if spec.submodule_search_locations:
            return [path for folder in spec.submodule_search_locations for path in sorted(Path(folder).rglob("*.py"))]
        return [Path(spec.origin)] if spec.has_location and spec.origin else []


def installed_plugins() -> list[Plugin]:
    """Return the plug-ins in the order of their names. None is imported."""
    plugins = {Plugin(point.name, point.value.partition(":")[0].strip()) for point in entry_points(group=PLUGINS)}
    return sorted(plugins, key=str)
