"""Maps the numbers that a file gives its nodes or elements to rows of an array."""

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Ints
from fem.core.errors import require


class Numbers:
    """A look-up of the row of each of `ids`. `twice` lists those that occur more than once."""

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
        """The row of each number in `wanted`, or -1 if it is not among `ids`."""
        if self._table is not None:
            return self._table.take(wanted - (self._sorted[0] - 1), mode="clip")
        positions = np.searchsorted(self._sorted, wanted).clip(0, len(self.ids) - 1)
        return np.where(self._sorted[positions] == wanted, self._order[positions], -1)


def rows_of(wanted: ArrayLike, numbers: Numbers, what: str) -> Ints:
    """The rows of the nodes or elements that a file names. The caller puts the file's name before an error."""
    ids = np.asarray(wanted, dtype=np.int64)
    rows = numbers(ids)
    missing = ids[rows < 0]
    require(
        not missing.size,
        f"it names the {what} {missing[:1].sum()}, which it does not define. It may be cut short: export it again.",
    )
    return np.asarray(rows)
