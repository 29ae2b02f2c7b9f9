"""Switches a pair off for a step."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.constraint import Constraint
from fem.contact.pairs import Pair
from fem.core.errors import require, unknown
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations


class Inactive(Constraint):
    """Switches a contact pair or a tie off in the steps that list it (a model change). It acts in all others.

    The force that the pair had at the end of the step before fades through the step. When a contact comes back, any
    overlap that it finds is resolved through that step. A tie comes back free of stress, and bonds its sides as they
    then stand.

    Parameters
    ----------
    pair : Contact, Tie or str
        One of the model's pairs, or its name.

    Examples
    --------
    Two parts that are bent apart, glued, and let go:

    >>> glue = fem.Tie("strip_under", "base_top")
    >>> bend = fem.Static(fem.Fixed("root"), fem.Force("tip", (0, -50)), fem.Inactive(glue))
    >>> release = fem.Static(fem.Fixed("root"))
    """

    reported = False

    def __init__(self, pair: str | Pair) -> None:
        require(isinstance(pair, str | Pair), f"Inactive takes a Contact, a Tie or the name of one, not {pair!r}.")
        self.pair = pair if isinstance(pair, str) else pair.name

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        names = [pair.name for pair in dofs.structure.pairs]
        require(names, f"{self.pair!r} is to be inactive, but the model has no pairs. List it among its contacts.")
        if self.pair not in names:
            raise unknown("pair", self.pair, names)
        return ConstraintEquations(csr_array((0, dofs.size)), np.zeros(0))


def inactive_pairs(constraints: Iterable[Constraint]) -> frozenset[str]:
    """Return the names of the pairs that a step with these constraints switches off."""
    return frozenset(constraint.pair for constraint in constraints if isinstance(constraint, Inactive))
