"""Body forces: gravity and the centrifugal force."""

from fem.core.units import Direction, Value, Vector, direction, number, vector
from fem.loads.load import Load


class Gravity(Load):
    """The weight of every body, or of the one `region`, under an acceleration such as (0, 0, -9810) in mm/s^2."""

    def __init__(self, acceleration: Vector, region: str | None = None) -> None:
        self.region = region
        self.acceleration = vector(acceleration, "mm/s^2", "acceleration")


class Spin(Load):
    """The centrifugal load of steady rotation, in rad/s or as "3000 rpm". The axis is z, or y in axisymmetry.

    With `region`, only that body spins.
    """

    def __init__(
        self, speed: Value, *, axis: Direction | None = None, origin: Vector = (0, 0, 0), region: str | None = None
    ) -> None:
        self.region = region
        self.speed = number(speed, "rad/s", "speed")
        self.axis = None if axis is None else direction(axis, "axis")
        self.origin = vector(origin, "mm", "origin")
