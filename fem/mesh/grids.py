"""Meshes from structured grids of points, for thin walls and other shapes that mapped bricks suit."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.core.arrays import Floats
from fem.core.errors import choose, require
from fem.mesh.cells import CELL_TYPES, Block
from fem.mesh.integration import determinants
from fem.mesh.mesh import Mesh


def from_grids(grids: Sequence[Floats], cell: str) -> Mesh:
    """Each grid has the shape (i, j, 2) or (i, j, k, 3), with an odd count each way for second-order cells.

    Points that coincide become one node, so grids that touch are joined.
    """
    kind = CELL_TYPES[choose("cell type", cell, [name for name in CELL_TYPES if name.startswith(("quad", "hex"))])]
    offsets = np.rint(kind.reference * kind.order).astype(int)
    rows = []
    count = 0
    points = np.vstack([grid.reshape(-1, kind.dim) for grid in grids])
    for grid in grids:
        shape = grid.shape[:-1]
        require(
            len(shape) == kind.dim and all(size > 1 and (size - 1) % kind.order == 0 for size in shape),
            f"A grid of {shape} points does not divide into {cell} cells.",
        )
        firsts = np.stack(np.meshgrid(*(np.arange(0, size - 1, kind.order) for size in shape), indexing="ij"), axis=-1)
        index = firsts.reshape(-1, 1, kind.dim) + offsets
        nodes = count + np.ravel_multi_index(tuple(np.moveaxis(index, -1, 0)), shape)
        centre = kind.reference.mean(axis=0, keepdims=True)
        volume = determinants(Block(kind, nodes, nodes[:, 0]).jacobians(points, centre)).sum()
        rows.append(nodes if volume > 0 else nodes[:, kind.mirrored])
        count += int(np.prod(shape))
    pairs = scipy.spatial.KDTree(points).query_pairs(1e-10 * np.ptp(points, axis=0).max(), output_type="ndarray")
    same = connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count)))[1]
    listed = np.vstack(rows)
    _, first, numbers = np.unique(same[listed], return_index=True, return_inverse=True)
    return Mesh(points[listed.ravel()[first]], {cell: numbers.reshape(listed.shape)})
