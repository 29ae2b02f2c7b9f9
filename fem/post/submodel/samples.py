"""The functions of a mesh, and those of higher degree, at points of its cells and sides."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from fem.core.arrays import Floats, Ints
from fem.mesh.cells import CellType
from fem.mesh.integration import area_vectors, determinants
from fem.post.submodel.basis import basis_of
from fem.post.submodel.patch import Patch

# The displacement and the axis of each derivative in a row of strain, with engineering shears.
_STRAIN_TERMS = ((0, 0, 0), (1, 1, 1), (2, 2, 2), (3, 0, 1), (3, 1, 0), (4, 1, 2), (4, 2, 1), (5, 0, 2), (5, 2, 0))


@dataclass(frozen=True, eq=False)
class Tables:
    """At reference points with these `weights`: a cell's own functions and gradients, and the richer ones'."""

    weights: Floats
    values: Floats
    gradients: Floats
    rich_values: Floats
    rich_gradients: Floats

    @classmethod
    def at(cls, kind: CellType, degree: int, points: Floats, weights: Floats) -> "Tables":
        basis = basis_of(kind, degree)
        return cls(weights, kind.values(points), kind.gradients(points), basis.values(points), basis.gradients(points))


@cache
def cell_tables(kind: CellType, degree: int) -> Tables:
    """Return the tables of a rule that integrates the stiffness of that `degree`."""
    return Tables.at(kind, degree, *kind.quadrature(2 * degree - (kind.name.startswith("tetra") and degree > 2)))


@cache
def _side_tables(kind: CellType, degree: int, side: int) -> tuple[Tables, Floats]:
    """Return the tables on one side of a cell, and the gradients there of the side's own functions."""
    side_type = kind.side_types[side]
    points, weights = side_type.quadrature(2 * degree)
    return Tables.at(kind, degree, kind.on_side(side, points), weights), side_type.gradients(points)


class Kinematics:
    """The strains at the points of `tables`, in cells whose nodes have these (cells, nodes, dim) `coordinates`."""

    def __init__(self, coordinates: Floats, tables: Tables, axisymmetric: bool) -> None:
        self._tables = tables
        self._dim = coordinates.shape[2]
        self._inverses = np.linalg.inv(coordinates.transpose(0, 2, 1)[:, None] @ tables.gradients)
        self._radii = coordinates[..., 0] @ tables.values.T if axisymmetric else None
        self._terms = [term for term in _STRAIN_TERMS if max(term[1:]) < self._dim]

    def strains(self, motions: Floats, *, rich: bool) -> Floats:
        """Return the (cells, points, 6) strain of the motions of the cells' own nodes, or of the richer functions."""
        tables = self._tables
        by_reference = motions.transpose(0, 2, 1)[:, None] @ (tables.rich_gradients if rich else tables.gradients)
        gradients = by_reference @ self._inverses
        strains = np.zeros((*gradients.shape[:2], 6))
        for row, component, axis in self._terms:
            strains[..., row] += gradients[..., component, axis]
        if self._radii is not None:
            strains[..., 2] = motions[..., 0] @ (tables.rich_values if rich else tables.values).T / self._radii
        return strains

    def matrices(self) -> Floats:
        """Return B of the richer functions, as (cells, points, 6, DOFs of a cell)."""
        gradients = self._tables.rich_gradients @ self._inverses
        matrices = np.zeros((*gradients.shape[:2], 6, gradients.shape[2], self._dim))
        for row, component, axis in self._terms:
            matrices[:, :, row, :, component] = gradients[..., axis]
        if self._radii is not None:
            matrices[:, :, 2, :, 0] = self._tables.rich_values / self._radii[..., None]
        return matrices.reshape(*matrices.shape[:3], -1)


