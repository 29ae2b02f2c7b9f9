"""Groups a state's readings into hot spots: one for each distinct summit, and one for each singular edge."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.core.arrays import Flags, Floats, Ints
from fem.post.design.readings import Method, Readings
from fem.post.design.shape import Shape

# A summit is distinct if the stress falls by this fraction on every way to a higher one.
_PROMINENCE = 0.15


def summits(heights: Floats, pairs: Ints) -> Ints:
    """Return for each node the summit that it belongs to, in the graph whose edges are `pairs`.

    A summit is a node whose height stands out. One without a positive height belongs to none, and gets -1.
    """
    pairs = pairs[(heights[pairs] > 0).all(axis=1)]
    by_height = np.argsort(heights, kind="stable")
    ranks = np.argsort(by_height)
    uphill = ranks.copy()
    for near, far in (pairs.T, pairs.T[::-1]):
        np.maximum.at(uphill, near, ranks[far])
    tops = by_height[uphill]
    while (tops != tops[tops]).any():
        tops = tops[tops]
    passes = pairs[tops[pairs[:, 0]] != tops[pairs[:, 1]]]
    passes = passes[np.argsort(-heights[passes].min(axis=1), kind="stable")]
    _, highest = np.unique(np.sort(tops[passes], axis=1) @ [len(heights), 1], return_index=True)
    passes = passes[np.sort(highest)]
    joined = {top: top for top in np.unique(tops[heights > 0]).tolist()}
    owners = np.arange(len(heights))

    def highest_joined(top: int) -> int:
        while joined[top] != top:
            joined[top] = joined[joined[top]]
            top = joined[top]
        return top

    for ends, level in zip(tops[passes].tolist(), heights[passes].min(axis=1), strict=True):
        lower, higher = sorted(map(highest_joined, ends), key=ranks.__getitem__)
        if lower != higher:
            joined[lower] = higher
            if level > (1 - _PROMINENCE) * heights[lower]:
                owners[lower] = higher
    while (owners != owners[owners]).any():
        owners = owners[owners]
    return np.where(heights > 0, owners[tops], -1)


def plain_spots(shape: Shape, readings: Readings, is_notable: Flags) -> tuple[Ints, Ints]:
    """Return the readings at the summits of the nodal stress, less those that only lead up to a singular zone.

    With them comes, for each reading, the reading at its summit, or -1. Only the notable ones are looked at.
    """
    is_plain = readings.stations < 0
    heights = np.zeros(len(shape.mesh.points))
    counted = is_notable & (readings.methods < Method.LINEARISED)
    np.maximum.at(heights, readings.nodes[counted, 0], readings.values[counted])
    row_at = np.full(len(heights), -1)
    row_at[readings.nodes[is_plain, 0]] = np.flatnonzero(is_plain)
    row_at[readings.values[row_at] < heights] = -1
    summit_rows = np.append(row_at, -1)[summits(heights, shape.pairs)[readings.nodes[:, 0]]]
    return np.unique(summit_rows[summit_rows >= 0]), np.where(is_plain, summit_rows, -1)


def singular_spots(shape: Shape, readings: Readings) -> Ints:
    """Return the largest reading of each connected singular edge, on each face that it borders, and in each body."""
    nodes = shape.corners.nodes
    faces_at_nodes = shape.surface.largest_at_nodes(shape.surface.faces.astype(float)).astype(int)
    count = len(shape.mesh.points)
    links = coo_array((np.ones(2 * len(nodes)), (nodes[:, :2].ravel(), np.repeat(nodes[:, 2], 2))), (count, count))
    edges = connected_components(links, directed=False)[1]
    rows = np.flatnonzero(readings.stations >= 0)
    rows = rows[np.argsort(-readings.values[rows], kind="stable")]
    middles = nodes[readings.stations[rows], 2]
    groups = [edges[middles], faces_at_nodes[middles], shape.surface.joints.pieces[readings.nodes[rows, 0]]]
    _, largest = np.unique(np.column_stack(groups), axis=0, return_index=True)
    return rows[largest]
