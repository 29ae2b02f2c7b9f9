"""Supports: restraints against the ground. In 2D and in axisymmetry (x radial, y axial) there is no z."""

import re

from fem.core.errors import choose, require
from fem.core.units import Direction, Value, Vector, direction, vector
from fem.mesh.mesh import Where
from fem.structure.points import ROTATIONS, TRANSLATIONS, Restraint, Target, number_or_function, target


class Support(Restraint):
    def __init__(self, region: Target) -> None:
        self.region = target(region)

    @property
    def label(self) -> str:
        return self.region if isinstance(self.region, str) else self.region.name


class Fixed(Support):
    """Holds a region still: wholly, or in components such as "x" or "yz"; for a remote point also "x y z rz"."""

    def __init__(self, region: Target, components: str | None = None) -> None:
        super().__init__(region)
        self.components = None
        if components is not None:
            require(isinstance(components, str), f"components is a string such as 'xy', not {components!r}.")
            named = re.findall(r"r?[^\s,]", components)
            require(named, "components is empty. Name some, such as 'xy', or leave it out to hold them all.")
            self.components = tuple(choose("component", name, TRANSLATIONS + ROTATIONS) for name in named)


class Prescribed(Support):
    """Moves a region by the components given, each a number or a function of the coordinates. The rest stay free.

    The rotations, in radians, are for remote points.
    """

    def __init__(
        self,
        region: Target,
        *,
        x: Value | Where | None = None,
        y: Value | Where | None = None,
        z: Value | Where | None = None,
        rx: Value | None = None,
        ry: Value | None = None,
        rz: Value | None = None,
    ) -> None:
        super().__init__(region)
        given = zip(TRANSLATIONS + ROTATIONS, (x, y, z, rx, ry, rz), strict=True)
        self.values = {
            name: number_or_function(value, "rad" if name in ROTATIONS else "mm", name)
            for name, value in given
            if value is not None
        }
        require(self.values, f"Prescribed({self.label!r}) moves nothing. Give a component, such as x=0.1.")


class Sliding(Support):
    """Lets a face, flat or curved, slide along itself without friction, and stops it leaving or entering its seat."""

    def __init__(self, region: str) -> None:
        require(isinstance(region, str), f"{type(self).__name__} needs the name of a face, not {region!r}.")
        super().__init__(region)


class Symmetry(Sliding):
    """A flat face that is a plane of mirror symmetry."""


class Cylindrical(Support):
    """Holds a region in some of the directions "radial", "tangential" and "axial" about an axis.

    `Cylindrical("end", "tangential", axis="x")` keeps the end of a vessel round and lets it grow.
    """

    def __init__(self, region: str, *directions: str, axis: Direction = "z", origin: Vector = (0, 0, 0)) -> None:
        require(isinstance(region, str), f"Cylindrical needs the name of a region, not {region!r}.")
        require(directions, "Cylindrical holds nothing. Name 'radial', 'tangential' or 'axial'.")
        super().__init__(region)
        self.directions = tuple(choose("direction", name, ("radial", "tangential", "axial")) for name in directions)
        self.axis = direction(axis, "axis")
        self.origin = vector(origin, "mm", "origin")


class Floating(Restraint):
    """Holds the mean of each rigid motion that the supports leave free. Loads that drive such a motion are refused."""
