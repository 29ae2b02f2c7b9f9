"""The teeth of a spline with flat flanks, straight-sided or trapezoidal, for a shaft and its hub."""

from dataclasses import dataclass
from math import acos, atan2, cos, hypot, pi, radians, sin, sqrt
from typing import Any

import numpy as np

from fem import Cad
from fem.core.errors import InputError, require
from fem.core.units import number, whole
from geometries.outline import TOLERANCE, Outline, Point, read_lengths

MAX_TEETH = 200


def _polar(radius: float, angle: float) -> Point:
    return radius * cos(angle), radius * sin(angle)


@dataclass(frozen=True)
class Spline:
    """The shaft's tips are at `major_diameter` and the hub's at `minor_diameter`; each root lies `root_clearance` past
    the other part's tips.

    `tooth_width` is that of the shaft's tooth and the hub's slot at the mean diameter; None makes it half the pitch.
    `flank_angle` is measured from that tooth's centre line, in degrees.
    """

    teeth: int = 8
    minor_diameter: float = 36.0
    major_diameter: float = 40.0
    length: float = 39.0
    tooth_width: float | None = 7.0
    flank_angle: float = 0.0
    chamfer: float = 0.4
    root_clearance: float = 0.0
    root_radius: float = 0.3

    def __post_init__(self) -> None:
        read_lengths(self, "minor_diameter", "major_diameter", "length", "root_radius")
        object.__setattr__(self, "teeth", whole(self.teeth, "teeth", least=3))
        require(self.teeth <= MAX_TEETH, f"A spline may have up to {MAX_TEETH} teeth, not {self.teeth}.")
        for name, unit in (("flank_angle", "deg"), ("chamfer", "mm"), ("root_clearance", "mm")):
            object.__setattr__(self, name, number(getattr(self, name), unit, name))
            require(getattr(self, name) >= 0, f"{name} cannot be negative.")
        if self.tooth_width is not None:
            read_lengths(self, "tooth_width")
        require(self.flank_angle <= 60, f"flank_angle is {self.flank_angle:g} degrees, and may be 60 at most.")
        require(self.major_diameter > self.minor_diameter, "major_diameter must be greater than minor_diameter.")
        require(self.working_height > 0, "The chamfers leave no flank. Use a smaller chamfer, or deeper teeth.")
        require(self.root_diameter(hub=False) > 0, "root_clearance is greater than the shaft's radius. Reduce it.")
        require(self.width < self.mean_diameter * sin(self.pitch_angle / 2), self._crowded())

    def _crowded(self) -> str:
        return (
            f"{self.teeth} teeth, {self.width:.3g} wide, with a root radius of {self.root_radius:g} do not fit "
            f"between the diameters {self.minor_diameter:g} and {self.major_diameter:g}. Change teeth, tooth_width, "
            "flank_angle or root_radius."
        )

    @property
    def pitch_angle(self) -> float:
        return 2 * pi / self.teeth

    @property
    def mean_diameter(self) -> float:
        return (self.minor_diameter + self.major_diameter) / 2

    @property
    def working_height(self) -> float:
        """The radial height over which the flanks touch."""
        return (self.major_diameter - self.minor_diameter) / 2 - 2 * self.chamfer

    @property
    def width(self) -> float:
        return self.mean_diameter * sin(self.pitch_angle / 4) if self.tooth_width is None else self.tooth_width

    def root_diameter(self, hub: bool) -> float:
        return self.major_diameter + 2 * self.root_clearance if hub else self.minor_diameter - 2 * self.root_clearance


