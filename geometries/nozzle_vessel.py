"""A cylindrical vessel along x with a radial nozzle along z, joined by a weld fillet outside.

The mesh is the quarter with x, y >= 0, or the half with y >= 0. Its faces are "inside", "fillet", "nozzle_end",
"vessel_end", "y_plane", and in the quarter "x_plane". Its bodies are "wall" and "nozzle_tip", the nozzle's last ring
of cells. "anchor" is a point at the bottom of the far end.

Tetrahedra small enough for a thin wall would be far too many, so this part is laid out in mapped bricks. Every node
lies on the true surfaces; the fillet is the one that a ball rolling round the nozzle leaves.
"""

from dataclasses import dataclass
from math import ceil, pi, sqrt

import numpy as np

from fem import Mesh
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.mesh.grids import from_grids
from fem.mesh.mesh import Region
from geometries.outline import read_lengths

Line = tuple[Floats, Floats]
_GROWTH = 0.4


def _with_middles(ends: Floats) -> Floats:
    return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)


def _graded(length: float, first: float, largest: float, growth: float) -> Floats:
    """Nodes from 0 to 1, for cells that grow from `first` to `largest`."""
    ends = [0.0]
    while ends[-1] < length or len(ends) < 3:
        ends.append(ends[-1] + min(first + growth * ends[-1], largest))
    return _with_middles(np.array(ends) / ends[-1])


def _between(start: Floats, end: Floats, shares: Floats) -> Floats:
    """With the shares as a new first axis."""
    return start + np.multiply.outer(shares, end - start)


