"""Contact's part in the Newton iterations of one increment.

The first attempt is a primal-dual active-set method: each iteration takes the nodes as open, sticking or slipping, as
the last one suggests, and meets those constraints exactly. That is quick, but under friction it can cycle. Then the
increment starts again by the augmented Lagrangian method: the pairs are penalty springs about fixed multipliers, a line
search makes each iteration an improvement, and once the springs balance, their forces become the multipliers and the
penalty rises. Both methods end at the same exact law.
"""

import numpy as np
import scipy
from scipy.linalg import qr
from scipy.sparse import eye_array, vstack

from fem.contact.contact_set import ContactSet, null_space
from fem.contact.friction import TrialState
from fem.core.arrays import Flags, Floats
from fem.core.not_converged import NotConvergedError
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.linalg.low_rank import Coupling

# These two are fractions of the stiffness of the cells round a node.
_STABILISATION = 1e-6
_FIRST_STIFFNESS_FACTOR = 0.03
_STIFFNESS_GROWTH = 4.0


class ActiveSet:
    """The active set and the Lagrange multipliers, `forces`, of an increment that began at the displacement `start`.

    `modes` are the rigid-body modes that only contact holds. `interference_fraction` of any initial overlap is to be
    resolved. `augmented` chooses the augmented Lagrangian method.
    """

    def __init__(
        self,
        contacts: ContactSet,
        modes: RigidBodyModes,
        forces: Floats,
        start: Floats,
        interference_fraction: float,
        augmented: bool,
    ) -> None:
        self.contacts = contacts
        self.modes = modes
        self.start = start
        self.interference_fraction = interference_fraction
        self.augmented = augmented
        self.forces = forces
        self._fixed_multipliers = forces
        self._stiffness_factor = _FIRST_STIFFNESS_FACTOR

    def force(self) -> Floats:
        """Return the contact forces on the degrees of freedom."""
        return self.contacts.forces_on_dofs(self.forces)

    def _augmented_trial(self, motion: Floats) -> TrialState:
        return TrialState(self.contacts.law, self._fixed_multipliers, motion, self._stiffness_factor)

    def constraint_error(self, displacement: Floats) -> float:
        """Move to `displacement`, and return by how much the forces violate the contact law there, in N."""
        motion = self.contacts.gaps_and_slips(self.start, displacement, self.interference_fraction)
        if self.augmented:
            self.forces = self._augmented_trial(motion).projected_forces
        self.trial = TrialState(self.contacts.law, self.forces, motion)
        return self.trial.constraint_error

    def _restrain_rigid_modes(self, trial: TrialState, load: Floats) -> tuple[Floats, Floats]:
        """Close and stick nodes of `trial` until every loaded body is held.

        Return the rigid-body displacement that brings the bodies into contact, and the combinations of modes that stay
        free.
        """
        modes = self.modes
        modal_motions = (self.contacts.motion @ modes.basis).reshape(*trial.motion.shape, -1)  # (node, component, mode)
        shift = np.zeros(modes.basis.shape[1])
        modal_load = load @ modes.basis

        def free_modes(is_gripping: Flags) -> Floats:
            normal_rows = modal_motions[trial.closed, 0]
            tangential_rows = modal_motions[is_gripping, 1:].transpose(1, 0, 2)
            return null_space(np.vstack([normal_rows, *tangential_rows]))

        while True:  # the load moves a free body until its nearest nodes touch
            free = free_modes(trial.stuck | trial.sliding)
            direction = free @ (modal_load @ free)
            if np.linalg.norm(direction) <= 1e-10 * np.abs(load).sum():
                break
            direction /= np.linalg.norm(direction)
            approach_rates = np.where(trial.closed, 0.0, -modal_motions[:, 0] @ direction)
            if approach_rates.max() <= 1e-6:
                subject, motion = modes.words(direction[:, None])
                raise NotConvergedError(
                    f"{subject[0].lower()}{subject[1:]} separates and floats away, by {motion}",
                    "Its load pulls it off its contacts. Reverse the load, or add a support.",
                )
            distances = np.where(approach_rates > 1e-6, trial.motion[:, 0].clip(0) / approach_rates.clip(1e-6), np.inf)
            distance = distances.min()
            touching = distances <= distance * (1 + 1e-6)
            shift += distance * direction
            trial.motion[:, 0] -= distance * approach_rates
            trial.closed |= touching
            trial.stuck |= touching & (trial.law.friction > 0)
        while not self.augmented:  # the nodes cannot all slip: the one nearest to sticking holds the body
            free_slips = np.abs(modal_motions[:, 1:] @ free_modes(trial.stuck)).max(axis=(1, 2), initial=0)
            slips_freely = trial.sliding & (free_slips > 1e-6)
            if not slips_freely.any():
                break
            nearness_to_sticking = np.where(slips_freely, trial.slip_limit / trial.shear.clip(1e-300), -1)
            trial.stuck[nearness_to_sticking.argmax()] = True
        return modes.basis @ shift, free_modes(trial.stuck)

    def plan(self, load: Floats, unbalanced: float) -> Coupling:
        """Choose the next iteration's active set, and return its stiffness.

        This sets `states` (0 open, 1 slipping, 2 sticking), and the rigid `shift` that brings free bodies into
        contact. `unbalanced` is the norm of the residual force.
        """
        trial = self.trial
        motion = self.contacts.motion
        if self.augmented:
            if unbalanced <= 0.5 * np.linalg.norm(self.forces - self._fixed_multipliers):
                self._fixed_multipliers = self.forces
                self._stiffness_factor = min(self._stiffness_factor * _STIFFNESS_GROWTH, trial.law.penalty_factor)
            trial = self._augmented_trial(trial.motion)
        if self.modes.basis.size:
            self.shift, free_modes = self._restrain_rigid_modes(trial, load)
        else:
            self.shift = 0 * load
            free_modes = np.empty((0, 0))
        self.states = 1.0 * trial.closed + trial.stuck
        self._linearisation = trial.linearised(exact=not self.augmented)
        left = self._linearisation.left
        right = self._linearisation.right
        stiffness = self._linearisation.stiffness
        if free_modes.size:  # springs stabilise a body in the matrix alone, and exert no force
            rows = qr((motion @ self.modes.basis @ free_modes).T, mode="r", pivoting=True)[1][: free_modes.shape[1]]
            springs = eye_array(left.shape[1], format="csr")[rows]
            left, right = (vstack([side, springs], format="csr") for side in (left, right))
            stiffness = np.append(stiffness, _STABILISATION * trial.law.stiffness[rows // self.contacts.dim])
        symmetric = not trial.sliding.any()
        right_on_dofs = right @ motion
        return Coupling(right_on_dofs if symmetric else left @ motion, right_on_dofs, stiffness, symmetric)

    def planned_forces(self, change: Floats) -> Floats:
        """Return the forces at the nodes, after the displacement has changed by `change` besides the shift."""
        linearisation = self._linearisation
        row_motions = linearisation.right @ (self.contacts.motion @ change)
        row_forces = linearisation.offsets - linearisation.stiffness * row_motions
        return np.asarray(row_forces @ linearisation.left).reshape(self.forces.shape)

    def step_length(self, origin: Floats, change: Floats, slopes: tuple[float, float]) -> float:
        """Search along `change` for where the residual does no work on it, and return that fraction of `change`.

        `slopes` are the work on it of all other forces, at both ends.
        """
        start = self.contacts.gaps_and_slips(self.start, origin, self.interference_fraction)
        rate = (self.contacts.motion @ change).reshape(start.shape)

        def slope(length: float) -> float:
            contact_work = float((self._augmented_trial(start + length * rate).projected_forces * rate).sum())
            return contact_work + (1 - length) * slopes[0] + length * slopes[1]

        if slope(0) > 0 > slope(1):
            return float(scipy.optimize.brentq(slope, 0, 1, xtol=1e-14, rtol=1e-3))
        return 1.0
