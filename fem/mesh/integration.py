"""Quadrature over cells, faces and edges, curved or straight."""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.mesh.cells import Block

# Exact for a linear load on a curved second-order face, and a rule with positive weights on every shape.
_DEGREE = 5


def determinants(matrices: Floats) -> Floats:
    """Of stacked 2x2 or 3x3 matrices; several times faster than LAPACK at these sizes."""
    m = np.moveaxis(matrices, (-2, -1), (0, 1))
    if len(m) == 2:
        return np.asarray(m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0])
    return np.asarray(sum(m[0, i] * (m[1, i - 2] * m[2, i - 1] - m[1, i - 1] * m[2, i - 2]) for i in range(3)))


def area_vectors(tangents: Floats) -> Floats:
    """The normal times the area, from the (space, space - 1) tangents of a face or of a plane edge."""
    if tangents.shape[-2] == 2:
        return np.stack([tangents[..., 1, 0], -tangents[..., 0, 0]], axis=-1)
    return np.cross(tangents[..., 0], tangents[..., 1])


@dataclass(frozen=True)
class IntegrationPoints:
    """Arrays over (cell, point). `normals` are unit and outward, and zero off the boundary."""

    block: Block
    shape: Floats
    places: Floats
    weights: Floats
    normals: Floats


def integration_points(points: Floats, block: Block, rule: tuple[Floats, Floats] | None = None) -> IntegrationPoints:
    reference, weights = rule or block.type.quadrature(_DEGREE)
    shape = block.type.values(reference)
    places = shape @ points[block.nodes]
    jacobians = block.jacobians(points, reference)
    normals = np.zeros_like(places)
    if block.type.dim == points.shape[1]:
        sizes = determinants(jacobians)
    elif block.type.dim == points.shape[1] - 1:
        areas = area_vectors(jacobians)
        sizes = np.linalg.norm(areas, axis=-1)
        normals = areas / sizes[..., None]
    else:
        sizes = np.linalg.norm(jacobians[..., 0], axis=-1)
    return IntegrationPoints(block, shape, places, sizes * weights, normals)
