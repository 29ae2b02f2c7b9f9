"""Samples of how thick a body is."""

from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh

_SAMPLES = 200
_TARGETS = 4000


class Walls(NamedTuple):
    """For each sample, the cells on the wall's two faces, and its thickness."""

    cells: Ints
    thicknesses: Floats


def sample_walls(mesh: Mesh) -> Walls:
    """From outer faces to the nearest face behind them that looks the other way."""
    generator = np.random.default_rng(0)
    sides = mesh.topology.boundary
    if len(sides) > _TARGETS:
        sides = sides[generator.choice(len(sides), _TARGETS, replace=False)]
    blocks = mesh.side_blocks(sides)
    middles = [block.type.reference.mean(axis=0, keepdims=True) for block in blocks]
    pieces = list(zip(blocks, middles, strict=True))
    centres = np.vstack([(block.type.values(at) @ mesh.points[block.nodes])[:, 0] for block, at in pieces])
    normals = np.vstack([area_vectors(block.jacobians(mesh.points, at))[:, 0] for block, at in pieces])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    cells = np.concatenate([block.cells for block in blocks])
    centres -= centres.mean(axis=0)
    chosen = generator.permutation(len(cells))[:_SAMPLES]
    heights = (centres * normals).sum(axis=1)
    # The mean of each face's depth behind the other, in which the wall's curvature cancels.
    depths = (heights[chosen, None] - normals[chosen] @ centres.T + heights - centres[chosen] @ normals.T) / 2
    facing = (normals[chosen] @ normals.T < -0.5) & (depths > 1e-9 * mesh.extent)
    distances = np.where(facing, (centres**2).sum(axis=1) - 2 * centres[chosen] @ centres.T, np.inf)
    rows = np.flatnonzero(facing.any(axis=1))
    nearest = distances[rows].argmin(axis=1)
    return Walls(np.column_stack([cells[chosen[rows]], cells[nearest]]), depths[rows, nearest])
