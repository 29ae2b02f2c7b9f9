"""Records the files that Python opens, so that no reader has to remember to declare its input."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, wraps
from pathlib import Path
from typing import Any


@dataclass(eq=False)
class FileAccesses:
    """The full paths of the files that some work used. Those that were `read` or `looked_for` need not exist."""

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    looked_for: set[str] = field(default_factory=set)

    def has_read(self, path: Path) -> bool:
        """Whether that file was read, under any of its names."""
        for name in list(self.read):
            with suppress(OSError, ValueError):
                if path.samefile(name):
                    return True
        return False


_recordings: list[FileAccesses] = []


def is_recording() -> bool:
    return bool(_recordings)


def note(accesses: FileAccesses) -> None:
    """Add them to every recording in progress. A child process's accesses come in this way."""
    for recording in _recordings:
        recording.read |= accesses.read
        recording.written |= accesses.written
        recording.looked_for |= accesses.looked_for


def _full_paths(path: Any) -> set[str]:
    """Return the full path in a set, which is empty for a file descriptor."""
    try:
        return {os.path.abspath(os.fsdecode(path))}
    except (TypeError, ValueError, OSError):
        return set()


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _recordings:
        path, _, flags = arguments
        if flags & (os.O_WRONLY | os.O_RDWR):
            note(FileAccesses(written=_full_paths(path)))
        else:
            note(FileAccesses(read=_full_paths(path)))


@cache
def _install_audit_hook() -> None:
    sys.addaudithook(_audit)


@contextmanager
def recording_accesses(accesses: FileAccesses | None = None) -> Iterator[FileAccesses]:
    """Collect what any thread opens within the block, and what the children of `call_apart` open, in `accesses`."""
    _install_audit_hook()
    accesses = accesses or FileAccesses()
    _recordings.append(accesses)
    try:
        yield accesses
    finally:
        _recordings.remove(accesses)


def _noting(test: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(test)
    def noted(path: Any, *arguments: Any, **options: Any) -> Any:
        note(FileAccesses(looked_for=_full_paths(path)))
        return test(path, *arguments, **options)

    return noted


def record_lookups_too() -> None:
    """Also record the question whether a file exists, which most readers ask first and Python does not audit.

    This wraps the functions that ask it, for good, so call it only in a process that partfem started.
    """
    for owner, names in ((Path, ("exists", "is_file", "stat")), (os.path, ("exists", "isfile"))):
        for name in names:
            setattr(owner, name, _noting(getattr(owner, name)))
