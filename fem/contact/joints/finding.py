"""Gathers the faces that touch into interfaces: one for each surface on which two bodies meet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from fem.contact.joints.skin import Face, boxes_meet
from fem.contact.joints.solids import Solids
from fem.contact.joints.touching import Patch, Touch, touch_between
from fem.core.arrays import Floats, Ints

DEFAULT_WITHIN = 0.1  # mm
_DEFAULT_FRACTION = 2e-3  # of the diagonal of a small model
_FINER = 1.5


def default_within(points: Floats) -> float:
    """Return the tolerance, in mm, for a model with these nodes. It has one figure, so that no remeshing changes it."""
    return min(DEFAULT_WITHIN, float(f"{_DEFAULT_FRACTION * np.linalg.norm(np.ptp(points, axis=0)):.1g}"))


@dataclass(frozen=True, eq=False)
class Meeting:
    """Where two `bodies` meet on one surface, with one gap."""

    bodies: tuple[int, int]
    touches: Sequence[Touch]

    @property
    def area(self) -> float:
        return sum(touch.area for touch in self.touches)

    @property
    def is_even(self) -> bool:
        return self.touches[0].is_even

    @property
    def gaps(self) -> tuple[float, float]:
        """The least and the largest true gap, in mm."""
        if self.is_even:
            return max(self.touches, key=lambda touch: touch.area).gaps
        return min(touch.gaps[0] for touch in self.touches), max(touch.gaps[1] for touch in self.touches)

    @property
    def places(self) -> Floats:
        return np.vstack([touch.places for touch in self.touches])

    @property
    def centre(self) -> Floats:
        weights = np.concatenate([touch.weights for touch in self.touches])
        return np.asarray(np.average(self.places, axis=0, weights=weights))

    @property
    def shape(self) -> str:
        kinds = {patch.surface.kind if patch.surface else "curved" for each in self.touches for patch in each.patches}
        return kinds.pop() if len(kinds) == 1 else "curved"

    @property
    def has_faceting(self) -> bool:
        return self.shape != "plane"

    @property
    def has_true_surfaces(self) -> bool:
        """Whether every face lies on one known surface, also where it does not touch yet."""
        return all(face.surface for body in self.bodies for face in self.faces(body))

    def patches(self, body: int) -> list[Patch]:
        return [touch.patch_of(body) for touch in self.touches]

    def faces(self, body: int) -> list[Face]:
        return list(dict.fromkeys(patch.face for patch in self.patches(body)))

    def sides(self, body: int) -> Ints:
        """Return one body's part, as rows of (cell, local side)."""
        return self._sides[self.bodies.index(body)]

    @cached_property
    def _sides(self) -> list[Ints]:
        rows = [[patch.face.sides[patch.facets] for patch in self.patches(body)] for body in self.bodies]
        return [np.unique(np.vstack(each), axis=0) for each in rows]

    def slave_and_master(self) -> tuple[int, int]:
        """The slave is the side with clearly finer cells, or else the smaller face, or else the later body."""
        earlier, later = self.bodies
        areas = [touch.area for touch in self.touches]
        widths = [np.average([patch.width for patch in self.patches(body)], weights=areas) for body in self.bodies]
        if max(widths) > _FINER * min(widths):
            is_earlier = widths[0] < widths[1]
        else:
            sizes = [sum(face.areas.sum() for face in self.faces(body)) for body in self.bodies]
            is_earlier = sizes[0] < 0.95 * sizes[1]
        return (earlier, later) if is_earlier else (later, earlier)


def faces_near(first: Sequence[Face], second: Sequence[Face], reach: float) -> Iterator[tuple[Face, Face]]:
    """Yield each face of `first` with each of `second` that may come within `reach` of it."""
    if first and second:
        boxes = [np.array([face.rough_box for face in faces]) for faces in (first, second)]
        for row, column in np.argwhere(boxes_meet(boxes[0][:, None], boxes[1], reach)):
            yield first[row], second[column]


