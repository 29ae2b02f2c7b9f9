"""Amplitudes: tables in time that scale a load or a prescribed motion."""

from collections.abc import Sequence

import numpy as np

from fem.core.description import Description
from fem.core.errors import require
from fem.core.units import Value, number

MOST_ROWS = 10_000


class Amplitude(Description):
    """A factor that varies in time through a step, linearly between the rows of a table.

    Before the first row and after the last it stays constant. The solver stops at the time of every row.

    Parameters
    ----------
    table : sequence of (time, factor)
        Up to 10 000 rows. Times are in s from the start of the step, and rise. Factors are dimensionless.

    Examples
    --------
    >>> there_and_back = fem.Amplitude([(0, 0), (1, 1), ("0.05 min", 0)])
    >>> there_and_back.at(2)
    0.5
    """

    def __init__(self, table: Sequence[Sequence[Value]]) -> None:
        layout = "An amplitude is a table of (time, factor), such as [(0, 0), (1, 1), (2, 0)]."
        require(isinstance(table, list | tuple | np.ndarray) and np.iterable(table) and len(table), layout)
        require(len(table) <= MOST_ROWS, f"An amplitude has at most {MOST_ROWS:,} rows. Keep only its turning points.")
        require(all(not isinstance(row, str) and np.iterable(row) and len(row) == 2 for row in table), layout)
        self.times = np.array([number(row[0], "s", "an amplitude's time") for row in table])
        self.factors = np.array([number(row[1], "", "an amplitude's factor") for row in table])
        require(self.times[0] >= 0, "An amplitude's times count from the start of its step, and cannot be negative.")
        for earlier, later in zip(self.times[:-1], self.times[1:], strict=True):
            require(
                later > earlier,
                f"An amplitude's times must rise, and {later:g} s follows {earlier:g} s. Give a jump a short time.",
            )

    def __repr__(self) -> str:
        rows = [f"({time:g}, {factor:g})" for time, factor in zip(self.times, self.factors, strict=True)]
        if len(rows) > 8:
            rows[4:-1] = [f"<{len(rows) - 5} more rows, from {self.factors.min():g} to {self.factors.max():g}>"]
        return f"Amplitude([{', '.join(rows)}])"

    def at(self, time: float) -> float:
        """The factor at a time.

        Parameters
        ----------
        time : float
            In s from the start of the step.
        """
        return float(np.interp(time, self.times, self.factors))
