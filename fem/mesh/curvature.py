"""The curvature of a boundary."""

import numpy as np

from fem.core.arrays import Floats, normalised
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.mesh.normals import CREASE


def face_curvatures(points: Floats, faces: Block) -> Floats:
    """The (faces, dim, dim) surface gradients of the outward normal at the faces' centres: positive where convex.

    Flat faces show curvature only against their neighbours, so their normals are averaged at the nodes, but not
    across a crease.
    """
    face_type = faces.type
    normals = normalised(area_vectors(faces.jacobians(points, face_type.reference)))
    if face_type.order == 1:
        normal_sums = np.zeros_like(points)
        np.add.at(normal_sums, faces.nodes, normals)
        averaged_normals = normalised(normal_sums)[faces.nodes]
        on_crease = (averaged_normals * normals).sum(axis=-1, keepdims=True) < np.cos(CREASE[1] / 2)
        normals = np.where(on_crease, normals, averaged_normals)
    centre = face_type.reference.mean(axis=0, keepdims=True)
    tangents = faces.jacobians(points, centre)[:, 0]
    inverse_tangents = np.linalg.pinv(tangents)
    gradients = (
        tangents @ inverse_tangents @ normals.transpose(0, 2, 1) @ face_type.gradients(centre)[0] @ inverse_tangents
    )
    return (gradients + gradients.transpose(0, 2, 1)) / 2
