"""The rigid offset by which a tie bridges a gap or an overlap.

A point of the first side moves with the point across from it, plus the rotation of the second side's face times the
offset between them. So a rigid rotation strains nothing, and the tie's forces have no net moment.
"""

import numpy as np

from fem.contact.samples import MortarPoints
from fem.core.arrays import Floats

_ROUNDING = 1e-11  # of the largest coordinate


def offset_motion(samples: MortarPoints, chunk: slice, points: Floats) -> Floats | None:
    """Return the rotation times the offset, per displacement of the second side, or None if there is no gap.

    The array is (segment, point, axis of that motion, node, axis of its displacement). The rotation is the one that
    best fits the displacement's gradient along the face.
    """
    coordinates = points[samples.second_nodes[chunk]]
    offsets = samples.places[chunk] - samples.second_shape[chunk] @ coordinates
    if not samples.second_side or np.abs(offsets).max() <= _ROUNDING * np.abs(coordinates).max():
        return None
    gradients = samples.second_side.gradients[chunk]
    tangents = coordinates.transpose(0, 2, 1)[:, None] @ gradients
    transposed = tangents.swapaxes(2, 3)
    dual_tangents = np.linalg.solve(transposed @ tangents, transposed)
    surface_gradients = gradients @ dual_tangents
    # The fit's spin tensor is A - A^T, with A the sum of (I - P / 2) u grad(N)^T, and P the projection on the face.
    weights = np.eye(points.shape[1]) - tangents @ dual_tangents / 2
    along_offset = np.einsum("pqni,pqi->pqn", surface_gradients, offsets)
    weighted_offsets = np.einsum("pqij,pqi->pqj", weights, offsets)
    motion = np.einsum("pqij,pqn->pqinj", weights, along_offset)
    motion -= np.einsum("pqni,pqj->pqinj", surface_gradients, weighted_offsets)
    return np.asarray(motion)
