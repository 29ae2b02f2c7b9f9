"""From a file's own numbers for nodes or elements to rows."""

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Ints
from fem.core.errors import require


class Numbers:
    """Finds the row of each of `ids`. `twice` are those that come more than once."""

    def __init__(self, ids: Ints) -> None:
        self.ids = ids
        self._order = np.argsort(ids, kind="stable")
        self._sorted = ids[self._order]
        self.twice = self._sorted[1:][np.diff(self._sorted) == 0]
        self._table = None
        if len(ids) and np.ptp(ids) < 8 * len(ids):
            self._table = np.full(np.ptp(ids) + 3, -1)
            self._table[ids - self._sorted[0] + 1] = np.arange(len(ids))

    def __call__(self, wanted: Ints) -> Ints:
        """-1 for a number that is not among them."""
        if self._table is not None:
            return self._table.take(wanted - (self._sorted[0] - 1), mode="clip")
        at = np.searchsorted(self._sorted, wanted).clip(0, len(self.ids) - 1)
        return np.where(self._sorted[at] == wanted, self._order[at], -1)


def rows_of(wanted: ArrayLike, numbers: Numbers, what: str) -> Ints:
    """The rows of nodes or elements that a file names. Its error reads on from the file's name."""
    ids = np.asarray(wanted, dtype=np.int64)
    rows = numbers(ids)
    missing = ids[rows < 0]
    require(
        not missing.size,
        f"it names the {what} {missing[:1].sum()}, which it does not define. It may be cut short: export it again.",
    )
    return np.asarray(rows)
