"""The closed frame of a rolling mill, in mapped bricks. The beams lie along x and the posts along y, about the origin.

An eighth has the faces "x_plane", "y_plane", "z_plane", "corner" (the window's radius) and "upper_seat", where the
load bears. The whole has "corner", "upper_seat", "lower_seat" and "joint_1" to "joint_4", by quadrant: the nodes
through the thickness where the centre lines meet.
"""

from dataclasses import dataclass
from itertools import product
from math import ceil, pi
from typing import Any

import numpy as np

from fem import Mesh
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.units import positive
from fem.mesh.grids import from_grids
from geometries.outline import read_lengths

_QUADRANTS = {"joint_1": (1, 1), "joint_2": (-1, 1), "joint_3": (-1, -1), "joint_4": (1, -1)}
_MOST_SLENDER = 300
_SHARPEST = 0.005


def _line(start: float, end: float, first: float, last: float, largest: float, growth: float) -> Floats:
    """The nodes of second-order cells, which grow from the sizes `first` and `last` at the ends up to `largest`."""
    along = abs(end - start) * (1 - np.cos(np.linspace(0, pi, 400))) / 2
    sizes = np.minimum(np.minimum(first + growth * along, last + growth * (along[-1] - along)), largest)
    counts = np.append(0, np.cumsum(2 * np.diff(along) / (sizes[1:] + sizes[:-1])))
    corners = np.interp(np.linspace(0, counts[-1], ceil(counts[-1] - 1e-6) + 1), counts, along / along[-1])
    return start + (end - start) * np.interp(np.arange(2 * len(corners) - 1) / 2, np.arange(len(corners)), corners)


def _through(start: float, middle: float, end: float, first: float, largest: float, growth: float) -> Floats:
    """Such a line, which grows from its start alone and has a cell's corner at `middle`."""
    reached = first + growth * (middle - start)
    before = _line(start, middle, first, largest, largest, growth)
    return np.append(before, _line(middle, end, reached, largest, largest, growth)[1:])


def _grid(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)


