"""Rainflow counting, by the three-point rule of ASTM E1049."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled
from fem.core.errors import InputError, require


class Cycles(NamedTuple):
    """One entry a cycle. An amplitude is half the range, and a count is 1 or 1/2."""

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
    now = int(signal.argmax()) if repeated else 0
    stack[0] = now
    bottom = 0
    top = 0
    found = 0
    for _ in range(size if repeated else size - 1):
        now = now + 1 if now + 1 < size else 0
        value = signal[now]
        last = signal[stack[top]]
        if value == last:
            continue
        if top == bottom or (value > last) != (last > signal[stack[top - 1]]):
            top += 1
        stack[top] = now
        while top - bottom >= 2:
            first = stack[top - 2]
            second = stack[top - 1]
            if abs(value - signal[second]) < abs(signal[second] - signal[first]):
                break
            ends[found, 0] = first
            ends[found, 1] = second
            if top - bottom == 2:
                counts[found] = 0.5
                bottom += 1
            else:
                counts[found] = 1.0
                top -= 2
                stack[top] = now
            found += 1
    for index in range(bottom, top):
        ends[found, 0] = stack[index]
        ends[found, 1] = stack[index + 1]
        counts[found] = 0.5
        found += 1
    return found


def as_history(loads: ArrayLike) -> Floats:
    """One row an instant, and one column a channel."""
    try:
        found = np.array(loads, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("A load history holds plain numbers, and as many at each instant. Check its rows.") from None
    require(found.ndim in (1, 2) and len(found) > 1 and found.size, "A load history needs two instants or more.")
    require(np.isfinite(found).all(), "The load history has a value that is missing or not finite. Correct it.")
    return found.reshape(len(found), -1)


def rainflow(loads: ArrayLike, *, repeated: bool = False) -> Cycles:
    """The cycles of a history. What stays open at its end counts as half cycles, unless the history is `repeated`."""
    history = as_history(loads)
    require(history.shape[1] == 1, "rainflow counts one channel. For several, use Fatigue.history.")
    signal = history.ravel()
    room = len(history) + 1
    ends = np.empty((room, 2), dtype=np.int64)
    counts = np.empty(room)
    found = count_cycles(signal, bool(repeated), np.empty(room, dtype=np.int64), ends, counts)
    first, second = signal[ends[:found]].T
    return Cycles(np.abs(first - second) / 2, (first + second) / 2, counts[:found])
