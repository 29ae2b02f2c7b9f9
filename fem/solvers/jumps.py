"""Finds an increment of load in which Newton's method has jumped over a limit point, to another branch.

On one branch, an increment's motion lies about between those that the tangents at its two ends give for its load. One
that does not is cut back. A true jump stays as long however small the increment, while the tangents' motions vanish.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fem.contact.contact_set import ContactSet
from fem.contact.wrinkling import wrinkling_warning
from fem.core.arrays import Floats
from fem.core.not_converged import NotConvergedError
from fem.core.progress import phase
from fem.linalg.blocks import multiply
from fem.linalg.direct import SingularError
from fem.loads.follower import follower_force
from fem.solvers.equilibrium import Equilibrium, IncrementGoal
from fem.solvers.spring_states import has_crossed_slack
from fem.solvers.system import GlobalSystem

_PATH_FOLLOWING = (
    "If it snaps through or passes a largest load, a step of path following will trace that: fem.PathFollowing, or "
    'type = "path_following" in [[steps]].'
)
_BREAKS_LOOSE = (
    "Most of the contact slips, so a part may break loose there and jump, which no static path follows. If so, start "
    "it against what would stop it."
)
# The motion may be so many times that of the softer tangent; or that of the last one, which a part that stiffens with
# the cube of its motion just meets.
_OVER_SOFTER = 1.3
_OVER_LAST = 3.3
_JUMP = 4.0  # times the motion of the softer tangent, in the shortest increment


def remedy_for(system: GlobalSystem, error: NotConvergedError) -> str:
    """For a step that finds no equilibrium, however small its increment."""
    contacts = system.contacts
    if wrinkling := wrinkling_warning(system.assembly.structure, contacts, contacts.before if contacts else None):
        return wrinkling
    may_snap = system.assembly.structure.finite_strain and not system.assembly.viscous
    remedy = f"{system.likely_remedy} {_PATH_FOLLOWING}" if may_snap else system.likely_remedy
    if may_snap and contacts and _is_mostly_slipping(contacts):
        remedy = f"{_BREAKS_LOOSE} {remedy.replace('The part probably', 'Otherwise the part probably')}"
    return error.remedy or remedy


def _is_mostly_slipping(contacts: ContactSet) -> bool:
    rubs = (contacts.before.forces[:, 0] > 0) & (contacts.law.friction > 0)
    return bool(rubs.any() and contacts.before.stuck[rubs].mean() < 0.5)


def _tangent_motion(system: GlobalSystem, goal: IncrementGoal, at: Equilibrium) -> float:
    """The size of the motion that the tangent of a state gives for the increment of `goal`. NaN if it gives none."""
    displacement = at.displacement
    change = goal.loading - goal.before.loading
    force = change.force + follower_force(change.followers, system.dofs, displacement)
    for term in system.terms:
        term.begin(replace(goal, loading=at.loading), False)
        term.move_to(displacement)
    system.turn_constraints(displacement)
    constraints = system.constraints
    imposed = constraints.elimination.particular(goal.targets - constraints.left_sides(goal.before.displacement))
    force = force - multiply(system.linearise(), imposed)
    with suppress(SingularError), phase("checking"):
        unbalanced = float(np.linalg.norm(constraints.elimination.unbalanced(force)))
        motion, is_solved = system.solver.solve(force, 1e-5 * unbalanced)
        if is_solved:
            return float(np.linalg.norm(motion + imposed))
    return np.nan


def _applies(system: GlobalSystem, goal: IncrementGoal) -> bool:
    """Contact is not checked, since a gap that closes is a kink that no tangent foresees."""
    if not system.assembly.structure.finite_strain or system.assembly.viscous or system.multiplier_terms:
        return False
    of_forces, of_temperatures, of_followers = (goal.loading - goal.before.loading).magnitudes
    is_loading = of_forces + of_followers > 1e-6 * goal.loading.magnitudes[[0, 2]].sum()
    return bool(is_loading and of_temperatures <= 1e-12 * goal.loading.magnitudes[1])


def require_continuous(system: GlobalSystem, goal: IncrementGoal, state: Equilibrium, is_shortest: bool) -> None:
    """Raise `NotConvergedError` if `state` may lie on another branch; if it `is_shortest`, only if it does."""
    if not _applies(system, goal) or has_crossed_slack(system.dofs, goal.before, state):
        return
    change: Floats = state.displacement - goal.before.displacement
    motion = float(np.linalg.norm(change))
    last = _tangent_motion(system, goal, state)
    if not motion > _OVER_SOFTER * last:
        return
    softer = np.max([last, _tangent_motion(system, goal, goal.before)])
    has_jumped = motion > _JUMP * softer
    if has_jumped or (not is_shortest and (motion > _OVER_SOFTER * softer or motion > _OVER_LAST * last)):
        raise NotConvergedError("the part snaps through there, to a far shape", _PATH_FOLLOWING)
