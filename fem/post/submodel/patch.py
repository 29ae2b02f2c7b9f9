"""Cuts the cells round a place out of a result's mesh."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array, vstack

from fem.core.arrays import Flags, Ints
from fem.linalg.pattern import incidence
from fem.mesh.cells import Block
from fem.mesh.mesh import Mesh
from fem.post.creases import creases_of, side_keys
from fem.post.summary import ModelSummary


class Neighbourhoods:
    """What cutting a patch needs of the whole mesh. It is found once, and keeps no reference to the mesh.

    Attributes
    ----------
    originals : ndarray
        The model's node for each node of the result's mesh.
    corners_of, cells_of : sparse array
        The model's corner nodes of each cell, and the cells round each such node.
    outer_keys : ndarray
        Of the outer sides, as 8 cell + local side, in rising order.
    face_tags : ndarray
        For each of those, a number that sides share if they are in the same regions.
    """

    def __init__(self, mesh: Mesh, description: ModelSummary) -> None:
        creases = creases_of(mesh, description)
        self.originals = creases.originals
        corners = [self.originals[block.nodes[:, block.type.is_corner]].astype(np.int32) for block in mesh.blocks]
        self.corners_of = csr_array(vstack([incidence(rows, len(mesh.points)) for rows in corners], format="csr"))
        self.cells_of = self.corners_of.T.tocsr()
        self.outer_keys = np.unique(creases.side_keys[creases.across < 0])
        tags = np.zeros(8 * mesh.cell_count, dtype=np.int64)
        faces = [region for region in mesh.regions.values() if region.dim == mesh.dim - 1]
        for region, tag in zip(faces, np.random.default_rng(0).integers(2**40, size=len(faces)), strict=True):
            tags[side_keys(region.members)] += tag
        self.face_tags = tags[self.outer_keys]

    def cells_round(self, corners: Ints) -> Ints:
        return np.unique(self.cells_of[corners].indices)

    def corners_in(self, cells: Ints) -> Ints:
        return np.unique(self.corners_of[cells].indices)


_BY_MESH: WeakKeyDictionary[Mesh, Neighbourhoods] = WeakKeyDictionary()


def neighbourhoods_of(mesh: Mesh, description: ModelSummary) -> Neighbourhoods:
    if mesh not in _BY_MESH:
        _BY_MESH[mesh] = Neighbourhoods(mesh, description)
    return _BY_MESH[mesh]


def blocks_of(mesh: Mesh, cells: Ints) -> list[Block]:
    """Return a few cells by type, as `Mesh.cell_blocks` does, but with no pass over the whole mesh."""
    rows = [cells[(cells >= block.cells[0]) & (cells <= block.cells[-1])] - block.cells[0] for block in mesh.blocks]
    return [block.take(chosen) for block, chosen in zip(mesh.blocks, rows, strict=True) if len(chosen)]


def _inner_corners(mesh: Mesh, neighbourhoods: Neighbourhoods, seeds: Ints, most_cells: int) -> Ints:
    """Add corners to the `seeds`, layer by layer and the nearest first, until they have `most_cells` round them."""
    centre = mesh.points[seeds].mean(axis=0)
    corners = seeds
    cells = neighbourhoods.cells_round(corners)
    while len(layer := np.setdiff1d(neighbourhoods.corners_in(cells), corners)):
        layer = layer[np.argsort(np.linalg.norm(mesh.points[layer] - centre, axis=1).round(9), kind="stable")]
        rows = neighbourhoods.cells_of[layer]
        reached, first = np.unique(rows.indices, return_index=True)
        bringers = np.searchsorted(rows.indptr, first[~np.isin(reached, cells)], side="right") - 1
        fits = len(cells) + np.cumsum(np.bincount(bringers, minlength=len(layer))) <= most_cells
        corners = np.concatenate([corners, layer[fits]])
        if not fits.all():
            break
        cells = neighbourhoods.cells_round(corners)
    return corners


@dataclass(frozen=True, eq=False)
class Patch:
    """Some cells of a result, as a mesh of their own in which bonded materials share their nodes.

    Attributes
    ----------
    mesh : Mesh
        Without regions.
    cells, nodes : ndarray
        The numbers that its cells have in the result, and its nodes in the model.
    result_blocks : list of Block
        The blocks of `mesh`, as they are in the result's mesh.
    is_seed, is_cut : ndarray
        Whether each node is one of the corners that it was grown from, and whether it may touch a cell outside.
    sides, face_tags : ndarray
        The sides of `mesh` that are on the outside of the part, and their `Neighbourhoods.face_tags`.
    """

    mesh: Mesh
    cells: Ints
    nodes: Ints
    result_blocks: list[Block]
    is_seed: Flags
    is_cut: Flags
    sides: Ints
    face_tags: Ints

    @classmethod
    def round(cls, mesh: Mesh, neighbourhoods: Neighbourhoods, seeds: Ints, most_cells: int) -> "Patch":
        """Return the patch round `seeds`, which are corner nodes of the model."""
        inner_corners = _inner_corners(mesh, neighbourhoods, seeds, most_cells)
        cells = neighbourhoods.cells_round(inner_corners)
        blocks = blocks_of(mesh, cells)
        joined = [neighbourhoods.originals[block.nodes] for block in blocks]
        nodes = np.unique(np.concatenate([rows.ravel() for rows in joined]))
        local = {block.type.name: np.searchsorted(nodes, rows) for block, rows in zip(blocks, joined, strict=True)}
        submesh = Mesh(mesh.points[nodes], local)
        is_cut = ~np.isin(nodes, inner_corners)
        for block in submesh.blocks:
            for index, corners in enumerate(block.type.between, start=block.type.corner_count):
                is_cut[block.nodes[:, index]] = is_cut[block.nodes[:, list(corners)]].all(axis=1)
        keys = (8 * cells.astype(np.int64)[:, None] + np.arange(6)).ravel()
        rows = np.searchsorted(neighbourhoods.outer_keys, keys).clip(max=len(neighbourhoods.outer_keys) - 1)
        outer = np.flatnonzero(neighbourhoods.outer_keys[rows] == keys)
        sides = np.column_stack(np.divmod(outer, 6))
        is_seed = np.isin(nodes, seeds)
        return cls(submesh, cells, nodes, blocks, is_seed, is_cut, sides, neighbourhoods.face_tags[rows[outer]])

    @cached_property
    def is_near(self) -> Flags:
        """Whether each node belongs to a cell that touches a seed."""
        is_near = np.zeros_like(self.is_seed)
        for block in self.mesh.blocks:
            is_near[block.nodes[self.is_seed[block.nodes].any(axis=1)]] = True
        return is_near

    def are_in(self, members: Ints) -> Flags:
        """Return which of `sides` are among the `members` of a region of the result."""
        return np.isin(8 * self.cells[self.sides[:, 0]].astype(np.int64) + self.sides[:, 1], side_keys(members))
