"""Small global matrices that act on a few nodes or on a remote point."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap
from fem.structure.points import RemotePoint


def scattered(dofs: DofMap, numbers: Ints, blocks: Floats) -> csr_array:
    """The sum of square `blocks`, each on one row of the DOFs `numbers`."""
    rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
    return coo_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(dofs.size,) * 2).tocsr()


def on_point(dofs: DofMap, point: RemotePoint, names: tuple[str, ...], block: Floats) -> csr_array:
    """A 3 x 3 stiffness on a point's translations or rotations, of which it may lack some."""
    remote = dofs.remotes[point]
    present = [index for index, name in enumerate(names) if name in remote.dofs]
    numbers = np.array([remote.dofs[names[index]] for index in present], dtype=int)
    values = block[np.ix_(present, present)] / remote.scale(names[0]) ** 2
    return scattered(dofs, numbers[None], values[None])


def arm_stiffness(forces: Floats, arms: Floats) -> Floats:
    """The geometric stiffness against a rotation, of forces that a rigid body exerts at the ends of its arms."""
    products = forces.T @ arms
    return (products + products.T) / 2 - np.trace(products) * np.eye(3)


def seat_stiffness(dofs: DofMap, nodes: Ints, reactions: Floats, curvatures: Floats) -> csr_array:
    """The geometric stiffness of a curved seat. `reactions` are along the normals whose gradients are `curvatures`."""
    return scattered(dofs, dofs.of_field(nodes), -reactions[:, None, None] * curvatures)


def summed(matrices: Sequence[csr_array]) -> csr_array | None:
    """Their sum, or None if there are none."""
    return sum(matrices[1:], matrices[0]) if matrices else None
