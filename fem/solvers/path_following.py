"""The step that follows a path of equilibria by its arc length."""

from typing import NamedTuple

import numpy as np

from fem.constraints.constraint import Constraint
from fem.core.errors import require
from fem.core.units import positive, whole
from fem.loads.load import Load
from fem.solvers.events import Event
from fem.solvers.steps import MOST_INCREMENTS, Static, refuse_amplitudes

DEFAULT_MOST_INCREMENTS = 200


class VariedLoad(NamedTuple):
    """A load in words, with its size at the factor 0 and what each unit of the factor adds, in `unit`."""

    name: str
    unit: str
    start: float
    rate: float


class PathFollowing(Static):
    """A step in which the solver finds the factor on the loads, so that it can pass a limit point (Riks's method).

    The load may fall and rise again, as in snap-through. With `before` the loads that the step before left:

        loads = before + factor (the step's loads - before)

    The step ends at the first of `load_factor`, `until` and `most_increments`; with none of them, at a factor of 1.
    Each largest and least load on the way is located and stored: see `Result.load_curve`. Prescribed motions and
    temperatures must stay as the step before left them.

    Parameters
    ----------
    *conditions : Load or Constraint
        All that acts in the step.
    load_factor : float, optional
        The step ends where the factor first reaches this. Dimensionless.
    until : Moved or Near, optional
        An event that ends the step, such as a displacement of a point.
    most_increments : int, optional
        The step ends after so many. Without it, a step that has not met its end in 200 is a failure.
    increments : int, default 20
        The way to the end takes at least about so many. The solver adds more where the path bends.
    tolerance : float, default 1e-8
        The largest out-of-balance force, as a fraction of the model's forces; it is never looser than 1e-7.
    name : str, optional
        For the report, and for quantities such as `limit_factor@name`.

    Examples
    --------
    >>> snap = fem.PathFollowing(fem.Fixed("feet"), fem.Force("crown", (0, -100)), until=fem.Moved((0, 5), y=-12))
    """

    follows_path = True

    def __init__(
        self,
        *conditions: Load | Constraint,
        load_factor: float | None = None,
        until: Event | None = None,
        most_increments: int | None = None,
        increments: int = 20,
        tolerance: float = 1e-8,
        name: str | None = None,
    ) -> None:
        super().__init__(*conditions, increments=increments, tolerance=tolerance, until=until, name=name)
        refuse_amplitudes(conditions, "Path following", "Leave it out.")
        if load_factor is None and until is None and most_increments is None:
            load_factor = 1.0
        self.load_factor = None if load_factor is None else positive(load_factor, "", "load_factor")
        self.most_increments = most_increments
        if most_increments is not None:
            self.most_increments = whole(most_increments, "most_increments", most=MOST_INCREMENTS)
        require(self.loads, "Path following needs a load to scale. Give it a force or a pressure.")

    def varied_load(self, before: Static | None) -> VariedLoad | None:
        """The first load whose size is known and changes with the factor. A vector counts along its change.

        Parameters
        ----------
        before : Static or None
            The step before it.
        """
        if before and before.follows_path:  # whose end is not the loads that it lists
            return None
        old = before._totals(before.duration) if before else {}
        for (kind, region, unit), end in self._totals(self.duration).items():
            start = old.get((kind, region, unit), 0 * end)
            change = end - start
            if rate := float(np.linalg.norm(change)):
                name = f"{kind} on {region!r}"
                if np.ndim(change):
                    return VariedLoad(name, unit, float(start @ change) / rate, rate)
                return VariedLoad(name, unit, float(start), float(change))
        return None
