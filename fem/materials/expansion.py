"""Thermal expansion that depends on the direction or on the temperature."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats
from fem.core.errors import require


def rising_temperatures(temperatures: Sequence[float], count: int) -> Floats:
    """Return a table's temperatures as an array, and refuse them unless there are `count` in rising order."""
    column = np.array(temperatures, dtype=float)
    require(
        column.shape == (count,) and np.isfinite(column).all() and (np.diff(column) > 0).all(),
        f"Give {count} temperatures, one for each row, in rising order.",
    )
    return column


def interpolated(temperatures: Floats, rows: Floats, at: Floats) -> Floats:
    """Interpolate linearly between the rows of a table, and keep its end rows beyond it."""
    flat = rows.reshape(len(rows), -1)
    return np.stack([np.interp(at, temperatures, column) for column in flat.T], axis=1).reshape(-1, *rows.shape[1:])


class Expansion:
    """Thermal expansion that depends on the direction or on the temperature.

    The coefficients are secant (mean) ones from the temperature `zero`, linear between the rows and constant beyond
    them. With T0 the model's initial temperature:

        thermal strain = alpha(T) (T - zero) - alpha(T0) (T0 - zero)

    Parameters
    ----------
    coefficients : array_like
        In 1/K, with a row for each of `temperatures`. A row is one value, three along x, y and z, or the
        tensor's six.
    temperatures : sequence of float, default (0,)
        Rising, in degrees Celsius or in K: on the scale of the model's `initial_temperature`.
    zero : float, default 0
        The temperature from which the coefficients are measured, in degrees Celsius or in K, as `temperatures` are.

    Examples
    --------
    >>> fibres_along_x = fem.Expansion([(1e-6, 3e-5, 3e-5)])
    >>> steel = fem.Expansion([11e-6, 13e-6], [20, 420], zero=20)
    >>> round(float(steel.strain(np.array([220.0]))[0, 0]), 6)
    0.0024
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
        """Return the thermal strain from the temperature `zero`.

        Parameters
        ----------
        temperatures : ndarray of shape (points,)
            In the unit of the table's.

        Returns
        -------
        ndarray of shape (points, 6)
            Dimensionless, with engineering shears.
        """
        rows = interpolated(self.temperatures, self.coefficients * [1, 1, 1, 2, 2, 2], temperatures)
        return np.asarray(rows * (temperatures - self.zero)[:, None])
