"""Contact's part in the Newton iterations of one increment.

The first attempt is a primal-dual active-set method: each iteration takes the nodes as open, sticking or slipping, as
the last one suggests, and meets those constraints exactly. Once its error has risen, a step that would not lower it is
halved, which breaks a cycle. If that fails, the increment starts again by a smoothing Newton method: the law's kinks
are rounded off, and sharpened as the iterations converge. Both are judged by the same exact law.
"""

from functools import partial

import numpy as np
from scipy.linalg import qr
from scipy.sparse import eye_array, vstack

from fem.contact.contact_set import ContactSet
from fem.contact.free_bodies import Mechanism, RigidShift, rigid_shift
from fem.contact.friction import TrialState
from fem.core.arrays import Floats
from fem.core.not_converged import NotConvergedError
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.linalg.low_rank import Coupling

# Springs on the modes that stay free, as fractions of the stiffness of the cells round a node.
_STABILISATION = 1e-6
_MECHANISM_STABILISATION = 1e-2
_LEAST_DRAG = 1e-6
_SHORT_STEP = 0.5
_SHORTEST_STEP = 1e-6
_LARGEST_RISE = 2.0
_PROGRESS = 0.9
_SHARPENING = 0.2
# A mechanism is real if it outlasts so many iterations, in which the pressures have time to settle.
_MECHANISM_ITERATIONS = 4


