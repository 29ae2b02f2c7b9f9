"""Raises cells to second order, and mends those that curve too much."""

import warnings
from collections.abc import Sequence

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.core.errors import ModelWarning
from fem.mesh.cells import CELL_TYPES, Block
from fem.mesh.mesh import Mesh, Region, with_regions

_RAISED = {
    "line": "line3",
    "triangle": "triangle6",
    "quad": "quad8",
    "tetra": "tetra10",
    "hexahedron": "hexahedron20",
    "wedge": "wedge15",
    "pyramid": "pyramid13",
}


def raised(points: Floats, blocks: Sequence[Block]) -> tuple[Floats, list[Block]]:
    """First-order blocks get a node on each edge: a second-order neighbour's, or a new one."""
    kinds = [CELL_TYPES[_RAISED.get(block.type.name, block.type.name)] for block in blocks]
    edges = [
        np.sort(block.nodes[:, [pair for pair in kind.between if len(pair) == 2]], axis=2).astype(np.int64)
        for block, kind in zip(blocks, kinds, strict=True)
    ]
    keys, numbers = np.unique(
        np.concatenate([(ends[..., 0] << 32 | ends[..., 1]).ravel() for ends in edges]), return_inverse=True
    )
    parts = np.split(numbers, np.cumsum([ends.size // 2 for ends in edges]))
    middles = np.full(len(keys), -1)
    for block, part in zip(blocks, parts, strict=False):
        if block.type.order == 2:
            middles[part] = block.nodes[:, block.type.corner_count :][:, : len(part) // len(block)].ravel()
    new = keys[middles < 0]
    middles[middles < 0] = len(points) + np.arange(len(new))
    found = [
        block
        if block.type.order == 2
        else Block(kind, np.hstack([block.nodes, middles[part].reshape(len(block), -1)]), block.cells)
        for block, kind, part in zip(blocks, kinds, parts, strict=False)
    ]
    return np.vstack([points, (points[new >> 32] + points[new & 0xFFFFFFFF]) / 2]), found


def with_middles(nodes: Ints, blocks: Sequence[Block], count: int) -> Ints:
    """A set of corner nodes, with the other nodes of those `blocks`' cells that it wholly holds."""
    inside = np.zeros(count, dtype=bool)
    inside[nodes] = True
    held = [block.nodes[inside[block.nodes[:, block.type.is_corner]].all(axis=1)].ravel() for block in blocks]
    return np.unique(np.concatenate([nodes, *held]))


def raised_node_set(name: str, nodes: Ints, mesh: Mesh, first_new: int, notes: list[str]) -> Ints:
    """A set of nodes of a `mesh` that was raised, with the new nodes of the outer faces that it wholly holds.

    The new nodes are those from `first_new` on. Off those faces, nothing tells a row of nodes from separate points,
    so there the set gains none, and `notes` is told.
    """
    skin = mesh.side_blocks(mesh.topology.boundary)
    members = with_middles(nodes, skin, len(mesh.points))
    inside = np.zeros(len(mesh.points), dtype=bool)
    inside[members] = True
    off_faces = inside.copy()
    for block in skin:
        off_faces[block.nodes[inside[block.nodes].all(axis=1)]] = False
    if not off_faces.any():
        return members
    for block in mesh.blocks:
        cells = block.nodes[off_faces[block.nodes].any(axis=1)]
        for local, ends in enumerate(block.type.between, start=block.type.corner_count):
            corners = cells[:, list(ends)]
            is_between = inside[corners].all(axis=1) & off_faces[corners].any(axis=1)
            middles = cells[is_between, local]
            if (~inside[middles] & (middles >= first_new)).any():
                notes.append(
                    f"The group {name!r} lacks the new middle nodes between some of its nodes. If it stands for a "
                    "line or a body, choose it again by its place."
                )
                return members
    return members


def raise_order(mesh: Mesh, notes: list[str]) -> Mesh:
    """See `second_order`, which turns the notes into warnings."""
    if all(block.type.order == 2 for block in mesh.blocks):
        return mesh
    lines = [name for name, region in mesh.regions.items() if region.dim == 1 and mesh.dim == 3]
    points, blocks = raised(mesh.points, [*mesh.blocks, *(mesh.pieces(name)[0] for name in lines)])
    # Joined bodies may be of both orders, and then two blocks can become one.
    by_type: dict[str, list[Block]] = {}
    for block in blocks[: len(mesh.blocks)]:
        by_type.setdefault(block.type.name, []).append(block)
    new_numbers = np.argsort(np.concatenate([block.cells for alike in by_type.values() for block in alike]))
    whole = Mesh(points, {name: np.vstack([block.nodes for block in alike]) for name, alike in by_type.items()})
    raised_lines = dict(zip(lines, blocks[len(mesh.blocks) :], strict=True))
    regions = {}
    members: Ints
    for name, region in mesh.regions.items():
        if region.dim == mesh.dim:
            members = np.sort(new_numbers[region.members])
        elif region.dim == mesh.dim - 1:
            members = np.column_stack([new_numbers[region.members[:, 0]], region.members[:, 1]])
        elif region.dim == 1:
            members = raised_lines[name].nodes
        else:
            members = raised_node_set(name, region.members, whole, len(mesh.points), notes)
        regions[name] = Region(region.dim, members)
    return with_regions(whole, regions)


def second_order(mesh: Mesh) -> Mesh:
    """The mesh with a node in the middle of each edge. Its edges stay straight.

    A region of points gains the new nodes of the outer faces that it wholly holds. A `ModelWarning` names one that has
    other new nodes between its own.

    Parameters
    ----------
    mesh : Mesh
        Its cells of second order stay as they are.
    """
    notes: list[str] = []
    mesh = raise_order(mesh, notes)
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    return mesh


def straightened(mesh: Mesh) -> Mesh:
    """With the edges of inverted cells drawn towards their chords, just as far as it takes."""
    for _ in range(12):
        bad = np.flatnonzero(mesh.quality <= 0)
        if not len(bad) or mesh.blocks[0].type.order == 1:
            break
        points = mesh.points.copy()
        for block in mesh.cell_blocks(bad):
            straight = (
                block.type.linear.values(block.type.reference) @ mesh.points[block.nodes[:, block.type.is_corner]]
            )
            points[block.nodes] = (mesh.points[block.nodes] + straight) / 2
        mesh = Mesh(points, mesh.cells, mesh.regions)
    return mesh
