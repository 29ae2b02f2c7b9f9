"""Converts the meshes of meshio."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from fem.core.arrays import Flags, Ints
from fem.core.errors import require
from fem.io.meshes.library_cells import LibraryCells, as_indices, note_unread_fields
from fem.io.meshes.raw import RawMesh
from fem.mesh.cells import CELL_TYPES
from fem.mesh.naming import default_name

# meshio's records of a gmsh file, which are no fields.
_MESHIO_RECORDS = ("gmsh:physical", "gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities")


def _physical_groups(mesh: Any, notes: list[str]) -> Iterator[tuple[str, Flags]]:
    """gmsh's groups by the one tag that meshio keeps for each cell. Its cell sets complete the named ones."""
    tags = np.concatenate(mesh.cell_data["gmsh:physical"]).ravel().astype(int)
    dims = np.repeat([block.dim for block in mesh.cells], [len(block) for block in mesh.cells])
    names = {(int(key[1]), int(key[0])): name for name, key in mesh.field_data.items() if np.shape(key) == (2,)}
    in_use = {(int(dim), int(tag)) for dim in np.unique(dims) for tag in np.unique(tags[dims == dim]) if tag}
    for dim, tag in sorted(in_use | set(names)):
        yield names.get((dim, tag), default_name(dim, tag)), (dims == dim) & (tags == tag)
    unnamed = [repr(default_name(*key)) for key in sorted(in_use - set(names))]
    if unnamed and "gmsh:dim_tags" in mesh.point_data:  # of format 4, which lists a cell once
        notes.append(
            f"meshio keeps a cell in a group without a name only if that is its first group, so {', '.join(unnamed)} "
            "may be incomplete, and others missing. Name the groups, or open the file with fem.read."
        )


def _families(tags: Ints, families: dict[int, list[str]]) -> Iterator[tuple[str, Flags]]:
    """MED's groups. Each node or cell has the tag of a family, which lists the groups that it is in."""
    for name in dict.fromkeys(name for names in families.values() for name in names):
        yield name, np.isin(tags, [tag for tag, names in families.items() if name in names])


def from_meshio(mesh: Any) -> RawMesh:
    """Convert a meshio mesh, with its sets and its groups from gmsh or MED."""
    raw = RawMesh(np.arange(len(mesh.points)), mesh.points)
    cells = LibraryCells(raw)
    starts = np.cumsum([0, *(len(block) for block in mesh.cells)])
    for block, start in zip(mesh.cells, starts, strict=False):
        require(block.type in CELL_TYPES or block.type == "vertex", f"it has {block.type} cells, which partfem lacks.")
        if len(block):
            cells.add(block.type, np.asarray(block.data), start + np.arange(len(block)))

    groups = defaultdict[str, Flags](lambda: np.zeros(starts[-1], dtype=bool))
    for name, rows_by_block in mesh.cell_sets.items():
        if name in _MESHIO_RECORDS:
            continue
        is_member = groups[name]
        for rows, start, stop in zip(rows_by_block, starts, starts[1:], strict=False):
            if rows is not None and len(rows):
                rows = as_indices(rows)
                require(
                    ((rows >= 0) & (rows < stop - start)).all(),
                    f"its set {name!r} names cells that its block lacks. Number them within each block.",
                )
                is_member[start + rows] = True
    cell_data = {name: values for name, values in mesh.cell_data.items() if name not in _MESHIO_RECORDS}
    point_fields = [name for name in mesh.point_data if name not in _MESHIO_RECORDS]
    if "gmsh:physical" in mesh.cell_data:
        for name, is_member in _physical_groups(mesh, raw.notes):
            groups[name] |= is_member
    if "cell_tags" in cell_data and getattr(mesh, "cell_tags", None):
        for name, is_member in _families(np.concatenate(cell_data.pop("cell_tags")), mesh.cell_tags):
            groups[name] |= is_member
    for name, is_member in groups.items():
        cells.add_group(name, is_member)

    if "point_tags" in point_fields and hasattr(mesh, "point_tags"):
        point_fields.remove("point_tags")
        for name, is_member in _families(mesh.point_data["point_tags"], mesh.point_tags):
            raw.node_sets[name] += np.flatnonzero(is_member).tolist()
    for name, nodes in mesh.point_sets.items():
        raw.node_sets[name] += as_indices(nodes).tolist()
    unread = []
    for name, values in cell_data.items():
        is_scalar = all(np.size(part) == len(part) for part in values)
        parts = [np.ravel(part) for part in values if len(part)]
        if not is_scalar or not cells.add_labels(name, np.concatenate(parts)):
            unread.append(name)
    note_unread_fields(raw, unread + point_fields)
    return raw
