"""The structural stress at a singular edge: by extrapolation along the surface, and by linearisation through the wall.

Both are as in the IIW's recommendations for welded joints, and keep a stress that is linear over the wall as it is.
"""

from typing import NamedTuple

import numpy as np
import scipy

from fem.core.arrays import Flags, Floats, Ints, in_space, normalised
from fem.core.tensors import as_matrices
from fem.post.design.shape import Shape
from fem.post.design.zones import WALL_FRACTION

SINGLE_POINT_FACTOR = 1.12
"""On the nearer stress, where the surface ends before the further one. DNV-RP-C203 uses it with one read-out point."""
MOST_FACTOR = 1.2
"""A stress that falls more steeply is disturbed by something else, such as a free edge."""
_MOST_STATIONS = 60
_MOST_IN_ASSEMBLY = 24  # whose every bolt has a ring of like stations
_DETOUR = 0.25  # the radius of a path round its station, as a fraction of the wall
_ANGLES = np.pi * (np.arange(24) + 0.5) / 24
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NO_FORCE = 1e-6  # of the largest nodal force
_UNCANCELLED = 0.3  # of the recovered error along a path, most of which cancels in its integral


def extrapolation_factors(
    shape: Shape, stresses: Floats, feet: Floats, points: Floats, normals: Floats, values: Floats, pieces: Ints
) -> Floats:
    """Return what takes the `values` at `points`, 0.4 t from their `feet`, to the stress extrapolated to the feet.

    The other reading is at 1.0 t, for the wall thickness t. `stresses` are the nodes' von Mises stresses.
    """
    thicknesses = np.linalg.norm(points - feet, axis=1) / WALL_FRACTION
    depths = 0.15 * thicknesses
    below = feet + (points - feet) / WALL_FRACTION - depths[:, None] * normals
    rises, _ = shape.surface.exits(below, normals, pieces)
    rows = np.flatnonzero(rises < 2 * depths)
    factors = np.full(len(values), SINGLE_POINT_FACTOR)
    if len(rows):
        far = below[rows] + (rises[rows] - 0.01 * depths[rows])[:, None] * normals[rows]
        location = shape.surface.locate(far, pieces[rows])
        is_clear = (location.cells >= 0) & (
            shape.zones.nearest(far, pieces[rows])[0] > WALL_FRACTION * thicknesses[rows]
        )
        falls = 1 - (location.weights @ stresses) / values[rows].clip(1e-100)
        factors[rows[is_clear]] = (1 + falls * WALL_FRACTION / (1 - WALL_FRACTION)).clip(1, MOST_FACTOR)[is_clear]
    return factors


def outward_normals(shape: Shape, nodes: Ints) -> Floats:
    """Return the mean unit normal at nodes of the boundary, and zero at others."""
    return normalised(shape.surface.summed_at_nodes(shape.surface.normals)[nodes])


def chosen_lines(shape: Shape, is_wanted: Flags, station_stresses: Floats, spacing: float) -> Ints:
    """Return the lines of the most stressed of the wanted stations, `spacing` wall thicknesses apart along an edge.

    A line is left out if it runs close along a singular edge, on which its integral would be unbounded.
    """
    corners = shape.corners
    lines = corners.lines
    rows = np.flatnonzero(is_wanted[lines.stations])
    for fraction in (0.5, 0.25, 0.75, 0.1, 0.9):
        lengths = lines.lengths[rows]
        points = lines.starts[rows] + fraction * lengths[:, None] * lines.ways[rows]
        gaps = shape.zones.nearest(points, corners.pieces[lines.stations[rows]])[0]
        from_ends = min(fraction, 1 - fraction) * lengths
        rows = rows[gaps > 0.6 * np.minimum(from_ends, WALL_FRACTION * corners.thicknesses[lines.stations[rows]])]
    waiting = np.unique(lines.stations[rows])
    waiting = waiting[np.argsort(-station_stresses[waiting], kind="stable")]
    middles = shape.mesh.points[corners.nodes[:, 2]]
    chosen: list[int] = []
    most = _MOST_IN_ASSEMBLY if shape.surface.joints.contacts else _MOST_STATIONS
    while len(waiting) and len(chosen) < most:
        chosen.append(waiting[0])
        least_gap = spacing * corners.thicknesses[waiting[0]]
        waiting = waiting[np.linalg.norm(middles[waiting] - middles[waiting[0]], axis=1) > least_gap]
    return rows[np.isin(lines.stations[rows], chosen)]


