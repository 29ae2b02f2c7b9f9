"""Drops points onto the nearest place of a surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.sparse import coo_array, csr_array

from fem.contact.search import Faces
from fem.core.arrays import Flags, Floats
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors

# A point may lie this share of a face's width past its rim, and further by the slope between two facets.
_PAST_THE_RIM = 0.025
_FACET_SLOPE = 0.3


@dataclass(frozen=True)
class Feet:
    """For each point: whether it is `over` the surface, its `gaps` along the outward normal, the `widths` of the face
    under it, and the `weights` on the nodes that give its foot."""

    over: Flags
    gaps: Floats
    widths: Floats
    weights: csr_array


def _nearest(block: Block, nodes: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The shape functions and the unit normal at the place of each face that is nearest to its target."""
    kind = block.type
    reference = np.tile(kind.reference.mean(axis=0), (len(targets), 1))
    for _ in range(30):
        miss = targets - np.einsum("pn,pni->pi", kind.values(reference), nodes)
        tangents = np.einsum("pni,pnj->pij", nodes, kind.gradients(reference))
        across = tangents.transpose(0, 2, 1)
        moved = kind.clamp(reference + np.linalg.solve(across @ tangents, across @ miss[..., None])[..., 0])
        change = np.abs(moved - reference).max()
        reference = moved
        if change < 1e-12:
            break
    normals = area_vectors(tangents)
    return kind.values(reference), normals / np.linalg.norm(normals, axis=1, keepdims=True)


def feet(points: Floats, surface: Sequence[Block], targets: Floats, reach: float) -> Feet:
    """A target further than `reach` from the surface may count as not over it."""
    count = len(targets)
    tree = scipy.spatial.KDTree(targets)
    distances = np.full(count, np.inf)
    gaps = np.zeros(count)
    widths = np.zeros(count)
    columns = np.zeros((count, 9), dtype=int)
    weights = np.zeros((count, 9))
    used = np.unique(np.concatenate([block.nodes.ravel() for block in surface]))
    reach = min(reach, float(scipy.spatial.KDTree(points[used]).query(targets)[0].max()))
    for block in surface:
        faces = Faces.of(points, block)
        hits = tree.query_ball_point(faces.centres, 1.1 * faces.radii + reach)
        rows = np.repeat(np.arange(len(block)), list(map(len, hits)))
        sought = np.concatenate(hits).astype(int)
        if not len(rows):
            continue
        nodes = points[block.nodes[rows]] - faces.centres[rows, None]
        offsets = targets[sought] - faces.centres[rows]
        shape, normals = _nearest(block, nodes, offsets)
        misses = offsets - np.einsum("pn,pni->pi", shape, nodes)
        apart = np.linalg.norm(misses, axis=1)
        order = np.lexsort((apart, sought))
        best = order[np.unique(sought[order], return_index=True)[1]]
        best = best[apart[best] < distances[sought[best]]]
        won = sought[best]
        size = shape.shape[1]
        distances[won] = apart[best]
        gaps[won] = np.einsum("pi,pi->p", misses[best], normals[best])
        widths[won] = np.sqrt(2) * faces.radii[rows[best]]
        weights[won] = 0.0
        columns[won, :size] = block.nodes[rows[best]]
        weights[won, :size] = shape[best]
    over = np.sqrt((distances**2 - gaps**2).clip(0)) <= _PAST_THE_RIM * widths + _FACET_SLOPE * np.abs(gaps)
    weights[np.abs(weights) < 1e-12] = 0.0
    matrix = coo_array(
        (weights.ravel(), (np.repeat(np.arange(count), 9), columns.ravel())), (count, len(points))
    ).tocsr()
    matrix.eliminate_zeros()
    return Feet(over, gaps, widths, matrix)
