"""The task that a Dask worker runs for a case.

The solve is in a child process, since gmsh, the working folder and the thread counts belong to a whole process, and
so that a crash ends one case and leaves the worker.
"""

import json
import os
from pathlib import Path
from typing import Any

from fem.core.child import child_process, ending_of
from fem.sweeps.child import ANSWER, COPIES, RESULT

# rslab takes numba's count. gmsh asks OpenMP for every core, and only the limit holds it back.
_THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "RAYON_NUM_THREADS", "VTK_SMP_MAX_THREADS", "LP_NUM_THREADS",
)  # fmt: skip


def cores() -> int:
    """Return the number of cores that this process may use."""
    from dask.system import CPU_COUNT

    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(CPU_COUNT, int(asked) if asked.isdecimal() else CPU_COUNT))


def _is_still_wanted() -> bool:
    """Return whether the task was not cancelled. Dask cannot stop a running task, and only marks it."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is not None and task.state != "cancelled" and not worker.status.name.startswith("clos")


def _crash_reason(status: int, last_words: str) -> str:
    ending = ending_of(status)
    reason = f"The process that solved it {ending}."
    if ending.endswith("SIGKILL"):
        return f"{reason} If memory ran out, use fewer workers or a coarser mesh."
    return reason if status < 0 else f"{reason} {last_words}".strip()


def _result_files(scratch: Path) -> dict[str, bytes]:
    """Return the result folder's files by their paths, with the user's paths in place of the worker's copies."""
    folder = scratch / RESULT
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    copies = str(scratch / COPIES)
    for name in files.keys() & {"result.json", "report.html"}:
        for spelling in (json.dumps(copies, ensure_ascii=False)[1:-1], copies):
            files[name] = files[name].replace(spelling.encode(errors="replace"), b"")
    return files


def solve_case(order: bytes, neighbours: int, most_threads: int) -> dict[str, Any]:
    """Return a case's `files`, and `passed` or a `reason`. `neighbours` cases share this machine's cores."""
    threads = max(1, min(most_threads, cores() // neighbours))
    with child_process() as child:
        child.start(
            ["-m", "fem.sweeps.child", str(child.scratch)], order, dict.fromkeys(_THREAD_VARIABLES, str(threads))
        )
        status = None
        while status is None and _is_still_wanted():
            status = child.wait(0.2)
        if status is None:
            return {"reason": "It was cancelled."}
        if status or not (child.scratch / ANSWER).is_file():
            return {"reason": _crash_reason(status, child.last_words())}
        return {**json.loads((child.scratch / ANSWER).read_bytes()), "files": _result_files(child.scratch)}
