"""Narrows a bracket round the value at which a quantity meets its limit.

Only points within the bracket are tried, so noise from remeshing can slow the search but cannot lead it astray.
"""

import math
from collections.abc import Callable

from fem.sweeps.values import rounded

_MOST_FAILURES = 3


def _crossing(one: tuple[float, float], other: tuple[float, float], limit: float) -> float:
    """Where a curve through both points meets the limit: a power law, as sections' stresses are, or else a line."""
    (x0, y0) = one
    (x1, y1) = other
    if y0 == y1:
        return math.nan
    if min(x0, x1) > 0 and min(y0 * limit, y1 * limit) > 0 and (rise := math.log(y1 / y0)):
        return x0 * math.exp(min(math.log(x1 / x0) * math.log(limit / y0) / rise, 100))
    return x0 + (x1 - x0) * (limit - y0) / (y1 - y0)


def narrow(
    measure: Callable[[float], float | None],
    safe: tuple[float, float],
    unsafe: tuple[float, float],
    limit: float,
    step: float,
) -> tuple[float, float, bool]:
    """The nearest safe and unsafe values, and whether no multiple of `step` is left between them.

    `safe` and `unsafe` are (value, quantity). `measure` gives the quantity, or None if that case fails.
    """
    sense = math.copysign(1, limit - unsafe[1])
    recent = [safe, unsafe]
    widths = list[int]()
    failed = list[int]()
    while True:
        low, high = sorted((safe[0], unsafe[0]))
        first = math.floor(low / step + 1e-6) + 1
        last = math.ceil(high / step - 1e-6) - 1
        if first > last:
            return safe[0], unsafe[0], True
        guess = _crossing(recent[-2], recent[-1], limit)
        if not low <= guess <= high:
            guess = _crossing(safe, unsafe, limit)
        if len(widths) >= 3 and last - first > widths[-3] / 2:
            guess = (low + high) / 2
        aim = math.ceil(guess / step - 1e-6) if safe[0] > unsafe[0] else math.floor(guess / step + 1e-6)
        aim = min(max(aim, first), last)
        near = [k for k in range(aim - _MOST_FAILURES, aim + _MOST_FAILURES + 1) if first <= k <= last]
        untried = sorted((k for k in near if k not in failed), key=lambda k: abs(k - aim))
        if not untried or len(failed) >= _MOST_FAILURES:
            return safe[0], unsafe[0], False
        value = rounded(untried[0] * step)
        if (found := measure(value)) is None:
            failed.append(untried[0])
            continue
        widths.append(last - first)
        recent.append((value, found))
        safe, unsafe = (recent[-1], unsafe) if sense * (found - limit) >= 0 else (safe, recent[-1])