class ActiveSet:
    """The active set and the Lagrange multipliers, `forces`, of an increment that began at the displacement `start`.

    `modes` are the rigid-body modes that only contact holds. `interference_fraction` of any initial overlap is to be
    resolved. `smoothed` chooses the smoothing Newton method.
    """

    def __init__(
        self,
        contacts: ContactSet,
        modes: RigidBodyModes,
        forces: Floats,
        start: Floats,
        interference_fraction: float,
        smoothed: bool,
    ) -> None:
        self.contacts = contacts
        self.modes = modes
        self.start = start
        self.interference_fraction = interference_fraction
        self.forces = forces
        self._smoothing_force = np.inf if smoothed else 0.0  # the norm over all nodes
        self._errors: list[float] = []  # of each iteration under the present smoothing
        self._mechanisms: list[Mechanism] = []
        self._is_first = True

    def force(self) -> Floats:
        """Return the contact forces on the degrees of freedom."""
        return self.contacts.forces_on_dofs(self.forces)

    def constraint_error(self, displacement: Floats) -> float:
        """Move to `displacement`, and return by how much the forces violate the contact law there, in N."""
        motion = self.contacts.gaps_and_slips(self.start, displacement, self.interference_fraction)
        self.trial = TrialState(self.contacts.law, self.forces, motion)
        return self.trial.constraint_error

    def _smoothed_trial(self, forces: Floats, motion: Floats) -> TrialState:
        law = self.contacts.law
        return TrialState(law, forces, motion, self._smoothing_force * law.stiffness / np.linalg.norm(law.stiffness))

    def _note_error(self, unbalanced: float) -> None:
        """Record this iterate's error. The smoothing is sharpened once the iterations have come within it."""

        def error() -> float:
            return float(np.hypot(unbalanced, self._smoothed_trial(self.forces, self.trial.motion).constraint_error))

        exact_error = float(np.hypot(unbalanced, self.trial.constraint_error))
        if np.isinf(self._smoothing_force):
            self._smoothing_force = exact_error
        elif error() < self._smoothing_force:
            self._smoothing_force = _SHARPENING * min(self._smoothing_force, exact_error)
            self._errors = []
        self._errors.append(error())

    def _shift_free_bodies(self, force: Floats) -> RigidShift:
        trial_at = partial(self._smoothed_trial, self.forces)
        motion = self.trial.motion
        basis = self.modes.basis
        if not basis.size:
            return RigidShift(np.zeros(0), trial_at(motion), np.empty((0, 0)))
        modal_motions = (self.contacts.motion @ basis).reshape(*motion.shape, -1)
        tolerance = 1e-10 * (np.abs(force).sum() + np.abs(self.forces).sum())
        shift = rigid_shift(trial_at, motion, modal_motions, force @ basis, tolerance, self.modes.reach)
        self._mechanisms = [*self._mechanisms, shift.mechanism] if shift.mechanism else []
        if len(self._mechanisms) >= _MECHANISM_ITERATIONS:
            earlier, last = self._mechanisms[-2:]
            if last.unbalanced > _PROGRESS * earlier.unbalanced:
                raise self._failure(last, shift.trial, modal_motions)
        return shift

    def _failure(self, mechanism: Mechanism, trial: TrialState, modal_motions: Floats) -> NotConvergedError:
        subject, motion = self.modes.words(mechanism.direction[:, None])
        subject = subject[0].lower() + subject[1:]
        if mechanism.friction > mechanism.unbalanced * 1e-3:
            return NotConvergedError(
                f"{subject} slides, by {motion}",
                "Its load is more than friction holds. Lower the load, raise the preload, or add a stop or a support.",
            )
        rates = modal_motions @ mechanism.direction
        is_hinge = trial.closed & (np.linalg.norm(rates, axis=1) < 0.1 * np.abs(rates).max())
        if is_hinge.any():
            return NotConvergedError(
                f"{subject} tips over, by {motion}", "Its load lifts it off its contacts. Lower it, or add a support."
            )
        return NotConvergedError(
            f"{subject} separates and floats away, by {motion}",
            "Its load pulls it off its contacts. Reverse the load, or add a support.",
        )

    def plan(self, force: Floats, unbalanced: float) -> Coupling:
        """Choose the next iteration's active set, and return its stiffness.

        This sets `states` (0 open, 1 slipping, 2 sticking), and the rigid `shift` that brings free bodies to rest.
        `force` is that of all but contact, and `unbalanced` is the norm of the residual force.
        """
        self._note_error(unbalanced)
        shift = self._shift_free_bodies(force)
        trial = shift.trial
        self.shift = self.modes.basis @ shift.amounts
        self.states = 1.0 * trial.closed + trial.stuck
        drag = _LEAST_DRAG
        if shift.mechanism:
            drag = 1.0
        elif shift.free.size:  # all that holds a body slips, and the next pressures may not balance it
            error = self._errors[-1]
            drag = max(drag, min(10 * error / max(float(np.linalg.norm(self.forces)), error, 1e-300), 0.5))
        self._linearisation = linearisation = trial.linearised(drag)
        left = linearisation.left
        right = linearisation.right
        stiffness = linearisation.stiffness
        motion = self.contacts.motion
        if shift.free.size:  # springs stabilise a body in the matrix alone, and exert no force
            rows = qr((motion @ self.modes.basis @ shift.free).T, mode="r", pivoting=True)[1][: shift.free.shape[1]]
            springs = eye_array(left.shape[1], format="csr")[rows]
            left, right = (vstack([side, springs], format="csr") for side in (left, right))
            fraction = _MECHANISM_STABILISATION if shift.mechanism else _STABILISATION
            stiffness = np.append(stiffness, fraction * trial.law.stiffness[rows // self.contacts.dim])
        right_on_dofs = right @ motion
        symmetric = trial.is_symmetric
        return Coupling(right_on_dofs if symmetric else left @ motion, right_on_dofs, stiffness, symmetric)

    def planned_forces(self, change: Floats) -> Floats:
        """Return the forces at the nodes, after the displacement has changed by `change` besides the shift."""
        linearisation = self._linearisation
        row_forces = linearisation.stiffness * (linearisation.right @ (self.contacts.motion @ change))
        return linearisation.forces - np.asarray(row_forces @ linearisation.left).reshape(self.forces.shape)

    def step_length(self, origin: Floats, change: Floats) -> float:
        """Return the fraction of `change` to take from `origin`."""
        length = self._descending_length(origin, change)
        is_first, self._is_first = self._is_first, False
        if is_first or not self.contacts.slides_far:  # the first step spreads any prescribed motion, and must be whole
            return length
        gaps = self.contacts.gaps_and_slips(self.start, origin, self.interference_fraction)[:, 0]
        return min(length, self.contacts.length_to_touch(gaps, change))

    def _descending_length(self, origin: Floats, change: Floats) -> float:
        errors = np.array(self._errors[1:])  # the first is of a guess, which says little
        has_risen = (errors[1:] > np.minimum.accumulate(errors)[:-1]).any()
        if not (has_risen or self._smoothing_force):
            return 1.0
        motion = self.contacts.gaps_and_slips(self.start, origin, self.interference_fraction)
        motion_change = (self.contacts.motion @ change).reshape(motion.shape)
        force_change = self.planned_forces(change) - self.forces

        def error_at(length: float) -> float:
            trial = self._smoothed_trial(self.forces + length * force_change, motion + length * motion_change)
            return trial.constraint_error

        length = 1.0 if not has_risen or error_at(1) < _PROGRESS * errors.min() else _SHORT_STEP
        largest_error = _LARGEST_RISE * max(self._errors[-1], error_at(0))
        while length > _SHORTEST_STEP and error_at(length) > largest_error:
            length *= _SHORT_STEP
        return length
