"""Gaussian elimination of homogeneous constraints: chooses which unknowns follow from which."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from fem.core.arrays import Flags, Floats, Ints

Combination = dict[int, float]
_ROUNDOFF = 1e-13


def eliminate(rows: csr_array, slack: Floats, preferred: Flags) -> tuple[Ints, Ints, dict[int, Combination]]:
    """Return the independent rows, the unknown that each removes, and the removed ones in terms of the rest.

    A removed unknown that has no combination is zero. A row of unit length counts as implied by the rows before it
    when less than its `slack` is left of it. The `preferred` unknowns are removed last.
    """
    counts = np.diff(rows.indptr)
    single = np.flatnonzero(counts == 1)
    held, first = np.unique(rows.indices[rows.indptr[single]], return_index=True)
    pivots = single[first].tolist()
    removed = held.tolist()
    zero = set(removed)
    follows: dict[int, Combination] = {}
    users: dict[int, set[int]] = defaultdict(set)
    starts = rows.indptr.tolist()
    columns = rows.indices.tolist()
    values = rows.data.tolist()
    for row in np.flatnonzero(counts > 1).tolist():
        left: Combination = defaultdict(float)
        for slot in range(starts[row], starts[row + 1]):
            if columns[slot] not in zero:
                for unknown, factor in follows.get(columns[slot], {columns[slot]: 1.0}).items():
                    left[unknown] += factor * values[slot]
        largest = max(map(abs, left.values()), default=0.0)
        if largest <= slack[row]:
            continue
        pivot = max(left, key=lambda unknown: abs(left[unknown]) * (1e-3 if preferred[unknown] else 1.0))
        scale = -left.pop(pivot)
        combination = {unknown: value / scale for unknown, value in left.items() if abs(value) > _ROUNDOFF * largest}
        for user in users.pop(pivot, set()):
            factor = follows[user].pop(pivot)
            for unknown, value in combination.items():
                follows[user][unknown] = follows[user].get(unknown, 0.0) + factor * value
                users[unknown].add(user)
        follows[pivot] = combination
        for unknown in combination:
            users[unknown].add(pivot)
        pivots.append(row)
        removed.append(pivot)
    return np.array(pivots, dtype=int), np.array(removed, dtype=int), follows
