"""Linear constraints between unknowns."""

from collections.abc import Iterable
from numbers import Integral

from fem.core.errors import choose, require
from fem.core.units import Direction, Value, Vector, direction, number, vector, whole
from fem.structure.points import ROTATIONS, TRANSLATIONS, Restraint, Target, target


class Equation(Restraint):
    """The sum of coefficient x displacement over `terms` equals `value`.

    A term is (coefficient, place, component). The place is a node number, a region of one node, or a remote point:
    `Equation([(1, "a", "x"), (-1, "b", "x")])` makes the points a and b move together along x.
    """

    def __init__(self, terms: Iterable[tuple[float, int | Target, str]], value: Value = 0) -> None:
        self.terms: list[tuple[float, int | Target, str]] = []
        for term in terms:
            require(
                isinstance(term, tuple | list) and len(term) == 3,
                f"A term is (coefficient, place, component), not {term!r}.",
            )
            coefficient, where, component = term
            where = int(where) if isinstance(where, Integral | int) else target(where)
            component = choose("component", component, TRANSLATIONS + ROTATIONS)
            self.terms.append((number(coefficient, "", "coefficient"), where, component))
        require(any(term[0] for term in self.terms), "An equation needs a term whose coefficient is not zero.")
        self.value = number(value, "mm", "value")


class Cyclic(Restraint):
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
