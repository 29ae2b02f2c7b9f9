"""A deck's *AMPLITUDE tables, and the time in which they are read."""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.io.meshes.cards import Card
from fem.io.meshes.fields import need


@dataclass(frozen=True)
class StepTime:
    """A step begins at the total time `start`, and lasts for `period`.

    A load without an amplitude is ramped over the period or, if `sudden`, comes on at once (AMPLITUDE=STEP).
    """

    start: float
    period: float
    sudden: bool


@dataclass(frozen=True)
class DeckAmplitude:
    """A factor that is piecewise linear in the step time, or in the total time if `in_total_time`."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    in_total_time: bool

    @classmethod
    def from_card(cls, card: Card, delay: float) -> "DeckAmplitude":
        card.choice("DEFINITION", "TABULAR")
        card.choice("VALUE", "RELATIVE")
        numbers = [value for row in card.rows() for value in row.reals(len(row.fields))]
        need(numbers and len(numbers) % 2 == 0, card.place, "an amplitude is pairs of a time and a value. Correct it.")
        times = np.array(numbers[::2]) * card.real("SCALEX", 1.0) + card.real("SHIFTX", 0.0) + delay
        values = np.array(numbers[1::2]) * card.real("SCALEY", 1.0) + card.real("SHIFTY", 0.0)
        need((np.diff(times) >= 0).all(), card.place, "an amplitude's times must rise. Sort them.")
        jumps = np.flatnonzero(np.diff(times) == 0) + 1
        times[jumps] += 1e-9 * np.ptp(times)  # a jump becomes a steep rise
        return cls(tuple(times), tuple(values), card.choice("TIME", "STEPTIME", "TOTALTIME") == "TOTALTIME")

    def knots(self, timing: StepTime) -> Floats:
        """Return the table's times as step times."""
        return np.array(self.times) - (timing.start if self.in_total_time else 0.0)

    def at(self, time: float, timing: StepTime) -> float:
        """Return the factor at a step time."""
        return float(np.interp(time, self.knots(timing), self.values))
