"""A pipe's flange with its bolts, as the smallest piece that its symmetries leave."""

import itertools
from dataclasses import dataclass
from math import cos, pi, sin, sqrt

import numpy as np

from fem import Cad, Mesh, as_count, join, require
from geometries.dimensions import read_lengths

_NEAR = 1e-6


@dataclass(frozen=True)
class BoltedFlange:
    """One of two like flanges along z, from the middle of a bolt on y = 0 to half way to the next.

    The bodies "flange" and "bolt" are meshed apart. The faces are "parting" and "shank_end" on z = 0; "through_bolt"
    and "between_bolts", the planes of symmetry; "bore" and "pipe_end"; and "seat" and "under_head".

    Parameters
    ----------
    bore, bolt_circle, outer : float or str
        The diameters of the pipe's bore, the bolt circle and the flange, in mm.
    wall, thickness : float or str
        Of the pipe and of the flange, in mm.
    bolts : int
        How many there are.
    diameter, hole, bearing : float or str
        The diameters of the shank, the hole and the head, in mm.
    head_height : float or str
        In mm.

    Examples
    --------
    >>> from geometries import BoltedFlange
    >>> round(BoltedFlange(100, 150, 180, 6, 20, 8, 12, 13.5, 17, 8).angle, 4)
    0.3927
    """

    bore: float
    bolt_circle: float
    outer: float
    wall: float
    thickness: float
    bolts: int
    diameter: float
    hole: float
    bearing: float
    head_height: float

    def __post_init__(self) -> None:
        read_lengths(self, *(name for name in self.__dataclass_fields__ if name != "bolts"))
        object.__setattr__(self, "bolts", as_count(self.bolts, "bolts", least=3))
        require(
            1.005 * self.diameter < self.hole < 0.98 * self.bearing,
            "The diameters of the shank, the hole and the head must rise in that order.",
        )
        reach = 1.02 * self.bearing
        require(
            self.bore + 2 * self.wall + 2 * self.fillet + reach < self.bolt_circle < self.outer - reach,
            "The heads must lie between the pipe's fillet and the flange's rim. Change the bolt circle.",
        )
        require(self.bolt_circle * sin(self.angle) > reach, "The heads touch each other. Take fewer bolts.")

    @property
    def angle(self) -> float:
        """That of the meshed piece, in radians."""
        return pi / self.bolts

    @property
    def fillet(self) -> float:
        """The radius between the pipe and the flange, in mm: half the wall."""
        return self.wall / 2

    def _flange(self, size: float) -> Mesh:
        inner = self.bore / 2
        pipe = inner + self.wall
        top = self.thickness
        end = top + self.fillet + 3 * sqrt(inner * self.wall)  # where the flange's bending has died away
        centre = self.bolt_circle / 2
        outline = [(pipe, top + self.fillet), (pipe, end), (inner, end), (inner, 0), (self.outer / 2, 0)]
        outline += [(self.outer / 2, top), (pipe + self.fillet, top)]
        with Cad() as cad:
            occ = cad.occ
            points = [occ.addPoint(radius, 0, height) for radius, height in outline]
            lines = [occ.addLine(first, second) for first, second in itertools.pairwise(points)]
            middle = occ.addPoint(pipe + self.fillet, 0, top + self.fillet)
            lines.append(occ.addCircleArc(points[-1], middle, points[0]))
            occ.remove([(0, middle)])
            section = occ.addPlaneSurface([occ.addCurveLoop(lines)])
            solid = [each for each in occ.revolve([(2, section)], 0, 0, 0, 0, 0, 1, self.angle) if each[0] == 3]
            solid, _ = occ.cut(solid, [(3, occ.addCylinder(centre, 0, -1, 0, 0, top + 2, self.hole / 2))])
            cad.name("parting", "face", z=0)
            cad.name("seat", "face", z=top)
            cad.name("pipe_end", "face", z=end)
            cad.name("through_bolt", "face", y=0)
            normal = -sin(self.angle), cos(self.angle)
            cad.name("between_bolts", "face", lambda x, y, z: np.abs(normal[0] * x + normal[1] * y) < _NEAR * centre)
            cad.name("bore", "face", lambda x, y, z: np.hypot(x, y) < inner * (1 + _NEAR))
            cad.name("hole", "face", lambda x, y, z: np.hypot(x - centre, y) < 0.501 * self.hole)
            cad.name("rim", "edge", lambda x, y, z: np.hypot(x, y) > 0.499 * self.outer, z=0)
            cad.refine("hole", size / 2)
            cad.refine("rim", size / 4)  # on which the flange tilts
            return cad.mesh(size, per_circle=12)

    def _bolt(self, size: float) -> Mesh:
        centre = self.bolt_circle / 2
        top = self.thickness
        with Cad() as cad:
            occ = cad.occ
            shank = occ.addCylinder(centre, 0, 0, 0, 0, top, self.diameter / 2, angle=pi)
            head = occ.addCylinder(centre, 0, top, 0, 0, self.head_height, self.bearing / 2, angle=pi)
            occ.fuse([(3, shank)], [(3, head)])
            cad.name("shank_end", "face", z=0)
            cad.name("under_head", "face", z=top)
            cad.name("through_bolt", "face", y=0)
            return cad.mesh(size, per_circle=12)

    def mesh(self, size: float) -> Mesh:
        """Mesh it with 10-node tetrahedra.

        Parameters
        ----------
        size : float
            Of the cells, in mm. Those at the bolt and on the rim are smaller.
        """
        return join({"flange": self._flange(size), "bolt": self._bolt(size / 2)})