def _paths(lengths: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """Return each path's points, and its normal times its element of length there, as (along, across) the line.

    A path is a half circle round the station, from the line outwards, and then the rest of the line.
    """
    circle = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) * radii[:, None, None]
    rests = (lengths - radii)[:, None]
    along = radii[:, None] + rests * (_ABSCISSAE + 1) / 2
    zeros = np.zeros_like(along)
    points = np.concatenate([circle, np.stack([along, zeros], axis=2)], axis=1)
    normals = np.concatenate([circle * np.pi / len(_ANGLES), np.stack([zeros, rests * _WEIGHTS / 2], axis=2)], axis=1)
    return points, normals


class Linearisation(NamedTuple):
    """For each line: sqrt(normal^2 + 3 shear^2) at its station, the error of that, and the node that brings most of it.

    A line that leaves the mesh has a value and an error of 0. `exits` are where the paths reach the surface.
    """

    values: Floats
    errors: Floats
    worst_nodes: Ints
    exits: Floats


def _across_paths(shape: Shape, rows: Ints, side: int, tensors: Floats, local_errors: Floats) -> Linearisation:
    """Take the paths that go round the stations on one `side` of the lines, 1 or -1."""
    mesh = shape.mesh
    lines = shape.corners.lines
    lengths = lines.lengths[rows]
    radii = _DETOUR * np.minimum(lengths, shape.corners.thicknesses[lines.stations[rows]])
    places, normals = _paths(lengths, radii)
    axes = in_space(np.stack([lines.ways[rows], side * lines.normals[rows]], axis=1))
    points = lines.starts[rows, None] + (places @ axes)[:, :, : mesh.dim]
    pieces = np.repeat(shape.corners.pieces[lines.stations[rows]], points.shape[1])
    location = shape.surface.locate(points.reshape(-1, mesh.dim), pieces)
    is_inside = (location.cells >= 0).reshape(len(rows), -1)
    is_inside[:, : len(_ANGLES)] = np.logical_and.accumulate(is_inside[:, : len(_ANGLES)], axis=1)
    normals *= is_inside[:, :, None] / lengths[:, None, None]
    stress = as_matrices(location.weights @ tensors).reshape(len(rows), -1, 3, 3)
    frames = np.concatenate([axes, np.cross(axes[:, :1], axes[:, 1:])], axis=1)
    along, across, beside = np.einsum("lki,lpij,lpj->klp", frames, stress, normals @ axes)
    levers = 4 - 6 * places[:, :, 0] / lengths[:, None]  # 1 for the membrane stress, and the rest for bending
    normal_stress = (levers * across + 6 * places[:, :, 1] / lengths[:, None] * along).sum(axis=1)
    values = np.sqrt(normal_stress**2 + 3 * along.sum(axis=1) ** 2 + 3 * (levers * beside).sum(axis=1) ** 2)

    errors = np.abs((location.weights @ local_errors).reshape(len(rows), -1) * levers) * np.linalg.norm(normals, axis=2)
    worst = location.weights[np.arange(len(rows)) * errors.shape[1] + errors.argmax(axis=1)].argmax(axis=1)
    is_whole = is_inside[:, len(_ANGLES) :].all(axis=1) & is_inside[:, 0]
    exits = points[np.arange(len(rows)), is_inside[:, : len(_ANGLES)].sum(axis=1) - 1]
    return Linearisation(values * is_whole, _UNCANCELLED * errors.sum(axis=1) * is_whole, worst, exits)


def linearised(shape: Shape, rows: Ints, tensors: Floats, local_errors: Floats, forces: Floats) -> Linearisation:
    """Find the membrane plus bending stress that the force and moment across the lines of those `rows` give.

    By equilibrium they are the same across a path that goes round the singular station to a free surface, as in Dong's
    method. Where a path ends among nodal `forces` instead, the way round the other side is tried too; but not from the
    very rim of a support, where that would count the support's own singular reaction.
    """
    first = _across_paths(shape, rows, 1, tensors, local_errors)
    magnitudes = np.abs(forces).max(axis=1)
    loaded = np.flatnonzero((magnitudes > _NO_FORCE * magnitudes.max()) & ~shape.is_tied)
    if not len(loaded):
        return first
    gaps, nearest = scipy.spatial.KDTree(shape.mesh.points[loaded]).query(first.exits)
    thicknesses = shape.corners.thicknesses[shape.corners.lines.stations[rows]]
    is_blocked = gaps < 0.2 * _DETOUR * thicknesses + shape.sizes[loaded[nearest]] / 2
    supported = np.concatenate([rows[:0], *(patch.nodes for patch in shape.patches)])
    is_on_rim = np.isin(shape.corners.nodes[shape.corners.lines.stations[rows], 2], supported)
    blocked = np.flatnonzero(is_blocked & ~is_on_rim)
    if len(blocked):
        second = _across_paths(shape, rows[blocked], -1, tensors, local_errors)
        is_larger = second.values > first.values[blocked]
        for kept, other in zip(first, second, strict=True):
            kept[blocked[is_larger]] = other[is_larger]
    return first
