"""The edges at which two bodies part: where a tie ends, and where a face ends that may press on another.

Each has the angle of the wedge that the two bodies make together, which tells whether it is singular.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import scipy
from scipy.sparse import csr_array

from fem.core.arrays import Flags, Floats, Ints
from fem.post.contact_sides import FACING, Joint, Joints, Side
from fem.post.creases import Creases

_SEGMENTS = 16  # that stand for a curved edge
_CANDIDATES = 8
# Two rims are flush within a fraction of their cells' size, by order; and, where curved, of their radius.
_FLUSH = {1: 0.1, 2: 0.002}
_FLUSH_PER_RADIUS = 0.003
_NEXT = 0.6  # of the distance to the furthest node of a face
_PARALLEL = 0.35  # the slope between two faces that are tied


@dataclass(frozen=True)
class Meetings:
    """Edges of one side of a pair that lie over the other side. Edges are rows of `Creases.borders`.

    Attributes
    ----------
    rows, flanks : ndarray
        Each edge as seen from the pair's face, and from the next face of the same body.
    other_flanks : ndarray
        Where the other side ends flush with it, the next face of that body; otherwise -1.
    kinks : ndarray
        The angle of both bodies' material round the edge, less 180 degrees, in radians.
    is_reentrant : ndarray
        Whether that kink is more than meshing leaves.
    normals, away : ndarray
        Of the other body's free face at the edge: its normal, and its tangent that points away from the edge.
    feet : sparse array
        The weights of the other side's nodes at the edge's middle.
    """

    rows: Ints
    flanks: Ints
    other_flanks: Ints
    kinks: Floats
    is_reentrant: Flags
    normals: Floats
    away: Floats
    feet: csr_array

    def take(self, is_kept: Flags) -> "Meetings":
        return Meetings(*(getattr(self, field.name)[np.flatnonzero(is_kept)] for field in fields(self)))


class PairEdges:
    """Finds the edges of a result's pairs. `flanks` has for each row of the borders the row of the next face, or -1."""

    def __init__(self, points: Floats, creases: Creases, joints: Joints, order: int) -> None:
        self._points = points
        self._creases = creases
        self._borders = creases.borders
        self._joints = joints
        self._order = order
        first, second = creases.outer_pairs
        self.flanks = np.full(len(creases.side_keys), -1)
        self.flanks[first] = second
        self.flanks[second] = first

    def ends_of(self, keys: Ints) -> Ints:
        """Return the rows at which the faces with these keys end, or meet each other in a sharp edge."""
        is_in = np.isin(self._creases.side_keys, keys)
        rows = np.flatnonzero(is_in & (self.flanks >= 0))
        flanks = self.flanks[rows]
        return rows[~is_in[flanks] | self._creases.are_edges(rows, flanks, np.abs(self._borders.kinks(rows, flanks)))]

    def _along(self, rows: Ints, stations: Floats, points: Floats) -> Floats:
        """Return the (rows, stations, axes) points on edges, which run from -1 to 1."""
        nodes = self._borders.nodes[rows]
        first, second, middle = points[nodes.T]
        middle = np.where(nodes[:, 2:] == nodes[:, :1], (first + second) / 2, middle)
        bulges = (first + second) / 2 - middle
        along = stations[:, None]
        return middle[:, None] + along * (second - first)[:, None] / 2 + along**2 * bulges[:, None]

    def _middles(self, rows: Ints, points: Floats) -> Floats:
        return self._along(rows, np.zeros(1), points)[:, 0]

    def _flush_tolerances(self, rows: Ints) -> Floats:
        """Return how far the mesh may put each edge from the rim that it stands for, in mm."""
        first, middle, second = self._along(rows, np.array([-1.0, 0, 1]), self._points).transpose(1, 0, 2)
        lengths = np.linalg.norm(second - first, axis=1)
        if self._points.shape[1] == 2:
            return _FLUSH[2] * np.linalg.norm(self._points[self._borders.far_nodes[rows, 0]] - first, axis=1)
        angles = (8 * np.linalg.norm((first + second) / 2 - middle, axis=1) / lengths).clip(1e-9)
        of_curve = lengths * np.minimum(_FLUSH_PER_RADIUS * (1 + angles**4) / angles, _FLUSH[1]) * (angles > 1e-3)
        return np.maximum(_FLUSH[self._order] * lengths, of_curve)

    def _flush_rows(self, rows: Ints, other: Side) -> Ints:
        """Return for each of `rows` the edge of the other side that runs along it, or -1."""
        borders = self._borders
        others = self.ends_of(other.keys)
        if not (len(rows) and len(others)):
            return np.full(len(rows), -1)
        count = _SEGMENTS if self._points.shape[1] == 3 else 1
        lines = self._along(others, np.linspace(-1, 1, count + 1), self._points)
        starts = lines[:, :-1].reshape(-1, lines.shape[2])
        spans = np.diff(lines, axis=1).reshape(starts.shape)
        middles = self._middles(rows, self._points)
        ranks = list(range(1, min(_CANDIDATES, len(starts)) + 1))
        segments = scipy.spatial.KDTree(starts + spans / 2).query(middles, ranks)[1]
        offsets = middles[:, None] - starts[segments]
        spans = spans[segments]
        offsets -= spans * ((offsets * spans).sum(2) / (spans**2).sum(2).clip(1e-300)).clip(0, 1)[..., None]
        normals = borders.normals[rows, None]
        offsets -= normals * (offsets * normals).sum(axis=2, keepdims=True)
        candidates = others[segments // count]
        tolerances = self._flush_tolerances(rows)[:, None] + self._flush_tolerances(others)[segments // count]
        is_flush = np.linalg.norm(offsets, axis=2) <= tolerances
        is_flush &= (borders.normals[candidates] * normals).sum(axis=2) < FACING
        is_flush &= (borders.inward[candidates] * borders.inward[rows, None]).sum(axis=2) > -FACING
        return np.where(is_flush.any(axis=1), candidates[np.arange(len(rows)), is_flush.argmax(axis=1)], -1)

    def meetings(self, joint: Joint, side: Side, other: Side, moved: Floats | None = None) -> Meetings:
        """Return the edges of a side that lie over the other one. With `moved` nodes they may have slid there."""
        borders = self._borders
        rows = self.ends_of(side.keys)
        middles = self._middles(rows, self._points if moved is None else moved)
        across = other.across(middles, borders.normals[rows] if moved is None else None, moved, joint.tolerance)
        is_over = across.is_over
        if joint.is_tied and len(rows):
            order = np.argsort(side.keys)
            centres = side.centres[order[np.searchsorted(side.keys[order], self._creases.side_keys[rows])]]
            rises = other.across(centres, reach=joint.tolerance).gaps - across.gaps
            is_over &= np.abs(across.gaps) <= joint.tolerance
            is_over &= np.abs(rises) < _PARALLEL * np.linalg.norm(centres - middles, axis=1)
        rows = rows[is_over]
        flanks = self.flanks[rows]
        flush = self._flush_rows(rows, other)
        is_flush = flush >= 0
        other_flanks = np.where(is_flush, self.flanks[flush], -1)
        kinks = np.pi + borders.kinks(rows, flanks) + np.where(is_flush, borders.kinks(flush, other_flanks), 0)
        return Meetings(
            rows,
            flanks,
            other_flanks,
            kinks,
            self._creases.are_edges(flanks, np.where(is_flush, other_flanks, flanks), kinks) | (kinks > np.pi / 2),
            np.where(is_flush[:, None], borders.normals[other_flanks], -borders.normals[rows]),
            np.where(is_flush[:, None], borders.inward[other_flanks], -borders.inward[rows]),
            across.weights[np.flatnonzero(is_over)],
        )

    def nodes_under(self, meetings: Meetings) -> Ints:
        """Return the nodes of the other side that are next to the edges."""
        feet = meetings.feet
        rows = np.repeat(np.arange(len(meetings.rows)), np.diff(feet.indptr))
        distances = np.linalg.norm(self._points[feet.indices] - (feet @ self._points)[rows], axis=1)
        furthest = np.zeros(len(meetings.rows))
        np.maximum.at(furthest, rows, distances)
        is_next = (distances <= _NEXT * furthest[rows]) | (feet.data > 1 / 4)
        return np.asarray(feet.indices[is_next])

    @cached_property
    def of_ties(self) -> list[tuple[Joint, Meetings]]:
        """The edges of both sides of each tie."""
        return [(tie, self.meetings(tie, *sides)) for tie in self._joints.ties for sides in tie.both_ways]

    @cached_property
    def is_buried(self) -> Flags:
        """Whether a tie covers each row's face along that edge."""
        is_buried = np.zeros(len(self.flanks), dtype=bool)
        for _, meetings in self.of_ties:
            is_buried[meetings.rows] = True
        return is_buried
