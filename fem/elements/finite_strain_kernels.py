"""The kernels that finite strain adds: displacement gradients, and the stiffness of a stress that turns.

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
def _gradients(start: int, stop: int, cells: Cells, displacement: Floats, out: Floats, sizes: Floats) -> None:
    b, volumes, scratch = workspace(cells)
    points = len(volumes)
    for cell in range(start, stop):
        strain_matrix(cells, cell, b, volumes, scratch)
        for q in range(points):
            h = out[cell * points + q]
            k = 6 * q
            sizes[cell, q] = volumes[q]
            for a in range(len(b)):
                h[2, 2] += b[a, 0, k + 2] * displacement[cells.nodes[cell, a], 0]
                for i in range(displacement.shape[1]):
                    moved = displacement[cells.nodes[cell, a], i] - displacement[cells.nodes[cell, 0], i]
                    h[i, 0] += moved * b[a, 0, k]
                    h[i, 1] += moved * b[a, 0, k + 3]
                    h[i, 2] += moved * b[a, 0, k + 5]


def gradients(cells: Cells, displacement: Floats) -> tuple[Floats, Floats]:
    """The (points, 3, 3) displacement gradients, and the (cells, points) volumes."""
    count = len(cells.nodes)
    points = len(cells.weights)
    out = np.zeros((count * points, 3, 3))
    sizes = np.empty((count, points))
    share(_gradients, count, cells, displacement, out, sizes, least=2 * CHUNK)
    return out, sizes


@compiled
def _add_stress_stiffness(
    start: int, stop: int, listed: Ints, cells: Cells, slots: Ints, stress: Floats, values: Floats
) -> None:
    b, volumes, scratch = workspace(cells)
    for index in range(start, stop):
        cell: Any = np.int64(listed[index])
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
                    along = (s[0] * x + s[3] * y + s[5] * z) * b[n, 0, k]
                    along += (s[3] * x + s[1] * y + s[4] * z) * b[n, 0, k + 3]
                    along += (s[5] * x + s[4] * y + s[2] * z) * b[n, 0, k + 5]
                    total += volumes[q] * along
                    hoop += volumes[q] * s[2] * b[m, 0, k + 2] * b[n, 0, k + 2]
                values[slots[cell, m, n], 0, 0] += hoop
                for i in range(values.shape[1]):
                    values[slots[cell, m, n], i, i] += total


def add_stress_stiffness(cells: Cells, schedule: Schedule, stress: Floats, values: Floats) -> None:
    """Add that of the (points, 6) second Piola-Kirchhoff stresses to the pattern's blocks."""
    schedule.run(_add_stress_stiffness, cells, schedule.slots, stress, values)
