"""Where a cell is integrated.

"full" is exact on a cell with straight sides. "standard" has the points of Abaqus's and CalculiX's elements, which
also serve their mass and body loads. "reduced" differs from it in second-order bricks and quadrilaterals: the R types.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fem.core.arrays import Floats
from fem.mesh.cells import CELL_TYPES, CellType

INTEGRATIONS = ("full", "standard", "reduced")
_SERENDIPITY = ("quad8", "hexahedron20")


@dataclass(frozen=True, eq=False)
class Rule:
    """`extrapolation` is (nodes, points), and `temperatures` (points, nodes). Unless `exact`, mass and body loads are
    integrated at these points too."""

    points: Floats
    weights: Floats
    extrapolation: Floats
    temperatures: Floats
    exact: bool


def _points(kind: CellType, integration: str) -> tuple[Floats, Floats]:
    centroid = np.full((1, 2), 1 / 3), np.array([0.5])
    if integration == "reduced" and kind.name in _SERENDIPITY:
        return kind.quadrature(2)
    if integration != "full" and kind.name == "triangle":
        return centroid
    if integration != "full" and kind.name in ("wedge", "wedge15"):
        across, areas = CELL_TYPES["triangle"].quadrature(2) if kind.order == 2 else centroid
        up, heights = CELL_TYPES["line"].quadrature(2 * kind.order)
        points = np.column_stack([np.repeat(across, len(up), axis=0), np.tile(up[:, 0], len(areas))])
        return points, np.outer(areas, heights).ravel()
    return kind.quadrature()


def _fit(kind: CellType, points: Floats, weights: Floats, at: Floats) -> Floats:
    """From values at `points` to `at`, by the cell's own functions or, with too few points, by fewer."""
    if len(points) < kind.corner_count:
        return np.tile(weights / weights.sum(), (len(at), 1))
    functions = kind if len(points) >= len(kind.reference) else kind.linear
    root = np.sqrt(weights)
    return np.asarray(functions.values(at) @ np.linalg.pinv(root[:, None] * functions.values(points)) * root)


@cache
def rule_of(kind: CellType, integration: str = "full") -> Rule:
    points, weights = _points(kind, integration)
    temperatures = kind.values(points)
    # Those programs give the thermal strain no higher an order than the cell's own strain.
    if integration != "full" and kind.name in ("quad", "hexahedron"):
        temperatures = np.full_like(temperatures, 1 / kind.corner_count)
    elif integration == "standard" and kind.name in _SERENDIPITY:
        fewer = kind.quadrature(2)
        temperatures = _fit(kind, *fewer, points) @ kind.values(fewer[0])
    return Rule(points, weights, _fit(kind, points, weights, kind.reference), temperatures, integration == "full")
