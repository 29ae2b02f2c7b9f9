"""Runs a loop on several threads of a `ThreadPoolExecutor`, and keeps threads working in a forked process.

numba's `prange` is not used: it takes over three times as long to compile, and with GNU OpenMP a worker that is forked
after a parallel loop aborts (`python -m benchmarks.speed.libraries`). The executor's threads sleep when idle, and each
part of a loop is fixed beforehand, so no sum depends on their timing.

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
from concurrent import futures
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any


class ProcessLock:
    """A re-entrant lock for a `with` block, which a forked process finds free."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self._lock = threading.RLock()

    def acquire(self, seconds: float = -1) -> bool:
        """Return whether the lock was taken within `seconds`. By default, wait as long as it takes."""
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
    """Load rslab anew from a copy of its files, so that it has no threads on record.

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


@cache
def _pool() -> futures.Executor:
    """The threads that work beside the calling one. They start when they are first needed."""
    import numba

    return futures.ThreadPoolExecutor(max(1, numba.config.NUMBA_NUM_THREADS - 1), "partfem")


def _forget_threads() -> None:
    """In a forked process, give up the parent's threads: the pool's, and those of the direct solver."""
    _pool.cache_clear()
    if "rslab" in sys.modules:
        vars(sys.modules["rslab"])["analyze"] = _analyze_after_fork  # every factorisation starts from this call


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


def _submit(kernel: Callable[..., None], *arguments: Any) -> futures.Future[None] | None:
    """Start the call on the pool. Once the main thread has ended, Python refuses that, so it is made here instead."""
    try:
        return _pool().submit(kernel, *arguments)
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
    kernel(*arguments)
    return None


def share(kernel: Any, count: int, *arguments: Any, least: int = 1, step: int = 1) -> None:
    """Call `kernel(start, stop, *arguments)` on parts of range(count), in parallel.

    The kernel is compiled, or spends its time in NumPy or SciPy, which let other threads run. It must not call `share`.
    A part is about `least` long or longer, and starts at a multiple of `step`.
    """
    import numba  # here, since a process that only meshes needs the lock above and no compiler

    parts = max(1, min(numba.get_num_threads(), count // least))
    if parts > 1 and not getattr(kernel, "signatures", True):
        kernel(0, 0, *arguments)  # compiles in this thread, which can show progress and be interrupted
    ends = [*(part * count // parts // step * step for part in range(parts)), count]
    tasks = [_submit(kernel, ends[part], ends[part + 1], *arguments) for part in range(1, parts)]
    kernel(0, ends[1], *arguments)
    for task in tasks:
        if task is not None:
            task.result()
