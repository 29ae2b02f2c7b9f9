"""Stress linearised through a wall, by the stress-integration method of ASME VIII-2, Annex 5-A."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.tensors import as_matrices, as_rows, von_mises
from fem.core.units import Value, positive

SAMPLES = 101


class Criterion(NamedTuple):
    name: str
    stress: float
    limit: float

    @property
    def met(self) -> bool:
        return self.stress <= self.limit


@dataclass(frozen=True, eq=False)
class Linearised:
    """`stress` has a row of six at each `distance` along the line. Equivalent stresses are von Mises's."""

    distance: Floats
    points: Floats
    stress: Floats

    @property
    def membrane(self) -> Floats:
        """The mean tensor."""
        return scipy.integrate.simpson(self.stress, x=self.distance, axis=0) / self.distance[-1]

    @property
    def bending(self) -> Floats:
        """The tensor at the line's start; at its end it is the opposite. Components along the line have none."""
        thickness = self.distance[-1]
        moment = scipy.integrate.simpson(
            self.stress * (thickness / 2 - self.distance)[:, None], x=self.distance, axis=0
        )
        along = (self.points[-1] - self.points[0]) / thickness
        within = np.eye(3) - np.outer(along, along)
        return as_rows(within @ as_matrices(6 * moment / thickness**2) @ within)

    @property
    def linear(self) -> Floats:
        """Membrane plus bending at each `distance`."""
        return self.membrane + np.outer(1 - 2 * self.distance / self.distance[-1], self.bending)

    @property
    def peak(self) -> Floats:
        """What membrane and bending leave of the stress, at the start and at the end."""
        return (self.stress - self.linear)[[0, -1]]

    @property
    def equivalents(self) -> dict[str, float]:
        """Of "membrane", and at the worse surface of "bending", "membrane_plus_bending", "peak" and "total"."""
        tensors = {
            "membrane": self.membrane,
            "bending": self.bending,
            "membrane_plus_bending": self.linear[[0, -1]],
            "peak": self.peak,
            "total": self.stress[[0, -1]],
        }
        return {name: float(von_mises(tensor).max()) for name, tensor in tensors.items()}

    def assess(self, allowable: Value, *, local: bool = False, other: "Linearised | None" = None) -> list[Criterion]:
        """The limits of ASME VIII-2, part 5, for the allowable stress S: S, 1.5 S and 3 S.

        `local` is for a line at a discontinuity, where the membrane stress is local and bending is secondary.
        The range is taken to the `other` end of the cycle, on the same line, or else to no load. Stress from
        temperature is secondary: take the range from a result with it, and the rest from one without.
        """
        limit = positive(allowable, "MPa", "allowable")
        found = self.equivalents
        require(other is None or np.allclose(other.points, self.points), "Both ends of a range need the same line.")
        change = self if other is None else replace(self, stress=self.stress - other.stress)
        primary = [
            Criterion("general membrane, Pm", found["membrane"], limit),
            Criterion("membrane plus bending, PL + Pb", found["membrane_plus_bending"], 1.5 * limit),
        ]
        return [
            *([Criterion("local membrane, PL", found["membrane"], 1.5 * limit)] if local else primary),
            Criterion("range, PL + Pb + Q", change.equivalents["membrane_plus_bending"], 3 * limit),
        ]
