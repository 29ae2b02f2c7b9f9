"""Unilateral contact with Coulomb's friction, for a semi-smooth Newton method in which the forces are unknowns.

A node's force is (pressure, shear...) and its motion (gap, slip in this increment...). With c the stiffness of the
cells round it, the law holds exactly when force - c motion, projected onto Coulomb's cone, is the force again.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Flags, Floats

# An exact iteration closes its gaps as if by springs this much stiffer than the cells, acting on the change of force
# alone. That sets how fast the iterations converge, and leaves nothing in the answer.
RIGOUR = 1e4
_EDGE = 1e-9


@dataclass(frozen=True)
class Law:
    """Arrays over the nodes. A closed node overlaps by its pressing force times its `compliance`."""

    stiffness: Floats
    friction: Floats
    tied: Flags
    rigour: float = RIGOUR
    compliance: Floats | float = 0.0


@dataclass(frozen=True)
class Linear:
    """The forces after a change of motion d are left' (offsets - stiffness (right d))."""

    left: csr_array
    right: csr_array
    stiffness: Floats
    offsets: Floats


class Trial:
    """The states that an iterate suggests, and the forces `allowed` in them.

    c is `firmness` times the cells' stiffness. `closed` and `stuck` may be changed before `linear` is called.
    """

    def __init__(self, law: Law, forces: Floats, motion: Floats, firmness: float = 1.0) -> None:
        self.law = law
        self.forces = forces
        self.motion = motion
        self.stiffness = firmness * law.stiffness
        trial = forces - self.stiffness[:, None] * motion
        trial[:, 0] /= 1 + self.stiffness * law.compliance
        self.shear = np.linalg.norm(trial[:, 1:], axis=1)
        self.direction = trial[:, 1:] / self.shear[:, None].clip(1e-300)
        self.bound = law.friction * trial[:, 0].clip(0)
        self.closed = law.tied | (trial[:, 0] >= 0)
        self.stuck = law.tied | (self.closed & (law.friction > 0) & (self.shear <= self.bound * (1 + _EDGE)))
        cone = np.column_stack([trial[:, 0].clip(0), self.direction * np.minimum(self.shear, self.bound)[:, None]])
        self.allowed = np.where(law.tied[:, None], trial, cone)

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.allowed - self.forces))

    @property
    def sliding(self) -> Flags:
        """Against friction."""
        return self.closed & ~self.stuck & (self.law.friction > 0)

    def linear(self, exact: bool) -> Linear:
        """If `exact`, towards forces that meet the law; otherwise the tangent of `allowed`."""
        law = self.law
        (count, dim) = self.forces.shape
        sliding = self.sliding
        left, right = np.tile(np.eye(dim), (2, count, 1, 1))  # (node, row, component)
        acting = np.column_stack([self.closed, *[self.stuck] * (dim - 1)])
        stiffness = (law.rigour if exact else 1.0) * self.stiffness[:, None] * acting
        held = self.forces.copy()
        left[sliding, 0, 1:] = law.friction[sliding, None] * self.direction[sliding]
        if dim == 3:  # friction resists a turning of the slip
            across = self.direction[sliding, ::-1] * [-1, 1]
            share = self.bound[sliding] / self.shear[sliding].clip(1e-300)
            left[sliding, 1, 1:] = right[sliding, 1, 1:] = across
            stiffness[sliding, 1] = self.stiffness[sliding] * share / (1 - exact * share).clip(1 / law.rigour)
            held[sliding, 1] = 0.0 if exact else share * (self.forces[sliding, 1:] * across).sum(axis=1)
        offsets = held - stiffness * np.einsum("nrc,nc->nr", right, self.motion)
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
        return Linear(matrices[0], matrices[1], stiffness[nodes, rows], offsets[nodes, rows])
