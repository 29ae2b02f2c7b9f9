"""The small values that a result answers with."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fem.core.arrays import Floats, place
from fem.core.units import Vector, vector


@dataclass(frozen=True, eq=False)
class Resultant:
    """A force, and a moment about `origin`. Each has three components."""

    force: Floats
    moment: Floats
    origin: Floats = field(default_factory=lambda: np.zeros(3))

    def about(self, point: Vector) -> "Resultant":
        """The same resultant, with its moment taken about another point."""
        origin = vector(point, "mm", "point")
        return replace(self, moment=self.moment + np.cross(self.origin - origin, self.force), origin=origin)

    def __str__(self) -> str:
        return f"force {place(self.force)} N, moment {place(self.moment)} N mm about {place(self.origin)}"


@dataclass(frozen=True, eq=False)
class Peak:
    """A field's extreme. `regions` names the regions in which it lies, the smallest in dimension first.

    An elastic stress has an `error_estimate` from this one mesh. If it has no limit there, `singular` gives the cause.
    """

    field: str
    value: float
    unit: str
    point: Floats
    regions: tuple[str, ...]
    error_estimate: float | None = None
    singular: str = ""

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        within = f" in {self.regions[0]!r}" if self.regions else ""
        error = "" if self.error_estimate is None else f" +/- {float(f'{self.error_estimate:.2g}'):g}"
        doubt = f"; singular, from {self.singular}" if self.singular else ""
        return f"{self.field} {f'{self.value:.4g}{error} {self.unit}'.strip()} at {place(self.point)}{within}{doubt}"


@dataclass(frozen=True, eq=False)
class PathValues:
    """A field along a line: the `distance` of each sample from the start, its place, and the field there."""

    distance: Floats
    points: Floats
    values: Floats


OPEN = 1
SLIDING = 2
STUCK = 3


@dataclass(frozen=True, eq=False)
class ContactValues:
    """A pair's `force` on its first side, and its state at that side's corner nodes.

    `forces` is each node's share of the force. `state` is "open", "sliding" or "stuck", and `slip` the path slid.
    """

    force: Resultant
    points: Floats = field(repr=False)
    forces: Floats = field(repr=False)
    pressure: Floats = field(repr=False)
    shear: Floats = field(repr=False)
    gap: Floats = field(repr=False)
    slip: Floats = field(repr=False)
    state: NDArray[np.str_] = field(repr=False)
