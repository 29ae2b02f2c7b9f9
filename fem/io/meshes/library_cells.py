"""Meshes from pyvista, meshio and scikit-fem, and VTU files."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import Flags, Ints
from fem.core.errors import InputError, require
from fem.io.meshes.raw import Raw
from fem.mesh.cells import CELL_TYPES, match_rows
from fem.mesh.naming import default_name

_BY_VTK = {kind.vtk: kind for kind in CELL_TYPES.values()}
# Pixels and voxels number their corners by rows.
_GRIDDED = {8: ("quad", [0, 1, 3, 2]), 11: ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6])}
_VERTICES = (1, 2)
_POLYLINE = 4
_MOST_LABELS = 300
# meshio's records of a gmsh file, which are no fields.
_MESHIO_RECORDS = ("gmsh:physical", "gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities")


class _Cells:
    """Numbers a library's cells as it adds them to `raw`, and then makes groups of them.

    One of its cells may be several elements, as a polyline is, or stand for nodes, as a vertex does.
    """

    def __init__(self, raw: Raw) -> None:
        self.raw = raw
        self._count = 0
        self._cells_of_elements = [np.zeros(0, dtype=int)]
        self._cells_of_vertices = [np.zeros(0, dtype=int)]
        self._vertices = [np.zeros(0, dtype=int)]

    def add(self, kind: str, nodes: Ints, cells: Ints) -> None:
        """Each row of `nodes` comes from one of `cells`."""
        if kind == "vertex":
            self._vertices.append(nodes.ravel())
            self._cells_of_vertices.append(cells)
        else:
            numbers = self._count + np.arange(len(nodes))
            self.raw.elements[kind].append(np.column_stack([numbers, nodes.astype(np.int64)]))
            self._cells_of_elements.append(cells)
            self._count += len(nodes)

    def add_group(self, name: str, is_member: Flags) -> None:
        """`is_member` has a flag for each of the library's cells."""
        elements = np.flatnonzero(is_member[np.concatenate(self._cells_of_elements)])
        nodes = np.concatenate(self._vertices)[is_member[np.concatenate(self._cells_of_vertices)]]
        if len(nodes):
            self.raw.node_sets[name] += nodes.tolist()
        if len(elements) or not len(nodes):
            self.raw.element_sets[name] += elements.tolist()

    def add_labels(self, name: str, values: Any) -> bool:
        """Whole numbers on the cells, such as a material's, make a region for each value. Other fields make none."""
        values = np.asarray(values)
        if values.shape[1:] not in ((), (1,)) or values.dtype.kind not in "iub":
            return False
        labels = np.unique(values)
        if len(labels) > _MOST_LABELS:
            return False
        for label in labels:
            self.add_group(f"{name}_{int(label)}", values.ravel() == label)
        return True


def _indices(members: Any) -> Ints:
    """A library's set, which is a list of indices or else a flag for each."""
    values = np.asarray(members)
    if values.dtype == bool:
        return np.flatnonzero(values)
    return values.astype(np.int64)


def _note_fields(raw: Raw, names: list[str]) -> None:
    if names:
        raw.notes.append(f"Only its mesh was read, and not the fields {', '.join(names)}.")


def from_pyvista(dataset: Any) -> Raw:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = dataset.cast_to_unstructured_grid()
    raw = Raw(np.arange(grid.n_points), np.array(grid.points))
    cells = _Cells(raw)
    connectivity = np.asarray(grid.cell_connectivity)
    types = np.asarray(grid.celltypes)
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    for number in np.unique(types):
        if number in (*_VERTICES, _POLYLINE):
            owners = np.repeat(np.arange(len(types)), np.diff(offsets))
            places = np.flatnonzero(types[owners] == number)
            if number == _POLYLINE:
                places = places[places + 1 < offsets[owners[places] + 1]]
                cells.add("line", connectivity[places[:, None] + [0, 1]], owners[places])
            else:
                cells.add("vertex", connectivity[places], owners[places])
            continue
        require(
            number in _BY_VTK or number in _GRIDDED,
            f"it has cells of VTK's type {number}, which partfem lacks. Convert them to tetrahedra.",
        )
        kind, order = _GRIDDED.get(number) or (_BY_VTK[number].name, list(range(len(_BY_VTK[number].reference))))
        chosen = np.flatnonzero(types == number)
        cells.add(kind, connectivity[offsets[chosen, None] + order], chosen)
    if np.isin(types, _VERTICES).any():
        cells.add_group("vertices", np.isin(types, _VERTICES))
    unread = [name for name in grid.cell_data if not cells.add_labels(name, grid.cell_data[name])]
    _note_fields(raw, [*unread, *grid.point_data, *grid.field_data])
    return raw


def read_vtu(path: Path) -> Raw:
    import pyvista

    data = path.read_bytes()
    require(
        b"<VTKFile" in data[:2000] and b"</VTKFile>" in data[-200:],
        "it is cut short, or is no VTU file. Export it again.",
    )
    return from_pyvista(pyvista.read(path))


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


def from_meshio(mesh: Any) -> Raw:
    raw = Raw(np.arange(len(mesh.points)), mesh.points)
    cells = _Cells(raw)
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
                rows = _indices(rows)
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
        raw.node_sets[name] += _indices(nodes).tolist()
    unread = []
    for name, values in cell_data.items():
        is_scalar = all(np.size(part) == len(part) for part in values)
        if not is_scalar or not cells.add_labels(
            name, np.concatenate([np.ravel(part) for part in values if len(part)])
        ):
            unread.append(name)
    _note_fields(raw, unread + point_fields)
    return raw


def from_skfem(mesh: Any) -> Raw:
    element = mesh.elem()
    nodes = mesh.dofs.element_dofs.T
    kind = next((kind for kind in CELL_TYPES.values() if type(kind.element) is type(element)), None)
    if kind is None:
        raise InputError(f"partfem has no cells like those of {type(mesh).__name__}.")
    raw = Raw(np.arange(mesh.doflocs.shape[1]), mesh.doflocs.T)
    raw.elements[kind.name].append(
        np.column_stack([np.arange(len(nodes)), nodes[:, match_rows(kind.reference, element.doflocs)]])
    )
    raw.element_sets.update({name: _indices(cells).tolist() for name, cells in (mesh.subdomains or {}).items()})
    raw.sides.update({name: [mesh.facets[:, _indices(facets)].T] for name, facets in (mesh.boundaries or {}).items()})
    return raw
