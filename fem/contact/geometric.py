"""The geometric stiffness of faces that press on each other and slide.

With s the slip, k the second side's curvature and dn the turn of its normal, the gap gains s.k.s / 2 + s.dn at second
order. The pressure does work on that.
"""

import numpy as np
from scipy.sparse import csr_array

from fem.contact.pairs import Rigid, Seat
from fem.contact.samples import MortarPoints
from fem.contact.shapes import curvature_of
from fem.core.arrays import Floats
from fem.dofs.dof_map import DofMap
from fem.dofs.matrices import scattered
from fem.mesh.curvature import face_curvatures


def sliding_stiffness(
    samples: MortarPoints,
    forces: Floats,
    points: Floats,
    second: str | Rigid,
    dofs: DofMap,
    friction: Floats | None = None,
) -> csr_array:
    """Return the geometric stiffness of the (segment, point) normal `forces`, with the nodes at `points`.

    `friction` has the vectors of any tangential forces on a meshed second side. Their stiffness is unsymmetric.
    """
    second_side = samples.second_side
    if second_side is None:
        assert isinstance(second, Rigid)
        nodes = samples.faces.nodes
        slip_shape = samples.shape
        if isinstance(second, Seat):
            curvatures = np.repeat(-face_curvatures(points, samples.faces)[:, None], forces.shape[1], axis=1)
        else:
            curvatures = curvature_of(second, samples.places)
        blocks = -np.einsum("pq,pqa,pqb,pqij->paibj", forces, slip_shape, slip_shape, curvatures)
    else:
        nodes = np.hstack([samples.faces.nodes, samples.second_nodes])
        slip_shape = np.concatenate([samples.shape, -samples.second_shape], axis=2)
        curvatures = face_curvatures(points, second_side.faces)[second_side.rows]
        tangents = second_side.gradients.swapaxes(2, 3) @ points[samples.second_nodes][:, None]
        gradients = second_side.gradients @ np.linalg.solve(tangents @ tangents.swapaxes(2, 3), tangents)
        gradients = np.concatenate([np.zeros((*samples.shape.shape, points.shape[1])), gradients], axis=2)
        normals = samples.normals
        vectors = forces[..., None] * normals
        turning = forces[..., None, None] * np.eye(points.shape[1])  # the force's change for a change of the normal
        if friction is not None:
            friction = friction - normals * (friction * normals).sum(axis=-1, keepdims=True)
            vectors = vectors + friction
            turning = turning - normals[..., None] * friction[:, :, None]
        normal_changes = np.einsum("pqbi,pqj->pqibj", gradients, normals)
        normal_changes += np.einsum("pqb,pij->pqibj", slip_shape, curvatures)
        force_changes = np.einsum("pqik,pqkbj->pqibj", turning, normal_changes, optimize=True)
        blocks = -np.einsum("pqa,pqibj->paibj", slip_shape, force_changes, optimize=True)
        carried = np.einsum("pqb,pqi->pqbi", slip_shape, vectors)
        blocks -= np.einsum("pqaj,pqbi->paibj", gradients, carried, optimize=True)
    dof_numbers = dofs.of_field(nodes).reshape(len(nodes), -1)
    return scattered(dofs, dof_numbers, blocks)
