"""Rigid connectors: a rod with ball ends, and a beam."""

import numpy as np

from fem.core.units import Vector, vector
from fem.dofs.dof_map import DofMap
from fem.elements.connectors import placing
from fem.elements.connectors.connector import Connector, checked_name, end_points
from fem.elements.connectors.joint import SLIDE, Joint, axes_about
from fem.structure.points import Target


class RigidLink(Connector):
    """A rigid rod with ball ends. It keeps the distance between them, and so carries only tension or compression.

    Parameters
    ----------
    first : str or RemotePoint
        One end; of a region, its centroid. The reported force is that on this end.
    second : str or RemotePoint, optional
        The other end.
    ground : vector, optional
        In place of `second`: where it is anchored, in mm.
    rigid : bool, default False
        Whether an end that is a region keeps its shape (a kinematic coupling), or may deform (a distributing one).
    name : str, optional
        The name under which it is reported. By default "rigid_link_1" and so on.

    Examples
    --------
    >>> stay = fem.RigidLink("eye", ground=(0, 0, 300), name="stay")
    """

    kind = "rigid link"

    def __init__(
        self,
        first: Target,
        second: Target | None = None,
        *,
        ground: Vector | None = None,
        rigid: bool = False,
        name: str | None = None,
    ) -> None:
        self.first, self.second = end_points(first, second, rigid)
        self.ground = placing.ground_of(
            self.second, None if ground is None else vector(ground, "mm", "ground"), self.kind
        )
        self.name = checked_name(name)

    def make_joints(self, dofs: DofMap, name: str) -> tuple[list[Joint], str]:
        subject = f"The rigid link {name!r}"
        start, end = placing.line_between(dofs, subject, self.first, self.second, self.ground)
        joint = Joint(name, self.first, self.second, start, np.eye(3), [SLIDE], {}, far_place=end)
        return [joint], f"{subject} runs from {placing.place_words(dofs, start)} to {placing.place_words(dofs, end)}."


class RigidBeam(Connector):
    """A rigid beam, welded at both ends. They move as one body, so it carries forces and moments.

    Parameters
    ----------
    first : str or RemotePoint
        One end; of a region, its centroid. The reported force and moment are those on this end.
    second : str or RemotePoint, optional
        The other end. By default the ground.
    rigid : bool, default False
        Whether an end that is a region keeps its shape (a kinematic coupling), or may deform (a distributing one).
    name : str, optional
        The name under which it is reported. By default "rigid_beam_1" and so on.

    Examples
    --------
    >>> spacer = fem.RigidBeam("upper_hole", "lower_hole")
    """

    kind = "rigid beam"

    def __init__(
        self, first: Target, second: Target | None = None, *, rigid: bool = False, name: str | None = None
    ) -> None:
        self.first, self.second = end_points(first, second, rigid)
        self.name = checked_name(name)

    def make_joints(self, dofs: DofMap, name: str) -> tuple[list[Joint], str]:
        axes = axes_about(np.array([0.0, 0.0, 1.0]))
        return [Joint(name, self.first, self.second, placing.place_of(dofs, self.first), axes, list(range(6)), {})], ""
