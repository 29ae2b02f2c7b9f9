"""The loops of stress recovery: sums at the nodes, and least-squares polynomials on the cells round each corner."""

from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled, inlined, inner
from fem.core.threads import share
from fem.linalg.pattern import CHUNK

# The cells' other corners get this much say at a corner, so that a full patch outvotes a thin one on the surface.
_REACH = 0.1


@compiled
def add_at_nodes(nodes: Ints, extrapolation: Floats, values: Floats, out: Floats) -> None:
    """Carry each cell's (points, components) values to its nodes, and add them to those rows of `out`."""
    for cell in range(len(nodes)):
        for a in range(nodes.shape[1]):
            node = np.uint64(nodes[cell, a])
            for k in range(values.shape[2]):
                total = 0.0
                for q in range(values.shape[1]):
                    total += extrapolation[a, q] * values[cell, q, k]
                out[node, k] += total


@inlined
def _terms(places: Floats, row: int, centres: Floats, scales: Floats, patch: Any, out: Floats) -> None:
    """1, the coordinates and their products, in an order that lets a plane or a first-order cell take the first few."""
    x = (places[row, 0] - centres[patch, 0]) * scales[patch]
    y = (places[row, 1] - centres[patch, 1]) * scales[patch]
    out[0] = 1.0
    out[1] = x
    out[2] = y
    if places.shape[1] == 2:
        out[3] = x * x
        out[4] = x * y
        out[5] = y * y
    else:
        z = (places[row, 2] - centres[patch, 2]) * scales[patch]
        out[3] = z
        out[4] = x * x
        out[5] = x * y
        out[6] = y * y
        out[7] = x * z
        out[8] = y * z
        out[9] = z * z


@inner
def _solve(sums: Floats, count: int) -> None:
    """In place, for the last six columns. A term that the points cannot tell from those before it is left out."""
    least = 1e-9 * sums[0, 0]
    for k in range(count):
        if sums[k, k] <= least:
            sums[k, k] = np.inf
        for i in range(k + 1, count):
            factor = sums[k, i] / sums[k, k]
            for j in range(i, 16):
                sums[i, j] -= factor * sums[k, j]
    for k in range(count - 1, -1, -1):
        for j in range(10, 16):
            for i in range(k + 1, count):
                sums[k, j] -= sums[k, i] * sums[i, j]
            sums[k, j] /= sums[k, k]


@compiled
def _fit(
    start: int,
    stop: int,
    centres: Floats,
    scales: Floats,
    starts: Ints,
    members: Ints,
    places: Floats,
    values: Floats,
    out: Floats,
) -> None:
    sums = np.empty((10, 16))
    terms = np.zeros(16)
    count = out.shape[1]
    for patch in range(start, stop):
        sums[:] = 0.0
        for index in range(starts[patch], starts[patch + 1]):
            _terms(places, members[index], centres, scales, patch, terms)
            for j in range(6):
                terms[10 + j] = values[members[index], j]
            for i in range(count):
                factor = terms[i]
                for j in range(16):
                    sums[i, j] += factor * terms[j]
        _solve(sums, count)
        for i in range(count):
            for j in range(6):
                out[patch, i, j] = sums[i, 10 + j]


def fit(
    centres: Floats, scales: Floats, starts: Ints, members: Ints, places: Floats, values: Floats, count: int
) -> Floats:
    """(patches, count, 6) coefficients. Patch k has the samples `members[starts[k]:starts[k + 1]]`."""
    out = np.zeros((len(centres), count, 6))
    share(_fit, len(centres), centres, scales, starts, members, places, values, out, least=CHUNK)
    return out


@compiled
def _gaps(
    start: int,
    stop: int,
    frames: tuple[Floats, Floats, Floats],
    fitted: Floats,
    patches: Ints,
    nodes: Ints,
    points: Floats,
    tables: tuple[Floats, Floats, Floats],
    values: Floats,
    out: Floats,
    squares: Floats,
) -> None:
    (centres, scales, trust) = frames
    (hats, extrapolation, products) = tables
    terms = np.empty(10)
    for cell in range(start, stop):
        for a in range(len(hats)):
            total = xx = yy = zz = xy = yz = xz = 0.0
            for corner in range(hats.shape[1]):
                p = np.uint64(patches[cell, corner])
                weight = (hats[a, corner] + _REACH) * trust[p]
                total += weight
                _terms(points, nodes[cell, a], centres, scales, p, terms)
                for i in range(fitted.shape[1]):
                    w = weight * terms[i]
                    xx = xx + w * fitted[p, i, 0]
                    yy = yy + w * fitted[p, i, 1]
                    zz = zz + w * fitted[p, i, 2]
                    xy = xy + w * fitted[p, i, 3]
                    yz = yz + w * fitted[p, i, 4]
                    xz = xz + w * fitted[p, i, 5]
            blend = (xx, yy, zz, xy, yz, xz)
            for j in range(6):
                gap = blend[j] / total
                for q in range(values.shape[1]):
                    gap -= extrapolation[a, q] * values[cell, q, j]
                out[cell, a, j] = gap
        square = 0.0
        for a in range(len(hats)):
            for b in range(len(hats)):
                for j in range(6):
                    square += (1 + j // 3) * products[a, b] * out[cell, a, j] * out[cell, b, j]
        squares[cell] = max(square, 0.0)


def gaps(
    frames: tuple[Floats, Floats, Floats],
    fitted: Floats,
    patches: Ints,
    nodes: Ints,
    points: Floats,
    tables: tuple[Floats, Floats, Floats],
    values: Floats,
) -> tuple[Floats, Floats]:
    """At each cell's nodes, the blend of its corners' `patches` less its own `values`; and that gap's mean square.

    `frames` are each patch's centre, scale and trust. `tables` are the (nodes, corners) hat functions, the (nodes,
    points) extrapolation, and the means of the products of shape functions.
    """
    out = np.empty((*nodes.shape, 6))
    squares = np.empty(len(nodes))
    share(_gaps, len(nodes), frames, fitted, patches, nodes, points, tables, values, out, squares, least=CHUNK)
    return out, squares
