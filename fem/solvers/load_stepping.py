"""Moves from one equilibrium to another loading, in increments that grow when easy and are cut back when they fail."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError
from fem.core.failure import NotConvergedError
from fem.core.progress import announce
from fem.loads.loading import Loading
from fem.solvers.iterate import Equilibrium
from fem.solvers.newton import Newton
from fem.solvers.restart import restart_log
from fem.solvers.steps import Static

_SMALLEST_INCREMENT = 5e-4


def path_to(
    newton: Newton, state: Equilibrium, loading: Loading, targets: Floats
) -> Callable[[float], tuple[Loading, Floats]]:
    """The loading and the restraints' values at each fraction of the way from `state`."""
    restraints = newton.restraints
    # A support that this step drops lets go gradually: its reaction becomes a load that fades.
    released = state.held - restraints.matrix.T @ restraints.constraints.multipliers(state.held)
    start = replace(state.loading, force=state.loading.force + released)
    origins = restraints.matrix @ state.displacement
    return lambda share: ((1 - share) * start + share * loading, (1 - share) * origins + share * targets)


def ramp(
    newton: Newton,
    state: Equilibrium,
    loading: Loading,
    targets: Floats,
    step: Static,
    name: str,
    load_at: Callable[[float], str],
    rate: Floats | None = None,
) -> Iterator[tuple[Equilibrium, float]]:
    """Each converged state and its fraction of the way to `loading`, with the restraints' rows going to `targets`.

    `step` gives the increments, duration and tolerance. `load_at` words the load at a fraction. `rate` guesses the
    whole motion.
    """
    path = path_to(newton, state, loading, targets)
    reached = 0.0
    size = 1 / step.increments
    rate = 0.0 * state.displacement if rate is None else rate
    recovering = False
    for station in np.arange(1, step.increments + 1) / step.increments:
        while reached < station:
            fraction = float(station if reached + 1.25 * size >= station else reached + size)
            taken = fraction - reached
            label = f"{name}, load {load_at(fraction)}"
            if not ((log := restart_log()) and log.is_replaying):
                announce(f"{label}: solving for {len(rate):,} unknowns")
            try:
                after = newton.solve(
                    state,
                    *path(fraction),
                    time_step=taken * step.duration,
                    tolerance=step.tolerance,
                    guess=taken * rate,
                    label=label,
                )
            except NotConvergedError as error:
                if newton.linear:
                    raise ConvergenceError(
                        f"{name} has no reliable solution: {error}. The model is nearly a mechanism or its "
                        "stiffnesses differ too widely. Check the supports and the materials, or try solver='direct'."
                    ) from None
                if taken <= _SMALLEST_INCREMENT / step.increments:
                    cause = f"{name} found no equilibrium beyond a load of {load_at(reached)}: {error}."
                    raise ConvergenceError(f"{cause} {error.remedy or newton.likely_remedy}") from None
                size = taken / 3
                recovering = True
                continue
            state, reached, rate = after, fraction, (after.displacement - state.displacement) / taken
            if len(after.residuals) <= newton.easy and not recovering:
                size = max(size, 2 * taken)
            recovering = False
            yield state, reached
