"""S-N curves, and the sum of damage by Miner's rule."""

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.core.units import Value, positive

__all__ = ["SNCurve", "miner"]


def _sizes(values: ArrayLike, name: str) -> Floats:
    try:
        found = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be plain numbers, not {values!r}.") from None
    require((found >= 0).all(), f"{name} must be numbers from zero up. Check for a sign or a missing value.")
    return found


class SNCurve:
    """N = cycles (limit/amplitude)^slope, for a fully reversed amplitude: half the range of the stress.

    Below `limit` the exponent is `slope_beyond`, and without one such cycles do no damage. Haibach's is 2 slope - 1.
    """

    def __init__(self, limit: Value, cycles: Value, slope: Value, *, slope_beyond: Value | None = None) -> None:
        self.limit = positive(limit, "MPa", "limit")
        self.cycles = positive(cycles, "", "cycles")
        self.slope = positive(slope, "", "slope")
        self.slope_beyond = None if slope_beyond is None else positive(slope_beyond, "", "slope_beyond")
        require(
            min(self.slope, self.slope_beyond or 1) >= 1,
            "A slope is the exponent on the stress, such as 5. For Basquin's exponent b, give -1/b.",
        )

    def __repr__(self) -> str:
        return f"SNCurve({self.limit:g}, {self.cycles:g}, {self.slope:g}, slope_beyond={self.slope_beyond})"

    def life(self, amplitude: ArrayLike) -> Floats:
        """The cycles to failure at each amplitude in MPa; infinite where it does no damage."""
        ratio = _sizes(amplitude, "Amplitudes") / self.limit
        with np.errstate(divide="ignore", over="ignore"):
            return self.cycles * ratio ** -np.where(ratio >= 1, self.slope, self.slope_beyond or np.inf)


def miner(curve: SNCurve, amplitudes: ArrayLike, counts: ArrayLike) -> float:
    """The sum of count/life over a spectrum. The part fails at 1."""
    lives = curve.life(amplitudes)
    cycles = _sizes(counts, "Counts")
    require(
        lives.shape == cycles.shape,
        f"There are {lives.size} amplitudes and {cycles.size} counts. Give a count for each.",
    )
    with np.errstate(divide="ignore"):
        return float(np.divide(cycles, lives, out=np.zeros(cycles.shape), where=cycles > 0).sum())
