"""The closed frame of a rolling mill, in mapped hexahedra."""

from dataclasses import dataclass
from itertools import product
from math import ceil, pi
from typing import Any

import numpy as np

from fem import Floats, Mesh, as_number, from_grids, require
from geometries.dimensions import read_lengths

_QUADRANTS = {"joint_1": (1, 1), "joint_2": (-1, 1), "joint_3": (-1, -1), "joint_4": (1, -1)}
_MOST_SLENDER = 300
_SHARPEST = 0.005


def _graded_line(start: float, end: float, first: float, last: float, largest: float, growth: float) -> Floats:
    """The nodes of a row of second-order cells, which grow from the sizes `first` and `last` up to `largest`."""
    distances = abs(end - start) * (1 - np.cos(np.linspace(0, pi, 400))) / 2
    sizes = np.minimum(np.minimum(first + growth * distances, last + growth * (distances[-1] - distances)), largest)
    cell_counts = np.append(0, np.cumsum(2 * np.diff(distances) / (sizes[1:] + sizes[:-1])))
    corners = np.interp(
        np.linspace(0, cell_counts[-1], ceil(cell_counts[-1] - 1e-6) + 1), cell_counts, distances / distances[-1]
    )
    return start + (end - start) * np.interp(np.arange(2 * len(corners) - 1) / 2, np.arange(len(corners)), corners)


def _graded_line_through(
    start: float, middle: float, end: float, first: float, largest: float, growth: float
) -> Floats:
    """A graded line that grows from its start alone, and has a cell's corner at `middle`."""
    size_at_middle = first + growth * (middle - start)
    first_part = _graded_line(start, middle, first, largest, largest, growth)
    return np.append(first_part, _graded_line(middle, end, size_at_middle, largest, largest, growth)[1:])


def _grid(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)


