"""Supports in cylindrical coordinates."""

from fem.constraints.constraint import Support
from fem.core.errors import choose, require
from fem.core.units import Direction, Vector, direction, vector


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
