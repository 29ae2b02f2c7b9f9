"""Runs CalculiX on a deck, and reads its answers."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError, MissingProgramError

_WIDTH = 12


def program() -> str:
    """Return the path of CalculiX's solver."""
    if path := shutil.which("ccx"):
        return path
    raise MissingProgramError("CalculiX is not installed. Put its ccx on the path; Debian's package is calculix-ccx.")


def check_log(deck: Path, log: str) -> None:
    """Raise if the log shows a failure, which the exit status does not always do."""
    if "*ERROR" in log or "Job finished" not in log:
        excerpt = log[log.find("*ERROR") :] if "*ERROR" in log else log[-300:]
        raise ConvergenceError(f"CalculiX did not finish {deck.name}: {' '.join(excerpt.split())[:300]}")


def run(deck: Path) -> None:
    """Solve a deck on one thread, which repeats exactly. The output files go beside it."""
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    process = subprocess.run(
        [program(), deck.stem], cwd=deck.parent, env=environment, capture_output=True, text=True, errors="replace"
    )
    check_log(deck, process.stdout + process.stderr)


def fields(deck: Path, name: str, count: int) -> list[Floats]:
    """Read a field at the first `count` nodes, at the end of each step, to six figures.

    `name` is "DISP", "STRESS", "PE" or "CONTACT". A node that has no value gets NaN.
    Stress is in partfem's order.
    """
    step_values = []
    text = deck.with_suffix(".frd").read_bytes()
    for start in re.finditer(rb"^ -4  %s " % name.encode(), text, re.M):
        lines = [
            line for line in text[start.end() : text.index(b"\n -3", start.end())].splitlines() if line[:3] == b" -1"
        ]
        nodes = np.array([int(line[3:13]) - 1 for line in lines])
        rows = np.frombuffer(b"".join(line[13:] for line in lines), f"S{_WIDTH}").astype(float).reshape(len(nodes), -1)
        values = np.full((count, rows.shape[1]), np.nan)
        values[nodes[nodes < count]] = rows[nodes < count]
        step_values.append(values)
    return step_values


def eigenvalues(deck: Path) -> Floats:
    """Read the frequencies in Hz, or the buckling factors."""
    text = deck.with_suffix(".dat").read_text().split("P A R T I C I P A T I O N")[0]
    rows = [line.split() for line in text.splitlines() if re.match(r"\s+\d+\s+-?\d\.\d+E", line)]
    return np.array([float(row[3 if len(row) > 2 else 1]) for row in rows])
