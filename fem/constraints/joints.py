"""The multi-point constraints of connectors: the relative motions that they hold."""

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.turning import TurningConstraint
from fem.core.arrays import Floats
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations, TurnedEquations
from fem.dofs.finite_rotation import rotates_finitely
from fem.elements.connectors.connector import connections_of
from fem.elements.connectors.joint import Joint
from fem.structure.points import RemotePoint


class JointConstraint(TurningConstraint):
    """It has an equation for each of `components`: those that the joint holds, and that the model has.

    Its force is internal, and so no reaction, unless the joint is to the ground.
    """

    def __init__(self, joint: Joint, dofs: DofMap) -> None:
        self._joint = joint
        gradient = joint.motion_at_rest(dofs).components.gradient
        self.components = [index for index in joint.held if gradient[index].any()]
        self.reported = joint.second is None

    @property
    def label(self) -> str:
        return self._joint.name if self.reported else f"the connector {self._joint.name}"

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        rows = self._joint.motion_at_rest(dofs).rows(dofs, self.components)
        return ConstraintEquations(rows, np.zeros(len(self.components)), self._joint.slack)

    def turned(self, dofs: DofMap, displacement: Floats) -> TurnedEquations:
        motion = self._joint.motion(dofs, displacement)
        return TurnedEquations(
            motion.components.value[self.components],
            motion.rows(dofs, self.components),
            lambda multipliers: motion.geometric_stiffness(dofs, self.components, -multipliers),
        )

    def geometric_stiffness(self, dofs: DofMap, reaction: Floats) -> csr_array | None:
        motion = self._joint.motion_at_rest(dofs)
        gradient = motion.components.gradient[self.components]
        multipliers = np.linalg.lstsq(gradient.T, reaction[motion.numbers], rcond=None)[0]
        return motion.geometric_stiffness(dofs, self.components, -multipliers)


def joint_constraints(dofs: DofMap) -> dict[Joint, JointConstraint]:
    return {joint: JointConstraint(joint, dofs) for joint in connections_of(dofs) if joint.held}


def guide_bears(dofs: DofMap, node: RemotePoint) -> bool:
    """Whether a connector can press a `Node` in a component that it lacks."""
    lacking = np.intersect1d(dofs.remotes[node].numbers, dofs.guided)
    for joint in connections_of(dofs):
        if node is joint.first or node is joint.second:
            rows = joint.motion_at_rest(dofs).rows(dofs, [*joint.held, *joint.springs])
            if rotates_finitely(dofs) or np.isin(rows.indices, lacking).any():
                return True
    return False
