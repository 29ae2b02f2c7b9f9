"""Strain, internal force and stiffness of a group of like cells, for every element and material.

With B the matrix from a cell's displacements to the strains at a point, w that point's volume, s its stress and D its
tangent: strain = B u, force = sum of w B' s, and stiffness = sum of w B' D B. B is rebuilt in each pass, which is
quicker than reading a stored one from memory.
"""

from typing import Any, NamedTuple

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled, inner
from fem.core.threads import share
from fem.linalg.pattern import CHUNK, Schedule


class Cells(NamedTuple):
    """What the kernels need of a group of cells. `shape` is (points, nodes) and `gradients` (points, nodes, dim).

    Both are on the reference cell. `pressures` is (functions, points). If it has any, the change of volume is projected
    onto them: the B-bar method. The fraction `retained` of what they cannot represent is kept.

    At finite strain, `stretch` has each point's displacement gradient, which makes B that of Green's strain, and
    `mapping` may have each point's derivative of another strain with respect to that one.
    """

    points: Floats
    nodes: Ints
    shape: Floats
    gradients: Floats
    weights: Floats
    thickness: float
    axisymmetric: bool
    pressures: Floats
    retained: float = 0.0
    stretch: Floats = np.zeros((0, 3, 3))
    mapping: Floats = np.zeros((0, 6, 6))


@inner
def workspace(cells: Cells) -> tuple[Floats, Floats, Floats]:
    """Allocate B as (node, direction, 6 x point + component), the points' volumes, and room for two small matrices."""
    count = len(cells.weights)
    return np.zeros((cells.nodes.shape[1], 3, 6 * count)), np.empty(count), np.zeros((2, 4, max(count, 3)))


@inner
def _invert(jacobian: Floats, inverse: Floats) -> float:
    """Write the inverse of a 3 x 3 matrix, and return its determinant."""
    for i in range(3):
        for j in range(3):
            a = (j + 1) % 3
            b = (j + 2) % 3
            c = (i + 1) % 3
            d = (i + 2) % 3
            inverse[i, j] = jacobian[a, c] * jacobian[b, d] - jacobian[a, d] * jacobian[b, c]
    determinant = jacobian[0, 0] * inverse[0, 0] + jacobian[0, 1] * inverse[1, 0] + jacobian[0, 2] * inverse[2, 0]
    for i in range(3):
        for j in range(3):
            inverse[i, j] /= determinant
    return float(determinant)


@inner
def _apply_b_bar(pressures: Floats, retained: float, b: Floats, volumes: Floats, scratch: Floats) -> None:
    """Replace the volumetric part of B by its projection onto the `pressures` functions."""
    basis = scratch[0]
    dilatation = scratch[1, 0]
    count = len(volumes)
    for m in range(len(pressures)):  # Gram and Schmidt's method makes the functions orthonormal on this cell
        for q in range(count):
            basis[m, q] = pressures[m, q]
        for n in range(m + 1):
            product = 0.0
            for q in range(count):
                product += volumes[q] * basis[m, q] * basis[n, q]
            for q in range(count):
                basis[m, q] = basis[m, q] - product * basis[n, q] if n < m else basis[m, q] / np.sqrt(product)
    for a in range(len(b)):
        for i in range(3):
            for q in range(count):
                dilatation[q] = b[a, i, 6 * q] + b[a, i, 6 * q + 1] + b[a, i, 6 * q + 2]
            for m in range(len(pressures)):
                product = 0.0
                for q in range(count):
                    product += volumes[q] * basis[m, q] * dilatation[q]
                for q in range(count):
                    dilatation[q] -= product * basis[m, q]
            for q in range(count):
                for k in range(6 * q, 6 * q + 3):
                    b[a, i, k] -= (1 - retained) * dilatation[q] / 3


