"""Finds the faces that lie across from each other, in a time that grows about linearly with their number."""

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
    """About how far each normal of `first` runs to meet `second`; zero where nothing nearby faces it."""
    tree = scipy.spatial.KDTree(second.centres)
    distances = np.zeros(len(first.centres))
    rows = np.arange(len(first.centres))
    for _ in range(3):
        aims = first.centres + distances[:, None] * first.normals
        near = tree.query(aims, list(range(1, min(_NEIGHBOURS, len(second.centres)) + 1)))[1]
        cosines = np.einsum("fi,fki->fk", first.normals, second.normals[near])
        best = (cosines < _FACING).argmax(axis=1)
        face = near[rows, best]
        cosine = cosines[rows, best]
        height = np.einsum("fi,fi->f", second.centres[face] - first.centres, second.normals[face])
        distances = np.where(cosine < _FACING, height / np.minimum(cosine, _FACING), distances)
    return distances


def candidates(first: Faces, second: Faces) -> tuple[Ints, Ints]:
    """Rows of `first` and of `second` that may overlap when seen along the normal of the first."""
    aims = first.centres + _distances(first, second)[:, None] * first.normals
    classes = np.floor(np.log2(second.radii))
    found = []
    for size in np.unique(classes):  # one tree for all would search a graded mesh with its largest radius
        members = np.flatnonzero(classes == size)
        hits = scipy.spatial.KDTree(second.centres[members]).query_ball_point(
            aims, 2 * first.radii + 1.5 * 2.0 ** (size + 1)
        )
        found.append((np.repeat(np.arange(len(aims)), list(map(len, hits))), members[np.concatenate(hits).astype(int)]))
    ours, theirs = (np.concatenate(rows) for rows in zip(*found, strict=True))
    offsets = second.centres[theirs] - first.centres[ours]
    normals = first.normals[ours]
    aside = np.linalg.norm(offsets - normals * np.einsum("pi,pi->p", offsets, normals)[:, None], axis=1)
    facing = np.einsum("pi,pi->p", normals, second.normals[theirs]) < _FACING
    kept = facing & (aside < 1.05 * (first.radii[ours] + second.radii[theirs]))
    return ours[kept], theirs[kept]
