"""Finds the free shank of a solid bolt, between the places where its head and its nut or thread are held."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Flags, Floats, Ints, in_space
from fem.core.errors import InputError, require
from fem.mesh.revolved import LEANING, Axis, Facets, axis_of, centred
from fem.structure.structure import Structure


class Hold(NamedTuple):
    """Sides or nodes by which a pair or a support acts. `other` has the sides that they face, if those are meshed.

    What `is_bonded` holds in every direction, and anything else only along its normal. A support's bond holds only
    along the rows of its `directions`.
    """

    sides: Ints | None
    nodes: Ints | None = None
    other: Ints | None = None
    is_bonded: bool = True
    is_mirror: bool = False
    directions: Floats | None = None


class Anchor(NamedTuple):
    """A stretch of the axis, from `start` to `stop`, where force enters the bolt.

    `kind` is "shoulder", "thread", "mirror" or "held". `pulls` is 1 if it can only pull the shank up the axis, -1 if
    only down, and otherwise 0. Its facets' nodes reach from `lowest` to `highest`. `radius` is their largest.
    """

    start: float
    stop: float
    kind: str
    pulls: int
    lowest: float
    highest: float
    radius: float


class BoltBody:
    """The surface of a solid bolt, about its axis."""

    def __init__(self, structure: Structure, name: str, body: str, direction: Floats | None) -> None:
        mesh = structure.mesh
        self.mesh = mesh
        self.name = name
        self.cells = mesh.region(body).members
        self.nodes = mesh.nodes(body)
        self.facets = Facets.round_cells(mesh, self.cells)
        self.points = in_space(mesh.points)
        axis = Axis(np.zeros(3), np.array([0.0, 1.0, 0.0])) if mesh.dim == 2 else axis_of(self.facets, direction)
        if axis is None:
            raise InputError(f"The body {body!r} of the bolt {name!r} has no round shank. Check that it is the bolt.")
        self.axis = axis
        stations = axis.stations(self.points[self.facets.nodes])
        self.lowest = stations.min(axis=1)
        self.highest = stations.max(axis=1)
        self.tolerance = 1e-4 * float(np.ptp(stations))
        self.slopes = self.facets.normals @ axis.direction

    def _shared_sides(self) -> Ints:
        return self.facets.sides[~self.facets.among(self.mesh.topology.boundary)]

    def _facing_stretches(self, hold: Hold, radius: float) -> list[tuple[float, float]]:
        """The stretches of the axis over which the other side is a bore round the bolt."""
        if hold.other is None:
            return [(-np.inf, np.inf)]
        other = Facets.of(self.mesh, hold.other)
        is_lateral = np.abs(other.normals @ self.axis.direction) < 0.95
        is_bore = is_lateral & (self.axis.radii(other.centres) < 1.5 * radius)
        stations = self.axis.stations(self.points[other.nodes[is_bore]])
        stretches: list[tuple[float, float]] = []
        for start, stop in sorted(zip(stations.min(axis=1), stations.max(axis=1), strict=True)):
            if stretches and start <= stretches[-1][1] + self.tolerance:
                stretches[-1] = stretches[-1][0], max(stop, stretches[-1][1])
            else:
                stretches.append((start, stop))
        return stretches

    def _anchors_of(self, hold: Hold) -> Iterator[Anchor]:
        if hold.directions is not None and np.abs(hold.directions @ self.axis.direction).max(initial=0) < LEANING:
            return
        if hold.sides is None:
            assert hold.nodes is not None
            for station in self.axis.stations(self.points[np.intersect1d(hold.nodes, self.nodes)]):
                yield Anchor(station, station, "held", 0, station, station, 0.0)
            return
        is_held = self.facets.among(hold.sides)
        radii = self.axis.radii(self.points[self.facets.corners]).max(axis=1)
        for row in np.flatnonzero(is_held & (np.abs(self.slopes) >= LEANING)):
            reach = self.lowest[row], self.highest[row]
            is_upward = self.slopes[row] > 0
            beyond = self.highest.max() - reach[1] if is_upward else reach[0] - self.lowest.min()
            if beyond > self.tolerance:
                yield Anchor(*reach, "shoulder", -1 if is_upward else 1, *reach, radii[row])
            elif hold.is_bonded or hold.is_mirror:
                yield Anchor(*reach, "mirror" if hold.is_mirror else "held", 1 if is_upward else -1, *reach, radii[row])
        lateral = np.flatnonzero(is_held & (np.abs(self.slopes) < LEANING) & (self.facets.areas > 0))
        if hold.is_bonded and len(lateral):
            for start, stop in self._facing_stretches(hold, radii[lateral].max()):
                for row in lateral:
                    reach = self.lowest[row], self.highest[row]
                    if min(stop, reach[1]) - max(start, reach[0]) > self.tolerance:
                        yield Anchor(max(start, reach[0]), min(stop, reach[1]), "thread", 0, *reach, radii[row])

    def free_shank(self, holds: Sequence[Hold]) -> tuple[list[Anchor], list[Anchor]]:
        """The anchors below and above the longest free stretch that they can pull on, each with the nearest first."""
        anchors = [anchor for hold in (Hold(self._shared_sides()), *holds) for anchor in self._anchors_of(hold)]
        anchors.sort(key=lambda anchor: anchor.start)
        stops = np.maximum.accumulate([anchor.stop for anchor in anchors])
        gaps = []
        for index in range(1, len(anchors)):
            length = anchors[index].start - stops[index - 1]
            if length > 10 * self.tolerance:
                below = sorted(anchors[:index], key=lambda anchor: -anchor.stop)
                above = anchors[index:]
                pulls_down = any(each.pulls <= 0 for each in below if each.stop > below[0].stop - self.tolerance)
                pulls_up = any(each.pulls >= 0 for each in above if each.start < above[0].start + self.tolerance)
                if pulls_down and pulls_up and not self._is_head(below[0], above[0]):
                    gaps.append((length, below, above))
        if not gaps:
            raise InputError(self._no_shank(anchors))
        return max(gaps, key=lambda gap: gap[0])[1:]

    def _is_head(self, below: Anchor, above: Anchor) -> bool:
        """Whether a free stretch is only a head, between a bonded shank and a support on the head's end."""
        radii = {anchor.kind: anchor.radius for anchor in (below, above)}
        if radii.keys() != {"thread", "held"}:
            return False
        is_round = self._crossing(below.stop, above.start)
        return not is_round.any() or self.diameter(below.stop, above.start) > 2.5 * radii["thread"]

    def _no_shank(self, anchors: Sequence[Anchor]) -> str:
        threaded = [anchor for anchor in anchors if anchor.kind == "thread"]
        bonded = max(each.stop for each in threaded) - min(each.start for each in threaded) if threaded else 0.0
        if threaded and (len({anchor.kind for anchor in anchors}) > 1 or bonded > 5000 * self.tolerance):
            return (
                f"The bolt {self.name!r} has no free shank: it is bonded to the parts along its length. Mesh the "
                "bodies apart, and tie only its thread."
            )
        return (
            f"The bolt {self.name!r} is not held at both ends, so it cannot be tightened. Put its head in contact with "
            "its seat, and likewise a nut that is one body with it. Tie its thread to any other nut or tapped hole."
        )

    def _crossing(self, start: float, stop: float) -> Flags:
        """The facets of the round surface that reach into a stretch."""
        is_inside = (self.highest > start + self.tolerance) & (self.lowest < stop - self.tolerance)
        return np.asarray(is_inside & self.axis.faces_outwards(self.facets) & (self.facets.areas > 0))

    def centre_on(self, start: float, stop: float) -> None:
        """Move the axis to the very middle of the shank between two stations."""
        is_shank = self._crossing(start, stop)
        require(is_shank.any(), f"The bolt {self.name!r} has no round shank between its ends. Check its body and axis.")
        if self.mesh.dim == 3:
            self.axis = centred(self.axis, self.points[self.facets.corners[is_shank]])

    def diameter(self, start: float, stop: float) -> float:
        """The largest that a tenth of the shank has between two stations, in mm."""
        is_shank = self._crossing(start, stop)
        radii = self.axis.radii(self.points[self.facets.corners[is_shank]]).min(axis=1)
        order = np.argsort(radii)
        areas = np.cumsum(self.facets.areas[is_shank][order])
        return 2 * float(radii[order][np.searchsorted(areas, 0.9 * areas[-1])])

    def section_areas(self, stations: Floats) -> Floats:
        """The meshed area across the axis, in mm^2: by Gauss's theorem, the projected area of the surface above."""
        heights = (self.highest - self.lowest).clip(1e-9 * self.tolerance)
        above = ((self.highest - stations[:, None]) / heights).clip(0, 1)
        return np.asarray(above @ (self.facets.vector_areas @ self.axis.direction))
