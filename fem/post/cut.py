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
    """Integration points of a cut, one a row: its cell, that cell's nodes and shape functions, and its vector area."""

    cells: Ints
    nodes: Ints
    shape: Floats
    areas: Floats


@cache
def _simplices(kind: CellType) -> Floats:
    """Return Kuhn's triangulation of the reference cell, with the shape (simplices, corners, dim)."""
    steps = np.eye(kind.dim)
    paths = [
        np.vstack([np.zeros(kind.dim), steps[list(order)].cumsum(axis=0)]) for order in permutations(range(kind.dim))
    ]
    simplices = (
        np.array([np.add(path, start) for start in product(range(_DIVISIONS), repeat=kind.dim) for path in paths])
        / _DIVISIONS
    )
    if isinstance(kind.element, Tapered):
        return pyramid_from_cube(simplices) if kind.element.is_pyramid else wedge_from_cube(simplices)
    if not kind.is_simplex:
        return simplices
    simplices[..., :-1] -= simplices[..., 1:].copy()  # takes x >= y >= z to the unit simplex
    return np.asarray(simplices[simplices.min(axis=(1, 2)) > -1e-9])


def cut_points(points: Floats, blocks: Sequence[Block], origin: Floats, normal: Floats) -> Iterator[CutPoints]:
    """Yield the integration points of the plane through `origin`.

    Where the plane runs between cells, those on the side that `normal` points to are taken.
    """
    heights = (points - origin) @ normal
    for block in blocks:
        kind = block.type
        nodal_heights = heights[block.nodes]
        near = block.take(np.abs(nodal_heights).min(axis=1) <= np.ptp(nodal_heights, axis=1))
        simplices = _simplices(kind)
        levels = (heights[near.nodes] @ kind.values(simplices.reshape(-1, kind.dim)).T).reshape(
            len(near), *simplices.shape[:2]
        )
        levels[np.abs(levels) < 1e-9 * np.abs(heights).max()] = 0.0
        corners_below = (levels <= 0).sum(axis=2)
        piece_type = CELL_TYPES["triangle" if kind.dim == 3 else "line"]
        rule, weights = piece_type.quadrature(4)
        for count, pieces in _PIECES[kind.dim].items():
            rows, simplex_numbers = np.nonzero(corners_below == count)
            order = levels[rows, simplex_numbers].argsort(axis=1)
            corner_levels = np.take_along_axis(levels[rows, simplex_numbers], order, axis=1)[..., None]
            corners = np.take_along_axis(simplices[simplex_numbers], order[..., None], axis=1)
            nodes = np.repeat(near.nodes[rows], len(weights), axis=0)
            for edges in pieces if len(rows) else []:
                low, high = np.transpose(edges)
                fractions = corner_levels[:, low] / (corner_levels[:, low] - corner_levels[:, high])
                crossings = corners[:, low] + fractions * (corners[:, high] - corners[:, low])
                reference = (piece_type.values(rule) @ crossings).reshape(-1, kind.dim)
                spans = np.repeat((crossings[:, 1:] - crossings[:, :1]).transpose(0, 2, 1), len(weights), axis=0)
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
    """Return a cut's integration points, and the force that the nodal `stress` gives at each."""
    dim = points.shape[1]
    for side in (1, -1):  # at an end face, only one side has cells
        places = []
        forces = []
        area = 0.0
        for cut in cut_points(points, blocks, origin[:dim], side * normal[:dim]):
            places.append(in_space(np.einsum("pn,pni->pi", cut.shape, points[cut.nodes])))
            tensors = as_matrices(np.einsum("pn,pnk->pk", cut.shape, stress[cut.nodes]))
            forces.append(
                np.einsum("pij,pj->pi", tensors, side * in_space(cut.areas)) * depth(places[-1], cut.cells)[:, None]
            )
            area += float(np.abs(cut.areas).sum())
        if area > 1e-12 * np.ptp(points, axis=0).max() ** (dim - 1):
            return np.vstack(places), np.vstack(forces)
    raise InputError(f"The plane through {place(origin[:dim])} misses the body. Choose a point within it.")


def beyond(points: Floats, nodes: Ints, forces: Floats, origin: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """Return the places of `nodes`, and the part of their `forces` that acts on the normal's side of a plane."""
    places = in_space(points[nodes])
    heights = (places - origin) @ normal
    signs = np.sign(heights) * (np.abs(heights) > 1e-9 * np.ptp(heights))
    # A node in the plane gives half its force to each side, but an end face passes all of its load on.
    if signs.min() >= 0:
        fraction_in_plane = 0.0
    elif signs.max() <= 0:
        fraction_in_plane = 1.0
    else:
        fraction_in_plane = 0.5
    return places, forces[nodes] * np.where(signs == 0, fraction_in_plane, signs > 0)[:, None]
