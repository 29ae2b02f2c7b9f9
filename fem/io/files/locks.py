"""Locks that the operating system holds for a process, and so frees however the process ends."""

import errno
import os
from contextlib import suppress
from io import FileIO
from pathlib import Path
from weakref import WeakSet

from filelock import lock_descriptor, unlock_descriptor

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_open_files: WeakSet[FileIO] = WeakSet()


def _close_after_fork() -> None:
    """A forked child shares its parent's locks, and would keep them after the parent's death."""
    for file in list(_open_files):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_after_fork)


class Lock:
    """An exclusive lock on a file, which exists only while the lock is held, or after its holder was killed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: FileIO | None = None

    def acquire(self) -> bool:
        """Take the lock, or return False at once if it is held. On a file system without locks, it is always free."""
        while True:
            file = FileIO(self._path, "a")
            try:
                is_free = lock_descriptor(file.fileno(), blocking=False)
            except OSError as error:
                if error.errno not in _UNSUPPORTED:
                    file.close()
                    raise
                is_free = True
            if not is_free:
                file.close()
                return False
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), self._path.stat()):
                    self._file = file
                    _open_files.add(file)
                    return True
            file.close()  # its last holder removed it between our opening and our locking

    def release(self) -> None:
        """Remove the file and free the lock, if it is held."""
        if self._file is None or self._file.closed:
            return
        with self._file:
            try:
                self._path.unlink(missing_ok=True)
                return
            except OSError:
                with suppress(OSError):
                    unlock_descriptor(self._file.fileno())
        # Windows removes no open file. If this fails too, the next holder has opened it.
        with suppress(OSError):
            self._path.unlink()
