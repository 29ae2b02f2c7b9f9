"""Splits cells that have all their corners on the boundary.

Two sides of such a cell may lie on one smooth surface. Once they are curved they meet at a straight angle, where the
Jacobian vanishes, and no move of an interior node can cure that.
"""

import numpy as np

from fem.core.arrays import Ints
from fem.mesh.cells import Block
from fem.mesh.mesh import Mesh, Region

_PASSES = 10


def _edges_to_split(mesh: Mesh, block: Block, cells: Ints, pinned: Ints) -> Ints:
    """Return the mid-side nodes of the cells' longest interior edges, less any that would split a cell twice."""
    corner_count = block.type.corner_count
    ends = mesh.points[block.nodes[cells][:, block.type.between]]
    middles = block.nodes[cells, corner_count:]
    lengths = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2) * ~np.isin(middles, pinned)
    chosen = np.unique(middles[np.arange(len(cells)), lengths.argmax(axis=1)][lengths.max(axis=1) > 0])
    all_middles = block.nodes[:, corner_count:]
    is_chosen = np.isin(all_middles, chosen)
    highest = np.where(is_chosen, all_middles, -1).max(axis=1, keepdims=True)
    return np.setdiff1d(chosen, all_middles[is_chosen & (all_middles < highest)])


def _split(mesh: Mesh, block: Block, middles: Ints) -> Mesh:
    """Return the mesh with the edges of those mid-side nodes halved. One half of each cell keeps its number."""
    kind = block.type
    edges = np.array(kind.between)
    parents, local_edges = np.nonzero(np.isin(block.nodes[:, kind.corner_count :], middles))
    new_corners = block.nodes[parents, kind.corner_count + local_edges]
    rows = np.arange(len(parents))
    halves = np.stack([block.nodes[parents]] * 2).astype(np.int64)
    keys = np.full(halves.shape, -1)
    places = np.zeros((*halves.shape, mesh.dim))
    for half, replaced in enumerate(edges[local_edges].T):
        halves[half, rows, replaced] = new_corners
        corners = np.tile(kind.reference[: kind.corner_count], (len(parents), 1, 1))
        corners[rows, replaced] = kind.reference[kind.corner_count + local_edges]
        for node, edge in enumerate(edges, start=kind.corner_count):
            is_new = (edge == replaced[:, None]).any(axis=1)
            ends = np.sort(halves[half][:, edge], axis=1)
            keys[half, is_new, node] = (ends[:, 0] << 32 | ends[:, 1])[is_new]
            weights = kind.values(corners[:, edge].mean(axis=1))
            places[half, :, node] = np.einsum("cn,cnx->cx", weights, mesh.points[block.nodes[parents]])
    _, first_uses, numbers = np.unique(keys[keys >= 0], return_index=True, return_inverse=True)
    halves[keys >= 0] = len(mesh.points) + numbers
    nodes = np.vstack([block.nodes, halves[1]])
    nodes[parents] = halves[0]
    # A side goes to the second half if it has the corner that the first half lost.
    side_owners = np.repeat(np.arange(len(block))[:, None], len(kind.family.sides), axis=1)
    for side, side_corners in enumerate(kind.family.sides):
        is_lost = np.isin(edges[local_edges, 0], side_corners)
        side_owners[parents[is_lost], side] = len(block) + rows[is_lost]
    regions = dict(mesh.regions)
    for name, region in mesh.regions.items():
        if region.dim == mesh.dim:
            members = np.concatenate([region.members, len(block) + rows[np.isin(parents, region.members)]])
            regions[name] = Region(region.dim, members)
        elif region.dim == mesh.dim - 1:
            cells, sides = region.members.T
            regions[name] = Region(region.dim, np.column_stack([side_owners[cells, sides], sides]))
    return Mesh(np.vstack([mesh.points, places[keys >= 0][first_uses]]), {kind.name: nodes}, regions)


def with_interior_corners(mesh: Mesh, cells: Ints, pinned: Ints) -> Mesh:
    """Split those of `cells` whose corners are all `pinned`, each by an edge whose mid-side node is not.

    The mesh is of 10-node tetrahedra or of 6-node triangles. Its nodes keep their numbers.
    """
    for _ in range(_PASSES):
        [block] = mesh.blocks
        cells = cells[np.isin(block.nodes[cells, : block.type.corner_count], pinned).all(axis=1)]
        middles = _edges_to_split(mesh, block, cells, pinned) if len(cells) else cells
        if not len(middles):
            break
        mesh = _split(mesh, block, middles)
    return mesh