def _rolled(flat: Floats) -> Floats:
    """From (x, angle from the top, radius) to space."""
    x, angle, radius = np.moveaxis(flat, -1, 0)
    return np.stack([x, radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def _unrolled(points: Floats) -> Floats:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack([x, np.arctan2(y, z), np.hypot(y, z)], axis=-1)


@dataclass(frozen=True)
class NozzleVessel:
    """Diameters are bores. `half_length` runs from the nozzle's axis, and `nozzle_length` from the vessel's skin."""

    vessel_diameter: float = 1600.0
    vessel_thickness: float = 16.0
    nozzle_diameter: float = 320.0
    nozzle_thickness: float = 10.0
    weld_radius: float = 10.0
    half_length: float = 1600.0
    nozzle_length: float = 400.0

    def __post_init__(self) -> None:
        read_lengths(self, *vars(self))
        reach = self.nozzle_diameter / 2 + self.nozzle_thickness + self.weld_radius
        require(
            reach <= 0.4 * self.vessel_diameter,
            f"The nozzle with its weld is {2 * reach:g} across, and may be 0.8 of vessel_diameter at most. Reduce "
            "nozzle_diameter.",
        )
        require(
            4 <= self.vessel_diameter / self.vessel_thickness <= 1000,
            "vessel_thickness must be between a thousandth and a quarter of vessel_diameter.",
        )
        require(
            0.1 <= self.nozzle_thickness / self.vessel_thickness <= 5,
            "nozzle_thickness must be between a tenth of vessel_thickness and five times it.",
        )
        require(
            0.05 <= self.weld_radius / self.vessel_thickness <= 5,
            "weld_radius must be between a twentieth of vessel_thickness and five times it.",
        )
        least = max(1.5 * reach, self.vessel_diameter / 4)
        require(
            least <= self.half_length <= 20 * self.vessel_diameter,
            f"half_length must be between {least:g} and {20 * self.vessel_diameter:g}.",
        )
        least = 2 * (self.weld_radius + self.nozzle_thickness)
        require(
            least <= self.nozzle_length <= 20 * self.vessel_diameter,
            f"nozzle_length must be between {least:g} and {20 * self.vessel_diameter:g}.",
        )

    @property
    def top(self) -> float:
        return self.vessel_diameter / 2 + self.vessel_thickness + self.nozzle_length

    def _junction(self, turns: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The inside and the fillet, as (share, turn, 3). A share is -1 at the nozzle's toe and 1 at the vessel's."""
        radius = self.vessel_diameter / 2
        bore = self.nozzle_diameter / 2
        weld = self.weld_radius
        outwards = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])

        def crossing(nozzle: float, vessel: float) -> Floats:
            return nozzle * outwards + np.outer(np.sqrt(vessel**2 - (nozzle * np.sin(turns)) ** 2), [0, 0, 1])

        corner = crossing(bore, radius)
        lifted = radius + self.vessel_thickness + weld
        ball = crossing(bore + self.nozzle_thickness + weld, lifted)
        skywards = ball * [0, 1, 1] / lifted
        angle = np.arccos((outwards * skywards).sum(axis=1))[:, None]
        along = (shares[:, None, None] + 1) / 2
        arc = ball - weld * (np.sin((1 - along) * angle) * outwards + np.sin(along * angle) * skywards) / np.sin(angle)
        up = corner + np.multiply.outer(-shares, [[0, 0, self.vessel_thickness + weld]])
        away = _unrolled(corner) + np.multiply.outer(shares, outwards * [1, 1 / radius, 0]) * (
            self.nozzle_thickness + weld
        )
        return np.where(shares[:, None, None] < 0, up, _rolled(away)), arc

    def lines(self, degrees: float) -> dict[str, Line]:
        """Lines through the wall, from inside to outside, at an angle round the nozzle from the vessel's axis."""
        inside, arc = (found[:, 0] for found in self._junction(np.radians([degrees]), np.array([-1.0, 0.0, 1.0])))
        narrowed = self.nozzle_diameter / (self.nozzle_diameter + 2 * self.nozzle_thickness)
        below = _rolled(_unrolled(arc[2]) * [1, 1, 0] + [0, 0, self.vessel_diameter / 2])
        # On the flank of a large, thin nozzle, the point below the toe may lie in the bore.
        in_metal = np.hypot(*below[:2]) >= self.nozzle_diameter / 2
        return {
            "through the weld": (inside[1], arc[1]),
            "nozzle at the weld's toe": (arc[0] * [narrowed, narrowed, 1], arc[0]),
            "vessel at the weld's toe": (below if in_metal else inside[1], arc[2]),
        }

    @property
    def plain_line(self) -> Line:
        """Through the vessel's wall, opposite the nozzle."""
        inside = np.array([self.half_length / 2, 0, -self.vessel_diameter / 2])
        return inside, inside - [0, 0, self.vessel_thickness]

    def _layers(self, scale: float) -> Floats:
        """Through the wall. The outer layer is thin beside the fillet's radius, over which the stress there falls."""
        diagonal = sqrt(self.vessel_thickness**2 + self.nozzle_thickness**2) + 0.4 * self.weld_radius
        outer = min(0.15 * self.weld_radius / diagonal, 0.15)
        ends = np.array([0, 0.25, 1 - sqrt(outer) * 1.2, 1 - outer, 1])
        return _with_middles(np.interp(np.linspace(0, 4, max(round(4 / scale), 2) + 1), np.arange(5), ends))

    def mesh(self, scale: float = 1.0, *, half: bool = False) -> Mesh:
        """`scale` multiplies every cell size."""
        radius = self.vessel_diameter / 2
        wall = self.vessel_thickness
        bore = self.nozzle_diameter / 2
        sector = max(round(5 / scale), 2)
        layers = self._layers(scale)
        growth = _GROWTH * scale
        turns = np.linspace(0, pi / 2, 4 * sector + 1)
        inside, arc = self._junction(turns, np.linspace(-1, 1, 4 * max(round(2 / scale), 1) + 1))
        junction = _between(inside, arc, layers)
        first = scale * min(0.5 * self.weld_radius, wall, self.nozzle_thickness)

        toe = junction[:, 0]
        heights = _graded(self.nozzle_length, first, scale * max(bore / 2, self.nozzle_length / 8), growth)
        nozzle = _between(toe, toe * [1, 1, 0] + [0, 0, self.top], heights)

        # Unrolled, the vessel is a ring of cells out to a square round the nozzle, and plain rows beyond it.
        side = self.half_length if self.half_length <= 2.2 * radius else 1.5 * radius
        shares = np.linspace(0, 2, len(turns))
        square = np.column_stack(
            [side * np.minimum(1, 2 - shares), pi / 2 * np.minimum(1, shares), radius + 0 * shares]
        )
        rim = _between(square, square + np.array([0, 0, wall]), layers)
        ring = _between(
            _unrolled(junction[:, -1]), rim, _graded(1.8 * radius - bore, first, scale * radius / 3, growth)
        )
        top = rim[:, 2 * sector :]
        below = _between(top, top + np.array([0, pi / 2, 0]), np.linspace(0, 1, 2 * sector + 1))
        flat = [ring, below]
        if side < self.half_length:
            count = min(ceil((self.half_length - side) / (scale * radius / 2)), 8)
            for end in (rim[:, : 2 * sector + 1], below[:, :, 0]):
                flat.append(_between(end, end * [0, 1, 1] + [self.half_length, 0, 0], np.linspace(0, 1, 2 * count + 1)))
        grids = [junction, nozzle, *map(_rolled, flat)]
        mirrored = [grid * [-1, 1, 1] for grid in grids] if half else []
        return self._named(from_grids(grids + mirrored, "hexahedron20"), float(nozzle[-3, ..., 2].min()), half)

    def _named(self, mesh: Mesh, tip: float, half: bool) -> Mesh:
        radius = self.vessel_diameter / 2
        bore = self.nozzle_diameter / 2
        tiny = 1e-7 * self.vessel_diameter
        skin = radius + self.vessel_thickness
        pipe = bore + self.nozzle_thickness

        def inside(x: Floats, y: Floats, z: Floats) -> Floats:
            return np.asarray((np.hypot(y, z) < radius + tiny) | ((np.hypot(x, y) < bore + tiny) & (z > 0)))

        def fillet(x: Floats, y: Floats, z: Floats) -> Floats:
            over = np.hypot(y, z) - skin
            out = np.hypot(x, y) - pipe
            return np.asarray(
                (np.minimum(over, out) > -tiny) & (np.maximum(over, out) < 1.001 * self.weld_radius) & (z > 0)
            )

        mesh = mesh.named("inside", "face", inside).named("fillet", "face", fillet)
        mesh = mesh.named("nozzle_end", "face", lambda x, y, z: z > self.top - tiny)
        mesh = mesh.named("vessel_end", "face", lambda x, y, z: abs(x) > self.half_length - tiny)
        mesh = mesh.named("y_plane", "face", lambda x, y, z: y < tiny)
        mesh = mesh.named("anchor", "point", lambda x, y, z: (x > self.half_length - tiny) & (z < tiny - skin))
        mesh = mesh.named("nozzle_tip", "volume", lambda x, y, z: z > tip - tiny)
        rest = np.setdiff1d(np.arange(mesh.cell_count), mesh.region("nozzle_tip").members)
        mesh = Mesh(mesh.points, mesh.cells, {**mesh.regions, "wall": Region(3, rest)})
        return mesh if half else mesh.named("x_plane", "face", lambda x, y, z: x < tiny)
