"""The mesh: nodes, cells of one or more types, and named regions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats, Ints, in_space, rotation_matrix
from fem.core.errors import InputError, choose, require, unknown
from fem.core.units import Direction, Value, Vector, direction, number, vector
from fem.mesh.cells import CELL_TYPES, Block
from fem.mesh.integration import integration_points
from fem.mesh.quality import jacobian_ratios, refuse_inverted
from fem.mesh.topology import Topology

KINDS = ("point", "edge", "face", "volume")
Where = Callable[..., Any]
"""A function of the coordinate arrays, (x, y) or (x, y, z)."""


@dataclass(frozen=True, eq=False)
class Region:
    """A named part of a mesh.

    `members` holds cell numbers where `dim` is the mesh's own; rows of (cell, local side) where it is one less;
    the nodes of each line for the edges of a solid; and node numbers for points.
    """

    dim: int
    members: Ints

    @property
    def kind(self) -> str:
        return KINDS[self.dim]


def evaluate(function: Where, points: Floats, name: str) -> Any:
    """Call a user's function of the coordinates."""
    try:
        return function(*np.moveaxis(points, -1, 0))
    except (TypeError, ValueError) as error:
        arguments = ", ".join("xyz"[: points.shape[-1]])
        raise InputError(f"The function for {name} must take the arrays {arguments}, but failed: {error}") from error


def _frozen(values: ArrayLike, dtype: type) -> Any:
    array: Any = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


