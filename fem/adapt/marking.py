"""Chooses the next mesh's cell sizes from the error of this one."""

from collections.abc import Sequence

import numpy as np
import scipy

from fem.core.arrays import Floats
from fem.mesh.cad.sizing import Sizing, at_nodes, cell_sizes, graded
from fem.mesh.mesh import Mesh
from fem.post.error import CellErrors
from fem.post.quantities_of_interest import Reading

_SHARPEST = 0.45
_AT_A_READING = 0.55
_GROWTH = 0.4
_WHOLE_PARTS_SHARE = 0.4  # of the new cells
_WHOLE_PART_AT_MOST = {2: 2.0, 3: 1.4}
_CURVES = 2  # a margin beyond that of any rival
_MARGINS = (_CURVES, 1, 0.5, 0.25, 0.12, 0.06, 0.03, 0)
_SIZE_STEPS = 256  # from one size to its double


def _rounded(sizes: Floats) -> Floats:
    """gmsh makes another mesh if a size changes in its last digit, as it does from one processor to another."""
    mantissas, exponents = np.frexp(sizes)
    return np.ldexp(np.round(2 * _SIZE_STEPS * mantissas) / (2 * _SIZE_STEPS), exponents)


def _for_the_whole(mesh: Mesh, errors: CellErrors, most: float) -> Floats:
    """Each cell's factor, to halve the energy error with the fewest cells, but at `most` that many times these."""
    order = mesh.blocks[0].type.order
    if errors.total < 1e-9:
        return np.full(mesh.cell_count, most ** (-1 / mesh.dim))
    logs = np.log(errors.energy.clip(1e-12 * errors.total))

    def factors(level: float) -> Floats:
        return np.exp((level - logs) / (order + mesh.dim / 2)).clip(_SHARPEST, 1)

    def wanted(level: float) -> float:
        found = factors(level)
        halved = np.linalg.norm(errors.energy * found**order) / errors.total - 0.5
        return float(min(halved, most - np.mean(found**-mesh.dim)))

    return factors(scipy.optimize.brentq(wanted, logs.min() - 10, logs.max() + 1e-9, xtol=1e-3))


def _for_the_readings(mesh: Mesh, readings: Sequence[Reading], accuracy: float, margin: float) -> Floats:
    """Each node's factor. A peak's rivals count if they are within `margin` times their error of it."""
    wanted = np.ones(len(mesh.points))
    order = mesh.blocks[0].type.order
    for reading in readings:
        assert reading.errors is not None
        excess = reading.errors / (accuracy * reading.size + 1e-300)
        factors = ((0.45 / excess.clip(1e-9)) ** (1 / order)).clip(_SHARPEST, 1)
        # A value changes from mesh to mesh by its error only if the cells that give it have really shrunk.
        deciding = slice(1) if reading.peak else slice(None)
        factors[deciding] = np.minimum(factors[deciding], np.where(excess[deciding] > 0.2, _AT_A_READING, 1))
        # A probe through a great many cells draws a curve, and is the first thing to go when cells are short.
        behind = reading.behind if reading.peak else _CURVES * (len(reading.nodes) > max(0.005 * len(wanted), 1000))
        np.minimum.at(wanted, reading.nodes, np.where(behind <= margin, factors, 1))
    nearby = [wanted[block.nodes].min(axis=1, keepdims=True) for block in mesh.blocks]
    for block, factors in zip(mesh.blocks, nearby, strict=True):
        np.minimum.at(wanted, block.nodes[factors[:, 0] < 1], factors[factors[:, 0] < 1])
    return wanted


def next_sizes(
    mesh: Mesh, errors: CellErrors, readings: Sequence[Reading], accuracy: float, most: float
) -> tuple[Sizing, float]:
    """The sizes, and about how many times the cells they will give. That is no more than `most`, if it can be."""
    here = at_nodes(mesh, cell_sizes(mesh))
    whole = at_nodes(
        mesh, _for_the_whole(mesh, errors, min(1 + _WHOLE_PARTS_SHARE * (most - 1), _WHOLE_PART_AT_MOST[mesh.dim]))
    )
    corners = [block.nodes[:, block.type.is_corner] for block in mesh.blocks]
    for margin in _MARGINS:
        wanted = _for_the_readings(mesh, readings, accuracy, margin)
        sizes = np.minimum(here * whole, graded(mesh, np.where(wanted < 1, here * wanted, np.inf), _GROWTH))
        sizes = np.maximum(sizes, _SHARPEST * here)
        growth = float(np.concatenate([((here / sizes)[rows] ** mesh.dim).mean(axis=1) for rows in corners]).mean())
        if growth <= most:
            break
    return Sizing(1.0, Mesh(mesh.points, mesh.cells), _rounded(sizes)), growth
