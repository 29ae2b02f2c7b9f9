"""A turned groove in a round shaft that lies along z."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem import Cad, require
from geometries.dimensions import read_lengths
from geometries.outline import TOLERANCE, Corner, Outline, fillet_length, name_fillet


@dataclass(frozen=True)
class Groove:
    """A turned groove round a shaft, for the `grooves` of a `SteppedShaft`.

    Parameters
    ----------
    centre : float or str
        The z of its middle, in mm.
    width : float or str
        At the shaft's surface, in mm.
    depth : float or str
        Radially, in mm.
    radius : float or str
        In its corners, in mm. Half the width makes a U-groove.

    Examples
    --------
    >>> from geometries import Groove
    >>> Groove(centre=20, width=4, depth=2, radius=2).span
    (18.0, 22.0)
    """

    centre: float
    width: float
    depth: float
    radius: float

    def __post_init__(self) -> None:
        read_lengths(self, "centre", "width", "depth", "radius")
        require(
            self._reach <= self.width / 2 + TOLERANCE,
            f"This depth and radius make a groove at least {2 * self._reach:.4g} wide. Widen it, or reduce the radius.",
        )

    @property
    def _reach(self) -> float:
        return fillet_length(self.depth, self.radius)

    @property
    def span(self) -> tuple[float, float]:
        """The z of its two edges, in mm."""
        return self.centre - self.width / 2, self.centre + self.width / 2

    def _fillet_centres(self, diameter: float) -> list[tuple[float, float]]:
        radial = diameter / 2 - self.depth + self.radius
        return [(radial, self.span[0] + self._reach), (radial, self.span[1] - self._reach)]

    def corners(self, diameter: float) -> list[Corner]:
        """The groove's outline in the plane of (radius, z).

        Parameters
        ----------
        diameter : float
            The shaft's, in mm.

        Returns
        -------
        list of (point, centre)
            Each corner, with the centre of the arc that leads to it or else None, in mm.
        """
        start, end = self.span
        first, last = self._fillet_centres(diameter)
        floor = diameter / 2 - self.depth
        top = floor + min(self.depth, self.radius)
        path = Outline((diameter / 2, start)).to((top, start)).to((floor, first[1]), first).to((floor, last[1]))
        return path.to((top, end), last).to((diameter / 2, end)).corners

    def name(self, cad: Cad, name: str, diameter: float) -> None:
        """Name the groove's faces, once the shaft has been built.

        Parameters
        ----------
        cad : fem.Cad
            The open model.
        name : str
            For all its faces. Its rounded corners get the suffix "_fillet".
        diameter : float
            The shaft's, in mm.
        """

        def within(x: Any, y: Any, z: Any) -> Any:
            radial = np.hypot(x, y)
            return (abs(z - self.centre) < self.width / 2 + TOLERANCE) & (
                radial > diameter / 2 - self.depth - TOLERANCE
            )

        cad.name(name, "face", within)
        name_fillet(cad, f"{name}_fillet", self._fillet_centres(diameter), self.radius)
