"""Thermal expansion that depends on the direction or on the temperature."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats
from fem.core.errors import require


def rising_temperatures(temperatures: Sequence[float], count: int) -> Floats:
    found = np.array(temperatures, dtype=float)
    require(
        found.shape == (count,) and np.isfinite(found).all() and (np.diff(found) > 0).all(),
        f"Give {count} temperatures, one for each row, in rising order.",
    )
    return found


def interpolated(temperatures: Floats, rows: Floats, at: Floats) -> Floats:
    """Linearly between the rows of a table, and level beyond its ends."""
    flat = rows.reshape(len(rows), -1)
    return np.stack([np.interp(at, temperatures, column) for column in flat.T], axis=1).reshape(-1, *rows.shape[1:])


class Expansion:
    """The free strain at the temperature T is coefficient(T) x (T - `zero`), less that at the initial temperature.

    `coefficients` has a row for each of `temperatures`, or just one. A row is one value, three along x, y and z, or
    the tensor's six: `Expansion([11e-6, 13e-6], [20, 400], zero=20)`, or `Expansion([(1e-6, 3e-5, 3e-5)])`.
    """

    def __init__(self, coefficients: ArrayLike, temperatures: Sequence[float] = (0,), *, zero: float = 0) -> None:
        rows = np.atleast_1d(np.array(coefficients, dtype=float))
        rows = rows.reshape(len(rows), -1)
        require(
            rows.shape[1] in (1, 3, 6) and np.isfinite(rows).all(), "A row of expansion has one, three or six numbers."
        )
        self.temperatures = rising_temperatures(temperatures, len(rows))
        self.zero = float(zero)
        self.coefficients = np.zeros((len(rows), 6))
        self.coefficients[:, : max(rows.shape[1], 3)] = rows

    def __repr__(self) -> str:
        return f"Expansion({self.coefficients.tolist()}, {self.temperatures.tolist()}, zero={self.zero})"

    def strain(self, temperatures: Floats) -> Floats:
        """From `zero`, with engineering shears."""
        rows = interpolated(self.temperatures, self.coefficients * [1, 1, 1, 2, 2, 2], temperatures)
        return np.asarray(rows * (temperatures - self.zero)[:, None])
