"""What is cut into a round shaft that lies along z: keyseats and grooves."""

from dataclasses import dataclass
from math import cos, radians, sin, sqrt
from typing import Any

import numpy as np

from fem import Cad
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.units import number
from geometries.outline import TOLERANCE, Corner, Outline, fillet_length, name_fillet, read_lengths


@dataclass(frozen=True)
class Keyseat:
    """An end-milled keyseat about z = `centre`. Its `length` includes the round ends, and `radius` is the floor's.

    `depth` is from the shaft's surface on the seat's centre line, which lies `angle` degrees from x towards y.
    """

    centre: float
    length: float
    width: float
    depth: float
    radius: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        read_lengths(self, "length", "width", "depth", "radius")
        object.__setattr__(self, "centre", number(self.centre, "mm", "centre"))
        object.__setattr__(self, "angle", number(self.angle, "deg", "angle"))
        require(
            self.length > 1.01 * self.width, "A keyseat's length includes its round ends. Make it exceed the width."
        )
        require(self.radius < 0.49 * self.width, "A keyseat's floor radius must be less than half its width.")

    @property
    def span(self) -> tuple[float, float]:
        return self.centre - self.length / 2, self.centre + self.length / 2

    def wall_height(self, diameter: float) -> float:
        """Of the flat part of a flank, in a shaft of this diameter."""
        return sqrt(max(diameter**2 - self.width**2, 0)) / 2 - (diameter / 2 - self.depth) - self.radius

    def cutter(self, occ: Any, diameter: float) -> list[tuple[int, int]]:
        """The solid that the mill sweeps."""
        half = self.width / 2
        floor = diameter / 2 - self.depth
        (start, end) = self.span
        first = start + half
        last = end - half
        outline = Outline((half, first)).to((half, last)).to((0, end), (0, last)).to((-half, last), (0, last))
        outline.to((-half, first)).to((0, start), (0, first)).to((half, first), (0, first))
        face = outline.face(occ, lambda across, z: (floor, across, z))
        edges = list(occ.getCurveLoops(face)[1][0])
        prism = [tag for dim, tag in occ.extrude([(2, face)], self.depth + diameter / 10, 0, 0) if dim == 3]
        solid = occ.fillet(prism, edges, [self.radius])
        occ.rotate(solid, 0, 0, 0, 0, 0, 1, radians(self.angle))
        return list(solid)

    def fillet_line(self, diameter: float, spacing: float) -> Floats:
        """Points round the middle of the floor's fillet."""
        inset = self.radius * (1 - sqrt(0.5))
        straight = (self.length - self.width) / 2
        turn = radians(self.angle)
        reach = self.width / 2 - inset
        height = diameter / 2 - self.depth + inset
        angles = np.linspace(0, np.pi, int(np.pi * reach / spacing) + 2)
        stations = np.linspace(-straight, straight, int(2 * straight / spacing) + 2)[1:-1]
        across = np.concatenate([reach * np.cos(angles), np.full(len(stations), reach)])
        along = np.concatenate([straight + reach * np.sin(angles), stations])
        across = np.concatenate([across, -across])
        z = self.centre + np.concatenate([along, -along])
        return np.column_stack([height * cos(turn) - across * sin(turn), height * sin(turn) + across * cos(turn), z])

    def name(self, cad: Cad, name: str, diameter: float) -> None:
        half = self.width / 2
        turn = radians(self.angle)
        slack = 10 * TOLERANCE

        def local(x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
            """The height above the floor, the distance across, and the distance from the path of the mill's axis."""
            across = y * cos(turn) - x * sin(turn)
            beyond = (abs(z - self.centre) - self.length / 2 + half).clip(0)
            return x * cos(turn) + y * sin(turn) - diameter / 2 + self.depth, across, np.hypot(across, beyond)

        def parts(*place: Any) -> dict[str, bool]:
            height, across, reach = local(*place)
            arc = np.hypot(reach - half + self.radius, height - self.radius)
            wall = (abs(reach - half) < slack).all() and (height > self.radius - slack).all()
            return {
                "floor": (abs(height) < slack).all() and (reach < half).all(),
                "fillet": (abs(arc - self.radius) < slack).all() and (height < self.radius + slack).all(),
                "walls": wall,
                "ahead": wall and (abs(across - half) < slack).all(),
                "behind": wall and (abs(across + half) < slack).all(),
                "rim": wall and (abs(np.hypot(*place[:2]) - diameter / 2) < slack).all(),
            }

        def where(*names: str) -> Any:
            return lambda *place: any(parts(*place)[part] for part in names)

        cad.name(name, "face", where("floor", "fillet", "walls"))
        for part in ("floor", "fillet", "walls", "ahead", "behind", "rim"):
            cad.name(f"{name}_{part}", "edge" if part == "rim" else "face", where(part))


@dataclass(frozen=True)
class Groove:
    """A turned groove about z = `centre`, with `radius` in its corners. A radius of half the width makes it a U."""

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
        return self.centre - self.width / 2, self.centre + self.width / 2

    def _centres(self, diameter: float) -> list[tuple[float, float]]:
        ring = diameter / 2 - self.depth + self.radius
        return [(ring, self.span[0] + self._reach), (ring, self.span[1] - self._reach)]

    def corners(self, diameter: float) -> list[Corner]:
        """Its (radius, z) outline."""
        (start, end) = self.span
        (first, last) = self._centres(diameter)
        floor = diameter / 2 - self.depth
        top = floor + min(self.depth, self.radius)
        path = Outline((diameter / 2, start)).to((top, start)).to((floor, first[1]), first).to((floor, last[1]))
        return path.to((top, end), last).to((diameter / 2, end)).corners

    def name(self, cad: Cad, name: str, diameter: float) -> None:
        def within(x: Any, y: Any, z: Any) -> Any:
            ring = np.hypot(x, y)
            return (abs(z - self.centre) < self.width / 2 + TOLERANCE) & (ring > diameter / 2 - self.depth - TOLERANCE)

        cad.name(name, "face", within)
        name_fillet(cad, f"{name}_fillet", self._centres(diameter), self.radius)
