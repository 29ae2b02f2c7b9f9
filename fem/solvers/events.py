"""What can end a step early, and what can steer its pressure."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from fem.core.arrays import Floats
from fem.core.description import Description
from fem.core.errors import require
from fem.core.units import Value, Vector, number, positive, vector
from fem.dofs.dof_map import DofMap
from fem.mesh.locate import locate


class Event(Description, ABC):
    """The base of what ends a step early. The solver sizes its increments to land on it."""

    @abstractmethod
    def distance_left(self, dofs: DofMap) -> Callable[[Floats], float]:
        """A function of the global displacement that changes sign at the event.

        Parameters
        ----------
        dofs : DofMap
            The model's.
        """


class Moved(Event):
    """The event that a material point reaches a displacement along one axis.

    Parameters
    ----------
    point : vector
        Its undeformed place, in mm.
    x, y, z : float or str, optional
        The displacement, in mm. Give one of them.

    Examples
    --------
    >>> formed = fem.Moved((0, 0), y=20)
    """

    def __init__(
        self, point: Vector, *, x: Value | None = None, y: Value | None = None, z: Value | None = None
    ) -> None:
        values = {axis: value for axis, value in zip("xyz", (x, y, z), strict=True) if value is not None}
        require(len(values) == 1, "Moved takes one of x, y and z.")
        [(self.axis, value)] = values.items()
        self.point = vector(point, "mm", "point")
        self.value = number(value, "mm", self.axis)

    def distance_left(self, dofs: DofMap) -> Callable[[Floats], float]:
        weights = locate(dofs.mesh.points, dofs.mesh.blocks, self.point[None, : dofs.dim]).weights
        numbers = dofs.of_nodes(weights.indices, self.axis)
        return lambda displacement: self.value - float(weights.data @ displacement[numbers])


class Near(Event):
    """The event that some node of a region comes near a point in space.

    Parameters
    ----------
    region : str
        Whose nodes count.
    point : vector
        In mm.
    distance : float or str
        In mm.
    """

    def __init__(self, region: str, point: Vector, distance: Value) -> None:
        self.region = region
        self.point = vector(point, "mm", "point")
        self.distance = positive(distance, "mm", "distance")

    def distance_left(self, dofs: DofMap) -> Callable[[Floats], float]:
        nodes = dofs.mesh.nodes(self.region)
        arms = dofs.mesh.points[nodes] - self.point[: dofs.dim]
        return lambda motion: float(np.linalg.norm(arms + dofs.nodal(motion)[nodes], axis=1).min()) - self.distance


class StrainRate(Description):
    """Scales a step's pressures so that the largest equivalent creep rate meets a target, as in superplastic forming.

    Parameters
    ----------
    target : float or str
        In 1/s.
    region : str, optional
        The body in which the rate is read. By default all.
    """

    def __init__(self, target: Value, region: str | None = None) -> None:
        self.target = positive(target, "1/s", "target")
        self.region = region
