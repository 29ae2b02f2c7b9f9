"""The contact search: finds faces that lie across from each other, in a time about linear in their number."""

from dataclasses import dataclass

import numpy as np
import scipy

from fem.core.arrays import Flags, Floats, Ints
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors

# Two faces are across from each other if the product of their normals is below this.
_FACING = -0.3
_NEIGHBOURS = 8
_REACH = 1.05  # of the sum of two faces' radii
_GROUP = 128


@dataclass(frozen=True)
class Faces:
    """Each face's centre, its unit outward normal there, and the radius of a ball that holds it."""

    block: Block
    centres: Floats
    normals: Floats
    radii: Floats

    @classmethod
    def of(cls, points: Floats, block: Block) -> "Faces":
        middle = block.type.reference.mean(axis=0, keepdims=True)
        centres = (block.type.values(middle) @ points[block.nodes])[:, 0]
        areas = area_vectors(block.jacobians(points, middle))[:, 0]
        radii = np.linalg.norm(points[block.nodes] - centres[:, None], axis=2).max(axis=1)
        return cls(block, centres, areas / np.linalg.norm(areas, axis=1, keepdims=True), radii)


def _distances(first: Faces, second: Faces) -> Floats:
    """Return about how far each normal of `first` runs to meet `second`; zero where nothing nearby faces it."""
    tree = scipy.spatial.KDTree(second.centres)
    distances = np.zeros(len(first.centres))
    rows = np.arange(len(first.centres))
    for _ in range(3):
        targets = first.centres + distances[:, None] * first.normals
        neighbours = tree.query(targets, list(range(1, min(_NEIGHBOURS, len(second.centres)) + 1)))[1]
        cosines = np.einsum("fi,fki->fk", first.normals, second.normals[neighbours])
        best = (cosines < _FACING).argmax(axis=1)
        face = neighbours[rows, best]
        cosine = cosines[rows, best]
        height = np.einsum("fi,fi->f", second.centres[face] - first.centres, second.normals[face])
        distances = np.where(cosine < _FACING, height / np.minimum(cosine, _FACING), distances)
    return distances


def candidates(first: Faces, second: Faces) -> tuple[Ints, Ints]:
    """Return the rows of `first` and of `second` that may overlap when seen along the normal of the first."""
    targets = first.centres + _distances(first, second)[:, None] * first.normals
    size_classes = np.floor(np.log2(second.radii))
    row_pairs = []
    for size_class in np.unique(size_classes):  # one tree for all would search a graded mesh with its largest radius
        members = np.flatnonzero(size_classes == size_class)
        tree = scipy.spatial.KDTree(second.centres[members])
        hits = tree.query_ball_point(targets, 2 * first.radii + 1.5 * 2.0 ** (size_class + 1))
        searchers = np.repeat(np.arange(len(targets)), list(map(len, hits)))
        row_pairs.append((searchers, members[np.concatenate(hits).astype(int)]))
    first_rows, second_rows = (np.concatenate(rows) for rows in zip(*row_pairs, strict=True))
    is_candidate = may_overlap(first, second, first_rows, second_rows)
    return first_rows[is_candidate], second_rows[is_candidate]


def may_overlap(first: Faces, second: Faces, first_rows: Ints, second_rows: Ints) -> Flags:
    """Return which of these pairs face each other, and may overlap when seen along the normal of the first."""
    offsets = second.centres[second_rows] - first.centres[first_rows]
    normals = first.normals[first_rows]
    lateral_distances = np.linalg.norm(offsets - normals * np.einsum("pi,pi->p", offsets, normals)[:, None], axis=1)
    are_facing = np.einsum("pi,pi->p", normals, second.normals[second_rows]) < _FACING
    return np.asarray(are_facing & (lateral_distances < _REACH * (first.radii[first_rows] + second.radii[second_rows])))


def all_candidates(first: Faces, second: Faces) -> tuple[Ints, Ints]:
    """Return the rows of all faces that `may_overlap`, at any distance and in any number of layers.

    The faces are compared in groups of neighbours, each with only those of `second` that its normals can reach.
    """
    order = scipy.spatial.KDTree(first.centres).indices
    row_pairs = []
    for start in range(0, len(order), _GROUP):
        rows = order[start : start + _GROUP]
        origin = first.centres[rows].mean(axis=0)
        centres = first.centres[rows] - origin
        targets = second.centres - origin
        normals = first.normals[rows]
        axis = normals[0]
        distances = np.linalg.norm(targets, axis=1)
        size = np.linalg.norm(centres, axis=1).max()
        reach = size + _REACH * (first.radii[rows].max() + second.radii)
        reach += (distances + size) * np.linalg.norm(normals - axis, axis=1).max()
        near = np.flatnonzero(distances**2 - (targets @ axis) ** 2 < reach**2)
        heights = normals @ targets[near].T - (normals * centres).sum(axis=1, keepdims=True)
        squares = distances[near] ** 2 - 2 * centres @ targets[near].T + (centres**2).sum(axis=1, keepdims=True)
        is_across = squares - heights**2 < (_REACH * (first.radii[rows, None] + second.radii[near])) ** 2
        searchers, hits = np.nonzero(is_across & (normals @ second.normals[near].T < _FACING))
        row_pairs.append((rows[searchers], near[hits]))
    first_rows, second_rows = (np.concatenate(rows) for rows in zip(*row_pairs, strict=True))
    return first_rows, second_rows
