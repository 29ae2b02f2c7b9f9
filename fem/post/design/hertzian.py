"""Narrow contacts between curved faces, whose largest stress lies just below the surface.

A coarse mesh spreads their force over a whole cell and shows next to no stress. Hertz's formulas tell what it hides.
"""

import numpy as np
import scipy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.core.arrays import Flags, Floats, Ints
from fem.materials.moduli import Moduli
from fem.post.design.shape import Shape
from fem.post.fields import Data
from fem.post.frame import Frame
from fem.post.records import OPEN

_STRESS_PER_PRESSURE = 0.62  # the largest von Mises stress under a sphere, over the largest pressure
# A contact is narrow if a singular station is so many of its half widths away. Its peak is within the second number.
_CLEAR = 4.0
_REACH = 2.0


def _corner_edges(shape: Shape, data: Data) -> Ints:
    """Return the cells' edges that join two corners of a pair's first side, each in both directions."""
    is_paired = data["contact_state"] > 0
    edges = [np.zeros((0, 2), dtype=int)]
    for sides in shape.surface.blocks:
        ends = sides.nodes[:, np.array(sides.type.family.sides or ((0, 1),))].reshape(-1, 2)
        edges.append(ends[is_paired[ends].all(axis=1)])
    return np.unique(np.vstack([*edges, *(ends[:, ::-1] for ends in edges)]), axis=0)


def round_narrow_contacts(shape: Shape, data: Data) -> Flags:
    """Return which nodes lie round a contact that is narrow beside its distance from any singular station.

    Its peak owes nothing to that station, so no zone may hide it.
    """
    points = shape.mesh.points
    is_round = np.zeros(len(points), dtype=bool)
    if "contact_state" not in data:
        return is_round
    edges = _corner_edges(shape, data)
    is_closed = data["contact_state"][edges] > OPEN
    closed = np.unique(edges[is_closed[:, 0], 0])
    links = edges[is_closed.all(axis=1)]
    graph = coo_array((np.ones(len(links), dtype=bool), tuple(links.T)), (len(points), len(points)))
    labels = connected_components(graph, directed=False)[1]
    rims = edges[is_closed[:, 0] & ~is_closed[:, 1]]
    for label in np.unique(labels[rims[:, 0]]):
        nodes = closed[labels[closed] == label]
        half_width = scipy.spatial.KDTree(points[rims[labels[rims[:, 0]] == label, 1]]).query(points[nodes])[0].max()
        nodes = nodes[shape.zones.distances[nodes] > _CLEAR * half_width]
        if len(nodes):
            reach = _REACH * half_width
            is_round |= scipy.spatial.KDTree(points[nodes]).query(points, distance_upper_bound=reach)[0] < reach
    return is_round & (shape.zones.distances > 0)


def unresolved_contact(shape: Shape, frame: Frame, stresses: Floats) -> Floats:
    """Return at each node how far the stress may yet rise, in MPa, because the cells are wider than a contact.

    Where a closed node has the pressure p, and its open neighbour at the distance h has the gap g, the relative
    curvature is 2 g/h^2. Hertz's peak pressure follows for the force p h^2 on a point, and for p h on a line.
    """
    points = shape.mesh.points
    rises = np.zeros(len(points))
    data = frame.data
    if "contact_state" not in data or frame.errors is None:
        return rises
    tangents = [tangent for tangent in frame.errors.tangents if np.isfinite(tangent).all()]
    edges = _corner_edges(shape, data)
    closed, opened = edges[(data["contact_state"][edges[:, 0]] > OPEN) & (data["contact_state"][edges[:, 1]] == OPEN)].T
    if not tangents or not len(closed):
        return rises
    modulus = max(Moduli.of(tangent).young for tangent in tangents) / 1.82  # E* of two like bodies
    slopes = 2 * modulus * data["contact_gap"][opened].clip(0) / np.linalg.norm(points[opened] - points[closed], axis=1)
    pressures = data["contact_pressure"][closed].clip(0)
    peaks = np.sqrt(pressures * slopes / np.pi)
    if shape.mesh.dim == 3 or shape.is_axisymmetric:
        peaks = np.maximum(peaks, np.cbrt(6 * pressures * slopes**2) / np.pi)
    np.maximum.at(rises, closed, _STRESS_PER_PRESSURE * peaks - stresses[closed])
    for joint in shape.surface.joints.contacts:
        nodes = joint.first.nodes[rises[joint.first.nodes] > 0]
        if len(nodes):
            across = joint.second.nodes[scipy.spatial.KDTree(points[joint.second.nodes]).query(points[nodes])[1]]
            np.maximum.at(rises, across, rises[nodes] + stresses[nodes] - stresses[across])
    return rises
