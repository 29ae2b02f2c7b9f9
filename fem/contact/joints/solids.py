"""What lies inside the bodies of a skin, and where two of them overlap."""

from dataclasses import dataclass

import numpy as np
import scipy

from fem.contact.joints.skin import Skin, boxes_meet
from fem.contact.joints.touching import NearMiss
from fem.contact.projection import project_points
from fem.core.arrays import Flags, Floats
from fem.mesh.cells import Block
from fem.mesh.rays import RayCaster

_ANY_WAY = np.array([0.5377, 0.7219, 0.4356])  # along no edge of an ordinary part
_MOST_PLACES = 60


@dataclass(frozen=True)
class Overlap:
    """Two `bodies` that fill the same space round a `place`, to a `depth` of at least so many mm."""

    bodies: tuple[int, int]
    depth: float
    place: Floats


class Solids:
    """Answers for the bodies of a `skin`, by rays against their boundaries."""

    def __init__(self, skin: Skin) -> None:
        self.skin = skin
        self.near_misses: dict[tuple[int, int], list[NearMiss]] = {}
        self._casters: dict[int, tuple[RayCaster, RayCaster]] = {}

    def _blocks(self, body: int) -> list[Block]:
        blocks = [block for face in self.skin.by_body[body] for block in face.blocks]
        merged = []
        for kind in dict.fromkeys(block.type for block in blocks):
            nodes = np.vstack([block.nodes for block in blocks if block.type is kind])
            merged.append(Block(kind, nodes, np.arange(len(nodes))))
        return merged

    def crossings(self, body: int, starts: Floats, ways: Floats) -> tuple[Floats, Floats]:
        """Return how far each ray goes until it enters a body, and until it leaves it."""
        mirror = np.array([-1, 1, 1])[: starts.shape[1]]
        if body not in self._casters:  # in a mirror the facets face inwards
            blocks = self._blocks(body)
            self._casters[body] = RayCaster(self.skin.points * mirror, blocks), RayCaster(self.skin.points, blocks)
        inward, outward = self._casters[body]
        return inward.exits(starts * mirror, ways * mirror)[0], outward.exits(starts, ways)[0]

    def holds(self, body: int, places: Floats) -> Flags:
        """Return whether each place is inside a body. Rays go both ways, since a merged face leaves its skin open."""
        way = _ANY_WAY[: places.shape[1]] / np.linalg.norm(_ANY_WAY[: places.shape[1]])
        is_inside = np.ones(len(places), dtype=bool)
        for sign in (1, -1):
            entries, exits = self.crossings(body, places, np.tile(sign * way, (len(places), 1)))
            is_inside &= exits < entries
        return is_inside

    def distances(self, body: int, places: Floats) -> tuple[Floats, Floats]:
        """Return how far each place is outside a body's facets, and a bound on their faceting there."""
        points = self.skin.points
        feet = project_points(points, self._blocks(body), places, np.inf)
        faces = self.skin.by_body[body]
        centres = np.vstack([face.centres[0] for face in faces])
        nearest = scipy.spatial.KDTree(centres).query(feet.weights @ points, list(range(1, min(len(centres), 4) + 1)))[
            1
        ]
        sags = np.concatenate([face.sags for face in faces])[nearest].max(axis=1)
        return np.copysign(np.linalg.norm(feet.weights @ points - places, axis=1), feet.gaps), sags

    def _intruders(self, body: int, other: int, within: float) -> Floats:
        """Return places just under one body's skin that lie inside the other."""
        points = self.skin.points
        starts = []
        spokes = []
        for face in self.skin.by_body[body]:
            if not boxes_meet(face.rough_box, self.skin.boxes[other], 0):
                continue
            centres, normals = face.centres
            sunk = centres - (within + face.noise + face.sags + face.bulges / 2)[:, None] * normals
            for block in face.blocks:
                starts.append(np.repeat(sunk[block.cells], block.type.corner_count, axis=0))
                arms = points[block.nodes[:, block.type.is_corner]] - centres[block.cells, None]
                spokes.append(0.9 * arms.reshape(-1, points.shape[1]))
        if not starts:
            return points[:0]
        origins = np.vstack(starts)
        lengths = np.linalg.norm(np.vstack(spokes), axis=1)
        ways = np.vstack(spokes) / lengths[:, None]
        entries, exits = self.crossings(other, origins, ways)
        begins = np.where(exits < entries, 0.0, entries)
        is_crossing = begins < lengths
        middles = (begins + np.minimum(exits, lengths))[is_crossing] / 2
        places = origins[is_crossing] + middles[:, None] * ways[is_crossing]
        return np.asarray(places[self.holds(other, places) & self.holds(body, places)])

    def overlap(self, first: int, second: int, within: float) -> Overlap | None:
        """Return where two bodies reach into each other by more than `within` and their faceting, or None."""
        for miss in sorted(self.near_misses.get((first, second), ()), key=lambda miss: miss.gap)[:1]:
            if miss.gap < 0:
                return Overlap((first, second), -miss.gap, miss.place)
        places = np.vstack([self._intruders(first, second, within), self._intruders(second, first, within)])
        if not len(places):
            return None
        places = places[:: len(places) // _MOST_PLACES + 1]
        heights, sags = np.add(self.distances(first, places), self.distances(second, places))
        depths = -heights
        excess = depths - sags - within - self.skin.faces[0].noise
        deepest = int(excess.argmax())
        return Overlap((first, second), float(depths[deepest]), places[deepest]) if excess[deepest] > 0 else None

    def nearest(self, bodies: list[int]) -> tuple[int, float]:
        """Return the other body that is nearest to these, and about how far away it is, in mm."""
        skin = self.skin

        def places_of(body: int) -> Floats:
            return np.vstack(
                [rows for face in skin.by_body[body] for rows in (skin.points[face.nodes], face.centres[0])]
            )

        boxes = skin.boxes
        apart = np.maximum(boxes[bodies, None, 0] - boxes[:, 1], boxes[:, 0] - boxes[bodies, None, 1])
        bounds = np.nan_to_num(np.linalg.norm(apart.clip(0), axis=2), nan=np.inf)
        bounds[:, bodies] = np.inf
        best = (-1, np.inf)
        for row, other in zip(*np.unravel_index(np.argsort(bounds, axis=None)[:6], bounds.shape), strict=True):
            if bounds[row, other] >= best[1]:
                break
            if misses := self.near_misses.get((min(bodies[row], other), max(bodies[row], other))):
                best = min(best, (int(other), min(miss.gap for miss in misses)), key=lambda item: item[1])
                continue
            for source, target in ((bodies[row], other), (other, bodies[row])):
                places = places_of(source)
                closest = np.argsort(scipy.spatial.KDTree(places_of(target)).query(places)[0])[:20]
                distance = float(np.abs(self.distances(target, places[closest])[0]).min())
                best = min(best, (int(other), distance), key=lambda item: item[1])
        return best
