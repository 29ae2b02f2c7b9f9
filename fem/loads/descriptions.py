"""Loads. Where a value may be a function, it takes the coordinate arrays (x, y) or (x, y, z).

In axisymmetry x is the radius and y the axis, and a total force is that on the whole ring.
"""

from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import choose, require
from fem.core.units import Direction, Value, Vector, direction, number, vector
from fem.mesh.mesh import Where
from fem.structure.points import Load, Target, number_or_function, target

DEAD_LOAD = "If the real load keeps its direction, use a Force, or a pressure with following=False."


class Pressure(Load):
    """A pressure on a surface, positive into the body.

    Parameters
    ----------
    region : str
        The loaded faces, or edges in 2D.
    value : float, str, callable or array
        In MPa; or text with a unit; or a function of the coordinates; or a value for each of the region's `members`.
    following : bool
        Whether it turns and grows with its face at finite strain and in buckling, as a fluid's does (a follower
        load). If False, its forces stay those on the undeformed face.
    """

    following = True

    def __init__(self, region: str, value: Value | Where | Floats, *, following: bool = True) -> None:
        if not following:
            self.following = False
        self.region = region
        self.value = np.array(value, dtype=float) if np.ndim(value) else number_or_function(value, "MPa", "pressure")  # type: ignore[arg-type]


class Traction(Load):
    """A force per area on a face: components, or a function that returns them."""

    def __init__(self, region: str, value: Vector | Where) -> None:
        self.region = region
        self.value = value if callable(value) else vector(value, "MPa", "traction")


class Force(Load):
    """A total force, spread evenly over a volume, face, edge or points, or put on a remote point."""

    def __init__(self, region: Target, value: Vector) -> None:
        self.region = target(region)
        self.value = vector(value, "N", "force")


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


class Temperature(Load):
    """The rise above the initial, stress-free temperature: a number, a function, or a value for each node.

    With `region`, only the cells of that body are heated. Several temperature loads add up.
    """

    def __init__(self, rise: Value | Where | Floats, region: str | None = None) -> None:
        self.rise = np.array(rise, dtype=float) if np.ndim(rise) else number_or_function(rise, "K", "temperature rise")  # type: ignore[arg-type]
        self.region = region


class Form(Load):
    """A scikit-fem form in the displacement, on a body, a face or (by default) the whole mesh.

    A `LinearForm` adds a load, and a `BilinearForm` a stiffness, such as an elastic foundation. `parameters` reach
    the form through `w`, beside `w.x` and, on a face, `w.n`. A plane model's thickness, or 2 pi r, is applied for you.
    """

    def __init__(self, form: Any, region: str | None = None, **parameters: Any) -> None:
        import skfem

        require(
            isinstance(form, skfem.LinearForm | skfem.BilinearForm),
            "Form takes a function decorated with skfem.LinearForm or skfem.BilinearForm.",
        )
        self.form = form
        self.region = region
        self.parameters = parameters
        self.is_stiffness = isinstance(form, skfem.BilinearForm)
