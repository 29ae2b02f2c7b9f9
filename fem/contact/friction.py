"""Unilateral contact with Coulomb's friction, for a semi-smooth Newton method with Lagrange multipliers.

A node's multipliers are its forces (normal, tangential...), and its motion is (gap, slip in this increment...). With c
the stiffness of the cells round it, the law holds exactly when (Alart and Curnier's form)

    force = projection onto Coulomb's cone of (force - c motion)
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Flags, Floats

# An active-set iteration closes its gaps by a penalty this much stiffer than the cells, which acts on the change of
# force alone. That sets how fast the iterations converge, and leaves nothing in the answer.
PENALTY_FACTOR = 1e4
_STICK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ContactLaw:
    """For each node: the cells' `stiffness` in N/mm, the coefficient of `friction`, and whether it is `tied`.

    A closed node overlaps by its normal force times its `compliance`.
    """

    stiffness: Floats
    friction: Floats
    tied: Flags
    penalty_factor: float = PENALTY_FACTOR
    compliance: Floats | float = 0.0


@dataclass(frozen=True)
class Linearisation:
    """The forces after a change of motion d: left' (offsets - stiffness (right d)). Rows are active constraints."""

    left: csr_array
    right: csr_array
    stiffness: Floats
    offsets: Floats


class TrialState:
    """The active set that an iterate suggests, and its trial forces projected onto Coulomb's cone.

    c is `stiffness_factor` times the cells' stiffness. `closed` and `stuck` may change before `linearised` is called.
    """

    def __init__(self, law: ContactLaw, forces: Floats, motion: Floats, stiffness_factor: float = 1.0) -> None:
        self.law = law
        self.forces = forces
        self.motion = motion
        self.stiffness = stiffness_factor * law.stiffness
        trial_forces = forces - self.stiffness[:, None] * motion
        trial_forces[:, 0] /= 1 + self.stiffness * law.compliance
        self.shear = np.linalg.norm(trial_forces[:, 1:], axis=1)
        self.direction = trial_forces[:, 1:] / self.shear[:, None].clip(1e-300)
        self.slip_limit = law.friction * trial_forces[:, 0].clip(0)
        self.closed = law.tied | (trial_forces[:, 0] >= 0)
        is_within_cone = self.shear <= self.slip_limit * (1 + _STICK_TOLERANCE)
        self.stuck = law.tied | (self.closed & (law.friction > 0) & is_within_cone)
        friction_forces = self.direction * np.minimum(self.shear, self.slip_limit)[:, None]
        projected = np.column_stack([trial_forces[:, 0].clip(0), friction_forces])
        self.projected_forces = np.where(law.tied[:, None], trial_forces, projected)

    @property
    def constraint_error(self) -> float:
        """The norm of the forces' violation of the law, in N."""
        return float(np.linalg.norm(self.projected_forces - self.forces))

    @property
    def sliding(self) -> Flags:
        """The nodes that slip against friction."""
        return self.closed & ~self.stuck & (self.law.friction > 0)

    def linearised(self, exact: bool) -> Linearisation:
        """Return the active-set step if `exact`; otherwise the tangent of `projected_forces`."""
        law = self.law
        count, dim = self.forces.shape
        sliding = self.sliding
        left, right = np.tile(np.eye(dim), (2, count, 1, 1))  # (node, row, component)
        is_active = np.column_stack([self.closed, *[self.stuck] * (dim - 1)])
        stiffness = (law.penalty_factor if exact else 1.0) * self.stiffness[:, None] * is_active
        multipliers = self.forces.copy()
        left[sliding, 0, 1:] = law.friction[sliding, None] * self.direction[sliding]
        if dim == 3:  # friction resists a turning of the slip
            across = self.direction[sliding, ::-1] * [-1, 1]
            cone_ratio = self.slip_limit[sliding] / self.shear[sliding].clip(1e-300)
            left[sliding, 1, 1:] = across
            right[sliding, 1, 1:] = across
            stiffness[sliding, 1] = self.stiffness[sliding] * cone_ratio
            if exact:
                stiffness[sliding, 1] /= (1 - cone_ratio).clip(1 / law.penalty_factor)
                multipliers[sliding, 1] = 0.0
            else:
                multipliers[sliding, 1] = cone_ratio * (self.forces[sliding, 1:] * across).sum(axis=1)
        offsets = multipliers - stiffness * np.einsum("nrc,nc->nr", right, self.motion)
        softening = 1 + stiffness[:, 0] * law.compliance
        offsets[:, 0] /= softening
        stiffness[:, 0] /= softening
        nodes, rows = np.nonzero(stiffness)
        index = np.repeat(np.arange(len(nodes)), dim), (nodes[:, None] * dim + np.arange(dim)).ravel()
        matrices = [
            coo_array((side[nodes, rows].ravel(), index), shape=(len(nodes), count * dim)).tocsr()
            for side in (left, right)
        ]
        for matrix in matrices:
            matrix.eliminate_zeros()
        return Linearisation(matrices[0], matrices[1], stiffness[nodes, rows], offsets[nodes, rows])
