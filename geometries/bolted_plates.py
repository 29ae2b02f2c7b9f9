"""Two round plates on one bolt, as an axisymmetric half."""

import itertools
from dataclasses import dataclass
from math import ceil

import numpy as np

from fem import Floats, Mesh, from_grids, require
from geometries.dimensions import read_lengths

_NEAR = 1e-7


def _graded(stations: list[float], size: float) -> Floats:
    """The nodes of quadratic cells between some stations, which crowd towards each of them."""
    corners = [np.array(stations[:1])]
    for start, stop in itertools.pairwise(stations):
        even = np.linspace(0, 1, max(4, ceil((stop - start) / size)) + 1)[1:]
        corners.append(start + (stop - start) * (even - 0.9 * np.sin(2 * np.pi * even) / (2 * np.pi)))
    ends = np.concatenate(corners)
    return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)


@dataclass(frozen=True)
class BoltedPlates:
    """Two like plates, clamped by a bolt with a head at each end. The mesh holds the half above the parting plane.

    x is the radius and y the axis. The head is bonded to the plate, and there is no thread. The regions are "bolt" and
    "plate"; "shank_end" and "parting" on y = 0; and "ring_1", "ring_2" and so on, on the plate's outer face.

    Parameters
    ----------
    diameter, hole, bearing, outer : float or str
        The diameters of the shank, the hole, the head and the plates, in mm.
    thickness, head_height : float or str
        Of each plate and of the head, in mm.

    Examples
    --------
    >>> from geometries import BoltedPlates
    >>> sorted(BoltedPlates(12, 13.5, 17, 60, 20, 8).mesh(4).regions)
    ['bolt', 'parting', 'plate', 'shank_end']
    """

    diameter: float
    hole: float
    bearing: float
    outer: float
    thickness: float
    head_height: float

    def __post_init__(self) -> None:
        read_lengths(self, "diameter", "hole", "bearing", "outer", "thickness", "head_height")
        require(
            1.005 * self.diameter < self.hole < 0.98 * self.bearing and self.bearing < 0.98 * self.outer,
            "The diameters of the shank, the hole, the head and the plates must rise in that order.",
        )

    def mesh(self, size: float, rings: tuple[tuple[float, float], ...] = ()) -> Mesh:
        """Mesh it with 8-node quadrilaterals.

        Parameters
        ----------
        size : float
            The mean size of the cells, in mm.
        rings : tuple of (float, float), default ()
            The inner and the outer diameter of each ring to name, in mm.
        """
        for inner, outer in rings:
            require(
                self.bearing - _NEAR <= inner < 0.999 * outer and outer <= self.outer + _NEAR,
                f"A loaded ring must lie between the head's {self.bearing:g} mm and the plates' {self.outer:g} mm.",
            )
        top = self.thickness
        diameters = {0.0, self.diameter, self.hole, self.bearing, self.outer, *np.ravel(rings).round(9)}
        radii = _graded([each / 2 for each in sorted(diameters)], size)
        heights = _graded([0.0, top, top + self.head_height], 2 * size)

        def grid(inner: float, outer: float, low: float, high: float) -> Floats:
            across = radii[(radii > inner / 2 - _NEAR) & (radii < outer / 2 + _NEAR)]
            along = heights[(heights > low - _NEAR) & (heights < high + _NEAR)]
            return np.stack(np.meshgrid(across, along, indexing="ij"), axis=-1)

        head = grid(0, self.bearing, top, top + self.head_height)
        mesh = from_grids([grid(0, self.diameter, 0, top), head, grid(self.hole, self.outer, 0, top)], "quad8")
        shank = self.diameter / 2 + _NEAR
        mesh = mesh.named("bolt", "face", lambda x, y: (x < shank) | (y > top - _NEAR))
        mesh = mesh.named("plate", "face", lambda x, y: (x > shank) & (y < top + _NEAR))
        mesh = mesh.named("shank_end", "edge", lambda x, y: (x < shank) & (y == 0))
        mesh = mesh.named("parting", "edge", lambda x, y: (x > shank) & (y == 0))
        for number, (inner, outer) in enumerate(rings, start=1):

            def is_on_ring(x: Floats, y: Floats, inner: float = inner, outer: float = outer) -> Floats:
                return np.asarray((np.abs(y - top) < _NEAR) & (2 * x > inner - _NEAR) & (2 * x < outer + _NEAR))

            mesh = mesh.named(f"ring_{number}", "edge", is_on_ring)
        return mesh
