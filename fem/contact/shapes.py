"""The signed distance from points to a rigid shape, and the shape's normal and curvature."""

from functools import singledispatch

import numpy as np

from fem.contact.pairs import Rigid, RigidCylinder, RigidPlane, RigidProfile, RigidSphere
from fem.core.arrays import Floats, in_space
from fem.core.errors import InputError, require


@singledispatch
def _distance(shape: object, places: Floats) -> tuple[Floats, Floats]:
    raise InputError(f"{shape!r} is no rigid shape that partfem knows.")


@_distance.register
def _plane(shape: RigidPlane, places: Floats) -> tuple[Floats, Floats]:
    return (places - shape.point) @ shape.normal, np.broadcast_to(shape.normal, places.shape)


@_distance.register
def _round(shape: RigidSphere | RigidCylinder, places: Floats) -> tuple[Floats, Floats]:
    arms = places - shape.centre
    sign = -1 if shape.hollow else 1
    if isinstance(shape, RigidCylinder):
        arms = arms - (arms @ shape.axis)[..., None] * shape.axis
    lengths = np.linalg.norm(arms, axis=-1).clip(1e-300)
    return sign * (lengths - shape.radius), sign * arms / lengths[..., None]


def _lines_and_arcs(shape: RigidProfile) -> tuple[Floats, Floats, list[tuple[Floats, float, Floats, Floats]]]:
    """Return the lines' starts and ends, and each arc's centre, radius (negative if convex) and end normals."""
    starts = shape.points[:-1].copy()
    ends = shape.points[1:].copy()
    arcs = []
    directions = (ends - starts) / np.linalg.norm(ends - starts, axis=1, keepdims=True)
    normals = directions[:, ::-1] * [-1, 1]
    for corner in np.flatnonzero(shape.radii):
        angle = np.arctan2(normals[corner] @ directions[corner + 1], directions[corner] @ directions[corner + 1])
        setback = shape.radii[corner] * np.tan(abs(angle) / 2)
        radius = shape.radii[corner] * np.sign(angle)
        ends[corner] = ends[corner] - setback * directions[corner]
        starts[corner + 1] = starts[corner + 1] + setback * directions[corner + 1]
        if radius:
            centre = ends[corner] + radius * normals[corner]
            arcs.append((centre, radius, normals[corner], normals[corner + 1]))
    require(
        (((ends - starts) * directions).sum(axis=1) > 0).all(),
        "A radius of the profile is too large for its sides. Reduce it.",
    )
    return starts, ends, arcs


def outline(shape: RigidProfile) -> Floats:
    """Return points along a profile, for drawing."""
    starts, ends, arcs = _lines_and_arcs(shape)
    points = [starts[:1]]
    for end in ends:
        points.append(end[None])
        if arcs and np.allclose(arcs[0][0] - arcs[0][1] * arcs[0][2], end):
            centre, radius, *normals = arcs.pop(0)
            fan = np.linspace(normals[0], normals[1], 12)
            points.append(centre - radius * fan / np.linalg.norm(fan, axis=1, keepdims=True))
    return np.vstack(points)


@_distance.register
def _profile(shape: RigidProfile, places: Floats) -> tuple[Floats, Floats]:
    starts, ends, arcs = _lines_and_arcs(shape)
    plane_points = places.reshape(-1, 1, 3)[..., :2]
    spans = ends - starts
    fractions = ((plane_points - starts) * spans).sum(axis=2, keepdims=True) / (spans**2).sum(axis=1, keepdims=True)
    offsets = [plane_points - starts - fractions.clip(0, 1) * spans]
    normals = [
        np.broadcast_to(spans[:, ::-1] * [-1, 1] / np.linalg.norm(spans, axis=1, keepdims=True), offsets[0].shape)
    ]
    for centre, radius, start_normal, end_normal in arcs:
        arms = plane_points - centre
        arc_normals = -np.sign(radius) * arms / np.linalg.norm(arms, axis=2, keepdims=True).clip(1e-300)
        bisector = start_normal + end_normal
        is_on_arc = arc_normals @ bisector >= start_normal @ bisector
        normals.append(arc_normals)
        offsets.append(np.where(is_on_arc[..., None], arms + radius * arc_normals, 1e100))
    offset = np.hstack(offsets)
    normal = np.hstack(normals)
    rows = np.arange(len(plane_points))
    lengths = np.linalg.norm(offset, axis=2)
    heights = (offset * normal).sum(axis=2)
    nearest = (lengths - 1e-9 * np.abs(heights)).argmin(axis=1)  # at a sharp corner, the side that it stands more over
    gaps = (lengths * np.sign(heights))[rows, nearest]
    offset = offset[rows, nearest]
    normal = normal[rows, nearest]
    at_corner = np.abs(gaps) > np.abs(heights[rows, nearest]) + 1e-9 * np.abs(spans).max()
    normal[at_corner] = offset[at_corner] / gaps[at_corner, None]
    return gaps.reshape(places.shape[:-1]), in_space(normal).reshape(places.shape)


def distance_to(shape: Rigid, places: Floats) -> tuple[Floats, Floats]:
    """Return the distance to the shape, negative inside it, and its outward normal at the nearest point."""
    gaps, normals = _distance(shape, in_space(places))
    dim = places.shape[-1]
    require(dim == 3 or np.abs(normals[..., 2]).max() < 1e-9, f"{shape!r} pushes out of the plane of a 2D model.")
    return gaps, normals[..., :dim]


def curvature_of(shape: Rigid, places: Floats) -> Floats:
    """Return the (..., dim, dim) gradient of the shape's outward normal at these places, by finite differences."""
    step = 1e-7 * np.abs(places).max()
    normals = distance_to(shape, places)[1]
    changes = np.stack([distance_to(shape, places + step * axis)[1] - normals for axis in np.eye(places.shape[-1])], -1)
    changes[np.abs(changes).max(axis=(-2, -1)) > 1e-3] = 0.0  # the nearest side changes within the step
    return changes / step
