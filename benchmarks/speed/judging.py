"""Holds a case's saved measurements against each other and against its targets."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.speed.cases import AMONG, Case
from benchmarks.speed.measuring import Measurement, answer_file, saved
from benchmarks.speed.programs import OURS
from fem.core.arrays import Floats


@dataclass(frozen=True)
class Target:
    """`met` is None where it cannot be judged."""

    wanted: str
    reached: str
    met: bool | None


def difference(ours: Floats, theirs: Floats) -> float:
    """Of frequencies, the largest share of itself; of displacements, the largest share of the largest."""
    if ours.shape != theirs.shape or not np.isfinite(ours - theirs).all():
        return np.inf
    if ours.ndim == 1:
        return float(np.abs(theirs / ours - 1).max())
    return float(np.linalg.norm(theirs - ours, axis=1).max() / np.linalg.norm(ours, axis=1).max())


def _ratio(case: Case, group: str, ours: Measurement, rivals: Mapping[str, Measurement]) -> Target:
    """A peer that was stopped took at least that long. One that failed has no time."""
    wanted = f"{case.ratios[group]:g} times the speed of {group}"
    times = {name: found.time for name, found in rivals.items() if name in AMONG[group] and not found.failure}
    if not times:
        return Target(wanted, "no peer was timed", None)
    best = min(times, key=times.__getitem__)
    ratio = times[best] / ours.time
    stopped = rivals[best].stopped
    absent = [name for name in case.peers if name in AMONG[group] and name not in rivals]
    reached = f"{'over ' * stopped}{ratio:.2f} ({best})" + f"; not run: {', '.join(absent)}" * bool(absent)
    enough = ratio >= case.ratios[group]
    return Target(wanted, reached, None if (absent if enough else stopped) else enough)


def _targets(case: Case, folder: Path, ours: Measurement, rivals: Mapping[str, Measurement]) -> list[Target]:
    found = [_ratio(case, group, ours, rivals) for group in case.ratios]
    if case.gigabytes:
        peak = max(ours.gigabytes)
        found.append(Target(f"at most {case.gigabytes:g} GB", f"{peak:.2f} GB", peak <= case.gigabytes))
    if case.growth:
        most, other = case.growth
        _, at, scale = folder.name.partition("-at-")
        base = saved(folder.with_name(other + at + scale), OURS)
        wanted = f"at most {most:g} times the time of {other}"
        if base and base.finished:
            found.append(Target(wanted, f"{ours.time / base.time:.1f}", ours.time <= most * base.time))
        else:
            found.append(Target(wanted, f"{other} was not timed", None))
    return found


def judged(case: Case, folder: Path, unknowns: int) -> dict[str, Any]:
    """The case's entry in the report. A peer whose answer differs keeps its time in the ratios."""
    measured = {name: found for name in (OURS, *case.peers) if (found := saved(folder, name))}
    programs = {
        name: {**asdict(found), "median_seconds": found.time, "peak_gigabytes": max(found.gigabytes)}
        for name, found in measured.items()
    }
    entry: dict[str, Any] = {"unknowns": unknowns, "tolerance": case.tolerance, "programs": programs}
    ours = measured.pop(OURS, None)
    if not (ours and ours.finished):
        return entry | {"phases": {}, "targets": [asdict(Target("partfem solves it", "it did not finish", False))]}
    answer = np.load(answer_file(folder, OURS))
    for name in (name for name, found in measured.items() if found.finished):
        share = difference(answer, np.load(answer_file(folder, name)))
        programs[name] |= {"difference": share, "agrees": share <= case.tolerance}
    phases = {name: median(run.get(name, 0.0) for run in ours.phases) for name in ours.phases[0]}
    phases["start-up and the rest"] = ours.time - sum(phases.values())
    return entry | {"phases": phases, "targets": [asdict(found) for found in _targets(case, folder, ours, measured)]}
