"""Steps: what acts on the model, and how to get there."""

from numbers import Real
from typing import Any

import numpy as np

from fem.constraints.constraint import Constraint
from fem.contact.pairs import Pair
from fem.core.arrays import place
from fem.core.description import Description
from fem.core.errors import require
from fem.core.units import Value, positive, whole
from fem.loads.force import Force
from fem.loads.load import Load
from fem.loads.moment import Moment, Torque
from fem.loads.pressure import Pressure
from fem.solvers.events import Event, StrainRate

MOST_INCREMENTS = 10_000
MOST_INCREMENTS_IN_ALL = 100_000
_UNITS = {"pressure": "MPa", "force": "N", "moment": "N mm", "torque": "N mm"}


def require_bounded_history(increments: int, cause: str) -> None:
    """Refuse a history whose states would be too many to keep.

    Parameters
    ----------
    increments : int
        How many it has in all, before any cutback.
    cause : str
        What makes so many, such as "The 400 steps".
    """
    require(
        increments <= MOST_INCREMENTS_IN_ALL,
        f"{cause} make {increments:,} increments in all, and {MOST_INCREMENTS_IN_ALL:,} is the limit, since the state "
        "after each is kept. Take fewer.",
    )


def cycle_counts(cycles: object, increments: object) -> tuple[int, int]:
    """The number of `cycles`, and that of the `increments` on each cycle's way up and on its way down."""
    cycle_count = whole(cycles, "cycles", least=3, most=MOST_INCREMENTS_IN_ALL // 2)
    increment_count = whole(increments, "increments", most=MOST_INCREMENTS)
    require_bounded_history(
        2 * cycle_count * increment_count, f"{cycle_count:,} cycles of {increment_count:,} increments each way"
    )
    return cycle_count, increment_count


class Static(Description):
    """A step without inertia. It lists all the supports, constraints and loads that act at its end.

    Each moves there linearly from where the step before left it; what the step leaves out is taken away. The solver
    stops at `increments` equal stations on the way, up to 10 000, and cuts an increment back when it must. `duration`
    is the time that it takes. `tolerance` bounds the out-of-balance force, relative to the model's forces.
    With a material that creeps, increments are also cut to meet `accuracy`, the relative error of the creep strain in
    each. The step ends early if the event `until` comes.
    """

    control: StrainRate | None = None

    def __init__(
        self,
        *conditions: Load | Constraint,
        increments: int = 1,
        duration: Value = 1,
        tolerance: float = 1e-8,
        accuracy: float = 1e-3,
        until: Event | None = None,
        name: str | None = None,
    ) -> None:
        for condition in conditions:
            require(not isinstance(condition, Pair), "A pair belongs to the model: Model(..., contacts=[pair]).")
            require(
                isinstance(condition, Load | Constraint),
                f"A step lists supports, constraints and loads, not {condition!r}. Unpack a list with *.",
            )
        self.conditions = conditions
        self.increments = whole(increments, "increments", most=MOST_INCREMENTS)
        self.duration = positive(duration, "s", "duration")
        self.tolerance = positive(tolerance, "", "tolerance")
        require(
            self.tolerance <= 1e-3, f"A tolerance of {self.tolerance:g} would pass wrong answers. Use 1e-3 or less."
        )
        self.accuracy = positive(accuracy, "", "accuracy")
        self.until = until
        self.name = name
        require(1e-7 <= self.accuracy <= 0.05, "accuracy must be between 1e-7 and 0.05.")
        require(name is None or isinstance(name, str | Real), f"A step's name is text, not {name!r}.")
        require(until is None or isinstance(until, Event), f"until takes fem.Moved or fem.Near, not {until!r}.")

    @property
    def loads(self) -> list[Load]:
        return [condition for condition in self.conditions if isinstance(condition, Load)]

    @property
    def restraints(self) -> list[Constraint]:
        return [condition for condition in self.conditions if isinstance(condition, Constraint)]

    def _totals(self) -> dict[tuple[str, str], Any]:
        totals: dict[tuple[str, str], Any] = {}
        for load in self.loads:
            if isinstance(load, Pressure | Force | Moment | Torque) and not callable(load.value):
                if isinstance(load, Pressure) and np.ndim(load.value):
                    continue
                where = load.region if isinstance(load.region, str) else load.region.name
                key = type(load).__name__.lower(), where
                totals[key] = totals.get(key, 0.0) + load.value
        return totals

    def load_at(self, before: "Static | None", fraction: float) -> str:
        """In words, `fraction` of the way from the step `before`: the share, and the first load that changes."""
        old = before._totals() if before else {}
        new = self._totals()
        for key in new | old:
            start = old.get(key, 0.0)
            end = new.get(key, 0.0)
            if np.any(start != end):
                value = start + fraction * (end - start)
                size = place(value) if np.ndim(value) else f"{value:.4g}"
                return f"{fraction:.1%} ({key[0]} {size} {_UNITS[key[0]]} on {key[1]!r})"
        return f"{fraction:.1%}"


class Hold(Static):
    """A step whose loads come on at once, and stay for `duration`. Its other options are those of `Static`.

    With `control`, its pressures are only a first guess: the solver scales them, by the result's `pressure_factor`.
    """

    def __init__(
        self, *conditions: Load | Constraint, duration: Value, control: StrainRate | None = None, **options: Any
    ) -> None:
        super().__init__(*conditions, duration=duration, **options)
        require(control is None or isinstance(control, StrainRate), f"control takes fem.StrainRate, not {control!r}.")
        require(
            control is None or any(isinstance(load, Pressure) for load in self.loads),
            "control needs a Pressure to scale.",
        )
        self.control = control
