"""Rainflow counting, by the three-point rule of ASTM E1049."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled
from fem.core.errors import InputError, require


class Cycles(NamedTuple):
    """The cycles that `rainflow` has counted. Each array has an entry for each cycle.

    Parameters
    ----------
    amplitudes : ndarray
        Half the range, in the unit of the history.
    means : ndarray
        In the unit of the history.
    counts : ndarray
        1 for a whole cycle, and 0.5 for a half cycle.
    """

    amplitudes: Floats
    means: Floats
    counts: Floats


@compiled
def count_cycles(signal: Floats, repeated: bool, stack: Ints, ends: Ints, counts: Floats) -> int:
    """Fill `ends` with each cycle's two instants and `counts` with its count, and return how many there are.

    Those and `stack` have room for one row more than the signal. A `repeated` one is counted from its highest
    point round to the same again, which closes every cycle.
    """
    size = len(signal)
    instant = int(signal.argmax()) if repeated else 0
    stack[0] = instant
    bottom = 0
    top = 0
    cycle_count = 0
    for _ in range(size if repeated else size - 1):
        instant = instant + 1 if instant + 1 < size else 0
        value = signal[instant]
        last = signal[stack[top]]
        if value == last:
            continue
        if top == bottom or (value > last) != (last > signal[stack[top - 1]]):
            top += 1
        stack[top] = instant
        while top - bottom >= 2:
            first = stack[top - 2]
            second = stack[top - 1]
            if abs(value - signal[second]) < abs(signal[second] - signal[first]):
                break
            ends[cycle_count, 0] = first
            ends[cycle_count, 1] = second
            if top - bottom == 2:
                counts[cycle_count] = 0.5
                bottom += 1
            else:
                counts[cycle_count] = 1.0
                top -= 2
                stack[top] = instant
            cycle_count += 1
    for index in range(bottom, top):
        ends[cycle_count, 0] = stack[index]
        ends[cycle_count, 1] = stack[index + 1]
        counts[cycle_count] = 0.5
        cycle_count += 1
    return cycle_count


def as_history(loads: ArrayLike) -> Floats:
    """Return the loads as an array with a row for each instant and a column for each channel."""
    try:
        history = np.array(loads, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("A load history holds plain numbers, and as many at each instant. Check its rows.") from None
    require(history.ndim in (1, 2) and len(history) > 1 and history.size, "A load history needs two instants or more.")
    require(np.isfinite(history).all(), "The load history has a value that is missing or not finite. Correct it.")
    return history.reshape(len(history), -1)


def rainflow(loads: ArrayLike, *, repeated: bool = False) -> Cycles:
    """Count the cycles of a load history, by the three-point rainflow rule of ASTM E1049.

    Parameters
    ----------
    loads : array_like
        One channel: a value for each instant, in any unit.
    repeated : bool, default False
        Whether the history repeats, which closes every cycle. Otherwise what stays open counts as half cycles.

    Returns
    -------
    Cycles
        The arrays `amplitudes` (half the range) and `means`, in the unit of `loads`, and `counts`, each 1 or 0.5.

    Examples
    --------
    >>> cycles = fem.rainflow([0, 100, 40, 60, 0])
    >>> cycles.amplitudes.tolist(), cycles.means.tolist(), cycles.counts.tolist()
    ([10.0, 50.0, 50.0], [50.0, 50.0, 50.0], [1.0, 0.5, 0.5])
    """
    history = as_history(loads)
    require(history.shape[1] == 1, "rainflow counts one channel. For several, use Fatigue.history.")
    signal = history.ravel()
    capacity = len(history) + 1
    ends = np.empty((capacity, 2), dtype=np.int64)
    counts = np.empty(capacity)
    cycle_count = count_cycles(signal, bool(repeated), np.empty(capacity, dtype=np.int64), ends, counts)
    first, second = signal[ends[:cycle_count]].T
    return Cycles(np.abs(first - second) / 2, (first + second) / 2, counts[:cycle_count])
