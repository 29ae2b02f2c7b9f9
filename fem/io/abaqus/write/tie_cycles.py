"""Finds the slave nodes that a *TIE must leave out, because two ties would each make one node follow the other.

That happens where ties meet, as under a bolt's head, and CalculiX then stops. The other tie still holds such a node.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fem.contact.interfaces import Interface
from fem.contact.pairs import Tie
from fem.contact.projection import project_points
from fem.core.arrays import Flags, Ints
from fem.mesh.mesh import Mesh


def position_tolerance(interface: Interface) -> float:
    """Return how near a slave node must be to the master side to be tied, in mm."""
    return getattr(interface.pair, "within", None) or float(np.median(interface.widths)) / 5


def _links(nodes: Ints, weights: csr_array, is_tied: Flags) -> csr_array:
    """Return the graph from each tied one of `nodes` to the master nodes on which it has `weights`."""
    rows, masters = weights[np.flatnonzero(is_tied)].nonzero()
    return csr_array((np.ones(len(rows)), (nodes[is_tied][rows], masters)), shape=(weights.shape[1],) * 2)


def slave_nodes_without_cycles(interfaces: Sequence[Interface], mesh: Mesh) -> dict[str, Ints]:
    """Return the slave nodes to write, by the name of each tie in 3D that cannot have all of its own."""
    ties = [interface for interface in interfaces if isinstance(interface.pair, Tie) and mesh.dim == 3]
    count = len(mesh.points)
    follows = csr_array((count, count))
    reduced = {}
    for tie in ties if len(ties) > 1 else ():
        nodes = mesh.nodes(tie.pair.first)
        tolerance = position_tolerance(tie)
        feet = project_points(mesh.points, mesh.pieces(str(tie.pair.second)), mesh.points[nodes], tolerance)
        is_tied = feet.over & (np.abs(feet.gaps) <= tolerance) & (np.diff(follows.indptr)[nodes] == 0)
        labels = connected_components(follows + _links(nodes, feet.weights, is_tied), connection="strong")[1]
        is_in_cycle = is_tied & (np.bincount(labels)[labels[nodes]] > 1)
        follows = follows + _links(nodes, feet.weights, is_tied & ~is_in_cycle)
        if is_in_cycle.any():
            reduced[tie.pair.name] = nodes[~is_in_cycle]
    return reduced
