"""Solves one case, in a process of its own: `python -m fem.sweeps.child SCRATCH`.

The order is its standard input. The user's files are laid out under SCRATCH as they lie on the user's disk.
"""

import json
import os
import pickle
import sys
import warnings
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fem.core.errors import ModelWarning, PartfemError, PictureError, require
from fem.core.reads import FileAccesses, record_lookups_too, recording_accesses
from fem.sweeps.usage import usage

ANSWER = "answer"
COPIES = "copies"
RESULT = "result"


def _lay_out(order: dict[str, Any], copies: Path) -> None:
    """Write the order's files under `copies`, and work and import from there."""
    for name, data in order["files"].items():
        (copies / name).parent.mkdir(parents=True, exist_ok=True)
        (copies / name).write_bytes(data)
    for full_path, name in order["by_full_path"].items():
        require(
            not os.path.isfile(full_path) or Path(full_path).read_bytes() == order["files"][name],
            f"The worker's {full_path} differs from the one that the sweep read. Name that file by a relative path.",
        )
    (copies / order["working"]).mkdir(parents=True, exist_ok=True)
    os.chdir(copies / order["working"])
    sys.path[:0] = [str(copies / root) for root in order["roots"]]


def _solve(order: dict[str, Any], scratch: Path, accesses: FileAccesses) -> dict[str, Any]:
    """Solve the case, and return the answer. `accesses` gains the files that the case uses."""
    require(
        order["version"] == version("partfem"),
        f"The worker has partfem {version('partfem')}, and the sweep {order['version']}. Install the same on both.",
    )
    from fem.solvers.backends import use_backend
    from fem.study import lookup
    from fem.study.jobs import read_job
    from fem.view.drawing import write_report

    copies = scratch / COPIES
    _lay_out(order, copies)
    kind, source = order["source"]
    values = order["values"] | {name: str(copies / path) for name, path in order["moved"].items()}
    record_lookups_too()
    options = dict(order["options"])
    with recording_accesses(accesses), use_backend(options.pop("backend", "core")):
        if kind == "job":
            study = read_job(copies / source, values)
            values = {}
        elif kind == "pickle":
            study = pickle.loads(source)
        else:
            study = lookup.study(str(copies / source) if kind == "script" else source)
        outcome = study.run(values, out=scratch / RESULT, report=False, **options)
    if order["report"]:
        with suppress(PictureError):  # the page is written, and says why it has no pictures
            write_report(scratch / RESULT)
    return {"passed": outcome.passed}


def _serve(scratch: Path) -> None:
    with suppress(OSError):  # when memory runs out, Linux is to end a case and not its worker
        Path("/proc/self/oom_score_adj").write_text("1000")
    warnings.simplefilter("ignore", ModelWarning)  # the result holds them
    order = pickle.load(sys.stdin.buffer)
    accesses = FileAccesses()
    try:
        answer = _solve(order, scratch, accesses)
    except MemoryError:
        answer = {"reason": "The model does not fit in memory. Use a coarser mesh, or fewer workers."}
    except (Exception, SystemExit) as error:
        reason = str(error) if isinstance(error, PartfemError) else f"{type(error).__name__}: {error}"
        if "no module" in reason.lower():
            reason += " If the sweep did not send it to the worker, name it with --with and by a relative path."
        answer = {"reason": reason.replace(str(scratch / COPIES), "")}
    answer |= usage(accesses, order["files"], scratch / COPIES)
    (scratch / ANSWER).write_text(json.dumps(answer), encoding="ascii")


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
    os._exit(0)  # a thread that the study left running must not hold the worker
