"""Contact's part in the Newton iterations of one increment.

At first each iteration takes the states that the last one suggests, and meets them exactly. That is quick, but under
friction it can go round in a circle. Then the increment starts again with care, by the method of multipliers: the
pairs are springs about fixed forces, a line search makes each iteration an improvement, and once the springs balance,
their forces become the fixed ones and they stiffen. Both ways end at the same exact law.
"""

import numpy as np
import scipy
from scipy.linalg import qr
from scipy.sparse import eye_array, vstack

from fem.contact.contact_set import ContactSet, null_space
from fem.contact.friction import Trial
from fem.core.arrays import Flags, Floats
from fem.core.failure import NotConvergedError
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.linalg.low_rank import Coupling

_STEADYING = 1e-6
_SOFTEST = 0.03
_STIFFENING = 4.0


class ActiveSet:
    """`forces` are those at the contact nodes. The increment began at the displacement `start`."""

    def __init__(
        self, contacts: ContactSet, free: RigidBodyModes, forces: Floats, start: Floats, fit: float, augmented: bool
    ) -> None:
        self.contacts = contacts
        self.free = free
        self.start = start
        self.fit = fit
        self.augmented = augmented
        self.forces = self._anchor = forces
        self._firmness = _SOFTEST

    def force(self) -> Floats:
        """On the unknowns."""
        return self.contacts.on_dofs(self.forces)

    def _springs(self, motion: Floats) -> Trial:
        return Trial(self.contacts.law, self._anchor, motion, self._firmness)

    def misfit(self, displacement: Floats) -> float:
        """Move to `displacement`, and return by how much the forces miss the law there."""
        motion = self.contacts.relative(self.start, displacement, self.fit)
        if self.augmented:
            self.forces = self._springs(motion).allowed
        self.trial = Trial(self.contacts.law, self.forces, motion)
        return self.trial.misfit

    def _hold(self, trial: Trial, load: Floats) -> tuple[Floats, Floats]:
        """Change `trial` to hold every loaded body. Return the rigid shift, and the motions that stay free."""
        free = self.free
        moves = (self.contacts.motion @ free.basis).reshape(*trial.motion.shape, -1)
        shift = np.zeros(free.basis.shape[1])
        drive = load @ free.basis

        def allowed_by(gripping: Flags) -> Floats:
            return null_space(np.vstack([moves[trial.closed, 0], *moves[gripping, 1:].transpose(1, 0, 2)]))

        while True:
            loose = allowed_by(trial.stuck | trial.sliding)
            way = loose @ (drive @ loose)
            if np.linalg.norm(way) <= 1e-10 * np.abs(load).sum():
                break
            way /= np.linalg.norm(way)
            closing = np.where(trial.closed, 0.0, -moves[:, 0] @ way)
            if closing.max() <= 1e-6:
                subject, motion = free.words(way[:, None])
                raise NotConvergedError(
                    f"{subject[0].lower()}{subject[1:]} separates and floats away, by {motion}",
                    "Its load pulls it off its contacts. Reverse the load, or add a support.",
                )
            travels = np.where(closing > 1e-6, trial.motion[:, 0].clip(0) / closing.clip(1e-6), np.inf)
            touching = travels <= travels.min() * (1 + 1e-6)
            shift += travels.min() * way
            trial.motion[:, 0] -= travels.min() * closing
            trial.closed |= touching
            trial.stuck |= touching & (trial.law.friction > 0)
        while not self.augmented:  # the nodes cannot all slide: the one nearest to sticking holds the body
            moved = np.abs(moves[:, 1:] @ allowed_by(trial.stuck)).max(axis=(1, 2), initial=0) > 1e-6
            if not (trial.sliding & moved).any():
                break
            trial.stuck[np.where(trial.sliding & moved, trial.bound / trial.shear.clip(1e-300), -1).argmax()] = True
        return free.basis @ shift, allowed_by(trial.stuck)

    def plan(self, load: Floats, unbalanced: float) -> Coupling:
        """Choose the next iteration's `states`, and the rigid `shift` that first brings loose bodies to rest."""
        trial = self.trial
        motion = self.contacts.motion
        if self.augmented:
            if unbalanced <= 0.5 * np.linalg.norm(self.forces - self._anchor):
                self._anchor = self.forces
                self._firmness = min(self._firmness * _STIFFENING, trial.law.rigour)
            trial = self._springs(trial.motion)
        self.shift, loose = self._hold(trial, load) if self.free.basis.size else (0 * load, np.empty((0, 0)))
        self.states = 1.0 * trial.closed + trial.stuck
        self._linear = trial.linear(exact=not self.augmented)
        left = self._linear.left
        right = self._linear.right
        stiffness = self._linear.stiffness
        if loose.size:  # springs steady a body in the matrix alone, and exert no force
            rows = qr((motion @ self.free.basis @ loose).T, mode="r", pivoting=True)[1][: loose.shape[1]]
            springs = eye_array(left.shape[1], format="csr")[rows]
            left, right = (vstack([side, springs], format="csr") for side in (left, right))
            stiffness = np.append(stiffness, _STEADYING * trial.law.stiffness[rows // self.contacts.dim])
        symmetric = not trial.sliding.any()
        measured = right @ motion
        return Coupling(measured if symmetric else left @ motion, measured, stiffness, symmetric)

    def planned(self, change: Floats) -> Floats:
        """The forces at the nodes, after the displacement has changed by `change` besides the shift."""
        found = self._linear
        amounts = found.offsets - found.stiffness * (found.right @ (self.contacts.motion @ change))
        return np.asarray(amounts @ found.left).reshape(self.forces.shape)

    def step_length(self, origin: Floats, change: Floats, slopes: tuple[float, float]) -> float:
        """Where the force along `change` vanishes. `slopes` are the work on it of all other forces, at both ends."""
        start = self.contacts.relative(self.start, origin, self.fit)
        rate = (self.contacts.motion @ change).reshape(start.shape)

        def slope(length: float) -> float:
            own = float((self._springs(start + length * rate).allowed * rate).sum())
            return own + (1 - length) * slopes[0] + length * slopes[1]

        return float(scipy.optimize.brentq(slope, 0, 1, xtol=1e-14, rtol=1e-3)) if slope(0) > 0 > slope(1) else 1.0
