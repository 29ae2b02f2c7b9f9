"""The contact search: finds faces that lie across from each other, in a time about linear in their number."""

from dataclasses import dataclass

import numpy as np
import scipy

from fem.core.arrays import Floats, Ints
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors

# Two faces are across from each other if the product of their normals is below this.
_FACING = -0.3
_NEIGHBOURS = 8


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
    offsets = second.centres[second_rows] - first.centres[first_rows]
    normals = first.normals[first_rows]
    lateral_distances = np.linalg.norm(offsets - normals * np.einsum("pi,pi->p", offsets, normals)[:, None], axis=1)
    are_facing = np.einsum("pi,pi->p", normals, second.normals[second_rows]) < _FACING
    may_overlap = are_facing & (lateral_distances < 1.05 * (first.radii[first_rows] + second.radii[second_rows]))
    return first_rows[may_overlap], second_rows[may_overlap]
