"""A keyseat in a round shaft that lies along z."""

from dataclasses import dataclass
from math import cos, radians, sin, sqrt
from typing import Any

import numpy as np

from fem import Cad, Floats, as_number, require
from geometries.dimensions import read_lengths
from geometries.outline import TOLERANCE, Outline


@dataclass(frozen=True)
class Keyseat:
    """An end-milled keyseat with round ends, for the `keyseats` of a `SteppedShaft`.

    Parameters
    ----------
    centre : float or str
        The z of its middle, in mm.
    length : float or str
        Along the shaft, with the round ends, in mm.
    width : float or str
        In mm.
    depth : float or str
        From the shaft's surface on the keyseat's centre line, in mm.
    radius : float or str
        Of the fillet between the floor and the walls, in mm.
    angle : float or str, default 0
        The direction of its centre line round the shaft, from x towards y, in degrees.

    Examples
    --------
    >>> from geometries import Keyseat
    >>> Keyseat(centre=30, length=40, width=12, depth=5, radius=0.4).span
    (10.0, 50.0)
    """

    centre: float
    length: float
    width: float
    depth: float
    radius: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        read_lengths(self, "length", "width", "depth", "radius")
        object.__setattr__(self, "centre", as_number(self.centre, "mm", "centre"))
        object.__setattr__(self, "angle", as_number(self.angle, "deg", "angle"))
        require(
            self.length > 1.01 * self.width, "A keyseat's length includes its round ends. Make it exceed the width."
        )
        require(self.radius < 0.49 * self.width, "A keyseat's floor radius must be less than half its width.")

    @property
    def span(self) -> tuple[float, float]:
        """The z of its two ends, in mm."""
        return self.centre - self.length / 2, self.centre + self.length / 2

    def wall_height(self, diameter: float) -> float:
        """The height of the flat part of a flank, above the floor's fillet.

        Parameters
        ----------
        diameter : float
            The shaft's, in mm.

        Returns
        -------
        float
            In mm.
        """
        return sqrt(max(diameter**2 - self.width**2, 0)) / 2 - (diameter / 2 - self.depth) - self.radius

    def cutter(self, occ: Any, diameter: float) -> list[tuple[int, int]]:
        """Build the solid that the end mill sweeps, to be cut from the shaft.

        Parameters
        ----------
        occ : gmsh.model.occ
            The `occ` of an open `fem.Cad`.
        diameter : float
            The shaft's, in mm.

        Returns
        -------
        list of (int, int)
            gmsh's dimension and tag of the solid.
        """
        half_width = self.width / 2
        floor = diameter / 2 - self.depth
        start, end = self.span
        first_centre = start + half_width
        last_centre = end - half_width
        outline = (
            Outline((half_width, first_centre))
            .to((half_width, last_centre))
            .to((0, end), (0, last_centre))
            .to((-half_width, last_centre), (0, last_centre))
        )
        outline.to((-half_width, first_centre)).to((0, start), (0, first_centre)).to(
            (half_width, first_centre), (0, first_centre)
        )
        face = outline.face(occ, lambda across, z: (floor, across, z))
        edges = list(occ.getCurveLoops(face)[1][0])
        prism = [tag for dim, tag in occ.extrude([(2, face)], self.depth + diameter / 10, 0, 0) if dim == 3]
        solid = occ.fillet(prism, edges, [self.radius])
        occ.rotate(solid, 0, 0, 0, 0, 0, 1, radians(self.angle))
        return list(solid)

    def fillet_line(self, diameter: float, spacing: float) -> Floats:
        """Points all round the middle of the floor's fillet, near which to refine the mesh.

        Parameters
        ----------
        diameter : float
            The shaft's, in mm.
        spacing : float
            The greatest distance between neighbouring points, in mm.

        Returns
        -------
        ndarray of shape (points, 3)
            Their coordinates, in mm.
        """
        inset = self.radius * (1 - sqrt(0.5))
        half_straight = (self.length - self.width) / 2
        angle = radians(self.angle)
        end_radius = self.width / 2 - inset
        height = diameter / 2 - self.depth + inset
        angles = np.linspace(0, np.pi, int(np.pi * end_radius / spacing) + 2)
        stations = np.linspace(-half_straight, half_straight, int(2 * half_straight / spacing) + 2)[1:-1]
        across = np.concatenate([end_radius * np.cos(angles), np.full(len(stations), end_radius)])
        along = np.concatenate([half_straight + end_radius * np.sin(angles), stations])
        across = np.concatenate([across, -across])
        z = self.centre + np.concatenate([along, -along])
        return np.column_stack(
            [height * cos(angle) - across * sin(angle), height * sin(angle) + across * cos(angle), z]
        )

    def name(self, cad: Cad, name: str, diameter: float) -> None:
        """Name the keyseat's regions, once it has been cut from the shaft.

        Parameters
        ----------
        cad : fem.Cad
            The open model.
        name : str
            For all its faces. The parts get the suffixes "_floor", "_fillet", "_walls", "_ahead", "_behind" and "_rim".
        diameter : float
            The shaft's, in mm.
        """
        half_width = self.width / 2
        angle = radians(self.angle)
        tolerance = 10 * TOLERANCE

        def local(x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
            """The height above the floor, the distance across, and the distance from the path of the mill's axis."""
            across = y * cos(angle) - x * sin(angle)
            beyond = (abs(z - self.centre) - self.length / 2 + half_width).clip(0)
            return x * cos(angle) + y * sin(angle) - diameter / 2 + self.depth, across, np.hypot(across, beyond)

        def parts(*coordinates: Any) -> dict[str, bool]:
            height, across, from_path = local(*coordinates)
            from_fillet_centre = np.hypot(from_path - half_width + self.radius, height - self.radius)
            is_wall = (abs(from_path - half_width) < tolerance).all() and (height > self.radius - tolerance).all()
            return {
                "floor": (abs(height) < tolerance).all() and (from_path < half_width).all(),
                "fillet": (abs(from_fillet_centre - self.radius) < tolerance).all()
                and (height < self.radius + tolerance).all(),
                "walls": is_wall,
                "ahead": is_wall and (abs(across - half_width) < tolerance).all(),
                "behind": is_wall and (abs(across + half_width) < tolerance).all(),
                "rim": is_wall and (abs(np.hypot(*coordinates[:2]) - diameter / 2) < tolerance).all(),
            }

        def where(*names: str) -> Any:
            return lambda *coordinates: any(parts(*coordinates)[part] for part in names)

        cad.name(name, "face", where("floor", "fillet", "walls"))
        for part in ("floor", "fillet", "walls", "ahead", "behind", "rim"):
            cad.name(f"{name}_{part}", "edge" if part == "rim" else "face", where(part))
