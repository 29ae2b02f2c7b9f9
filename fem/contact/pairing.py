"""Two faces at finite strain: they are paired again wherever they have slid or turned."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array

from fem.contact.mortar import Mortar
from fem.core.arrays import Floats, Ints

# A pairing serves until a touching node has slid this share of its faces' width, or they have turned by this angle.
_SLID = 0.02
_TURNED = 2e-3


class Pairing:
    """`join` pairs the faces at given points. Each of `nodes` always has its rows; with nothing across, it is `far`."""

    def __init__(
        self,
        join: Callable[[Floats], Mortar | None],
        first: Mortar,
        nodes: Ints,
        sides: Sequence[Ints],
        points: Floats,
        areas: Floats,
        far: float,
    ) -> None:
        self._join = join
        self._nodes = nodes
        self._sides = sides
        self._areas = areas
        self.far = far
        self.mortar = self._filled(first)
        self._points = points

    def _filled(self, found: Mortar) -> Mortar:
        count = len(self._nodes)
        dim = found.frames.shape[1]
        rows = np.searchsorted(self._nodes, found.nodes)
        areas = self._areas.copy()
        gaps = np.full(count, self.far)
        frames = np.tile(np.eye(dim), (count, 1, 1))
        areas[rows] = found.areas
        gaps[rows] = found.gaps
        frames[rows] = found.frames
        quadrature = eye_array(count * dim, format="csr")[:, (rows[:, None] * dim + np.arange(dim)).ravel()]
        return Mortar(self._nodes, areas, gaps, frames, quadrature @ found.motion, quadrature @ found.on_first)

    def is_stale(self, points: Floats, widths: Floats) -> bool:
        change = points - self._points
        slid = (self.mortar.motion[:, : change.size] @ change.ravel()).reshape(len(widths), -1)[:, 1:]
        for corners in self._sides:
            old, new = (where[corners] - where[np.roll(corners, 1, axis=1)] for where in (self._points, points))
            old, new = (edges / np.linalg.norm(edges, axis=2, keepdims=True) for edges in (old, new))
            if np.linalg.norm(new - old, axis=2).max() > _TURNED:
                return True
        return bool((np.linalg.norm(slid, axis=1) > _SLID * widths).any())

    def move_to(self, points: Floats) -> Mortar:
        found = self._join(points)
        old = self.mortar
        apart = replace(old, gaps=0 * old.gaps + self.far, motion=0 * old.motion, on_first=0 * old.on_first)
        self.mortar = self._filled(found) if found else apart
        self._points = points
        return self.mortar
