"""The cell types: scikit-fem's elements, with their nodes in VTK's order on the unit cell."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from skfem.quadrature import get_quadrature

from fem.core.arrays import Flags, Floats, Ints
from fem.mesh.tapered import Tapered, pyramid_terms, wedge_terms

Groups = tuple[tuple[int, ...], ...]


def match_rows(wanted: Floats, among: Floats) -> Ints:
    """For each reference point in `wanted`, the row of the nearest point in `among`."""
    return np.linalg.norm(wanted[:, None] - among[None], axis=2).argmin(axis=1)


@dataclass(frozen=True)
class Family:
    """A reference shape: its corners, and the corners of each side in the order that faces outwards."""

    corners: tuple[tuple[float, ...], ...]
    sides: Groups
    linear: str


@dataclass(frozen=True, eq=False, repr=False)
class CellType:
    """A type of cell: its reference shape, nodes, shape functions and quadrature.

    `element` gives the shape functions. Each node after the corners lies at the mean of the corners listed in
    `between`. `side_name` is the type of its sides, or of the quadrilateral ones if there are two types. `vtk` and
    `gmsh` are the type's numbers in those programs.
    """

    name: str
    family: Family
    element: Any
    between: Groups
    side_name: str
    vtk: int
    gmsh: int
    degree: int
    """The polynomial degree that the stiffness's quadrature integrates exactly."""

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_name, (self.name,)

    @property
    def dim(self) -> int:
        return len(self.family.corners[0])

    @property
    def corner_count(self) -> int:
        return len(self.family.corners)

    @property
    def order(self) -> int:
        return 2 if self.between else 1

    @property
    def is_simplex(self) -> bool:
        return self.corner_count == self.dim + 1

    @property
    def linear(self) -> "CellType":
        """The first-order type of the same shape."""
        return CELL_TYPES[self.family.linear]

    @property
    def side_types(self) -> list["CellType"]:
        """The type of each side."""
        side_type = CELL_TYPES[self.side_name]
        return [
            side_type
            if len(side) == side_type.corner_count
            else CELL_TYPES["triangle6" if self.between else "triangle"]
            for side in self.family.sides
        ]

    @cached_property
    def reference(self) -> Floats:
        """The nodes' natural coordinates, on the unit reference cell: (nodes, dim)."""
        corners = np.array(self.family.corners, dtype=float)
        return np.vstack([corners, *(corners[list(group)].mean(axis=0) for group in self.between)])

    @cached_property
    def element_index(self) -> Ints:
        """For each node, the number of its function in the scikit-fem element."""
        return match_rows(self.reference, self.element.doflocs)

    @cached_property
    def sides(self) -> list[Ints]:
        """The local nodes of each side, as a cell of the side's type."""
        return [
            match_rows(self.on_side(index, side.reference), self.reference)
            for index, side in enumerate(self.side_types)
        ]

    @cached_property
    def mirrored(self) -> Ints:
        """The permutation of the nodes that reverses a cell's orientation."""
        swap = [1, 0, 2][: self.dim]
        return match_rows(self.reference[:, swap], self.reference)

    def on_side(self, index: int, points: Floats) -> Floats:
        """Map `points` from the reference cell of the side `index` to this reference cell."""
        return self.side_types[index].linear.values(points) @ self.reference[list(self.family.sides[index])]

    def values(self, points: Floats) -> Floats:
        """The shape functions at reference points: (points, nodes)."""
        return np.stack([self.element.lbasis(points.T, index)[0] for index in self.element_index], axis=1)

    def gradients(self, points: Floats) -> Floats:
        """The shape functions' derivatives by the natural coordinates: (points, nodes, dim)."""
        return np.stack([self.element.lbasis(points.T, index)[1].T for index in self.element_index], axis=1)

    def quadrature(self, degree: int | None = None) -> tuple[Floats, Floats]:
        """The points and weights of a rule that is exact to `degree`; by default, the rule of the stiffness."""
        if isinstance(self.element, Tapered):
            return self.element.quadrature(degree or self.degree)
        points, weights = get_quadrature(self.element.refdom, degree or self.degree)
        return np.ascontiguousarray(points.T), np.ascontiguousarray(weights)

    def clamp(self, points: Floats) -> Floats:
        """Move the points that lie outside the reference cell onto its boundary."""
        if isinstance(self.element, Tapered):
            return self.element.clamp(points)
        inside = points.clip(0, 1)
        return inside / np.maximum(inside.sum(axis=1, keepdims=True), 1) if self.is_simplex else inside

    @cached_property
    def is_corner(self) -> Flags:
        return np.arange(len(self.reference)) < self.corner_count


