"""Names for a user's files that hold on another machine. `system` is `os.path`, or that of another platform."""

import os
import re
from os import PathLike
from typing import Any


def copy_name(path: str | PathLike[str], system: Any = os.path) -> str:
    """Return a file's path among a worker's copies. On Windows, each drive or share has a folder there."""
    drive, rest = system.splitdrive(system.abspath(path))
    words = [re.sub(r"\W+", "_", drive.upper()), *rest.split(system.sep)]
    return "/".join(filter(None, words))


def original_path(copy: str, known: list[str], system: Any = os.path) -> str | None:
    """The inverse of `copy_name`, on the drives of the `known` full paths. None if it is on none of them."""
    for drive in dict.fromkeys(system.splitdrive(path)[0] for path in known):
        prefix = copy_name(drive + system.sep, system)
        if not prefix or copy.startswith(f"{prefix}/"):
            return system.normpath(drive + system.sep + copy.removeprefix(prefix).lstrip("/"))
    return None


def name_from(home: str | PathLike[str], path: str | PathLike[str], system: Any = os.path) -> str:
    """Return the path from `home` to the file, with forward slashes; on another drive, its full path."""
    try:
        name = system.relpath(path, home)
    except ValueError:
        name = system.abspath(path)
    return name.replace(system.sep, "/")
