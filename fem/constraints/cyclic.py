"""Cyclic symmetry."""

from fem.constraints.constraint import Constraint
from fem.core.units import Direction, Vector, direction, vector, whole


class Cyclic(Constraint):
    """The mesh is one of `sectors` equal sectors, all loaded alike; `first` and `second` are its two cut faces.

    Their nodes must match (see `Cad.match`). Loads, reactions and section forces are those of the one sector.
    """

    def __init__(
        self, first: str, second: str, sectors: int, *, axis: Direction = "z", origin: Vector = (0, 0, 0)
    ) -> None:
        self.first = first
        self.second = second
        self.sectors = whole(sectors, "sectors", least=2)
        self.axis = direction(axis, "axis")
        self.origin = vector(origin, "mm", "origin")