_LINE = Family(((0,), (1,)), (), "line")
_TRIANGLE = Family(((0, 0), (1, 0), (0, 1)), ((0, 1), (1, 2), (2, 0)), "triangle")
_QUAD = Family(((0, 0), (1, 0), (1, 1), (0, 1)), ((0, 1), (1, 2), (2, 3), (3, 0)), "quad")
_TETRA = Family(((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)), ((0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)), "tetra")
_BRICK = Family(
    tuple((*corner, z) for z in (0, 1) for corner in _QUAD.corners),
    ((0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (2, 3, 7, 6), (0, 3, 2, 1), (4, 5, 6, 7)),
    "hexahedron",
)
_TETRA_EDGES = (*_TRIANGLE.sides, (0, 3), (1, 3), (2, 3))
_BRICK_EDGES = (*_QUAD.sides, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7))
_BRICK_NODES = (*_BRICK_EDGES, *_BRICK.sides, tuple(range(8)))
_WEDGE = Family(
    tuple((*corner, z) for z in (0, 1) for corner in _TRIANGLE.corners),
    ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    "wedge",
)
_PYRAMID = Family(
    (*_BRICK.corners[:4], (0.5, 0.5, 1)), ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)), "pyramid"
)
_WEDGE_EDGES = (*_TRIANGLE.sides, (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5))
_PYRAMID_EDGES = (*_QUAD.sides, (0, 4), (1, 4), (2, 4), (3, 4))


def _tapered(name: str, family: Family, between: Groups, side: str, vtk: int, gmsh: int) -> CellType:
    cell_type = CellType(name, family, None, between, side, vtk, gmsh, 4 if between else 2)
    return replace(cell_type, element=Tapered(wedge_terms if family is _WEDGE else pyramid_terms, cell_type.reference))


CELL_TYPES = {
    cell_type.name: cell_type
    for cell_type in (
        CellType("line", _LINE, skfem.ElementLineP1(), (), "", 3, 1, 2),
        CellType("line3", _LINE, skfem.ElementLineP2(), ((0, 1),), "", 21, 8, 4),
        CellType("triangle", _TRIANGLE, skfem.ElementTriP1(), (), "line", 5, 2, 2),
        CellType("triangle6", _TRIANGLE, skfem.ElementTriP2(), _TRIANGLE.sides, "line3", 22, 9, 2),
        CellType("quad", _QUAD, skfem.ElementQuad1(), (), "line", 9, 3, 2),
        CellType("quad8", _QUAD, skfem.ElementQuadS2(), _QUAD.sides, "line3", 23, 16, 4),
        CellType("quad9", _QUAD, skfem.ElementQuad2(), (*_QUAD.sides, (0, 1, 2, 3)), "line3", 28, 10, 4),
        CellType("tetra", _TETRA, skfem.ElementTetP1(), (), "triangle", 10, 4, 1),
        CellType("tetra10", _TETRA, skfem.ElementTetP2(), _TETRA_EDGES, "triangle6", 24, 11, 2),
        CellType("hexahedron", _BRICK, skfem.ElementHex1(), (), "quad", 12, 5, 2),
        CellType("hexahedron20", _BRICK, skfem.ElementHexS2(), _BRICK_EDGES, "quad8", 25, 17, 4),
        CellType("hexahedron27", _BRICK, skfem.ElementHex2(), _BRICK_NODES, "quad9", 29, 12, 4),
        _tapered("wedge", _WEDGE, (), "quad", 13, 6),
        _tapered("wedge15", _WEDGE, _WEDGE_EDGES, "quad8", 26, 18),
        _tapered("wedge18", _WEDGE, (*_WEDGE_EDGES, *_WEDGE.sides[2:]), "quad9", 32, 13),
        _tapered("pyramid", _PYRAMID, (), "quad", 14, 7),
        _tapered("pyramid13", _PYRAMID, _PYRAMID_EDGES, "quad8", 27, 19),
    )
}


def _by_name(name: str) -> CellType:
    return CELL_TYPES[name]


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one type, with the node numbers of one in each row of `nodes`.

    `cells` gives their numbers in the mesh. For a block of sides, it gives the cell that each one bounds.
    """

    type: CellType
    nodes: Ints
    cells: Ints

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, rows: Ints | Flags) -> "Block":
        return Block(self.type, self.nodes[rows], self.cells[rows])

    def jacobians(self, points: Floats, reference: Floats) -> Floats:
        """The Jacobian matrices dx/dxi of every cell at the `reference` points: (cells, points, space, dim)."""
        gradients = self.type.gradients(reference).transpose(1, 0, 2).reshape(self.nodes.shape[1], -1)
        if self.nodes.size > len(points):  # then it pays to transpose all the points first
            coordinates = np.ascontiguousarray(points.T).take(self.nodes, axis=1)
        else:
            coordinates = points[self.nodes].transpose(2, 0, 1)
        shape = points.shape[1], len(self), len(reference), self.type.dim
        return (coordinates @ gradients).reshape(shape).transpose(1, 2, 0, 3)
