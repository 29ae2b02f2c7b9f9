"""The geometric stiffness of faces that press on each other and slide.

With s the slip, k the second side's curvature and dn the turn of its normal, the gap gains s.k.s / 2 + s.dn at second
order. The pressure does work on that.
"""

import numpy as np
from scipy.sparse import csr_array

from fem.contact.pairs import Rigid
from fem.contact.samples import Samples
from fem.contact.shapes import curvature_of
from fem.core.arrays import Floats
from fem.dofs.dof_map import DofMap
from fem.dofs.matrices import scattered
from fem.mesh.curvature import face_curvatures


def sliding_stiffness(samples: Samples, forces: Floats, points: Floats, second: str | Rigid, dofs: DofMap) -> csr_array:
    """That of the (pieces, points) pressing `forces`, with the nodes at `points`."""
    dim = points.shape[1]
    opposite = samples.opposite
    if opposite is None:
        assert isinstance(second, Rigid)
        nodes = samples.faces.nodes
        slips = samples.shape
        blocks = -np.einsum("pq,pqa,pqb,pqij->paibj", forces, slips, slips, curvature_of(second, samples.places))
    else:
        faces = opposite.faces
        kind = opposite.faces.type
        nodes = np.hstack([samples.faces.nodes, samples.across])
        slips = np.concatenate([samples.shape, -samples.shape_across], axis=2)
        curvatures = face_curvatures(points, faces)[opposite.rows]
        blocks = -np.einsum("pq,pqa,pqb,pij->paibj", forces, slips, slips, curvatures, optimize=True)
        slopes = kind.gradients(opposite.reference.reshape(-1, kind.dim)).reshape(*forces.shape, -1, kind.dim)
        gradients = slopes @ np.linalg.pinv(points[samples.across].transpose(0, 2, 1)[:, None] @ slopes)
        gradients = np.concatenate([np.zeros((*samples.shape.shape, dim)), gradients], axis=2)
        turning = -np.einsum("pq,pqa,pqbi,pqj->paibj", forces, slips, gradients, samples.normals, optimize=True)
        blocks += turning + turning.transpose(0, 3, 4, 1, 2)
    numbers = dofs.of_field(nodes).reshape(len(nodes), -1)
    return scattered(dofs, numbers, blocks)
