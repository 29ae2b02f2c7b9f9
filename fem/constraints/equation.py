"""A linear multi-point constraint that the user writes out."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from fem.constraints.constraint import Constraint
from fem.core.arrays import Floats
from fem.core.errors import choose, require
from fem.core.units import Value, number
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations
from fem.structure.points import COMPONENTS, RemotePoint, Target, along, target


class Equation(Constraint):
    """A linear multi-point constraint: the sum of coefficient x displacement over its terms equals a value.

    Parameters
    ----------
    terms : iterable of (coefficient, place, component)
        The coefficient is dimensionless on a displacement, and in mm on a rotation. The place is a node's number, a
        region of one node, or a remote point. The component is "x" to "rz".
    value : float or str, default 0
        In mm.

    Examples
    --------
    The points a and b move together along x:

    >>> together = fem.Equation([(1, "a", "x"), (-1, "b", "x")])
    """

    takes_amplitude = True

    def __init__(self, terms: Iterable[tuple[float, int | Target, str]], value: Value = 0) -> None:
        self.terms: list[tuple[float, int | Target, str]] = []
        for term in terms:
            require(
                isinstance(term, tuple | list) and len(term) == 3,
                f"A term is (coefficient, place, component), not {term!r}.",
            )
            coefficient, where, component = term
            where = int(where) if isinstance(where, Integral | int) else target(where)
            component = choose("component", component, COMPONENTS)
            self.terms.append((number(coefficient, "", "coefficient"), where, component))
        require(any(term[0] for term in self.terms), "An equation needs a term whose coefficient is not zero.")
        self.value = number(value, "mm", "value")

    @property
    def remote_points(self) -> list[RemotePoint]:
        """Those of its terms."""
        return [where for _, where, _ in self.terms if isinstance(where, RemotePoint)]

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        numbers = []
        coefficients = []
        for coefficient, where, component in self.terms:
            if isinstance(where, RemotePoint):
                numbers.append(dofs.of_remote(where, component))
                coefficients.append(coefficient / dofs.remotes[where].scale(component))
                continue
            nodes = dofs.mesh.nodes(where) if isinstance(where, str) else np.array([where])
            require(
                len(nodes) == 1,
                f"{where!r} has {len(nodes)} nodes, and a term needs one. For their mean use a RemotePoint.",
            )
            require(0 <= nodes[0] < len(dofs.mesh.points), f"The mesh has no node {where}. Nodes are numbered from 0.")
            numbers.append(int(dofs.of_nodes(nodes, component)[0]))
            coefficients.append(coefficient)
        return ConstraintEquations.of_terms(dofs, np.array([numbers]), np.array([coefficients]), self.value)

    def motion_of(self, point: RemotePoint) -> Floats | None:
        return sum((factor * along(name) for factor, where, name in self.terms if where is point), np.zeros(6))
