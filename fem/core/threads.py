"""Shares a compiled loop among the cores, and keeps threads working in a forked process.

numba's own parallel loops take three times as long to compile, and their idle threads spin against those of the
direct solver. These threads sleep, and each has a fixed share, so no sum depends on their timing.

A fork, which is how `multiprocessing` starts a worker on Linux, copies only the calling thread. The child inherits
every pool's record of its threads, and every lock that they held, but not the threads.
"""

import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from queue import SimpleQueue
from types import ModuleType
from typing import Any

Done = SimpleQueue[BaseException | None]
_jobs: SimpleQueue[tuple[Callable[..., None], tuple[Any, ...], Done]] = SimpleQueue()
_workers: list[threading.Thread] = []


class ProcessLock:
    """A re-entrant lock for a `with` block, which a forked process finds free."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self._lock = threading.RLock()

    def acquire(self, seconds: float = -1) -> bool:
        """Whether the lock was taken within `seconds`. By default, wait as long as it takes."""
        return self._lock.acquire(timeout=seconds)

    def release(self) -> None:
        with suppress(RuntimeError):  # the block was entered before a fork, and so on the parent's lock
            self._lock.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *error: object) -> None:
        self.release()


@cache
def _private_rslab(process_id: int) -> ModuleType:
    """rslab, loaded anew from a copy of its files, and so with no threads on record.

    It has no way to restart its thread pools, and some of its work goes to them even when one thread is asked for.
    """
    name = f"rslab_of_process_{process_id}"
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(sys.modules["rslab"].__path__[0], Path(folder, name))
        specification = importlib.util.spec_from_file_location(name, package / "__init__.py")
        assert specification and specification.loader
        module = importlib.util.module_from_spec(specification)
        sys.modules[name] = module
        specification.loader.exec_module(module)
    return module


def _analyze_after_fork(*arguments: Any, **options: Any) -> Any:
    return _private_rslab(os.getpid()).analyze(*arguments, **options)


def _forget_threads() -> None:
    """In a forked process, give up the parent's threads: ours, and those of the direct solver."""
    global _jobs
    _jobs = SimpleQueue()
    _workers.clear()
    if "rslab" in sys.modules:
        vars(sys.modules["rslab"])["analyze"] = _analyze_after_fork  # every factorisation starts from this call


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


def _run(kernel: Callable[..., None], arguments: tuple[Any, ...], done: Done) -> None:
    try:
        kernel(*arguments)
        done.put(None)
    except BaseException as error:
        done.put(error)


def _serve() -> None:
    while True:
        _run(*_jobs.get())


def share(kernel: Any, count: int, *arguments: Any, least: int = 1, step: int = 1) -> None:
    """Call `kernel(start, stop, *arguments)` on parts of range(count), all at once.

    The kernel is compiled, or spends its time in NumPy or SciPy, which let other threads run.
    A part is about `least` long or longer, and starts at a multiple of `step`.
    """
    import numba  # here, since a process that only meshes needs the lock above and no compiler

    parts = max(1, min(numba.get_num_threads(), count // least))
    if parts > 1 and not getattr(kernel, "signatures", True):
        kernel(0, 0, *arguments)  # compiles in this thread, which can show progress and be interrupted
    while len(_workers) < parts - 1:
        _workers.append(threading.Thread(target=_serve, daemon=True))
        _workers[-1].start()
    done: Done = SimpleQueue()
    ends = [*(part * count // parts // step * step for part in range(parts)), count]
    for part in range(1, parts):
        _jobs.put((kernel, (ends[part], ends[part + 1], *arguments), done))
    kernel(0, ends[1], *arguments)
    for error in [done.get() for _ in range(1, parts)]:
        if error:
            raise error
