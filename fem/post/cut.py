"""Integration points over a plane cut through curved cells.

Each cell near the plane is split into small simplices in its reference shape, and each of those is cut exactly. The
pieces go through the cell's own map, so the cut's rim lies on the curved surface.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from fem.core.arrays import Floats, Ints, in_space, place
from fem.core.errors import InputError
from fem.core.tensors import as_matrices
from fem.mesh.cells import CELL_TYPES, Block, CellType
from fem.mesh.integration import area_vectors
from fem.mesh.tapered import Tapered, pyramid_from_cube, wedge_from_cube

_DIVISIONS = 3
# For a simplex whose corners are sorted by height, and the count of them below the plane: the cut's pieces, each as
# the edges on which its corners lie.
_PIECES = {
    2: {1: [[(0, 1), (0, 2)]], 2: [[(0, 2), (1, 2)]]},
    3: {
        1: [[(0, 1), (0, 2), (0, 3)]],
        2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
        3: [[(0, 3), (1, 3), (2, 3)]],
    },
}


@dataclass(frozen=True)
class CutPoints:
    """One row a point: its cell, that cell's nodes and shape values, and its share of the area as a vector."""

    cells: Ints
    nodes: Ints
    shape: Floats
    areas: Floats


@cache
def _simplices(kind: CellType) -> Floats:
    """Kuhn's triangulation of the reference cell: (simplices, corners, dim)."""
    steps = np.eye(kind.dim)
    paths = [
        np.vstack([np.zeros(kind.dim), steps[list(order)].cumsum(axis=0)]) for order in permutations(range(kind.dim))
    ]
    found = (
        np.array([np.add(path, start) for start in product(range(_DIVISIONS), repeat=kind.dim) for path in paths])
        / _DIVISIONS
    )
    if isinstance(kind.element, Tapered):
        return pyramid_from_cube(found) if kind.element.is_pyramid else wedge_from_cube(found)
    if not kind.is_simplex:
        return found
    found[..., :-1] -= found[..., 1:].copy()  # takes x >= y >= z to the unit simplex
    return np.asarray(found[found.min(axis=(1, 2)) > -1e-9])


def cut_points(points: Floats, blocks: Sequence[Block], origin: Floats, normal: Floats) -> Iterator[CutPoints]:
    """Where the plane runs between cells, those on the side that `normal` points to are taken."""
    heights = (points - origin) @ normal
    for block in blocks:
        kind = block.type
        nodal = heights[block.nodes]
        near = block.take(np.abs(nodal).min(axis=1) <= np.ptp(nodal, axis=1))
        simplices = _simplices(kind)
        levels = (heights[near.nodes] @ kind.values(simplices.reshape(-1, kind.dim)).T).reshape(
            len(near), *simplices.shape[:2]
        )
        levels[np.abs(levels) < 1e-9 * np.abs(heights).max()] = 0.0
        below = (levels <= 0).sum(axis=2)
        piece_type = CELL_TYPES["triangle" if kind.dim == 3 else "line"]
        rule, weights = piece_type.quadrature(4)
        for count, pieces in _PIECES[kind.dim].items():
            rows, which = np.nonzero(below == count)
            order = levels[rows, which].argsort(axis=1)
            level = np.take_along_axis(levels[rows, which], order, axis=1)[..., None]
            corner = np.take_along_axis(simplices[which], order[..., None], axis=1)
            nodes = np.repeat(near.nodes[rows], len(weights), axis=0)
            for edges in pieces if len(rows) else []:
                low, high = np.transpose(edges)
                ends = corner[:, low] + level[:, low] / (level[:, low] - level[:, high]) * (
                    corner[:, high] - corner[:, low]
                )
                reference = (piece_type.values(rule) @ ends).reshape(-1, kind.dim)
                spans = np.repeat((ends[:, 1:] - ends[:, :1]).transpose(0, 2, 1), len(weights), axis=0)
                areas = area_vectors(np.einsum("pni,pnj->pij", points[nodes], kind.gradients(reference)) @ spans)
                areas *= (np.sign(areas @ normal) * np.tile(weights, len(rows)))[:, None]
                yield CutPoints(np.repeat(near.cells[rows], len(weights)), nodes, kind.values(reference), areas)


def tractions(
    points: Floats,
    blocks: Sequence[Block],
    stress: Floats,
    origin: Floats,
    normal: Floats,
    depth: Callable[[Floats, Ints], Floats],
) -> tuple[Floats, Floats]:
    """The places of a cut's integration points, and the force of the nodal `stress` at each."""
    dim = points.shape[1]
    for side in (1, -1):  # at an end face, only one side has cells
        places = []
        forces = []
        area = 0.0
        for found in cut_points(points, blocks, origin[:dim], side * normal[:dim]):
            places.append(in_space(np.einsum("pn,pni->pi", found.shape, points[found.nodes])))
            tensors = as_matrices(np.einsum("pn,pnk->pk", found.shape, stress[found.nodes]))
            forces.append(
                np.einsum("pij,pj->pi", tensors, side * in_space(found.areas)) * depth(places[-1], found.cells)[:, None]
            )
            area += float(np.abs(found.areas).sum())
        if area > 1e-12 * np.ptp(points, axis=0).max() ** (dim - 1):
            return np.vstack(places), np.vstack(forces)
    raise InputError(f"The plane through {place(origin[:dim])} misses the body. Choose a point within it.")


def beyond(points: Floats, nodes: Ints, forces: Floats, origin: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """The places of `nodes`, and the part of their `forces` that acts on the normal's side of a plane."""
    places = in_space(points[nodes])
    heights = (places - origin) @ normal
    signs = np.sign(heights) * (np.abs(heights) > 1e-9 * np.ptp(heights))
    on_plane = 0.0 if signs.min() >= 0 else 1.0 if signs.max() <= 0 else 0.5  # an end face passes all of its load on
    return places, forces[nodes] * np.where(signs == 0, on_plane, signs > 0)[:, None]
