"""Finds the sharp edges that press on another body or on a rigid shape. Only there is a contact singular."""

from typing import NamedTuple

import numpy as np

from fem.core.arrays import Flags, Floats, Ints
from fem.mesh.mesh import Mesh
from fem.post.contact_edges import Meetings, PairEdges
from fem.post.contact_sides import Joint, Side, joints_of
from fem.post.creases import creases_of, side_keys
from fem.post.fields import Data
from fem.post.summary import ModelSummary
from fem.structure.singularities import CONTACT_EDGE

# The least angle of material at which a sharp edge in contact is singular. Dundurs and Lee's wedge needs 77 degrees.
_PRESSED_WEDGE = np.radians(80)
_NO_PRESSURE = 1e-6  # of the largest


class Pressing(NamedTuple):
    """The `nodes` of sharp edges that press, and their `feet`: the nodes of the other bodies that are next to them.

    Each row of `links` has an edge's middle node, and a node of the body that it presses on.
    """

    nodes: Ints
    feet: Ints
    links: Ints


class PairSearch:
    """The edges of a model's contacts that are singular if they press. It keeps no reference to the mesh.

    `is_free` says which rows of the borders are of faces that no support holds and no tie covers.
    """

    def __init__(self, mesh: Mesh, description: ModelSummary, edges: PairEdges, is_free: Flags) -> None:
        self.edges = edges
        self._points = mesh.points
        self._creases = creases_of(mesh, description)
        self._is_free = is_free
        self._slides_far = description.get("finite_strain", False)
        self._sides = [(joint, *sides) for joint in joints_of(mesh, description).contacts for sides in joint.both_ways]
        self._meetings = [self._sharp(joint, side, other, None) for joint, side, other in self._sides]
        self._on_rigid = [np.zeros(0, dtype=int)]
        for pair in description.get("pairs", {}).values():
            region = pair["first"]
            if "second" not in pair and region in mesh.regions and description["suspects"].get(region) == CONTACT_EDGE:
                rows = edges.ends_of(side_keys(mesh.region(region).members))
                self._on_rigid.append(rows[self._are_sharp(rows, is_mirrored=pair.get("friction") == 0)])

    def _are_sharp(self, rows: Ints, is_mirrored: bool = False) -> Flags:
        """A smooth face lifts off before its rim. A rigid shape with no friction holds it as a mirror would."""
        flanks = self.edges.flanks[rows]
        kinks = self._creases.borders.kinks(rows, flanks)
        is_sharp = self._is_free[flanks] & self._creases.are_edges(rows, flanks, -kinks)
        if is_mirrored:
            return is_sharp & self._creases.are_edges(flanks, flanks, np.pi + 2 * kinks)
        return is_sharp & (np.pi + kinks > _PRESSED_WEDGE)

    def _sharp(self, joint: Joint, side: Side, other: Side, moved: Floats | None) -> Meetings:
        """Two square edges that are flush make no notch together, and the pressure there is bounded."""
        meetings = self.edges.meetings(joint, side, other, moved)
        is_continued = (meetings.other_flanks >= 0) & self.edges.is_buried[meetings.other_flanks]
        return meetings.take(self._are_sharp(meetings.rows) & (meetings.is_reentrant | is_continued))

    def pressing(self, data: Data | None) -> Pressing:
        """Return the edges that press in a state. With no `data`, they are those that could."""
        pressures = np.ones(len(self._points)) if data is None else data.get("contact_pressure")
        none = np.zeros(0, dtype=int)
        if pressures is None:
            return Pressing(none, none, np.zeros((0, 2), dtype=int))
        least = _NO_PRESSURE * np.abs(pressures).max()
        nodes = self._creases.borders.nodes
        edges = [nodes[rows[(pressures[nodes[rows]] > least).any(axis=1)]] for rows in self._on_rigid]
        feet = [none]
        links = [np.zeros((0, 2), dtype=int)]
        for (joint, side, other), meetings in zip(self._sides, self._meetings, strict=True):
            if self._slides_far and data is not None:
                moved = self._points + data["displacement"][:, : self._points.shape[1]]
                meetings = self._sharp(joint, side, other, moved)
            if side is joint.first:
                meetings = meetings.take((pressures[nodes[meetings.rows]] > least).any(axis=1))
            else:
                meetings = meetings.take(meetings.feet @ pressures > least)
            edges.append(nodes[meetings.rows])
            feet.append(self.edges.nodes_under(meetings))
            under = meetings.feet.indices[meetings.feet.indptr[:-1]]
            links.append(np.column_stack([nodes[meetings.rows, 2], under]))
        return Pressing(np.unique(np.vstack(edges)), np.concatenate(feet), np.vstack(links))
