"""Finite sliding between two deformable faces: they are paired again wherever they have slid or turned."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array

from fem.contact.mortar import Mortar
from fem.core.arrays import Floats, Ints

# A pairing serves until a node has slid this fraction of its faces' width, or an edge has turned by this many radians.
_MAX_SLIP = 0.02
_MAX_ROTATION = 2e-3


def _edge_directions(points: Floats, corners: Ints) -> Floats:
    edges = points[corners] - points[np.roll(corners, 1, axis=1)]
    return edges / np.linalg.norm(edges, axis=2, keepdims=True)


class FacePairing:
    """Keeps a pair's `mortar` up to date. `mortar_at` builds it with the nodes at some points.

    Each of `nodes` always has its rows. One with nothing across from it has `far_gap`, and its area from `areas`.
    `sides` are the corner nodes of both sides' faces.
    """

    def __init__(
        self,
        mortar_at: Callable[[Floats], Mortar | None],
        initial_mortar: Mortar,
        nodes: Ints,
        sides: Sequence[Ints],
        points: Floats,
        areas: Floats,
        far_gap: float,
    ) -> None:
        self._mortar_at = mortar_at
        self._nodes = nodes
        self._sides = sides
        self._areas = areas
        self.far_gap = far_gap
        self.mortar = self._padded(initial_mortar)
        self._points = points

    def _padded(self, mortar: Mortar) -> Mortar:
        """Return the mortar with empty rows for the nodes that it lacks."""
        count = len(self._nodes)
        dim = mortar.frames.shape[1]
        rows = np.searchsorted(self._nodes, mortar.nodes)
        areas = self._areas.copy()
        gaps = np.full(count, self.far_gap)
        frames = np.tile(np.eye(dim), (count, 1, 1))
        areas[rows] = mortar.areas
        gaps[rows] = mortar.gaps
        frames[rows] = mortar.frames
        scatter = eye_array(count * dim, format="csr")[:, (rows[:, None] * dim + np.arange(dim)).ravel()]
        return Mortar(self._nodes, areas, gaps, frames, scatter @ mortar.motion, scatter @ mortar.on_first)

    def is_stale(self, points: Floats, widths: Floats) -> bool:
        """Return whether the faces have slid or turned too far since they were paired."""
        change = points - self._points
        slips = (self.mortar.motion[:, : change.size] @ change.ravel()).reshape(len(widths), -1)[:, 1:]
        for corners in self._sides:
            rotations = _edge_directions(points, corners) - _edge_directions(self._points, corners)
            if np.linalg.norm(rotations, axis=2).max() > _MAX_ROTATION:
                return True
        return bool((np.linalg.norm(slips, axis=1) > _MAX_SLIP * widths).any())

    def move_to(self, points: Floats) -> Mortar:
        """Pair the faces with the nodes at `points`, and return the new constraints."""
        mortar = self._mortar_at(points)
        if mortar:
            self.mortar = self._padded(mortar)
        else:
            last = self.mortar
            gaps = np.full_like(last.gaps, self.far_gap)
            self.mortar = replace(last, gaps=gaps, motion=0 * last.motion, on_first=0 * last.on_first)
        self._points = points
        return self.mortar