@dataclass(frozen=True)
class MillHousing:
    """The closed frame of a rolling mill: two posts and two beams round a window with rounded corners.

    It is centred on the origin, with the beams along x, the posts along y and the thickness along z. `eighth` and
    `whole` mesh it in mapped 20-node hexahedra.

    Parameters
    ----------
    post_length : float or str, default 3000
        The distance between the beams' centre lines, in mm.
    beam_length : float or str, default 2000
        The distance between the posts' centre lines, in mm.
    thickness : float or str, default 300
        Along z, in mm.
    post_width : float or str, default 400
        Along x, in mm.
    beam_height : float or str, default 500
        Along y, in mm.
    corner_radius : float or str, default 100
        Of the window, in mm.
    load_width : float or str, default 250
        The width, along x, of the seat in the middle of each beam on which the rolling force bears, in mm.

    Examples
    --------
    >>> from geometries import MillHousing
    >>> MillHousing(post_length="4 m").window
    (800.0, 1750.0)
    """

    post_length: float = 3000.0
    beam_length: float = 2000.0
    thickness: float = 300.0
    post_width: float = 400.0
    beam_height: float = 500.0
    corner_radius: float = 100.0
    load_width: float = 250.0

    def __post_init__(self) -> None:
        read_lengths(self, *vars(self))
        half_x, half_y = self.window
        require(half_x > 0, "The posts leave no window. Make post_width less than beam_length.")
        require(half_y > 0, "The beams leave no window. Make beam_height less than post_length.")
        require(
            self.corner_radius <= 0.95 * min(half_x, half_y),
            f"A corner_radius of {self.corner_radius:g} does not fit a window of {2 * half_x:g} by {2 * half_y:g}. "
            f"Make it at most {0.95 * min(half_x, half_y):.4g}.",
        )
        sharpest = _SHARPEST * min(self.post_width, self.beam_height)
        require(self.corner_radius >= sharpest, f"corner_radius is too sharp to mesh. Make it at least {sharpest:g}.")
        widest = 0.99 * 2 * (half_x - self.corner_radius)
        require(
            self.load_width <= widest,
            f"A load_width of {self.load_width:g} reaches the window's corners. Make it at most {widest:.4g}.",
        )
        require(
            max(self.post_length, self.beam_length)
            <= _MOST_SLENDER * min(self.thickness, self.post_width, self.beam_height),
            f"The frame is too slender for a solid model. Make thickness, post_width and beam_height at least "
            f"1/{_MOST_SLENDER} of its longer side.",
        )

    @property
    def window(self) -> tuple[float, float]:
        """Half the window's width and half its height, in mm."""
        return (self.beam_length - self.post_width) / 2, (self.post_length - self.beam_height) / 2

    def _quarter(self, scale: float, corner_size: float) -> list[Floats]:
        """The plane grids of the first quadrant. Two of them fill a square round the window's corner."""
        half_width, half_height = self.window
        radius = self.corner_radius
        post = self.post_width
        beam = self.beam_height
        rim = min(radius, post / 4, beam / 4)
        growth = 0.5 * scale
        left = half_width - radius
        low = half_height - radius
        right = half_width + rim
        high = half_height + rim
        square_fractions = np.linspace(0, 1, 2 * ceil(pi / 4 * radius / corner_size) + 1)
        square_size = 2 * (radius + rim) * square_fractions[1]
        seat_size = scale * min(beam / 6, self.load_width / 2)
        beam_size = scale * max(beam / 3, 2 * half_width / 30)
        post_size = scale * max(post / 3, 2 * half_height / 30)
        x_seat = _graded_line(0, self.load_width / 2, seat_size, seat_size, seat_size, growth)
        x_beam = np.append(
            x_seat, _graded_line(self.load_width / 2, left, seat_size, square_size, beam_size, growth)[1:]
        )
        y_post = _graded_line(0, low, post_size, square_size, post_size, growth)
        x_square = left + (right - left) * square_fractions
        y_square = low + (high - low) * square_fractions
        x_outer = _graded_line_through(
            right, self.beam_length / 2, half_width + post, square_size, scale * post / 3, growth
        )
        y_outer = _graded_line_through(
            high, self.post_length / 2, half_height + beam, square_size, scale * beam / 4, growth
        )
        rim_fractions = _graded_line(0, rim, corner_size / 2, rim, scale * min(post, beam) / 3, growth) / rim
        grids = [
            _grid(x_beam, half_height + rim * rim_fractions),
            _grid(half_width + rim * rim_fractions, y_post),
            _grid(x_outer, y_post),
        ]
        grids += [_grid(x, y_outer) for x in (x_beam, x_square, x_outer)] + [_grid(x_outer, y_square)]
        for angles, edge in (
            (pi / 4 * square_fractions, _grid(x_square[-1:], y_square)[0]),
            (pi / 4 * (2 - square_fractions), _grid(x_square, y_square[-1:])[:, 0]),
        ):
            arc = (left, low) + radius * np.column_stack([np.cos(angles), np.sin(angles)])
            grids.append(arc[:, None] + rim_fractions[:, None] * (edge - arc)[:, None])
        return grids

    def _extruded(self, grids: list[Floats], layers: Floats, seats: dict[str, int]) -> Mesh:
        """Extrude plane grids to the z of `layers`, and name the corner and the seats, whose y has the sign given."""
        solids = [np.stack([np.dstack([grid, np.full(grid.shape[:2], z)]) for z in layers], axis=2) for grid in grids]
        mesh = from_grids(solids, "hexahedron20")
        half_width, half_height = self.window
        radius = self.corner_radius
        tolerance = 1e-9 * mesh.extent

        def on_radius(x: Any, y: Any, z: Any) -> Any:
            x = abs(x) - half_width + radius
            y = abs(y) - half_height + radius
            return (abs(np.hypot(x, y) - radius) < tolerance) & (x > -tolerance) & (y > -tolerance)

        def on_seat(sign: int) -> Any:
            return lambda x, y, z: (
                (abs(y - sign * half_height) < tolerance) & (abs(x) < self.load_width / 2 + tolerance)
            )

        for name, sign in seats.items():
            mesh = mesh.named(name, "face", on_seat(sign))
        return mesh.named("corner", "face", on_radius)

    def eighth(self, scale: float = 1.0) -> Mesh:
        """Mesh the eighth with x, y, z >= 0, finely enough for the stress in the window's corner.

        Parameters
        ----------
        scale : float, default 1
            A factor on every cell size.

        Returns
        -------
        Mesh
            With the faces "corner", "upper_seat", and the planes of symmetry "x_plane", "y_plane" and "z_plane".
        """
        scale = as_number(scale, "", "scale", positive=True)
        corner_size = scale * min(self.corner_radius, self.post_width, self.beam_height) / 8
        layers = _graded_line(
            0, self.thickness / 2, self.thickness, 2 * corner_size, scale * self.thickness / 4, 0.8 * scale
        )
        mesh = self._extruded(self._quarter(scale, corner_size), layers, {"upper_seat": 1})
        mesh = mesh.named("x_plane", "face", lambda x, y, z: x == 0).named("y_plane", "face", lambda x, y, z: y == 0)
        return mesh.named("z_plane", "face", lambda x, y, z: z == 0)

    def whole(self, scale: float = 1.0) -> Mesh:
        """Mesh the whole frame, for stiffness and buckling. It is too coarse for the stress in the window's corners.

        Parameters
        ----------
        scale : float, default 1
            A factor on every cell size.

        Returns
        -------
        Mesh
            With the faces "corner", "upper_seat" and "lower_seat". The points "joint_1" to "joint_4", by quadrant, are
            the nodes through the thickness where the centre lines meet.
        """
        scale = as_number(scale, "", "scale", positive=True)
        quarter = self._quarter(2 * scale, scale * self.corner_radius / 2)
        layers = np.linspace(-0.5, 0.5, 2 * ceil(2 / scale - 1e-6) + 1) * self.thickness
        grids = [grid * signs for grid, signs in product(quarter, _QUADRANTS.values())]
        mesh = self._extruded(grids, layers, {"upper_seat": 1, "lower_seat": -1})

        def at_joint(x_sign: int, y_sign: int) -> Any:
            return lambda x, y, z: (
                np.isclose(2 * x, x_sign * self.beam_length) & np.isclose(2 * y, y_sign * self.post_length)
            )

        for name, signs in _QUADRANTS.items():
            mesh = mesh.named(name, "point", at_joint(*signs))
        return mesh
