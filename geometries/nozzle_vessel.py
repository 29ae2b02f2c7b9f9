"""A cylindrical vessel with a radial nozzle.

Tetrahedra small enough for a thin wall would be far too many, so this part is laid out in mapped hexahedra.
"""

from dataclasses import dataclass
from math import ceil, pi, sqrt

import numpy as np

from fem import Floats, Mesh, Region, from_grids, require
from geometries.dimensions import read_lengths

Line = tuple[Floats, Floats]
_GROWTH = 0.4


def _with_midside_nodes(ends: Floats) -> Floats:
    return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)


def _graded(length: float, first: float, largest: float, growth: float) -> Floats:
    """The nodes, from 0 to 1, of second-order cells that grow from the size `first` to `largest` over `length`."""
    ends = [0.0]
    while ends[-1] < length or len(ends) < 3:
        ends.append(ends[-1] + min(first + growth * ends[-1], largest))
    return _with_midside_nodes(np.array(ends) / ends[-1])


def _interpolated(start: Floats, end: Floats, fractions: Floats) -> Floats:
    """Interpolate linearly between two arrays, with the fractions as a new first axis."""
    return start + np.multiply.outer(fractions, end - start)


def _rolled(flat: Floats) -> Floats:
    """Convert (x, angle from the top, radius) to Cartesian coordinates."""
    x, angle, radius = np.moveaxis(flat, -1, 0)
    return np.stack([x, radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def _unrolled(points: Floats) -> Floats:
    """Convert Cartesian coordinates to (x, angle from the top, radius)."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack([x, np.arctan2(y, z), np.hypot(y, z)], axis=-1)


@dataclass(frozen=True)
class NozzleVessel:
    """A cylindrical vessel along x with a radial nozzle along z, joined by a weld fillet outside.

    Every node lies on the true surfaces; the fillet is the one that a ball rolling round the nozzle leaves. The ends
    are open. The bodies are "wall" and "nozzle_tip", the nozzle's last ring of cells. The faces are "inside", "fillet",
    "nozzle_end", "vessel_end", "y_plane" and, in a quarter, "x_plane". "anchor" is the point at the bottom of the
    vessel's end at +x.

    Parameters
    ----------
    vessel_diameter : float or str, default 1600
        The vessel's inner diameter, in mm.
    vessel_thickness : float or str, default 16
        In mm.
    nozzle_diameter : float or str, default 320
        The nozzle's inner diameter, in mm.
    nozzle_thickness : float or str, default 10
        In mm.
    weld_radius : float or str, default 10
        Of the fillet, in mm.
    half_length : float or str, default 1600
        From the nozzle's axis to the vessel's end, in mm.
    nozzle_length : float or str, default 400
        From the top of the vessel's outer surface to the nozzle's end, in mm.

    Examples
    --------
    >>> from geometries import NozzleVessel
    >>> vessel = NozzleVessel(vessel_diameter="2 m")
    >>> vessel.top
    1416.0
    >>> list(vessel.lines(degrees=0))
    ['through the weld', "nozzle at the weld's toe", "vessel at the weld's toe"]
    """

    vessel_diameter: float = 1600.0
    vessel_thickness: float = 16.0
    nozzle_diameter: float = 320.0
    nozzle_thickness: float = 10.0
    weld_radius: float = 10.0
    half_length: float = 1600.0
    nozzle_length: float = 400.0

    def __post_init__(self) -> None:
        read_lengths(self, *vars(self))
        toe_radius = self.nozzle_diameter / 2 + self.nozzle_thickness + self.weld_radius
        require(
            toe_radius <= 0.4 * self.vessel_diameter,
            f"The nozzle with its weld is {2 * toe_radius:g} across, and may be 0.8 of vessel_diameter at most. Reduce "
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
        shortest = max(1.5 * toe_radius, self.vessel_diameter / 4)
        require(
            shortest <= self.half_length <= 20 * self.vessel_diameter,
            f"half_length must be between {shortest:g} and {20 * self.vessel_diameter:g}.",
        )
        shortest = 2 * (self.weld_radius + self.nozzle_thickness)
        require(
            shortest <= self.nozzle_length <= 20 * self.vessel_diameter,
            f"nozzle_length must be between {shortest:g} and {20 * self.vessel_diameter:g}.",
        )

    @property
    def top(self) -> float:
        """The z of the nozzle's end, in mm."""
        return self.vessel_diameter / 2 + self.vessel_thickness + self.nozzle_length

    def _junction(self, angles: Floats, fractions: Floats) -> tuple[Floats, Floats]:
        """Points of the inner surface and of the fillet at the junction, each as (fraction, angle, 3).

        `angles` run round the nozzle. A fraction is -1 at the weld's toe on the nozzle, and 1 at that on the vessel.
        """
        radius = self.vessel_diameter / 2
        bore = self.nozzle_diameter / 2
        weld = self.weld_radius
        nozzle_normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])

        def crossing(nozzle: float, vessel: float) -> Floats:
            return nozzle * nozzle_normals + np.outer(np.sqrt(vessel**2 - (nozzle * np.sin(angles)) ** 2), [0, 0, 1])

        corner = crossing(bore, radius)
        ball_distance = radius + self.vessel_thickness + weld
        ball_centres = crossing(bore + self.nozzle_thickness + weld, ball_distance)
        vessel_normals = ball_centres * [0, 1, 1] / ball_distance
        arc_angle = np.arccos((nozzle_normals * vessel_normals).sum(axis=1))[:, None]
        along = (fractions[:, None, None] + 1) / 2
        arc = ball_centres - weld * (
            np.sin((1 - along) * arc_angle) * nozzle_normals + np.sin(along * arc_angle) * vessel_normals
        ) / np.sin(arc_angle)
        inside_nozzle = corner + np.multiply.outer(-fractions, [[0, 0, self.vessel_thickness + weld]])
        inside_vessel = _unrolled(corner) + np.multiply.outer(fractions, nozzle_normals * [1, 1 / radius, 0]) * (
            self.nozzle_thickness + weld
        )
        return np.where(fractions[:, None, None] < 0, inside_nozzle, _rolled(inside_vessel)), arc

    def lines(self, degrees: float) -> dict[str, Line]:
        """The stress classification lines through the wall at the junction.

        Parameters
        ----------
        degrees : float
            The angle round the nozzle from the vessel's axis, in degrees.

        Returns
        -------
        dict of str to (ndarray, ndarray)
            The inner and the outer end of each line, in mm, for "through the weld", "nozzle at the weld's toe" and
            "vessel at the weld's toe".
        """
        inside, arc = (points[:, 0] for points in self._junction(np.radians([degrees]), np.array([-1.0, 0.0, 1.0])))
        bore_ratio = self.nozzle_diameter / (self.nozzle_diameter + 2 * self.nozzle_thickness)
        below = _rolled(_unrolled(arc[2]) * [1, 1, 0] + [0, 0, self.vessel_diameter / 2])
        # On the flank of a large, thin nozzle, the point below the toe may lie in the bore.
        in_metal = np.hypot(*below[:2]) >= self.nozzle_diameter / 2
        return {
            "through the weld": (inside[1], arc[1]),
            "nozzle at the weld's toe": (arc[0] * [bore_ratio, bore_ratio, 1], arc[0]),
            "vessel at the weld's toe": (below if in_metal else inside[1], arc[2]),
        }

    @property
    def plain_line(self) -> Line:
        """The inner and the outer end of a line through the undisturbed wall opposite the nozzle, in mm."""
        inside = np.array([self.half_length / 2, 0, -self.vessel_diameter / 2])
        return inside, inside - [0, 0, self.vessel_thickness]

    def _layers(self, scale: float) -> Floats:
        """The nodes through the wall, from 0 inside to 1. The outer layer is thin, to resolve the fillet's stress."""
        diagonal = sqrt(self.vessel_thickness**2 + self.nozzle_thickness**2) + 0.4 * self.weld_radius
        outer_fraction = min(0.15 * self.weld_radius / diagonal, 0.15)
        ends = np.array([0, 0.25, 1 - sqrt(outer_fraction) * 1.2, 1 - outer_fraction, 1])
        return _with_midside_nodes(np.interp(np.linspace(0, 4, max(round(4 / scale), 2) + 1), np.arange(5), ends))

    def mesh(self, scale: float = 1.0, *, half: bool = False) -> Mesh:
        """Mesh the quarter with x, y >= 0, or the half with y >= 0.

        Parameters
        ----------
        scale : float, default 1
            A factor on every cell size.
        half : bool, default False
            Whether to mesh the half, for loads that are not symmetric about the plane x = 0.

        Returns
        -------
        Mesh
            Of 20-node hexahedra.
        """
        radius = self.vessel_diameter / 2
        wall = self.vessel_thickness
        bore = self.nozzle_diameter / 2
        cells_per_octant = max(round(5 / scale), 2)
        layers = self._layers(scale)
        growth = _GROWTH * scale
        angles = np.linspace(0, pi / 2, 4 * cells_per_octant + 1)
        inside, arc = self._junction(angles, np.linspace(-1, 1, 4 * max(round(2 / scale), 1) + 1))
        junction = _interpolated(inside, arc, layers)
        first_size = scale * min(0.5 * self.weld_radius, wall, self.nozzle_thickness)

        toe = junction[:, 0]
        heights = _graded(self.nozzle_length, first_size, scale * max(bore / 2, self.nozzle_length / 8), growth)
        nozzle = _interpolated(toe, toe * [1, 1, 0] + [0, 0, self.top], heights)

        # Unrolled, the vessel is a ring of cells out to a square round the nozzle, and plain rows beyond it.
        square_length = self.half_length if self.half_length <= 2.2 * radius else 1.5 * radius
        fractions = np.linspace(0, 2, len(angles))
        square = np.column_stack(
            [square_length * np.minimum(1, 2 - fractions), pi / 2 * np.minimum(1, fractions), radius + 0 * fractions]
        )
        rim = _interpolated(square, square + np.array([0, 0, wall]), layers)
        ring = _interpolated(
            _unrolled(junction[:, -1]), rim, _graded(1.8 * radius - bore, first_size, scale * radius / 3, growth)
        )
        rim_side = rim[:, 2 * cells_per_octant :]
        below = _interpolated(
            rim_side, rim_side + np.array([0, pi / 2, 0]), np.linspace(0, 1, 2 * cells_per_octant + 1)
        )
        unrolled_grids = [ring, below]
        if square_length < self.half_length:
            count = min(ceil((self.half_length - square_length) / (scale * radius / 2)), 8)
            for end in (rim[:, : 2 * cells_per_octant + 1], below[:, :, 0]):
                unrolled_grids.append(
                    _interpolated(end, end * [0, 1, 1] + [self.half_length, 0, 0], np.linspace(0, 1, 2 * count + 1))
                )
        grids = [junction, nozzle, *map(_rolled, unrolled_grids)]
        mirrored = [grid * [-1, 1, 1] for grid in grids] if half else []
        return self._with_regions(from_grids(grids + mirrored, "hexahedron20"), float(nozzle[-3, ..., 2].min()), half)

    def _with_regions(self, mesh: Mesh, tip_z: float, half: bool) -> Mesh:
        radius = self.vessel_diameter / 2
        bore = self.nozzle_diameter / 2
        tolerance = 1e-7 * self.vessel_diameter
        vessel_outside = radius + self.vessel_thickness
        nozzle_outside = bore + self.nozzle_thickness

        def inside(x: Floats, y: Floats, z: Floats) -> Floats:
            return np.asarray((np.hypot(y, z) < radius + tolerance) | ((np.hypot(x, y) < bore + tolerance) & (z > 0)))

        def fillet(x: Floats, y: Floats, z: Floats) -> Floats:
            off_vessel = np.hypot(y, z) - vessel_outside
            off_nozzle = np.hypot(x, y) - nozzle_outside
            return np.asarray(
                (np.minimum(off_vessel, off_nozzle) > -tolerance)
                & (np.maximum(off_vessel, off_nozzle) < 1.001 * self.weld_radius)
                & (z > 0)
            )

        mesh = mesh.named("inside", "face", inside).named("fillet", "face", fillet)
        mesh = mesh.named("nozzle_end", "face", lambda x, y, z: z > self.top - tolerance)
        mesh = mesh.named("vessel_end", "face", lambda x, y, z: abs(x) > self.half_length - tolerance)
        mesh = mesh.named("y_plane", "face", lambda x, y, z: y < tolerance)
        mesh = mesh.named(
            "anchor", "point", lambda x, y, z: (x > self.half_length - tolerance) & (z < tolerance - vessel_outside)
        )
        mesh = mesh.named("nozzle_tip", "volume", lambda x, y, z: z > tip_z - tolerance)
        wall_cells = np.setdiff1d(np.arange(mesh.cell_count), mesh.region("nozzle_tip").members)
        mesh = Mesh(mesh.points, mesh.cells, {**mesh.regions, "wall": Region(3, wall_cells)})
        return mesh if half else mesh.named("x_plane", "face", lambda x, y, z: x < tolerance)
