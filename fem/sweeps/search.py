"""Narrows a bracket round the value at which a quantity meets its limit.

Only points within the bracket are tried, so noise from remeshing can slow the search but cannot lead it astray.
"""

import math
from collections.abc import Callable

from fem.sweeps.values import rounded

_MOST_FAILURES = 3


def _crossing(one: tuple[float, float], other: tuple[float, float], limit: float) -> float:
    """Return where a curve through both points meets the limit: a power law, as a section's stress is, or a line."""
    x0, y0 = one
    x1, y1 = other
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
    """Return the nearest safe and unsafe values, and whether no multiple of `step` is left between them.

    `safe` and `unsafe` are (value, quantity). `measure` gives the quantity, or None if that case fails.
    """
    sense = math.copysign(1, limit - unsafe[1])
    samples = [safe, unsafe]
    widths = list[int]()
    failed_multiples = list[int]()
    while True:
        low, high = sorted((safe[0], unsafe[0]))
        first_multiple = math.floor(low / step + 1e-6) + 1
        last_multiple = math.ceil(high / step - 1e-6) - 1
        if first_multiple > last_multiple:
            return safe[0], unsafe[0], True
        guess = _crossing(samples[-2], samples[-1], limit)
        if not low <= guess <= high:
            guess = _crossing(safe, unsafe, limit)
        if len(widths) >= 3 and last_multiple - first_multiple > widths[-3] / 2:
            guess = (low + high) / 2
        target_multiple = math.ceil(guess / step - 1e-6) if safe[0] > unsafe[0] else math.floor(guess / step + 1e-6)
        target_multiple = min(max(target_multiple, first_multiple), last_multiple)
        near = [
            k
            for k in range(target_multiple - _MOST_FAILURES, target_multiple + _MOST_FAILURES + 1)
            if first_multiple <= k <= last_multiple
        ]
        untried = sorted((k for k in near if k not in failed_multiples), key=lambda k: abs(k - target_multiple))
        if not untried or len(failed_multiples) >= _MOST_FAILURES:
            return safe[0], unsafe[0], False
        value = rounded(untried[0] * step)
        quantity = measure(value)
        if quantity is None:
            failed_multiples.append(untried[0])
            continue
        widths.append(last_multiple - first_multiple)
        samples.append((value, quantity))
        if sense * (quantity - limit) >= 0:
            safe = samples[-1]
        else:
            unsafe = samples[-1]