@dataclass(frozen=True)
class MillHousing:
    """`post_length` and `beam_length` are those of the centre lines. The load bears on `load_width` of each beam."""

    post_length: float = 3000.0
    beam_length: float = 2000.0
    thickness: float = 300.0
    post_width: float = 400.0
    beam_height: float = 500.0
    corner_radius: float = 100.0
    load_width: float = 250.0

    def __post_init__(self) -> None:
        read_lengths(self, *vars(self))
        across, up = self.window
        require(across > 0, "The posts leave no window. Make post_width less than beam_length.")
        require(up > 0, "The beams leave no window. Make beam_height less than post_length.")
        require(
            self.corner_radius <= 0.95 * min(across, up),
            f"A corner_radius of {self.corner_radius:g} does not fit a window of {2 * across:g} by {2 * up:g}. "
            f"Make it at most {0.95 * min(across, up):.4g}.",
        )
        sharpest = _SHARPEST * min(self.post_width, self.beam_height)
        require(self.corner_radius >= sharpest, f"corner_radius is too sharp to mesh. Make it at least {sharpest:g}.")
        widest = 0.99 * 2 * (across - self.corner_radius)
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
        """Half its width and half its height."""
        return (self.beam_length - self.post_width) / 2, (self.post_length - self.beam_height) / 2

    def _quarter(self, scale: float, fine: float) -> list[Floats]:
        """Plane grids of the first quadrant. Two of them wrap the radius, in cells of `fine`, and fill a square."""
        (across, up) = self.window
        radius = self.corner_radius
        post = self.post_width
        beam = self.beam_height
        rim = min(radius, post / 4, beam / 4)
        growth = 0.5 * scale
        left = across - radius
        low = up - radius
        right = across + rim
        high = up + rim
        square = np.linspace(0, 1, 2 * ceil(pi / 4 * radius / fine) + 1)
        side = 2 * (radius + rim) * square[1]
        seat = scale * min(beam / 6, self.load_width / 2)
        long_beam, long_post = (scale * max(a / 3, b / 30) for a, b in ((beam, 2 * across), (post, 2 * up)))
        under = _line(0, self.load_width / 2, seat, seat, seat, growth)
        span = np.append(under, _line(self.load_width / 2, left, seat, side, long_beam, growth)[1:])
        rise = _line(0, low, long_post, side, long_post, growth)
        x_square = left + (right - left) * square
        y_square = low + (high - low) * square
        x_outer = _through(right, self.beam_length / 2, across + post, side, scale * post / 3, growth)
        y_outer = _through(high, self.post_length / 2, up + beam, side, scale * beam / 4, growth)
        out = _line(0, rim, fine / 2, rim, scale * min(post, beam) / 3, growth) / rim
        grids = [_grid(span, up + rim * out), _grid(across + rim * out, rise), _grid(x_outer, rise)]
        grids += [_grid(x, y_outer) for x in (span, x_square, x_outer)] + [_grid(x_outer, y_square)]
        for angles, edge in (
            (pi / 4 * square, _grid(x_square[-1:], y_square)[0]),
            (pi / 4 * (2 - square), _grid(x_square, y_square[-1:])[:, 0]),
        ):
            arc = (left, low) + radius * np.column_stack([np.cos(angles), np.sin(angles)])
            grids.append(arc[:, None] + out[:, None] * (edge - arc)[:, None])
        return grids

    def _named(self, grids: list[Floats], layers: Floats, seats: dict[str, int]) -> Mesh:
        solids = [np.stack([np.dstack([grid, np.full(grid.shape[:2], z)]) for z in layers], axis=2) for grid in grids]
        mesh = from_grids(solids, "hexahedron20")
        (across, up) = self.window
        radius = self.corner_radius
        slack = 1e-9 * mesh.extent

        def on_radius(x: Any, y: Any, z: Any) -> Any:
            x = abs(x) - across + radius
            y = abs(y) - up + radius
            return (abs(np.hypot(x, y) - radius) < slack) & (x > -slack) & (y > -slack)

        def on_seat(sign: int) -> Any:
            return lambda x, y, z: (abs(y - sign * up) < slack) & (abs(x) < self.load_width / 2 + slack)

        for name, sign in seats.items():
            mesh = mesh.named(name, "face", on_seat(sign))
        return mesh.named("corner", "face", on_radius)

    def eighth(self, scale: float = 1.0) -> Mesh:
        """For stress, with fine cells in the window's radius. `scale` multiplies every cell size."""
        scale = positive(scale, "", "scale")
        fine = scale * min(self.corner_radius, self.post_width, self.beam_height) / 8
        layers = _line(0, self.thickness / 2, self.thickness, 2 * fine, scale * self.thickness / 4, 0.8 * scale)
        mesh = self._named(self._quarter(scale, fine), layers, {"upper_seat": 1})
        mesh = mesh.named("x_plane", "face", lambda x, y, z: x == 0).named("y_plane", "face", lambda x, y, z: y == 0)
        return mesh.named("z_plane", "face", lambda x, y, z: z == 0)

    def whole(self, scale: float = 1.0) -> Mesh:
        """For stiffness and buckling: too coarse for the stress in the window's radius."""
        scale = positive(scale, "", "scale")
        quarter = self._quarter(2 * scale, scale * self.corner_radius / 2)
        layers = np.linspace(-0.5, 0.5, 2 * ceil(2 / scale - 1e-6) + 1) * self.thickness
        grids = [grid * signs for grid, signs in product(quarter, _QUADRANTS.values())]
        mesh = self._named(grids, layers, {"upper_seat": 1, "lower_seat": -1})

        def at_joint(right: int, up: int) -> Any:
            return lambda x, y, z: (
                np.isclose(2 * x, right * self.beam_length) & np.isclose(2 * y, up * self.post_length)
            )

        for name, signs in _QUADRANTS.items():
            mesh = mesh.named(name, "point", at_joint(*signs))
        return mesh