def _spread(values: Floats, nodes: Ints, count: int) -> csr_array:
    """Return the (cells x points, `count`) matrix of functions that have the (points, nodes) `values` in each cell."""
    entries = np.broadcast_to(values, (len(nodes), *values.shape)).ravel()
    columns = np.repeat(nodes, len(values), axis=0).ravel()
    rows = np.repeat(np.arange(len(nodes) * len(values)), nodes.shape[1])
    is_kept = np.abs(entries) > 1e-10
    shape = len(nodes) * len(values), count
    return coo_array((entries[is_kept], (rows[is_kept], columns[is_kept])), shape=shape).tocsr()


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Integration points on cells or on sides, one a row.

    `owners` are their cells, or their rows of `Patch.sides`. `values` and `rich_values` take nodal values to them.
    The `weights` include the thickness or the circumference. Only sides have `normals`.
    """

    owners: Ints
    places: Floats
    weights: Floats
    normals: Floats
    values: csr_array
    rich_values: csr_array


class _Part(NamedTuple):
    """Some `rows` of one block, with their share of a `Quadrature`."""

    block: int
    rows: Ints
    owners: Ints
    tables: Tables
    weights: Floats
    normals: Floats


class Space:
    """The functions of a higher `degree` on a patch. `nodes` has their numbers in each block, out of `count`."""

    def __init__(self, patch: Patch, degree: int, thickness: Floats, axisymmetric: bool) -> None:
        self.patch = patch
        self.degree = degree
        self.axisymmetric = axisymmetric
        self._thickness = thickness
        self.nodes, self.count = self.numbered(degree, [block.nodes for block in patch.mesh.blocks])

    def numbered(self, degree: int, cell_nodes: list[Ints]) -> tuple[list[Ints], int]:
        """Number the points of the basis of any `degree`. Cells share a point if they share its `cell_nodes`."""
        distinct = np.unique(np.concatenate([rows.ravel() for rows in cell_nodes]))
        tags = np.random.default_rng(0).integers(2**52, size=len(distinct))
        keys = [
            basis_of(block.type, degree).keys(tags[np.searchsorted(distinct, rows[:, block.type.is_corner])])
            for block, rows in zip(self.patch.mesh.blocks, cell_nodes, strict=True)
        ]
        all_keys = np.unique(np.concatenate([rows.ravel() for rows in keys]))
        return [np.searchsorted(all_keys, rows) for rows in keys], len(all_keys)

    def _depths(self, cells: Ints, places: Floats) -> Floats:
        return 2 * np.pi * places[..., 0] if self.axisymmetric else self._thickness[cells, None]

    def volumes(self, index: int, tables: Tables) -> Floats:
        """Return those of the (cells, points) of one block."""
        block = self.patch.mesh.blocks[index]
        coordinates = self.patch.mesh.points[block.nodes]
        jacobians = coordinates.transpose(0, 2, 1)[:, None] @ tables.gradients
        return np.abs(determinants(jacobians)) * tables.weights * self._depths(block.cells, tables.values @ coordinates)

    def _quadrature(self, parts: list[_Part]) -> Quadrature:
        mesh = self.patch.mesh
        plain = [
            _spread(part.tables.values, mesh.blocks[part.block].nodes[part.rows], len(mesh.points)) for part in parts
        ]
        rich = [_spread(part.tables.rich_values, self.nodes[part.block][part.rows], self.count) for part in parts]
        values = vstack(plain, format="csr")
        owners = np.concatenate([np.repeat(part.owners, len(part.tables.weights)) for part in parts])
        weights = np.concatenate([part.weights.ravel() for part in parts])
        normals = np.vstack([part.normals.reshape(-1, mesh.dim) for part in parts])
        return Quadrature(owners, values @ mesh.points, weights, normals, values, vstack(rich, format="csr"))

    def in_cells(self) -> Quadrature:
        mesh = self.patch.mesh
        parts = []
        for index, block in enumerate(mesh.blocks):
            tables = cell_tables(block.type, self.degree)
            rows = np.arange(len(block))
            parts.append(_Part(index, rows, block.cells, tables, self.volumes(index, tables), np.zeros((0, mesh.dim))))
        return self._quadrature(parts)

    def on_sides(self) -> Quadrature:
        """Return the points on the patch's outer sides, of which it must have some."""
        mesh = self.patch.mesh
        cells, local_sides = self.patch.sides.T
        parts = []
        for index, block in enumerate(mesh.blocks):
            for side, side_nodes in enumerate(block.type.sides):
                owners = np.flatnonzero((local_sides == side) & (cells >= block.cells[0]) & (cells <= block.cells[-1]))
                if not len(owners):
                    continue
                rows = cells[owners] - block.cells[0]
                tables, gradients = _side_tables(block.type, self.degree, side)
                coordinates = mesh.points[block.nodes[rows]]
                areas = area_vectors(coordinates[:, side_nodes].transpose(0, 2, 1)[:, None] @ gradients)
                sizes = np.linalg.norm(areas, axis=2)
                weights = sizes * tables.weights * self._depths(cells[owners], tables.values @ coordinates)
                parts.append(_Part(index, rows, owners, tables, weights, areas / sizes[..., None].clip(1e-300)))
        return self._quadrature(parts)
