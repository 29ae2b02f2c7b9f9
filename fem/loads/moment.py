"""Moments and torques."""

from typing import Any

import numpy as np

from fem.core.errors import choose, require
from fem.core.units import Direction, Value, Vector, direction, number, vector
from fem.loads.load import Load
from fem.structure.points import Target, target


class Moment(Load):
    """A pure couple, spread linearly over a region as in a beam's section, or put on a remote point.

    In a plane model it is one number, about z.
    """

    def __init__(self, region: Target, value: Vector | Value) -> None:
        self.region = target(region)
        components: Any = (0, 0, value) if np.ndim(value) == 0 else value
        self.value = vector(components, "N*mm", "moment")
        self.scalar = True if np.ndim(value) == 0 else None


class Torque(Load):
    """A right-handed torque about an axis.

    By default the axis is the normal of a flat face or the axis of a round one, through the centroid, and points the
    positive way along its largest component. Give `origin`, a point of the axis, for a sector or an off-centre face.
    `by="shear"` spreads the torque as a traction that grows with the radius. `by="pressure"` pushes on the face with
    the even pressure that gives the torque, as on the flanks of a spline or a keyseat.
    """

    def __init__(
        self,
        region: Target,
        value: Value,
        *,
        axis: Direction | None = None,
        origin: Vector | None = None,
        by: str = "shear",
    ) -> None:
        self.region = target(region)
        self.value = number(value, "N*mm", "torque")
        self.axis = None if axis is None else direction(axis, "axis")
        self.origin = None if origin is None else vector(origin, "mm", "origin")
        self.by = choose("way to apply a torque", by, ("shear", "pressure"))
        require(by == "shear" or origin is not None, "A torque by pressure needs `origin`, a point of its axis.")
        require(isinstance(region, str) or origin is None, "A torque on a remote point takes no `origin`.")
