"""Runs a step of path following: what it can scale, and where it ends."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fem.core.errors import ConvergenceError, require
from fem.elements.assembly import Assembly
from fem.solvers.arc_length import ArcLength
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.incrementer import Incrementer
from fem.solvers.load_path import LoadPath
from fem.solvers.load_stepping import LoadStepping, last_state
from fem.solvers.path_following import DEFAULT_MOST_INCREMENTS, PathFollowing
from fem.solvers.steps import Static
from fem.solvers.system import GlobalSystem

_FARTHEST = 3  # times the model's size: so far a step goes in search of a load factor


class PathPlace(NamedTuple):
    """Where an increment lies on its path: the load factor, and how many limit points have been reached."""

    factor: float
    limits: int


def require_followable(assembly: Assembly) -> None:
    require(not assembly.viscous, "Path following has no time for creep. Use an ordinary step, or no creep.")
    require(
        not assembly.linear,
        "An elastic model has no limit point at small strain. For path following, turn finite_strain on (NLGEOM).",
    )


def follow_path(
    system: GlobalSystem,
    path: LoadPath,
    step: PathFollowing,
    name: str,
    load_at: Callable[[float], str],
    warnings: list[str],
) -> Iterator[tuple[Equilibrium, float, PathPlace]]:
    """Yield each state with its fraction of the step, which counts increments, and its place. Adds to `warnings`."""
    start, start_values = path.at(0.0)
    end, targets = path.at(1.0)
    state = path.state
    unit = replace(end - start, interference=0.0)
    motion_scale = max(np.abs(state.displacement).max(), np.abs(targets).max(initial=0))
    require(
        np.abs(targets - start_values).max(initial=0) <= 1e-7 * motion_scale,
        f"{name} follows a path, which scales loads and no prescribed motion. Apply that motion in a step before, and "
        "list it in both; or use an ordinary step, which passes a limit point under a prescribed motion.",
    )
    require(
        unit.magnitudes[1] <= 1e-12 * end.magnitudes[1],
        f"{name} follows a path, which scales no temperature. Apply it in a step before, and list it in both.",
    )
    require(
        unit.magnitudes.sum() > 1e-9 * end.magnitudes.sum(),
        f"{name} has no path to follow: its loads are those of the step before. Change one.",
    )
    start = replace(start, interference=1.0)
    if system.contacts and state.loading.interference < 1:
        closing = LoadPath(system.constraints, state, start, targets)
        state = last_state(
            LoadStepping(system, closing, Static(), name, lambda part: f"{part:.1%} of its interference")
        )
    procedure = ArcLength(system, state, (start, unit), targets, step, name, load_at)
    incrementer = Incrementer(procedure)
    most = step.most_increments or max(DEFAULT_MOST_INCREMENTS, 4 * step.increments)
    count = 0
    for count, (state, _) in enumerate(incrementer, start=1):
        has_ended = procedure.has_ended or incrementer.met_event
        is_last = has_ended or count == step.most_increments
        yield state, 1.0 if is_last else count / (most + 1), PathPlace(procedure.factor, len(procedure.limits))
        if has_ended:
            return
        motion = float(np.abs(system.dofs.nodal(state.displacement)).max())
        is_lost = not (step.until or step.most_increments) and motion > _FARTHEST * system.dofs.mesh.extent
        if count < most and not is_lost:
            continue
        progress = (
            f"{name} did not reach its end: after {count} increments it is at a load of {load_at(procedure.factor)}, "
            f"with a displacement of {motion:.4g} mm.{procedure.limit_words}"
        )
        if not is_last:
            raise ConvergenceError(f"{progress} End it at a displacement with until, or give most_increments.")
        if step.load_factor or step.until:
            warnings.append(progress)
        return
    require(count, f"{name} has no path to follow: {step.until!r} holds at its start.")
