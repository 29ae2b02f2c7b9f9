"""Solves linear constraints for one unknown each, as *EQUATION needs them.

In a deck, the first unknown of an equation may be neither held nor the first of another. The solver's own elimination
will not do: it drops the terms that are held, and here their values change from step to step.
"""

from collections import Counter
from collections.abc import Sequence

from fem.core.arrays import Flags

Terms = dict[int, float]
_NOTHING = 1e-13
_FAIR_PIVOT = 0.1


def _substituted(terms: Terms, solved: dict[int, Terms], ranks: dict[int, int]) -> Terms:
    """The earliest first, since each is in terms of later ones only."""
    left = dict(terms)
    while known := [dof for dof in left if dof in solved]:
        for dof in sorted(known, key=ranks.__getitem__):
            factor = left.pop(dof)
            for other, weight in solved[dof].items():
                left[other] = left.get(other, 0.0) + factor * weight
    return {dof: weight for dof, weight in left.items() if abs(weight) > _NOTHING}


def _fair(terms: Terms) -> list[int]:
    least = _FAIR_PIVOT * max(map(abs, terms.values()), default=0.0)
    return [dof for dof, weight in terms.items() if abs(weight) >= least]


def solved_for(
    rows: Sequence[Terms], slacks: Sequence[float], held: Flags
) -> tuple[dict[int, Terms], dict[int, list[int]]]:
    """Each row has about unit length, and its sum is zero. Less than its slack counts as nothing.

    Return the dependent unknowns in terms of the others; and, by row, the `held` unknowns of those that had no other.
    """
    solved: dict[int, Terms] = {}
    ranks: dict[int, int] = {}
    # An unknown that weighs much in few rows makes short equations.
    spare = {}
    uses = Counter(dof for row in rows for dof in _fair(row))
    for index, (row, slack) in enumerate(zip(rows, slacks, strict=True)):
        left = _substituted(row, solved, ranks)
        free = {dof: abs(weight) for dof, weight in left.items() if not held[dof]}
        if max(free.values(), default=0.0) <= slack:
            spare[index] = [dof for dof, weight in left.items() if abs(weight) > slack]
            continue
        pivot = min(_fair(free), key=lambda dof: (uses[dof], -free[dof]))
        weight = left.pop(pivot)
        solved[pivot] = {dof: -value / weight for dof, value in left.items()}
        ranks[pivot] = index
    for pivot in reversed(solved):
        solved[pivot] = _substituted(solved[pivot], solved, ranks)
    return solved, spare