def _are_neighbours(first: Touch, second: Touch, bodies: tuple[int, int]) -> list[bool]:
    return [first.patch_of(body).face.runs_into(second.patch_of(body).face) for body in bodies]


def _is_run_out(touch: Touch, touches: Sequence[Touch], bodies: tuple[int, int]) -> bool:
    """Return whether it is only the start of a rounding, beside faces that lie on each other."""
    if touch.is_even or touch.area > 0.5 * min(patch.face.areas.sum() for patch in touch.patches):
        return False
    return any(other.is_even and all(_are_neighbours(touch, other, bodies)) for other in touches)


def _belong_together(first: Touch, second: Touch, bodies: tuple[int, int]) -> bool:
    doubt = first.doubt + second.doubt
    if first.is_even != second.is_even or (first.is_even and abs(first.gaps[0] - second.gaps[0]) > doubt):
        return False
    if any(_are_neighbours(first, second, bodies)):
        return True
    surface = first.patch_of(bodies[0]).surface
    face = second.patch_of(bodies[0]).face
    if surface is None:
        return False
    heights, normals = surface.heights(face.points[face.nodes])
    return bool(np.abs(heights).max() <= doubt and (normals * face.nodal_normals).sum(axis=1).min() > 0)


def meetings_of(touches: Sequence[Touch], bodies: tuple[int, int]) -> list[Meeting]:
    """Group the touches between two bodies."""
    if not touches:
        return []
    links = np.zeros((len(touches), len(touches)), dtype=bool)
    for row, column in combinations(range(len(touches)), 2):
        links[row, column] = _belong_together(touches[row], touches[column], bodies)
    count, labels = connected_components(links, directed=False)
    return [
        Meeting(bodies, [touches[row] for row in np.flatnonzero(labels == label).tolist()]) for label in range(count)
    ]


def _is_filled(touch: Touch, solids: Solids, bodies: tuple[int, int]) -> bool:
    """Return whether a third body, such as a shim, lies in the gap."""
    if touch.gaps[0] <= 0:
        return False
    chosen = slice(None, None, len(touch.places) // 50 + 1)
    middles = (touch.places + touch.gaps[0] / 2 * touch.normals)[chosen]
    box = np.array([middles.min(axis=0), middles.max(axis=0)])
    others = set(np.flatnonzero(boxes_meet(solids.skin.boxes, box, 0)).tolist()) - set(bodies)
    return any(solids.holds(body, middles).mean() > 0.5 for body in others)


def _is_past(touch: Touch, solids: Solids) -> bool:
    """Return whether the faces are the far sides of two sheets that are thinner than the tolerance."""
    if touch.gaps[1] >= 0:
        return False
    chosen = slice(None, None, len(touch.places) // 50 + 1)
    walls = solids.crossings(touch.patches[0].face.body, touch.places[chosen], -touch.normals[chosen])[1]
    return bool(np.median(walls) < -touch.gaps[1])


def meetings_between(solids: Solids, bodies: tuple[int, int], within: float) -> list[Meeting]:
    """Return where two bodies come within a tolerance of each other, in the order of their faces."""
    by_body = solids.skin.by_body
    couples = faces_near(by_body[bodies[0]], by_body[bodies[1]], within)
    misses = solids.near_misses.setdefault(bodies, [])
    touches = [touch for first, second in couples if (touch := touch_between(first, second, within, misses))]
    touches = [touch for touch in touches if not _is_past(touch, solids)]
    kept = [each for each in touches if not (_is_run_out(each, touches, bodies) or _is_filled(each, solids, bodies))]
    return meetings_of(kept, bodies)


def find_meetings(solids: Solids, within: float) -> list[Meeting]:
    """Return where any two bodies come within a tolerance of each other."""
    return [
        each
        for first, second in solids.skin.neighbours(within)
        for each in meetings_between(solids, (first, second), within)
    ]
