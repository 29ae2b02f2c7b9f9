"""The kernels that finite strain adds: displacement gradients, and the geometric (initial-stress) stiffness.

They read the shape functions' gradients from the plain B, so their cells have no pressures and no stretch.
"""

from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.core.compiled import compiled
from fem.core.threads import share
from fem.elements.kernels import Cells, strain_matrix, workspace
from fem.linalg.pattern import CHUNK, Schedule


@compiled
def _gradients(start: int, stop: int, cells: Cells, displacement: Floats, out: Floats, point_volumes: Floats) -> None:
    b, volumes, scratch = workspace(cells)
    point_count = len(volumes)
    for cell in range(start, stop):
        strain_matrix(cells, cell, b, volumes, scratch)
        for q in range(point_count):
            h = out[cell * point_count + q]
            k = 6 * q
            point_volumes[cell, q] = volumes[q]
            for a in range(len(b)):
                h[2, 2] += b[a, 0, k + 2] * displacement[cells.nodes[cell, a], 0]
                for i in range(displacement.shape[1]):
                    relative_displacement = (
                        displacement[cells.nodes[cell, a], i] - displacement[cells.nodes[cell, 0], i]
                    )
                    h[i, 0] += relative_displacement * b[a, 0, k]
                    h[i, 1] += relative_displacement * b[a, 0, k + 3]
                    h[i, 2] += relative_displacement * b[a, 0, k + 5]


def gradients(cells: Cells, displacement: Floats) -> tuple[Floats, Floats]:
    """Return the (points, 3, 3) displacement gradients, and the (cells, points) volumes."""
    cell_count = len(cells.nodes)
    point_count = len(cells.weights)
    out = np.zeros((cell_count * point_count, 3, 3))
    point_volumes = np.empty((cell_count, point_count))
    share(_gradients, cell_count, cells, displacement, out, point_volumes, least=2 * CHUNK)
    return out, point_volumes


@compiled
def _add_geometric_stiffness(
    start: int, stop: int, cell_order: Ints, cells: Cells, slots: Ints, stress: Floats, values: Floats
) -> None:
    b, volumes, scratch = workspace(cells)
    for index in range(start, stop):
        cell: Any = np.int64(cell_order[index])
        strain_matrix(cells, cell, b, volumes, scratch)
        for m in range(len(b)):
            for n in range(len(b)):
                total = hoop = 0.0
                for q in range(len(volumes)):
                    s = stress[cell * len(volumes) + q]
                    k = 6 * q
                    x = b[m, 0, k]
                    y = b[m, 0, k + 3]
                    z = b[m, 0, k + 5]
                    product = (s[0] * x + s[3] * y + s[5] * z) * b[n, 0, k]
                    product += (s[3] * x + s[1] * y + s[4] * z) * b[n, 0, k + 3]
                    product += (s[5] * x + s[4] * y + s[2] * z) * b[n, 0, k + 5]
                    total += volumes[q] * product
                    hoop += volumes[q] * s[2] * b[m, 0, k + 2] * b[n, 0, k + 2]
                values[slots[cell, m, n], 0, 0] += hoop
                for i in range(values.shape[1]):
                    values[slots[cell, m, n], i, i] += total


def add_geometric_stiffness(cells: Cells, schedule: Schedule, stress: Floats, values: Floats) -> None:
    """Add the geometric stiffness of the (points, 6) second Piola-Kirchhoff stresses to the pattern's blocks."""
    schedule.run(_add_geometric_stiffness, cells, schedule.slots, stress, values)
