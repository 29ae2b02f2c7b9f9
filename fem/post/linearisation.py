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
    """One limit of the vessel code, as `Linearised.assess` returns it.

    Parameters
    ----------
    name : str
        The category of stress, such as "general membrane, Pm".
    stress : float
        Its von Mises stress, in MPa.
    limit : float
        In MPa.
    """

    name: str
    stress: float
    limit: float

    @property
    def met(self) -> bool:
        """Whether the stress is within its limit."""
        return self.stress <= self.limit


@dataclass(frozen=True, eq=False)
class Linearised:
    """The stress on a line through a wall, split into membrane, bending and peak parts. `Result.linearise` makes it.

    With s the distance along the line and t its length, by ASME VIII-2, Annex 5-A:

        membrane = 1 / t   * integral of stress ds
        bending  = 6 / t^2 * integral of stress (t / 2 - s) ds
        peak     = stress - membrane - bending (1 - 2 s / t)

    Tensors are rows of (xx, yy, zz, xy, yz, xz), and equivalent stresses are von Mises stresses.

    Parameters
    ----------
    distance : ndarray
        Of each sample from the line's start, in mm.
    points : ndarray
        The (x, y, z) of each sample, in mm.
    stress : ndarray
        The tensor at each sample, in MPa.

    Examples
    --------
    A hoop stress that falls from 150 to 50 MPa through a wall of 10 mm:

    >>> depth = np.linspace(0, 10, 11)
    >>> wall = fem.Linearised(depth, np.outer(depth, [1, 0, 0]), np.outer(150 - 10 * depth, [0, 0, 1, 0, 0, 0]))
    >>> round(wall.equivalents["membrane"]), round(wall.equivalents["bending"])
    (100, 50)
    >>> [criterion.met for criterion in wall.assess(110)]
    [True, True, True]
    """

    distance: Floats
    points: Floats
    stress: Floats

    @property
    def membrane(self) -> Floats:
        """The mean stress tensor through the wall, in MPa."""
        return scipy.integrate.simpson(self.stress, x=self.distance, axis=0) / self.distance[-1]

    @property
    def bending(self) -> Floats:
        """The bending tensor at the line's start, in MPa. At its end it is the opposite.

        Components that act along the line have no bending part.
        """
        thickness = self.distance[-1]
        moment = scipy.integrate.simpson(
            self.stress * (thickness / 2 - self.distance)[:, None], x=self.distance, axis=0
        )
        along = (self.points[-1] - self.points[0]) / thickness
        projector = np.eye(3) - np.outer(along, along)
        return as_rows(projector @ as_matrices(6 * moment / thickness**2) @ projector)

    @property
    def linear(self) -> Floats:
        """The membrane plus bending tensor at each `distance`, in MPa."""
        return self.membrane + np.outer(1 - 2 * self.distance / self.distance[-1], self.bending)

    @property
    def peak(self) -> Floats:
        """What membrane and bending leave of the stress: a tensor for the start and one for the end, in MPa."""
        return (self.stress - self.linear)[[0, -1]]

    @property
    def equivalents(self) -> dict[str, float]:
        """The von Mises stress of each part, in MPa.

        The keys are "membrane" and, at the worse surface, "bending", "membrane_plus_bending", "peak" and "total".
        """
        tensors = {
            "membrane": self.membrane,
            "bending": self.bending,
            "membrane_plus_bending": self.linear[[0, -1]],
            "peak": self.peak,
            "total": self.stress[[0, -1]],
        }
        return {name: float(von_mises(tensor).max()) for name, tensor in tensors.items()}

    def assess(self, allowable: Value, *, local: bool = False, other: "Linearised | None" = None) -> list[Criterion]:
        """Compare with the limits of ASME VIII-2, part 5, for the allowable stress S.

            Pm <= S        PL + Pb <= 1.5 S        range of PL + Pb + Q <= 3 S

        Thermal stress is secondary: take the range from a result with it, and the rest from one without.

        Parameters
        ----------
        allowable : float or str
            S, in MPa.
        local : bool, default False
            For a line at a discontinuity, where the membrane stress is local and bending is secondary. PL <= 1.5 S then
            replaces the first two limits.
        other : Linearised, optional
            The other end of the cycle, on the same line. By default the range is taken to no load.

        Returns
        -------
        list of Criterion
            Each has a `name`, its `stress` and `limit` in MPa, and whether it is `met`.
        """
        limit = positive(allowable, "MPa", "allowable")
        require(other is None or np.allclose(other.points, self.points), "Both ends of a range need the same line.")
        equivalents = self.equivalents
        if local:
            primary = [Criterion("local membrane, PL", equivalents["membrane"], 1.5 * limit)]
        else:
            primary = [
                Criterion("general membrane, Pm", equivalents["membrane"], limit),
                Criterion("membrane plus bending, PL + Pb", equivalents["membrane_plus_bending"], 1.5 * limit),
            ]
        change = self if other is None else replace(self, stress=self.stress - other.stress)
        return [*primary, Criterion("range, PL + Pb + Q", change.equivalents["membrane_plus_bending"], 3 * limit)]
