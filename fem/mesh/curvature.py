"""The curvature of a boundary."""

import numpy as np

from fem.core.arrays import Floats
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.mesh.normals import CREASE


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-300)


def face_curvatures(points: Floats, faces: Block) -> Floats:
    """The (faces, dim, dim) surface gradients of the outward normal at the faces' centres: positive where convex.

    Flat faces show curvature only against their neighbours, so their normals are averaged at the nodes, but not
    across a crease.
    """
    kind = faces.type
    normals = _unit(area_vectors(faces.jacobians(points, kind.reference)))
    if kind.order == 1:
        summed = np.zeros_like(points)
        np.add.at(summed, faces.nodes, normals)
        smooth = _unit(summed)[faces.nodes]
        on_crease = (smooth * normals).sum(axis=-1, keepdims=True) < np.cos(CREASE[1] / 2)
        normals = np.where(on_crease, normals, smooth)
    centre = kind.reference.mean(axis=0, keepdims=True)
    tangents = faces.jacobians(points, centre)[:, 0]
    inverse = np.linalg.pinv(tangents)
    gradients = tangents @ inverse @ normals.transpose(0, 2, 1) @ kind.gradients(centre)[0] @ inverse
    return (gradients + gradients.transpose(0, 2, 1)) / 2
