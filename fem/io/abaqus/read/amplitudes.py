"""How one kind of load or support carries from step to step, and changes within one."""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Flags, Floats, Ints
from fem.io.meshes.cards import Card
from fem.io.meshes.fields import need


@dataclass(frozen=True)
class Clock:
    """A step begins at the total time `start`. If `sudden`, what has no amplitude comes on at once."""

    start: float
    period: float
    sudden: bool


@dataclass(frozen=True)
class Amplitude:
    times: tuple[float, ...]
    values: tuple[float, ...]
    total: bool

    @classmethod
    def of(cls, card: Card, delay: float) -> "Amplitude":
        card.choice("DEFINITION", "TABULAR")
        card.choice("VALUE", "RELATIVE")
        numbers = [value for row in card.rows() for value in row.reals(len(row.fields))]
        need(numbers and len(numbers) % 2 == 0, card.place, "an amplitude is pairs of a time and a value. Correct it.")
        times = np.array(numbers[::2]) * card.real("SCALEX", 1.0) + card.real("SHIFTX", 0.0) + delay
        values = np.array(numbers[1::2]) * card.real("SCALEY", 1.0) + card.real("SHIFTY", 0.0)
        need((np.diff(times) >= 0).all(), card.place, "an amplitude's times must rise. Sort them.")
        times[1:] += 1e-9 * np.ptp(times) * (np.diff(times) == 0)  # a jump is a steep rise
        return cls(tuple(times), tuple(values), card.choice("TIME", "STEPTIME", "TOTALTIME") == "TOTALTIME")

    def knots(self, clock: Clock) -> Floats:
        return np.array(self.times) - clock.start * self.total

    def at(self, time: float, clock: Clock) -> float:
        return float(np.interp(time, self.knots(clock), self.values))


class Ledger:
    """A value for each key, such as a node's force in one direction. It is at `rest` until a card gives it.

    Within a step, values for one key add up if `adds`, and otherwise the last holds. They replace earlier steps'.
    `start` has the values at the step's start, `fresh` marks those that it gives, and `owners` who gave each.
    """

    def __init__(self, rest: Floats, adds: bool) -> None:
        self._rest = rest
        self._adds = adds
        self.start = rest.copy()
        self.values = rest.copy()
        self.active, self.fresh = np.zeros((2, len(rest)), dtype=bool)
        self.owners = np.zeros(len(rest), dtype=np.int32)
        self._scaled = np.full(len(rest), -1, dtype=np.int32)
        self._amplitudes: list[Amplitude] = []
        # Each load's owner x the number of keys + its key: those that earlier steps gave, and those of this step.
        self._earlier_loads = np.zeros(0, dtype=np.int64)
        self._fresh_loads: list[Ints] = []

    def clear(self, chosen: Flags | bool = True) -> None:
        """Take away what earlier steps gave."""
        gone = ~self.fresh & chosen
        self.values[gone] = self._rest[gone]
        self._scaled[gone] = -1
        self.active[gone] = False
        if len(self._earlier_loads):
            self._earlier_loads = self._earlier_loads[~gone[self._earlier_loads % len(gone)]]

    def add(self, keys: Ints, values: Floats, owners: Ints, amplitude: Amplitude | None, place: str) -> None:
        self._amplitudes += [amplitude] if amplitude and amplitude not in self._amplitudes else []
        index = self._amplitudes.index(amplitude) if amplitude else -1
        if self._adds:
            again = self.fresh[keys]
            need(
                (self._scaled[keys[again]] == index).all(),
                place,
                "it adds to a load of this step that has another amplitude. Give the two as one.",
            )
            self.values[keys[~again]] = 0.0
            np.add.at(self.values, keys, values)
            self._fresh_loads.append(owners.astype(np.int64) * len(self.values) + keys)
        else:
            self.values[keys] = values
        self.owners[keys] = owners
        self._scaled[keys] = index
        self.active[keys] = True
        self.fresh[keys] = True

    def displaced(self) -> Ints:
        """The keys of this step's loads that an earlier step loaded through an owner which this step does not."""
        if not len(self._earlier_loads) or not self._fresh_loads:
            return np.zeros(0, dtype=np.int64)
        keys = self._earlier_loads[~np.isin(self._earlier_loads, np.concatenate(self._fresh_loads))] % len(self.values)
        return keys[self.fresh[keys] & (self.start[keys] != 0)]

    def settle(self) -> None:
        """From now on, what has been given counts as an earlier step's."""
        if self._fresh_loads:
            kept = ~self.fresh[self._earlier_loads % max(len(self.values), 1)]
            self._earlier_loads = np.concatenate([self._earlier_loads[kept], *self._fresh_loads])
            self._fresh_loads = []
        self.fresh[:] = False

    @property
    def scaled(self) -> Flags:
        """Marks the values that have an amplitude."""
        return self._scaled >= 0

    def ramped(self, clock: Clock) -> Flags:
        return (self._scaled < 0) & (not clock.sudden)

    def at(self, time: float, clock: Clock) -> Floats:
        factors = np.array([*(amplitude.at(time, clock) for amplitude in self._amplitudes), 1.0])
        left = self.ramped(clock) * (1 - time / clock.period)
        return np.asarray(self.values * factors[self._scaled] + left * (self.start - self.values))

    def knots(self, clock: Clock) -> list[float]:
        """The step times between which every value runs straight."""
        used = np.unique(self._scaled[self._scaled >= 0])
        return [time for index in used for time in self._amplitudes[index].knots(clock) if 0 < time < clock.period]

    def factors(self, times: Floats, clock: Clock) -> list[Floats]:
        """At each of `times`: the value of each amplitude in use, and the progress of the ramp if anything ramps."""
        used = [self._amplitudes[index] for index in np.unique(self._scaled[self._scaled >= 0])]
        ramps = (self.ramped(clock) & (self.start != self.values)).any()
        return [
            *(np.interp(times, each.knots(clock), each.values) for each in used),
            *[times / clock.period] * int(ramps),
        ]

    def close(self, clock: Clock) -> None:
        """End the step. Only an amplitude in total time goes on."""
        self.start = self.at(clock.period, clock)
        ended = ~np.array([*(amplitude.total for amplitude in self._amplitudes), False])[self._scaled]
        self.values[ended] = self.start[ended]
        self._scaled[ended] = -1
        self.settle()
