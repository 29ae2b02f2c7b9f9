"""What can end a step early, and what can steer its pressure."""

from fem.core.description import Description
from fem.core.errors import require
from fem.core.units import Value, Vector, number, positive, vector


class Event(Description):
    """Ends a step."""


class Moved(Event):
    """The material `point` reaches a displacement along one axis: `Moved((0, 0), y=20)`."""

    def __init__(
        self, point: Vector, *, x: Value | None = None, y: Value | None = None, z: Value | None = None
    ) -> None:
        given = {axis: value for axis, value in zip("xyz", (x, y, z), strict=True) if value is not None}
        require(len(given) == 1, "Moved takes one of x, y and z.")
        [(self.axis, value)] = given.items()
        self.point = vector(point, "mm", "point")
        self.value = number(value, "mm", self.axis)


class Near(Event):
    """Some node of `region` comes within `distance` of a `point` in space."""

    def __init__(self, region: str, point: Vector, distance: Value) -> None:
        self.region = region
        self.point = vector(point, "mm", "point")
        self.distance = positive(distance, "mm", "distance")


class StrainRate(Description):
    """Scales a step's pressures so that the largest equivalent creep rate, in a body or anywhere, is `target`."""

    def __init__(self, target: Value, region: str | None = None) -> None:
        self.target = positive(target, "1/s", "target")
        self.region = region
