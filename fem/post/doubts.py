"""Tells when an estimate from one mesh cannot be trusted."""

from weakref import WeakKeyDictionary

import numpy as np

from fem.core.arrays import Flags, Ints
from fem.post.creases import creases_of
from fem.post.frame import Frame
from fem.post.history import History
from fem.post.singular import singular_nodes
from fem.post.submodel.patch import blocks_of

UNRESOLVED = 0.1
"""An estimate beyond this fraction of its value is itself unreliable."""
COARSE = 0.25
"""So is any estimate on a mesh whose error in the energy norm is beyond this."""
# A notch is unresolved if one side spans more than this, or a cell reaches deeper than so many of its radii.
_WIDEST_ARC = np.radians(50)
_DEEPEST = 1.5
_WIDEST_FACET = np.radians(20)
# A singular point whose neighbourhood has a smaller relative error is one that the loads leave smooth.
_SMOOTH = 0.005


_BY_FRAME: WeakKeyDictionary[Frame, dict[str, Ints]] = WeakKeyDictionary()


def _singular_nodes(result: History) -> dict[str, Ints]:
    frame = result.frames[-1]
    if frame not in _BY_FRAME:
        _BY_FRAME[frame] = singular_nodes(result.mesh, result.description, frame.data)
    return _BY_FRAME[frame]


def are_singular(result: History, nodes: Ints) -> Flags:
    """Return whether each of a few nodes is among `singular_nodes`."""
    flags = np.zeros(len(nodes), dtype=bool)
    for singular in _singular_nodes(result).values():
        flags |= singular[np.searchsorted(singular, nodes).clip(max=len(singular) - 1)] == nodes
    return flags


def _coarse_notch(result: History, cells: Ints) -> str:
    """Return the words for a concave face that these cells are too large for, or ""."""
    points = result.mesh.points
    creases = creases_of(result.mesh, result.description)
    borders = creases.borders
    for row in creases.hollow_rows[np.isin(borders.sides[creases.hollow_rows, 0], cells)]:
        (cell,) = blocks_of(result.mesh, borders.sides[row, :1])
        start = points[borders.nodes[row, 2]]
        width = (points[borders.far_nodes[row]] - start).mean(axis=0) @ borders.inward[row]
        radius = abs(width) / np.sin(min(borders.hollows[row], np.pi / 2))
        depth = ((start - points[cell.nodes[0]]) @ borders.normals[row]).max()
        if borders.hollows[row] > _WIDEST_ARC or depth > _DEEPEST * radius:
            return f"the cells are too large for the notch there, whose radius is about {radius:.2g}"
    return ""


def doubt_about(result: History, cells: Ints, error: float, magnitude: float) -> str:
    """Return why the estimated `error` of a stress of that `magnitude`, among these cells, is unreliable; or ""."""
    if error <= _SMOOTH * magnitude / 100:
        return ""
    nodes = np.concatenate([block.nodes.ravel() for block in blocks_of(result.mesh, cells)])
    if error > _SMOOTH * magnitude and are_singular(result, nodes).any():
        by_cause = _singular_nodes(result)
        return "the cells there touch " + next(cause for cause in by_cause if np.isin(nodes, by_cause[cause]).any())
    if words := _coarse_notch(result, cells):
        return words
    if error > UNRESOLVED * magnitude:
        return "the mesh is too coarse there"
    if creases_of(result.mesh, result.description).flaws[nodes].max() > _WIDEST_FACET:
        return "the mesh's facets follow the curved surface there too roughly"
    errors = result.frames[-1].errors
    return "the mesh as a whole is too coarse" if errors and errors.total > COARSE else ""