class Mesh:
    """An immutable mesh in two or three dimensions.

    `cells` maps a type's name ("triangle6", "tetra10", "hexahedron20", ...) to its rows of node numbers, in VTK's
    order. Cells are numbered through the types in the order given.
    """

    def __init__(
        self, points: ArrayLike, cells: Mapping[str, ArrayLike], regions: Mapping[str, Region] | None = None
    ) -> None:
        self.points: Floats = _frozen(points, float)
        require(self.points.ndim == 2 and self.dim in (2, 3), "A mesh's points are rows of two or three coordinates.")
        require(np.isfinite(self.points).all(), "Some of the mesh's coordinates are not finite numbers.")
        blocks = []
        self.cell_count = 0
        for name, rows in cells.items():
            kind = CELL_TYPES[choose("cell type", name, CELL_TYPES)]
            nodes = _frozen(rows, np.int32)
            size = len(kind.reference)
            require(kind.dim == self.dim, f"{name} cells need {kind.dim} coordinates a point, not {self.dim}.")
            require(
                nodes.ndim == 2 and nodes.shape[1] == size and len(nodes), f"{name} cells are rows of {size} nodes."
            )
            require(0 <= nodes.min() <= nodes.max() < len(self.points), f"A {name} cell names a node that is missing.")
            blocks.append(Block(kind, nodes, np.arange(self.cell_count, self.cell_count + len(nodes))))
            self.cell_count += len(nodes)
        require(blocks, "The mesh has no cells.")
        by_order = [[block.nodes.ravel() for block in blocks if block.type.order == order] for order in (1, 2)]
        require(
            not all(by_order) or not np.isin(np.concatenate(by_order[0]), np.concatenate(by_order[1])).any(),
            "First- and second-order cells cannot be mixed in one body. Mesh it in one order.",
        )
        self.blocks = tuple(blocks)
        self.regions: Mapping[str, Region] = MappingProxyType(dict(regions or {}))

    def __repr__(self) -> str:
        cells = ", ".join(f"{len(block)} {block.type}" for block in self.blocks)
        return f"Mesh({len(self.points)} nodes, {cells}; regions: {', '.join(self.regions) or 'none'})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><td>{escape(name)}</td><td>{region.kind}</td></tr>" for name, region in self.regions.items()
        )
        return f"<p>{escape(repr(self).split(';')[0])})</p><table><tr><th>region</th><th>kind</th></tr>{rows}</table>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self.points, self.cells, dict(self.regions))

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @property
    def cells(self) -> dict[str, Ints]:
        return {block.type.name: block.nodes for block in self.blocks}

    @cached_property
    def extent(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def topology(self) -> Topology:
        return Topology.of(self.blocks)

    @cached_property
    def quality(self) -> Floats:
        """Each cell's least Jacobian over its largest: 1 when straight-sided, and negative when inverted."""
        return np.concatenate([jacobian_ratios(self.points, block) for block in self.blocks])

    def check(self) -> None:
        """Refuse a mesh with inverted or flat cells, giving their place."""
        refuse_inverted(self.points, self.blocks, self.quality)

    def region(self, name: str) -> Region:
        if not isinstance(name, str) or name not in self.regions:
            raise unknown("region", name, self.regions)
        return self.regions[name]

    def cell_blocks(self, cells: Ints) -> list[Block]:
        """The cells with these numbers, by type."""
        chosen = np.zeros(self.cell_count, dtype=bool)
        chosen[cells] = True
        kept = ((block, chosen[block.cells]) for block in self.blocks)
        return [block if rows.all() else block.take(rows) for block, rows in kept if rows.any()]

    def sorted_sides(self, sides: Ints) -> list[tuple[Block, Ints]]:
        """Rows of (cell, local side) as cells of their own, which face outwards; each block with its rows."""
        found = []
        for block in self.blocks:
            own = sides[(sides[:, 0] >= block.cells[0]) & (sides[:, 0] <= block.cells[-1])]
            kinds = block.type.side_types
            for kind in dict.fromkeys(kinds):
                rows = own[np.array([other is kind for other in kinds])[own[:, 1]]]
                if len(rows):
                    local = np.array([np.resize(side, len(kind.reference)) for side in block.type.sides])[rows[:, 1]]
                    found.append((Block(kind, block.nodes[rows[:, :1] - block.cells[0], local], rows[:, 0]), rows))
        return found

    def side_blocks(self, sides: Ints) -> list[Block]:
        return [block for block, _ in self.sorted_sides(sides)]

    def pieces(self, name: str | None = None) -> Sequence[Block]:
        """The cells, sides or lines that make up a region; all cells for None. A region of points has none."""
        if name is None:
            return self.blocks
        region = self.region(name)
        if region.dim == self.dim:
            return self.cell_blocks(region.members)
        if region.dim == self.dim - 1:
            return self.side_blocks(region.members)
        if region.dim == 1:
            kind = CELL_TYPES["line3" if region.members.shape[1] == 3 else "line"]
            return [Block(kind, region.members, np.full(len(region.members), -1))]
        return []

    def nodes(self, name: str | None = None) -> Ints:
        """The node numbers of a region; for None, of all cells."""
        if name is not None and self.region(name).dim == 0:
            return self.region(name).members
        if name not in self._nodes:
            used = np.zeros(len(self.points), dtype=bool)
            for block in self.pieces(name):
                used[block.nodes] = True
            self._nodes[name] = np.flatnonzero(used)
        return self._nodes[name].copy()

    @cached_property
    def _nodes(self) -> dict[str | None, Ints]:
        return {}

    def measure(self, name: str | None = None) -> float:
        """The volume, area or length of a region; of the whole mesh for None."""
        return float(sum(integration_points(self.points, block).weights.sum() for block in self.pieces(name)))

    def moved(self, shift: Vector = (0, 0, 0), *, degrees: Value = 0, axis: Direction = "z") -> "Mesh":
        """A copy that is turned about an axis through the origin, and then shifted."""
        turn = rotation_matrix(direction(axis, "axis"), np.radians(number(degrees, "deg", "degrees")))
        offset = vector(shift, "mm", "shift")
        require(
            self.dim == 3 or (turn[2, 2] > 1 - 1e-12 and not offset[2]),
            "A 2D mesh stays in its plane: turn it about z.",
        )
        return Mesh((in_space(self.points) @ turn.T + offset)[:, : self.dim], self.cells, self.regions)

    def renamed(self, **names: str) -> "Mesh":
        """A copy with new names for regions: `mesh.renamed(flank="hub_flank")`."""
        for name in names:
            self.region(name)
        regions = {names.get(name, name): region for name, region in self.regions.items()}
        require(len(regions) == len(self.regions), "Two regions would have the same name. Choose another.")
        return with_regions(self, regions)

    def named(self, name: str, kind: str, where: Where) -> "Mesh":
        """A copy with one more region: the volumes, outer faces, outer edges (2D) or points where `where` holds.

        A cell or side belongs when all its nodes do: `mesh.named("left", "face", lambda x, y, z: x < 1e-6)`.
        """
        dim = KINDS.index(choose("kind of region", kind, (KINDS[0], *KINDS[self.dim - 1 : self.dim + 1])))
        inside = np.broadcast_to(np.asarray(evaluate(where, self.points, repr(name)), dtype=bool), len(self.points))
        members: Ints
        if dim == 0:
            members = np.flatnonzero(inside)
        elif dim == self.dim:
            members = np.concatenate([block.cells[inside[block.nodes].all(axis=1)] for block in self.blocks])
        else:
            members = np.vstack(
                [rows[inside[block.nodes].all(axis=1)] for block, rows in self.sorted_sides(self.topology.boundary)]
            )
        require(
            len(members),
            f"No {kind} lies where {name!r} should be. Check the condition and its tolerance. A face between "
            "joined bodies does not count.",
        )
        return with_regions(self, {**self.regions, name: Region(dim, members)})


class NoMesh(Mesh):
    """Stands in where a model has only lumped elements."""

    extent = 1.0
    quality = np.zeros(0)

    def __init__(self) -> None:
        self.points = np.zeros((0, 3))
        self.blocks = ()
        self.cell_count = 0
        self.regions = {}


def with_regions(mesh: Mesh, regions: Mapping[str, Region]) -> Mesh:
    """With these regions in place of its own. It shares the arrays, and whatever was worked out from them."""
    other = object.__new__(Mesh)
    vars(other).update(vars(mesh), regions=MappingProxyType(dict(regions)), _nodes={})
    return other
