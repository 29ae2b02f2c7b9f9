"""Finds where an attempt to mesh went wrong, and words the refusal when every attempt has."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from fem.core.arrays import Floats, Ints, place
from fem.core.errors import InputError
from fem.mesh.cad.size_fields import Seeds

_MANY_CROSSINGS = 3


class MeshingError(InputError):
    """An attempt to mesh failed, where another might not.

    `faces` are the tags of the faces at fault, and `point` is the place in the model's unit, as far as they are known.
    `seeds` are finer sizes that may cure it.
    """

    faces: tuple[int, ...] = ()
    point: Floats | None = None
    seeds: Seeds | None = None

    @property
    def cause(self) -> str:
        """What went wrong, as part of a sentence."""
        return str(self).rstrip(". ").replace(".)", ")").replace("(It ", "(it ")


def failure_at(cause: str, faces: Sequence[int], point: Floats | None, seeds: Seeds | None = None) -> MeshingError:
    """Return the error for a failure at a known place."""
    failure = MeshingError(cause)
    failure.faces = tuple(dict.fromkeys(int(face) for face in faces))
    failure.point = point
    failure.seeds = seeds
    return failure


def surface_triangles(model: Any) -> tuple[Floats, Ints, Ints]:
    """Return the nodes by tag, the corners of the triangles that gmsh has made, and the face of each."""
    tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    rows = [np.zeros((0, 4), dtype=np.int64)]
    for _, face in model.getEntities(2):
        for kind, node_count in ((2, 3), (9, 6)):
            corners = model.mesh.getElementsByType(kind, face)[1].astype(np.int64).reshape(-1, node_count)[:, :3]
            rows.append(np.column_stack([corners, np.full(len(corners), face)]))
    table = np.vstack(rows)
    return points, table[:, :3], table[:, 3]


def _pierced(triangles: Floats, others: Floats) -> Any:
    """Return whether an edge of each of `others` passes through the triangle in the same row."""
    origin = triangles[:, :1]
    first, second = np.split(triangles[:, 1:] - origin, 2, axis=1)
    edges = np.roll(others, 1, axis=1) - others
    normals = np.cross(edges, second)
    volumes = (first * normals).sum(axis=2)
    lengths = np.linalg.norm(first, axis=2) * np.linalg.norm(second, axis=2) * np.linalg.norm(edges, axis=2)
    volumes[np.abs(volumes) <= 1e-6 * lengths] = np.inf  # the edge is parallel to the triangle
    moments = np.cross(others - origin, first)
    u = ((others - origin) * normals).sum(axis=2) / volumes
    v = (edges * moments).sum(axis=2) / volumes
    along = (second * moments).sum(axis=2) / volumes
    return (np.minimum.reduce([u, v, 1 - u - v, along, 1 - along]) > 1e-7).any(axis=1)


def _folded(triangles: Floats, others: Floats) -> Any:
    """Return whether the triangles in each row share an edge, and lie upon each other."""
    is_same = (triangles[:, :, None] == others[:, None]).all(axis=3)
    is_shared = is_same.any(axis=2)
    is_folded = is_shared.sum(axis=1) == 3
    rows = is_shared.sum(axis=1) == 2
    start, end = triangles[rows][is_shared[rows]].reshape(-1, 2, 3).transpose(1, 0, 2)
    normal = np.cross(end - start, triangles[rows][~is_shared[rows]] - start)
    other_normal = np.cross(end - start, others[rows][~is_same[rows].any(axis=1)] - start)
    lengths = np.linalg.norm(normal, axis=1) * np.linalg.norm(other_normal, axis=1)
    is_folded[rows] = (normal * other_normal).sum(axis=1) > np.cos(np.radians(0.5)) * lengths
    return is_folded


def crossing_facets(model: Any) -> MeshingError | None:
    """Return the failure of a surface mesh that passes through itself, or None if it does not."""
    points, triangles, faces = surface_triangles(model)
    if not len(triangles):
        return None
    corners = points[triangles]
    is_proper = (corners != np.roll(corners, 1, axis=1)).any(axis=2).all(axis=1)
    corners = corners[is_proper]
    faces = faces[is_proper]
    centres = corners.mean(axis=1)
    reaches = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    tree = scipy.spatial.KDTree(centres)
    crossings = []
    for chunk in np.array_split(np.arange(len(centres)), len(centres) // 2000 + 1):
        neighbours = tree.query_ball_point(centres[chunk], 2 * reaches[chunk])
        pairs = np.column_stack([np.repeat(chunk, [len(row) for row in neighbours]), np.concatenate(neighbours)])
        pairs = pairs[(reaches[pairs[:, 1]] <= reaches[pairs[:, 0]]) & (pairs[:, 0] != pairs[:, 1])]
        larger, smaller = corners[pairs.T]
        crossings.append(pairs[_pierced(larger, smaller) | _pierced(smaller, larger) | _folded(larger, smaller)])
    pairs = np.vstack(crossings)
    if not len(pairs):
        return None
    crossing = np.union1d(pairs[:, 0], pairs[2 * reaches[pairs[:, 1]] > reaches[pairs[:, 0]], 1])
    # Where a curved face cuts through a thin wall in many places, it would do so in others at the next attempt.
    larger = np.unique(pairs[:, 0])
    tags, counts = np.unique(faces[larger], return_counts=True)
    face_sizes = {
        int(face): 0.8 * float(np.quantile(reaches[larger[faces[larger] == face]], 0.25))
        for face in tags[counts >= _MANY_CROSSINGS]
        if model.getType(2, face) != "Plane"
    }
    seeds = Seeds(centres[crossing], 0.8 * reaches[crossing], face_sizes)
    return failure_at("the triangles on its surface cross each other", faces[pairs[0]], centres[pairs[0, 1]], seeds)


def weak_point(model: Any, face: int) -> Floats:
    """Return where a face that cannot be meshed is likeliest at fault: where its outline is open, or nearest itself."""
    edges = model.getBoundary([(2, face)], False, False)
    ends = model.getBoundary(edges, False, False)
    if loose := [tag for _, tag in ends if ends.count((0, tag)) % 2]:
        return model.getValue(0, loose[0], [])
    outlines = []
    for edge in dict.fromkeys(edges):
        [low], [high] = model.getParametrizationBounds(*edge)
        outlines.append(model.getValue(*edge, np.linspace(low, high, 200)[20:-20]).reshape(-1, 3))
    if len(outlines) < 2:
        return np.reshape(model.getBoundingBox(2, face), (2, 3)).mean(axis=0)
    points = np.vstack(outlines)
    owners = np.repeat(np.arange(len(outlines)), len(outlines[0]))
    spacings = np.array([np.linalg.norm(np.diff(outline, axis=0), axis=1).mean() for outline in outlines])
    gaps, neighbours = scipy.spatial.KDTree(points).query(points, k=8)
    gaps[owners[neighbours] == owners[:, None]] = np.inf
    return points[(gaps.min(axis=1) / spacings[owners].clip(1e-30)).argmin()]


def located(model: Any, cause: str, log: Sequence[str]) -> MeshingError:
    """Return a failure of gmsh with its place. `log` holds gmsh's messages up to the failure."""
    text = "\n".join(log)
    cause = cause.strip().splitlines()[0] if cause.strip() else "gmsh failed"
    if "Meshing 3D" in text:
        if crossing := crossing_facets(model):
            return crossing
        faces = re.findall(r"surface (\d+)", cause)
    else:
        faces = re.findall(r"surface (\d+)", cause) or re.findall(r"Meshing surface (\d+)", text)[-1:]
    faces = [int(face) for face in faces if (2, int(face)) in model.getEntities(2)]
    if not faces:
        return MeshingError(cause)
    return failure_at(f"a face could not be meshed (gmsh: {cause})", faces, weak_point(model, faces[0]))


def most_telling(failures: Sequence[MeshingError]) -> MeshingError:
    """Return the first failure whose face or else whose place is known, or else the first."""
    return min(failures, key=lambda failure: (not failure.faces, failure.point is None))


def refusal(failures: Sequence[MeshingError], where: str | None = None) -> str:
    """Return the message for a geometry that no attempt could mesh. By default, gmsh's own tags say `where`."""
    failure = most_telling(failures)
    if where is None:
        faces = [f"on gmsh's surface {' and '.join(map(str, failure.faces))}"] if failure.faces else []
        where = ", ".join(faces + ([] if failure.point is None else [f"near {place(failure.point)}"]))
    return (
        f"The geometry could not be meshed in {len(failures)} attempts: {failure.cause}{', ' if where else ''}{where}. "
        "Repair or simplify it in your CAD program, or try a smaller size or a larger per_circle."
    )
