"""The files that a case really used on its worker, whether or not anything foresaw them.

One that it sought and was not sent is sent, and the case is solved again. One that it read from the worker's own disk
counts in its digest.
"""

import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from fem.core.reads import FileAccesses

INSTALLED = ("fem", "geometries", "studies", "benchmarks")
_SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "~/.cache", "~/.config", "~/.matplotlib")
_BY_PRODUCTS = ("__pycache__", ".egg-info", ".dist-info", ".pyc", ".nbi", ".nbc")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def in_library(path: Path) -> bool:
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(map(path.is_relative_to, libraries))


def _belongs_to_software(path: Path) -> bool:
    packages = [folder for name in INSTALLED for folder in getattr(sys.modules.get(name), "__path__", ())]
    folders = [*packages, *map(os.path.expanduser, _SYSTEM_FOLDERS)]
    return in_library(path) or any(map(path.is_relative_to, folders))


def usage(accesses: FileAccesses, sent: Collection[str], copies: Path) -> dict[str, Any]:
    """Return the keys of a worker's answer on files. `sent` names the files that were laid out in `copies`.

    `sought` names the files there that the case asked for, whether it found them or not. `on_disk` gives the digests
    of those that it read elsewhere, by their full paths. What the case wrote itself is in neither.
    """
    sought = []
    on_disk = {}
    for name in sorted((accesses.read | accesses.looked_for) - accesses.written):
        path = Path(name)
        if any(part.endswith(_BY_PRODUCTS) for part in path.parts):
            continue
        if path.is_relative_to(copies):
            copy = path.relative_to(copies).as_posix()
            if copy in sent or not os.path.lexists(path):
                sought.append(copy)
        elif name in accesses.read and not path.is_relative_to(copies.parent) and not _belongs_to_software(path):
            with suppress(OSError):
                if path.is_file():
                    on_disk[name] = file_digest(path)
    return {"sought": sought, "on_disk": on_disk}
