"""Solves linear multi-point constraints for one dependent DOF each, as *EQUATION needs them.

In a deck, the first DOF of an equation may be neither prescribed nor the first of another. The solver's own elimination
will not do: it drops the terms that are prescribed, and here their values change from step to step.
"""

from collections import Counter
from collections.abc import Sequence

from fem.core.arrays import Flags

Terms = dict[int, float]
_NEGLIGIBLE = 1e-13
_PIVOT_THRESHOLD = 0.1


def _substituted(terms: Terms, solved: dict[int, Terms], ranks: dict[int, int]) -> Terms:
    """Return `terms` without the solved DOFs. The earliest goes first, since each is in terms of later ones only."""
    remaining = dict(terms)
    while dependent := [dof for dof in remaining if dof in solved]:
        for dof in sorted(dependent, key=ranks.__getitem__):
            factor = remaining.pop(dof)
            for other, weight in solved[dof].items():
                remaining[other] = remaining.get(other, 0.0) + factor * weight
    return {dof: weight for dof, weight in remaining.items() if abs(weight) > _NEGLIGIBLE}


def _pivot_candidates(terms: Terms) -> list[int]:
    least = _PIVOT_THRESHOLD * max(map(abs, terms.values()), default=0.0)
    return [dof for dof, weight in terms.items() if abs(weight) >= least]


def solved_for(
    rows: Sequence[Terms], tolerances: Sequence[float], prescribed: Flags
) -> tuple[dict[int, Terms], dict[int, list[int]]]:
    """Solve each row, whose sum is zero, for one DOF.

    Rows have about unit length, and a coefficient below a row's tolerance counts as zero.

    Returns
    -------
    solved : dict
        Each dependent DOF in terms of the independent ones.
    redundant : dict
        For each row that has no free DOF left, its `prescribed` ones.
    """
    solved: dict[int, Terms] = {}
    ranks: dict[int, int] = {}
    redundant = {}
    # A pivot that weighs much in few rows makes short equations.
    uses = Counter(dof for row in rows for dof in _pivot_candidates(row))
    for index, (row, tolerance) in enumerate(zip(rows, tolerances, strict=True)):
        remaining = _substituted(row, solved, ranks)
        free = {dof: abs(weight) for dof, weight in remaining.items() if not prescribed[dof]}
        if max(free.values(), default=0.0) <= tolerance:
            redundant[index] = [dof for dof, weight in remaining.items() if abs(weight) > tolerance]
            continue
        pivot = min(_pivot_candidates(free), key=lambda dof: (uses[dof], -free[dof]))
        weight = remaining.pop(pivot)
        solved[pivot] = {dof: -value / weight for dof, value in remaining.items()}
        ranks[pivot] = index
    for pivot in reversed(solved):
        solved[pivot] = _substituted(solved[pivot], solved, ranks)
    return solved, redundant
