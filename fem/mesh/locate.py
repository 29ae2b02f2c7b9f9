"""Finds the cell that holds a point, and the point's place in it, on curved cells too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats, Ints, place
from fem.core.errors import InputError
from fem.mesh.cells import Block

# A point of the true surface may lie this share of a cell's size outside the faceted one.
_SLACK = {1: 0.1, 2: 0.02}


@dataclass(frozen=True)
class Location:
    """For each point sought, its cell and the weights that interpolate a nodal field there."""

    cells: Ints
    weights: csr_array


def _invert(block: Block, corners: Floats, targets: Floats) -> Floats:
    """Newton's method for the reference point of each target in its own cell, held near that cell."""
    kind = block.type
    reference = np.tile(kind.reference.mean(axis=0), (len(targets), 1))
    moving = np.arange(len(targets))
    for _ in range(25):
        now = reference[moving]
        nodes = corners[moving]
        miss = targets[moving] - np.einsum("pn,pni->pi", kind.values(now), nodes)
        jacobians = nodes.transpose(0, 2, 1) @ kind.gradients(kind.clamp(now))
        reference[moving] = (now + np.linalg.solve(jacobians, miss[..., None])[..., 0]).clip(-0.25, 1.25)
        if not len(moving := moving[np.abs(reference[moving] - now).max(axis=1) >= 1e-12]):
            break
    return kind.clamp(reference)


def locate(points: Floats, blocks: Sequence[Block], targets: Floats) -> Location:
    """Refuses a target that lies outside the cells."""
    tree = scipy.spatial.KDTree(targets)
    gaps = np.full(len(targets), np.inf)
    cells = np.full(len(targets), -1)
    width = max(len(block.type.reference) for block in blocks)
    nodes = np.zeros((len(targets), width), dtype=int)
    weights = np.zeros((len(targets), width))
    for block in blocks:
        corners = points[block.nodes]
        centres = corners.mean(axis=1)
        corners = corners - centres[:, None]
        radii = np.linalg.norm(corners, axis=2).max(axis=1)
        near = np.flatnonzero(tree.query(centres)[0] <= 1.2 * radii)
        if not len(near):
            continue
        hits = tree.query_ball_point(centres[near], 1.2 * radii[near])
        rows = np.repeat(near, [len(hit) for hit in hits])
        sought = np.concatenate(hits).astype(int)
        offsets = targets[sought] - centres[rows]
        shape = block.type.values(_invert(block, corners[rows], offsets))
        gap = np.linalg.norm(np.einsum("pn,pni->pi", shape, corners[rows]) - offsets, axis=1)
        ends = corners[rows][:, block.type.is_corner]
        shortest = np.linalg.norm(ends - np.roll(ends, 1, axis=1), axis=2).min(axis=1)
        gap[gap > _SLACK[block.type.order] * np.minimum(radii[rows], shortest * block.type.order**2)] = np.inf
        order = np.lexsort((gap, sought))
        best = order[np.unique(sought[order], return_index=True)[1]]
        best = best[gap[best] < gaps[sought[best]]]
        won = sought[best]
        size = shape.shape[1]
        gaps[won] = gap[best]
        cells[won] = block.cells[rows[best]]
        weights[won] = 0.0
        nodes[won, :size] = block.nodes[rows[best]]
        weights[won, :size] = shape[best]
    if (cells < 0).any():
        lost = targets[cells.argmin()]
        used = points[np.concatenate([block.nodes.ravel() for block in blocks])]
        nearest = used[np.linalg.norm(used - lost, axis=1).argmin()]
        raise InputError(f"The point {place(lost)} lies outside the body. The nearest node is at {place(nearest)}.")
    index = np.repeat(np.arange(len(targets)), width), nodes.ravel()
    return Location(cells, coo_array((weights.ravel(), index), shape=(len(targets), len(points))).tocsr())
