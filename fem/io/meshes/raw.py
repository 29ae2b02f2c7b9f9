"""A mesh as a file gives it, and the one way from that to a `Mesh`."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints, distinct, in_space
from fem.core.errors import require
from fem.io.meshes.groups import Groups
from fem.mesh.cells import CELL_TYPES, Block
from fem.mesh.integration import determinants
from fem.mesh.mesh import Mesh, with_regions
from fem.mesh.numbers import Numbers, rows_of
from fem.mesh.order import raised


def _lists() -> Any:
    return defaultdict(list)


@dataclass
class Raw:
    """Nodes and elements go by the file's own numbers. An element's row is its number and then its nodes, in our order.

    `sides` holds tables of corner nodes, a row a side. `notes` say what was changed or left out.
    """

    node_ids: Any = field(default_factory=list)
    points: Any = field(default_factory=list)
    elements: dict[str, list[Any]] = field(default_factory=_lists)
    element_sets: dict[str, list[Any]] = field(default_factory=_lists)
    node_sets: dict[str, list[Any]] = field(default_factory=_lists)
    sides: dict[str, list[Any]] = field(default_factory=_lists)
    notes: list[str] = field(default_factory=list)


def _upright(points: Floats, block: Block, notes: list[str]) -> Block:
    inside_out = determinants(block.jacobians(points, block.type.reference.mean(axis=0, keepdims=True)))[:, 0] < 0
    if inside_out.any() and block.type.dim == 3:
        notes.append(f"The node order of some {block.type} cells was reversed, to give them a positive volume.")
    return Block(
        block.type, np.where(inside_out[:, None], block.nodes[:, block.type.mirrored], block.nodes), block.cells
    )


def _cells(blocks: list[Block], notes: list[str]) -> tuple[dict[str, Ints], Ints, Ints]:
    """Each cell once, by type; and the cell that each element's number stands for."""
    cells = {}
    ids = []
    numbers = []
    count = 0
    for kind in dict.fromkeys(block.type for block in blocks):
        nodes = np.vstack([block.nodes for block in blocks if block.type is kind])
        marks = np.random.default_rng(0).integers(2**58, size=nodes.max() + 1)[nodes].sum(axis=1)
        first = same = np.arange(len(nodes))
        if not np.diff(np.sort(marks)).all():  # only cells with the same sum can have the same nodes
            _, first, same = np.unique(np.sort(nodes, axis=1), axis=0, return_index=True, return_inverse=True)
        if len(first) < len(nodes):
            notes.append(f"{len(nodes) - len(first)} {kind} cells were listed more than once, and count once.")
        cells[kind.name] = nodes[np.sort(first)]
        ids += [block.cells for block in blocks if block.type is kind]
        numbers.append(count + np.argsort(np.argsort(first))[same.ravel()])
        count += len(first)
    return cells, np.concatenate(ids), np.concatenate(numbers)


def build(raw: Raw, scale: float = 1.0) -> Mesh:
    """Its errors read on from the file's name."""
    tables = {name: np.vstack(rows).astype(np.int64) for name, rows in raw.elements.items() if len(rows)}
    dim = max((CELL_TYPES[name].dim for name in tables), default=0)
    require(dim >= 2 and len(raw.points), "it holds no solid or plane cells. Mesh the body, and export all of it.")
    ids = np.asarray(raw.node_ids, dtype=np.int64)
    points = scale * in_space(np.asarray(raw.points, dtype=float))
    notes = raw.notes
    node_rows = Numbers(ids)
    require(not len(node_rows.twice), "it defines a node twice. Export it again.")
    blocks = [
        Block(CELL_TYPES[name], rows_of(rows[:, 1:], node_rows, "node"), rows[:, 0]) for name, rows in tables.items()
    ]
    for block in blocks:
        if block.type.dim == dim:
            twice = (np.diff(np.sort(block.nodes, axis=1), axis=1) == 0).any(axis=1)
            require(
                not twice.any(),
                f"its element {block.cells[twice.argmax()]} names a node twice. Export collapsed cells as wedges, "
                "pyramids or triangles.",
            )
    count_in_file = len(points)
    orders = {block.type.order for block in blocks if block.type.dim == dim}
    if len(orders) > 1:
        notes.append("It mixes first- and second-order elements, so the first were raised to the second.")
    if 2 not in orders:  # the faces and lines of a group take the order of the cells
        blocks = [Block(block.type.linear, block.nodes[:, block.type.is_corner], block.cells) for block in blocks]
    elif any(block.type.order == 1 for block in blocks):
        points, blocks = raised(points, blocks)
    solid = [block for block in blocks if block.type.dim == dim]
    used = np.flatnonzero(np.bincount(np.concatenate([block.nodes.ravel() for block in solid])))
    require(
        dim == 3 or np.ptp(points[used, 2]) <= 1e-9 * np.ptp(points[used], axis=0).max(),
        "it is a surface in space, and partfem has no shells. Mesh the solid, or lay a section in the x-y plane.",
    )
    kept_of_file = int(np.searchsorted(used, count_in_file))
    if kept_of_file < count_in_file:
        notes.append(f"{count_in_file - kept_of_file} nodes that no cell uses were dropped.")
    numbers = np.full(len(points), -1)
    points = points[used, :dim]
    numbers[used] = np.arange(len(used))
    blocks = [Block(block.type, numbers[block.nodes], block.cells) for block in blocks]
    cells, cell_ids, cell_numbers = _cells(
        [_upright(points, block, notes) for block in blocks if block.type.dim == dim], notes
    )
    mesh = Mesh(points, cells)
    groups = Groups(mesh, blocks, cell_ids, cell_numbers, notes)
    for name, members in raw.element_sets.items():
        groups.add_elements(name, members)
    for name, tables_of_corners in raw.sides.items():
        groups.add_sides(
            name, [numbers[rows_of(table, node_rows, "node")] for table in tables_of_corners if len(table)]
        )
    for name, members in raw.node_sets.items():
        groups.add_nodes(name, numbers[distinct(rows_of(members, node_rows, "node"))], kept_of_file)
    return with_regions(mesh, groups.regions)