class Gap:
    """The space between two teeth of the hub or of the shaft, centred on the x axis. Points are those with y > 0."""

    def __init__(self, spline: Spline, hub: bool) -> None:
        self.spline = spline
        self._inwards = 1 if hub else -1
        # The flank is the line at `_offset` from the axis along the angle `_facing`, which points into the tooth.
        facing = pi / 2 - radians(spline.flank_angle)
        half_width = spline.width / 2
        offset = sqrt((spline.mean_diameter / 2) ** 2 - half_width**2) * cos(facing) + half_width * sin(facing)
        self._facing, self._offset = (facing, offset) if hub else (pi + spline.pitch_angle / 2 - facing, -offset)
        root = spline.root_diameter(hub) / 2
        fillet = spline.root_radius
        self.band = spline.minor_diameter / 2 + spline.chamfer, spline.major_diameter / 2 - spline.chamfer
        tip = (spline.minor_diameter if hub else spline.major_diameter) / 2
        self.centre = self._on_flank(root - self._inwards * fillet, fillet)
        self.foot = _polar(root, atan2(self.centre[1], self.centre[0]))
        self.tangent = self.centre[0] + fillet * cos(self._facing), self.centre[1] + fillet * sin(self._facing)
        corner = self._on_flank(tip)
        tip_angle = atan2(corner[1], corner[0]) + spline.chamfer / tip
        self._tip = _polar(tip, tip_angle)
        require(self.centre[1] > 0.01 * fillet and 0 < tip_angle < 0.499 * spline.pitch_angle, spline._crowded())
        require(atan2(self.tangent[1], self.tangent[0]) < 0.499 * spline.pitch_angle, spline._crowded())
        require(
            self._inwards * (hypot(*self.tangent) - spline.mean_diameter / 2) > 0,
            f"A root_radius of {fillet:g} takes up more than half the flank. Reduce it, or increase root_clearance.",
        )
        self._deep, self._shallow = self.band[::-1] if hub else self.band
        self.fouling = self._inwards * (self._deep - hypot(*self.tangent))
        """How far the root fillet reaches into the working band, if positive."""

    def _on_flank(self, radius: float, away: float = 0.0) -> Point:
        """The point at `radius` on the flank, or on its parallel `away` from it in the gap."""
        if radius <= abs(self._offset - away):
            raise InputError(self.spline._crowded())
        return _polar(radius, self._facing - acos((self._offset - away) / radius))

    def outline(self) -> Outline:
        """The cutter's profile. Its flanks are split where the working band ends, and it runs on past the tips."""
        side: list[tuple[Point, Point | None]] = [(self.foot, (0.0, 0.0))]
        snap = 0.005 * self.spline.working_height  # a narrower strip would only make slivers
        if self.fouling > snap:
            middle = hypot(*self.centre)
            fillet = self.spline.root_radius
            turn = acos((self._deep**2 + middle**2 - fillet**2) / (2 * self._deep * middle))
            side.append((_polar(self._deep, atan2(self.centre[1], self.centre[0]) + turn), self.centre))
        side.append((self.tangent, self.centre))
        if self.fouling < -snap:
            side.append((self._on_flank(self._deep), None))
        if self.spline.chamfer:
            side.append((self._on_flank(self._shallow), None))
        last = np.array(side[-1][0])
        tip = np.array(self._tip)
        beyond = tip + 0.3 * (tip - last)
        side.append(((float(beyond[0]), float(beyond[1])), None))
        outline = Outline((self.foot[0], -self.foot[1]))
        for point, centre in side:
            outline.to(point, centre)
        outline.to((hypot(*beyond) * (0.5 if self._inwards > 0 else 1 / cos(self.spline.pitch_angle / 2)), 0.0))
        for ((x, y), _), (_, centre) in zip(side[::-1], [(None, None), *side[:0:-1]], strict=True):
            outline.to((x, -y), centre and (centre[0], -centre[1]))
        return outline

    def name_regions(self, cad: Cad, end: float) -> None:
        """Name the cut faces of the sector, the root fillets and the two working flanks, from z = 0 to `end`.

        Pressure on "driven_flank" gives a torque about +z, and on "trailing_flank" about -z.
        """
        half = self.spline.pitch_angle / 2
        slack = 0.006 * self.spline.working_height
        for name, sign in (("sector_start", -1), ("sector_end", 1)):
            cad.name(name, "face", lambda x, y, z, sign=sign: abs(y * cos(half) - sign * x * sin(half)) < TOLERANCE)
        cad.match("sector_start", "sector_end", 360 / self.spline.teeth)

        def on_fillet(x: Any, y: Any, z: Any) -> Any:
            return (
                abs(np.hypot(x - self.centre[0], abs(y) - self.centre[1]) - self.spline.root_radius) < TOLERANCE
            ) & (z < end)

        def in_band(x: Any, y: Any, z: Any, sign: int) -> Any:
            radius = np.hypot(x, y)
            angle = sign * np.arctan2(y, x)
            return (
                (radius > self.band[0] - slack)
                & (radius < self.band[1] + slack)
                & (angle > 0)
                & (angle < half - TOLERANCE)
                & (z < end)
            )

        cad.name("root_fillet", "face", on_fillet)
        cad.name("driven_flank", "face", lambda x, y, z: in_band(x, y, z, 1))
        cad.name("trailing_flank", "face", lambda x, y, z: in_band(x, y, z, -1))

    def refine(self, cad: Cad, scale: float) -> None:
        """Size the cells of the roots and of the driven flank. `scale` multiplies every size."""
        spline = self.spline
        # Stress changes slowly along a root, so a very small radius need not set the size over the whole length.
        cad.refine("root_fillet", scale * max(0.5 * spline.root_radius, spline.length / 600), growth=0.5)
        cad.refine("driven_flank", scale * max(spline.working_height / 4, spline.length / 300), growth=0.5)
