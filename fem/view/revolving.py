"""Sweeps an axisymmetric section round the y axis."""

import numpy as np

from fem.core.arrays import Floats, rotation_matrix
from fem.view.patches import ATTRIBUTES, CELL, DISPLACEMENT, Cut, Patch

STATIONS = 72


def turn_by(angle: float) -> Floats:
    """Return the matrix of a rotation about y."""
    return rotation_matrix(np.array([0.0, 1.0, 0.0]), angle)


def _at_station(patch: Patch, station: int) -> tuple[Floats, Floats]:
    """Return the points and their attributes at one station. A field's components stay radial, axial and hoop."""
    rotation = turn_by(2 * np.pi * station / STATIONS)
    attributes = patch.attributes.copy()
    attributes[:, DISPLACEMENT] = attributes[:, DISPLACEMENT] @ rotation.T
    return patch.points @ rotation.T, attributes


def swept(rim: Patch, steps: int = STATIONS) -> Patch:
    """Return the surface that lines sweep in so many steps; by default, in a whole turn."""
    points, attributes = zip(*(_at_station(rim, station) for station in range(steps + 1)), strict=True)
    lines = rim.corners + len(rim.points) * np.arange(steps)[:, None, None]
    quads = np.concatenate([lines, lines + len(rim.points)], axis=2)
    corners = quads[..., [(0, 2, 1), (1, 2, 3)]].reshape(-1, 3)
    return Patch(np.vstack(points), np.vstack(attributes), corners, np.tile(np.repeat(rim.cells, 2), steps))


def sliced(section: Patch, cut: Cut) -> Patch | None:
    """Return a plane's cut through the solid which the section's triangles sweep."""
    import pyvista

    normals = [cut[1] @ turn_by(2 * np.pi * station / STATIONS) for station in range(STATIONS)]
    above = np.array([section.points @ normal > cut[0] @ cut[1] for normal in normals])
    wedges = []
    for station in range(STATIONS):
        counts = (above[station].astype(np.int8) + above[(station + 1) % STATIONS])[section.corners].sum(axis=1)
        if (crossed := (counts > 0) & (counts < 6)).any():
            base = Patch(section.points, section.attributes, section.corners[crossed], section.cells[crossed]).compact()
            points, attributes = zip(_at_station(base, station), _at_station(base, station + 1), strict=True)
            corners = np.hstack([base.corners, base.corners + len(base.points)])
            wedges.append(Patch(np.vstack(points), np.vstack(attributes), corners, base.cells))
    if not wedges:
        return None
    solid = Patch.joined(wedges)
    grid = pyvista.UnstructuredGrid({pyvista.CellType.WEDGE: solid.corners}, solid.points)
    grid.point_data[ATTRIBUTES] = solid.attributes
    grid.cell_data[CELL] = solid.cells
    return Patch.of_slice(grid, cut)