@inner
def _apply_finite_strain(stretch: Floats, mapping: Floats, first_point: int, b: Floats) -> None:
    """Turn the small-strain B into that of Green's strain, F' grad(N), and then apply any `mapping`."""
    for q in range(b.shape[2] // 6):
        h = stretch[first_point + q]
        k = 6 * q
        for a in range(len(b)):
            x = b[a, 0, k]
            y = b[a, 0, k + 3]
            z = b[a, 0, k + 5]
            hoop = b[a, 0, k + 2]
            for i in range(3):
                u = h[i, 0] + (i == 0)
                v = h[i, 1] + (i == 1)
                w = h[i, 2] + (i == 2)
                hoop_strain = (1 + h[2, 2]) * hoop * (i == 0)
                green = (u * x, v * y, w * z + hoop_strain, u * y + v * x, v * z + w * y, u * z + w * x)
                for m in range(6):
                    value = green[m]
                    if len(mapping):
                        value = 0.0
                        for n in range(6):
                            value += mapping[first_point + q, m, n] * green[n]
                    b[a, i, k + m] = value


@inner
def strain_matrix(cells: Cells, cell: int, b: Floats, volumes: Floats, scratch: Floats) -> None:
    """Write a cell's strain-displacement matrix to `b`, and its integration points' volumes to `volumes`."""
    points, nodes, shape, gradients, weights, thickness, axisymmetric, pressures, retained, stretch, mapping = cells
    if len(pressures) or len(stretch):
        b[:] = 0.0
    jacobian = scratch[0]
    inverse = scratch[1]
    solid = points.shape[1] == 3
    for q in range(len(weights)):
        for i in range(3):
            along_r = along_s = along_t = 0.0
            if i < 2 or solid:
                for a in range(nodes.shape[1]):
                    coordinate = points[nodes[cell, a], i] - points[nodes[cell, 0], i]
                    along_r += coordinate * gradients[q, a, 0]
                    along_s += coordinate * gradients[q, a, 1]
                    along_t += coordinate * gradients[q, a, 2] if solid else 0.0
            else:
                along_t = 1.0
            jacobian[i, 0] = along_r
            jacobian[i, 1] = along_s
            jacobian[i, 2] = along_t
        volumes[q] = _invert(jacobian, inverse) * weights[q] * thickness
        radius = 0.0
        if axisymmetric:
            for a in range(nodes.shape[1]):
                radius += shape[q, a] * points[nodes[cell, a], 0]
            volumes[q] *= 2 * np.pi * radius
        k = 6 * q
        for a in range(nodes.shape[1]):
            r = gradients[q, a, 0]
            s = gradients[q, a, 1]
            t = gradients[q, a, 2] if solid else 0.0
            x = r * inverse[0, 0] + s * inverse[1, 0] + t * inverse[2, 0]
            y = r * inverse[0, 1] + s * inverse[1, 1] + t * inverse[2, 1]
            z = r * inverse[0, 2] + s * inverse[1, 2] + t * inverse[2, 2]
            b[a, 0, k] = x
            b[a, 0, k + 3] = y
            b[a, 1, k + 1] = y
            b[a, 1, k + 3] = x
            if solid:
                b[a, 0, k + 5] = z
                b[a, 1, k + 4] = z
                b[a, 2, k + 2] = z
                b[a, 2, k + 4] = y
                b[a, 2, k + 5] = x
            elif axisymmetric:
                b[a, 0, k + 2] = shape[q, a] / radius
    if len(stretch):
        _apply_finite_strain(stretch, mapping, cell * len(weights), b)
    if len(pressures):
        _apply_b_bar(pressures, retained, b, volumes, scratch)


@compiled
def _strains(start: int, stop: int, cells: Cells, displacement: Floats, out: Floats) -> None:
    b, volumes, scratch = workspace(cells)
    for cell in range(start, stop):
        strain_matrix(cells, cell, b, volumes, scratch)
        for a in range(len(b)):
            for i in range(displacement.shape[1]):
                nodal_displacement = displacement[cells.nodes[cell, a], i]
                for k in range(b.shape[2]):
                    out[cell, k] += b[a, i, k] * nodal_displacement


def strains(cells: Cells, displacement: Floats) -> Floats:
    """Return six strain components for each point of each cell, from the (nodes, dim) displacements."""
    out = np.zeros((len(cells.nodes), 6 * len(cells.weights)))
    if displacement.any():
        share(_strains, len(out), cells, displacement, out, least=2 * CHUNK)
    return out


@compiled
def _add_forces(start: int, stop: int, cell_order: Ints, cells: Cells, stress: Floats, out: Floats) -> None:
    b, volumes, scratch = workspace(cells)
    weighted = np.empty(b.shape[2])
    for index in range(start, stop):
        cell: Any = np.int64(cell_order[index])
        strain_matrix(cells, cell, b, volumes, scratch)
        for k in range(len(weighted)):
            weighted[k] = stress[cell, k] * volumes[k // 6]
        for a in range(len(b)):
            for i in range(out.shape[1]):
                force = 0.0
                for k in range(len(weighted)):
                    force += b[a, i, k] * weighted[k]
                out[cells.nodes[cell, a], i] += force


def add_forces(cells: Cells, schedule: Schedule, stress: Floats, out: Floats) -> None:
    """Add the internal forces of the (cells, 6 x points) stresses to the (nodes, dim) array `out`."""
    if stress.any():
        schedule.run(_add_forces, cells, stress, out)


@inner
def _stress_matrix(b: Floats, volumes: Floats, tangent: Floats, cell: int, out: Floats) -> None:
    """Write w D B to `out`, laid out like B."""
    for q in range(len(volumes)):
        d = tangent[0 if len(tangent) == 1 else cell * len(volumes) + q]
        k = 6 * q
        for a in range(len(b)):
            for i in range(3):
                e0 = b[a, i, k]
                e1 = b[a, i, k + 1]
                e2 = b[a, i, k + 2]
                e3 = b[a, i, k + 3]
                e4 = b[a, i, k + 4]
                e5 = b[a, i, k + 5]
                for v in range(6):
                    stress = d[v, 0] * e0 + d[v, 1] * e1 + d[v, 2] * e2 + d[v, 3] * e3 + d[v, 4] * e4 + d[v, 5] * e5
                    out[a, i, k + v] = volumes[q] * stress


@inner
def _add_blocks(b: Floats, db: Floats, slots: Ints, symmetric: bool, values: Floats) -> None:
    """Add B' (w D B) to the matrix, as one block for each pair of the cell's nodes."""
    dim = values.shape[1]
    for m in range(len(b)):
        for n in range(m if symmetric else 0, len(b)):
            xx = xy = xz = yx = yy = yz = zx = zy = zz = 0.0
            for k in range(b.shape[2]):
                x = b[m, 0, k]
                y = b[m, 1, k]
                z = b[m, 2, k]
                u = db[n, 0, k]
                v = db[n, 1, k]
                w = db[n, 2, k]
                xx = xx + x * u
                xy = xy + x * v
                xz = xz + x * w
                yx = yx + y * u
                yy = yy + y * v
                yz = yz + y * w
                zx = zx + z * u
                zy = zy + z * v
                zz = zz + z * w
            block = (xx, xy, xz, yx, yy, yz, zx, zy, zz)
            slot = slots[m, n]
            mirror = slots[n, m]
            for i in range(3):
                for j in range(3):
                    if i < dim and j < dim:
                        values[slot, i, j] += block[3 * i + j]
                        if symmetric and m != n:
                            values[mirror, j, i] += block[3 * i + j]


@inner
def _is_zero(values: Floats) -> bool:
    for value in values.flat:  # noqa: SIM110 (numba has no generator expressions)
        if value != 0:
            return False
    return True


@compiled
def _add_stiffness(
    start: int, stop: int, cell_order: Ints, cells: Cells, slots: Ints, tangent: Floats, symmetric: bool, values: Floats
) -> None:
    b, volumes, scratch = workspace(cells)
    db = np.empty_like(b)
    for index in range(start, stop):
        cell: Any = np.int64(cell_order[index])
        if len(tangent) > 1 and _is_zero(tangent[cell * len(volumes) : (cell + 1) * len(volumes)]):
            continue
        strain_matrix(cells, cell, b, volumes, scratch)
        _stress_matrix(b, volumes, tangent, cell, db)
        _add_blocks(b, db, slots[cell], symmetric, values)


def add_stiffness(cells: Cells, schedule: Schedule, tangent: Floats, symmetric: bool, values: Floats) -> None:
    """Add to the pattern's blocks `values`. `tangent` is one 6 x 6 matrix for all points, or one for each.

    Cells whose tangents are all zero cost next to nothing, so a matrix is best updated by the change of tangent.
    """
    schedule.run(_add_stiffness, cells, schedule.slots, tangent, symmetric, values)
