"""Estimates a body's wall thickness at sample points."""

from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh

_MOST_SAMPLES = 200
_MOST_SIDES = 4000


class Walls(NamedTuple):
    """For each sample, the cells on the wall's two faces, and its thickness."""

    cells: Ints
    thicknesses: Floats


def sample_walls(mesh: Mesh) -> Walls:
    """Measure the thickness from some boundary sides, each to the nearest side behind it that faces the other way."""
    generator = np.random.default_rng(0)
    sides = mesh.topology.boundary
    if len(sides) > _MOST_SIDES:
        sides = sides[generator.choice(len(sides), _MOST_SIDES, replace=False)]
    blocks = mesh.side_blocks(sides)
    reference_centres = [block.type.reference.mean(axis=0, keepdims=True) for block in blocks]
    pieces = list(zip(blocks, reference_centres, strict=True))
    centres = np.vstack([(block.type.values(centre) @ mesh.points[block.nodes])[:, 0] for block, centre in pieces])
    normals = np.vstack([area_vectors(block.jacobians(mesh.points, centre))[:, 0] for block, centre in pieces])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    cells = np.concatenate([block.cells for block in blocks])
    centres -= centres.mean(axis=0)
    samples = generator.permutation(len(cells))[:_MOST_SAMPLES]
    plane_offsets = (centres * normals).sum(axis=1)
    # The mean of each face's depth behind the other, in which the wall's curvature cancels.
    depths = (
        plane_offsets[samples, None] - normals[samples] @ centres.T + plane_offsets - centres[samples] @ normals.T
    ) / 2
    is_opposite = (normals[samples] @ normals.T < -0.5) & (depths > 1e-9 * mesh.extent)
    distances = np.where(is_opposite, (centres**2).sum(axis=1) - 2 * centres[samples] @ centres.T, np.inf)
    rows = np.flatnonzero(is_opposite.any(axis=1))
    nearest = distances[rows].argmin(axis=1)
    return Walls(np.column_stack([cells[samples[rows]], cells[nearest]]), depths[rows, nearest])
