"""Bodies that contact alone holds: where an iterate's active set leaves them free, they are moved until it does not.

A Newton step along a rigid-body mode that no closed or sticking node resists would have no bound. So the load first
moves the bodies along such modes, against the contact law itself, until gaps close or slips stop and the forces
balance. That motion is nothing at a solution, so it forces no node into a state that the solution does not have. If the
forces never balance, the mode is a mechanism at this iterate's pressures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from fem.contact.contact_set import null_space
from fem.contact.friction import TrialState
from fem.core.arrays import Floats

_GROWTH = 8.0
_MOST_WEDGING = 3.0


@dataclass(frozen=True)
class Mechanism:
    """A unit combination of modes along which `unbalanced` force is left, in N, however far the bodies move.

    `friction` is the force with which friction resists it, in N.
    """

    direction: Floats
    unbalanced: float
    friction: float


@dataclass(frozen=True)
class RigidShift:
    """The `amounts` of each mode, the `trial` state after that motion, and as columns the modes still `free`."""

    amounts: Floats
    trial: TrialState
    free: Floats
    mechanism: Mechanism | None = None


def _free_modes(trial: TrialState, modal_motions: Floats) -> Floats:
    tangential_rows = modal_motions[trial.stuck, 1:].transpose(1, 0, 2)
    return null_space(np.vstack([modal_motions[trial.closed, 0], *tangential_rows]))


def _unbalanced_after(
    trial_at: Callable[[Floats], TrialState],
    start: TrialState,
    rates: Floats,
    load: float,
    most_pressing: float,
    distance: float,
) -> float:
    """Return the force that still drives a motion at these `rates` of the nodes, after `distance`.

    It is also spent once the normal forces have risen by `most_pressing`: a trifle must not drive a body into a wedge.
    """
    forces = trial_at(start.motion + distance * rates).projected_forces
    pressing = float(np.linalg.norm((forces - start.projected_forces)[:, 0].clip(0)))
    return min(load + float((forces * rates).sum()), most_pressing - pressing)


def _first_root(function: Callable[[float], float], start: float, limit: float) -> float | None:
    """Return where a function that is positive at 0 vanishes, or None if it does not before `limit`."""
    below = 0.0
    above = start
    while function(above) > 0:
        if above >= limit:
            return None
        below = above
        above = min(_GROWTH * above, limit)
    return float(scipy.optimize.brentq(function, below, above, xtol=1e-300, rtol=1e-12, disp=False))


def rigid_shift(
    trial_at: Callable[[Floats], TrialState],
    motion: Floats,
    modal_motions: Floats,
    modal_load: Floats,
    tolerance: float,
    reach: float,
) -> RigidShift:
    """Move the bodies along the free modes, one direction at a time, until `tolerance` is left unbalanced, in N.

    `trial_at` gives the trial state at any `motion` of the nodes. `modal_motions` is their (node, component, mode)
    motion, and `modal_load` the force on each mode of all but contact. No body moves further than `reach`, in mm.
    """
    amounts = np.zeros(len(modal_load))
    trial = trial_at(motion)
    for _ in range(2 * len(amounts) + 2):
        free = _free_modes(trial, modal_motions)
        imbalance = free @ ((modal_load + np.tensordot(trial.projected_forces, modal_motions, 2)) @ free)
        size = float(np.linalg.norm(imbalance))
        if size <= tolerance:
            return RigidShift(amounts, trial, free)
        direction = imbalance / size
        rates = modal_motions @ direction
        load = float(modal_load @ direction)
        unbalanced = partial(_unbalanced_after, trial_at, trial, rates, load, _MOST_WEDGING * size)
        least_distance = size / max(float((trial.law.stiffness @ rates**2).sum()), size / reach)
        distance = _first_root(unbalanced, least_distance, reach) if unbalanced(0) > 0 else 0.0
        if distance is None:
            remainder = unbalanced(reach)
            return RigidShift(amounts, trial, free, Mechanism(direction, remainder, load - remainder))
        amounts += distance * direction
        trial = trial_at(trial.motion + distance * rates)
    return RigidShift(amounts, trial, _free_modes(trial, modal_motions))
