"""Doubles the nodes between patches of cells, so that a nodal field can jump there."""

from collections.abc import Sequence

import numpy as np

from fem.core.arrays import Ints
from fem.mesh.mesh import Mesh


def split_between(mesh: Mesh, patches: Ints) -> tuple[Mesh, Ints]:
    """The mesh with the doubles after its own nodes, and the original node of each. `patches` numbers each cell."""
    source = np.arange(len(mesh.points))
    if not np.ptp(patches):
        return mesh, source
    cells = {name: nodes.copy() for name, nodes in mesh.cells.items()}
    taken = np.zeros(len(mesh.points), dtype=bool)
    for patch in np.unique(patches):
        used = np.zeros_like(taken)
        for block in mesh.blocks:
            used[block.nodes[patches[block.cells] == patch]] = True
        doubled = np.flatnonzero(used & taken)
        numbers = np.arange(len(taken), dtype=np.int32)
        numbers[doubled] = len(source) + np.arange(len(doubled))
        source = np.concatenate([source, doubled])
        taken |= used
        for block in mesh.blocks:
            rows = patches[block.cells] == patch
            cells[block.type.name][rows] = numbers[block.nodes[rows]]
    return (mesh if len(source) == len(taken) else Mesh(mesh.points[source], cells, mesh.regions)), source


def common_splitting(meshes: Sequence[Mesh]) -> tuple[Mesh, list[Ints]] | None:
    """For meshes that differ only in which nodes are doubled: one with the doubles of all, and each one's node for
    each of its nodes. None if they differ otherwise."""
    first = meshes[0]
    for mesh in meshes:
        if list(mesh.cells) != list(first.cells):
            return None
        for block, other in zip(first.blocks, mesh.blocks, strict=True):
            if not np.array_equal(first.points[block.nodes], mesh.points[other.nodes]):
                return None
    # A node is known by its number in every mesh. Those that all number alike, the originals, keep their numbers.
    numbers = np.column_stack([np.concatenate([block.nodes.ravel() for block in mesh.blocks]) for mesh in meshes])
    fewest = min(len(mesh.points) for mesh in meshes)
    unused = np.setdiff1d(np.arange(fewest), numbers)
    numbers = np.vstack([numbers, np.repeat(unused[:, None], len(meshes), axis=1)])
    keyed = np.column_stack([numbers.max(axis=1), numbers])
    distinct, inverse = np.unique(keyed, axis=0, return_inverse=True)
    ends = np.cumsum([block.nodes.size for block in first.blocks])
    cells = {
        block.type.name: nodes.reshape(block.nodes.shape)
        for block, nodes in zip(first.blocks, np.split(inverse.ravel(), ends), strict=False)
    }
    return Mesh(first.points[distinct[:, 1]], cells, first.regions), list(distinct[:, 1:].T)
