"""The distance from points to a rigid shape."""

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


def _pieces(shape: RigidProfile) -> tuple[Floats, Floats, list[tuple[Floats, float, Floats, Floats]]]:
    """The lines' starts and ends, and each arc's centre, radius (negative round metal) and normals at its ends."""
    starts = shape.points[:-1].copy()
    ends = shape.points[1:].copy()
    arcs = []
    ways = (ends - starts) / np.linalg.norm(ends - starts, axis=1, keepdims=True)
    normals = ways[:, ::-1] * [-1, 1]
    for k in np.flatnonzero(shape.radii):
        turn = np.arctan2(normals[k] @ ways[k + 1], ways[k] @ ways[k + 1])
        reach = shape.radii[k] * np.tan(abs(turn) / 2)
        radius = shape.radii[k] * np.sign(turn)
        ends[k] = ends[k] - reach * ways[k]
        starts[k + 1] = starts[k + 1] + reach * ways[k + 1]
        arcs += [(ends[k] + radius * normals[k], radius, normals[k], normals[k + 1])] if radius else []
    require(
        (((ends - starts) * ways).sum(axis=1) > 0).all(),
        "A radius of the profile is too large for its sides. Reduce it.",
    )
    return starts, ends, arcs


def outline(shape: RigidProfile) -> Floats:
    """Points along it, for drawing."""
    starts, ends, arcs = _pieces(shape)
    found = [starts[:1]]
    for end in ends:
        found.append(end[None])
        if arcs and np.allclose(arcs[0][0] - arcs[0][1] * arcs[0][2], end):
            centre, radius, *normals = arcs.pop(0)
            fan = np.linspace(normals[0], normals[1], 12)
            found.append(centre - radius * fan / np.linalg.norm(fan, axis=1, keepdims=True))
    return np.vstack(found)


@_distance.register
def _profile(shape: RigidProfile, places: Floats) -> tuple[Floats, Floats]:
    (starts, ends, arcs) = _pieces(shape)
    flat = places.reshape(-1, 1, 3)[..., :2]
    spans = ends - starts
    shares = ((flat - starts) * spans).sum(axis=2, keepdims=True) / (spans**2).sum(axis=1, keepdims=True)
    offsets = [flat - starts - shares.clip(0, 1) * spans]
    normals = [
        np.broadcast_to(spans[:, ::-1] * [-1, 1] / np.linalg.norm(spans, axis=1, keepdims=True), offsets[0].shape)
    ]
    for centre, radius, first, last in arcs:
        normals.append(
            -np.sign(radius) * (flat - centre) / np.linalg.norm(flat - centre, axis=2, keepdims=True).clip(1e-300)
        )
        within = normals[-1] @ (first + last) >= first @ (first + last)
        offsets.append(np.where(within[..., None], flat - centre + radius * normals[-1], 1e100))
    offset = np.hstack(offsets)
    normal = np.hstack(normals)
    rows = np.arange(len(flat))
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
    """Negative inside the shape; and the shape's outward normal at the nearest point."""
    gaps, normals = _distance(shape, in_space(places))
    dim = places.shape[-1]
    require(dim == 3 or np.abs(normals[..., 2]).max() < 1e-9, f"{shape!r} pushes out of the plane of a 2D model.")
    return gaps, normals[..., :dim]


def curvature_of(shape: Rigid, places: Floats) -> Floats:
    """The gradient of its outward normal at these places, by differences: (..., dim, dim)."""
    nudge = 1e-7 * np.abs(places).max()
    normals = distance_to(shape, places)[1]
    turns = np.stack([distance_to(shape, places + nudge * axis)[1] - normals for axis in np.eye(places.shape[-1])], -1)
    turns[np.abs(turns).max(axis=(-2, -1)) > 1e-3] = 0.0  # the nearest side changes within the nudge
    return turns / nudge
