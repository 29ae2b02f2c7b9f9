"""Linear constraints between unknowns."""

from collections.abc import Iterable
from numbers import Integral

from fem.constraints.constraint import Constraint
from fem.core.errors import choose, require
from fem.core.units import Value, number
from fem.structure.points import ROTATIONS, TRANSLATIONS, Target, target


class Equation(Constraint):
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
