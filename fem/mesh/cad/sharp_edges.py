"""Measures the angles at a solid's edges, and gathers entities into connected groups."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy

from fem.core.arrays import Floats, normalised


def face_signs(model: Any, solid: int) -> dict[int, int]:
    """Return for each face of a solid the sign that turns the cross product of its tangents outward."""
    return {abs(face): int(np.sign(face)) for _, face in model.getBoundary([(3, solid)], False, True)}


def middle_of(model: Any, edge: int) -> Floats:
    """Return the point at the middle of an edge's parameters."""
    return model.getValue(1, edge, [np.mean(model.getParametrizationBounds(1, edge))])


def turn_at(model: Any, edge: int, signs: dict[int, int]) -> float:
    """Return the angle by which the outward normal turns across the middle of an edge; negative if it is re-entrant.

    `signs` are the solid's `face_signs`. It is 0 for a seam, and where the side of the material cannot be told.
    """
    faces = [int(face) for face in model.getAdjacencies(1, edge)[0] if face in signs]
    length = model.occ.getMass(1, edge)
    if len(set(faces)) != 2 or not length:
        return 0.0
    middle = [np.mean(model.getParametrizationBounds(1, edge))]
    parameters = [model.reparametrizeOnSurface(1, edge, middle, face) for face in faces]
    tangents = [model.getDerivative(2, face, row).reshape(2, 3) for face, row in zip(faces, parameters, strict=True)]
    normals = [signs[face] * normalised(np.cross(*pair)) for face, pair in zip(faces, tangents, strict=True)]
    angle = float(np.arccos(np.clip(normals[0] @ normals[1], -1, 1)))
    if angle < 1e-3:
        return 0.0
    for step in (1e-3, 1e-2, 1e-4, 1e-5):
        for side in (0, 1):
            across = normalised(np.cross(model.getDerivative(1, edge, middle), normals[side]))
            shift = step * length * np.linalg.lstsq(tangents[side].T, across, rcond=None)[0]
            ahead, behind = (model.isInside(2, faces[side], parameters[side] + way * shift, True) for way in (1, -1))
            if ahead != behind:  # the face rises above its neighbour's plane if the edge is re-entrant
                return -angle if (ahead - behind) * across @ normals[1 - side] > 0 else angle
    return 0.0


def connected_groups(tags: Sequence[int], links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Return the tags in groups that the pairs in `links` connect."""
    groups = scipy.cluster.hierarchy.DisjointSet(tags)
    for first, second in links:
        groups.merge(first, second)
    return sorted(sorted(group) for group in groups.subsets())
