"""The surface of a body that is roughly one of revolution, such as a bolt, and its axis."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from fem.core.arrays import Flags, Floats, Ints, in_space, normalised
from fem.mesh.integration import integration_points
from fem.mesh.mesh import Mesh

# The sine of the angle by which a coarse facet's normal may miss the radial direction.
LEANING = 0.3
_MOST_FACETS = 1500
_TRIALS = 200
_FLAT_FACES = 8
_WIDEST_GAP = np.radians(80)  # between the nodes round a whole circle


@dataclass(frozen=True)
class Facets:
    """Sides of cells, with the area, the centroid and the mean outward normal of each. `nodes` repeat to fill a row."""

    sides: Ints
    nodes: Ints
    corners: Ints
    areas: Floats
    centres: Floats
    vector_areas: Floats

    @classmethod
    def of(cls, mesh: Mesh, sides: Ints) -> "Facets":
        """In 2D a side is an edge, whose area is that which it sweeps about the y axis."""
        columns = []
        for block, rows in mesh.sorted_sides(sides):
            points = integration_points(mesh.points, block)
            lengths = points.weights / points.weights.sum(axis=1, keepdims=True)
            weights = points.weights * (2 * np.pi * points.places[..., 0] if mesh.dim == 2 else 1.0)
            corners = block.nodes[:, block.type.is_corner]
            columns.append(
                (
                    rows,
                    block.nodes[:, np.arange(9) % block.nodes.shape[1]],
                    corners[:, np.arange(4) % corners.shape[1]],
                    weights.sum(axis=1),
                    in_space(np.einsum("cq,cqi->ci", lengths, points.places)),
                    in_space(np.einsum("cq,cqi->ci", weights, points.normals)),
                )
            )
        return cls(*(np.concatenate(column) for column in zip(*columns, strict=True)))

    @classmethod
    def round_cells(cls, mesh: Mesh, cells: Ints) -> "Facets":
        """The whole surface of some cells, with the sides that they share with other cells."""
        topology = mesh.topology
        is_inside = np.isin(topology.sides[:, 0], cells)
        is_surface = is_inside.copy()
        is_between = is_inside[topology.shared] & is_inside[topology.shared + 1]
        is_surface[topology.shared[is_between]] = False
        is_surface[topology.shared[is_between] + 1] = False
        return cls.of(mesh, topology.sides[is_surface])

    @property
    def normals(self) -> Floats:
        return normalised(self.vector_areas)

    def among(self, sides: Ints) -> Flags:
        """Which are among these (cell, local side) rows."""
        return np.isin(self.sides @ [8, 1], sides[:, :2] @ [8, 1])


@dataclass(frozen=True)
class Axis:
    """A line through `origin` along a unit `direction`, both in space. A station is a distance along it."""

    origin: Floats
    direction: Floats

    def stations(self, places: Floats) -> Floats:
        return np.asarray((in_space(places) - self.origin) @ self.direction)

    def arms(self, places: Floats) -> Floats:
        """From the line to each place."""
        return np.asarray(in_space(places) - self.origin - self.stations(places)[..., None] * self.direction)

    def radii(self, places: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self.arms(places), axis=-1))

    def at(self, station: float) -> Floats:
        return self.origin + station * self.direction

    def faces_outwards(self, facets: Facets) -> Flags:
        """Which facets could lie on a cylinder about it."""
        return np.asarray(
            (normalised(self.arms(facets.centres)) * facets.normals).sum(axis=1) > np.sqrt(1 - LEANING**2)
        )

    def sector(self, places: Floats) -> tuple[float, Floats]:
        """The fraction of a turn that the places cover, and the direction of its middle; zero for a whole turn."""
        frame = null_space(self.direction[None]).T
        arms = self.arms(places) @ (frame[0] + 1j * frame[1])
        angles = np.sort(np.angle(arms[np.abs(arms) > 0.3 * np.abs(arms).max()]))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        if gaps.max() < _WIDEST_GAP:
            return 1.0, np.zeros(3)
        middle = angles[gaps.argmax()] + gaps.max() / 2 + np.pi
        fraction = max(float(1 - gaps.max() / (2 * np.pi)), 1e-3)
        nearest = 1 / round(1 / fraction)
        bisector = np.cos(middle) * frame[0] + np.sin(middle) * frame[1]
        return nearest if abs(nearest / fraction - 1) < 0.03 else fraction, bisector


def _flat_normals(facets: Facets) -> list[Floats]:
    """The directions that the most area faces exactly, either way."""
    normals = facets.normals
    areas = facets.areas.copy()
    sample = normals[np.argsort(-areas)[:: 1 + len(areas) // _MOST_FACETS]]
    are_parallel = np.abs(sample @ normals.T) > 1 - 1e-8
    directions: list[Floats] = []
    while areas.any() and len(directions) < _FLAT_FACES:
        best = int((are_parallel @ areas).argmax())
        directions.append(sample[best])
        areas[are_parallel[best]] = 0.0
    return directions


def _roundness(facets: Facets, direction: Floats) -> tuple[float, Axis]:
    """The line of this direction that the most area faces away from, and a measure of that area which flat faces lack.

    Each trial takes the line where two facets' normals meet.
    """
    frame = null_space(direction[None])
    rows = np.flatnonzero(np.abs(facets.normals @ direction) < LEANING)
    rows = rows[:: 1 + len(rows) // _MOST_FACETS]
    normals = normalised(facets.normals[rows] @ frame)
    centres = facets.centres[rows] @ frame
    tangents = normals @ np.array([[0.0, 1.0], [-1.0, 0.0]])
    pairs = np.random.default_rng(0).integers(len(rows), size=(_TRIALS, 2)) if len(rows) else np.zeros((0, 2), int)
    pairs = pairs[np.abs(np.linalg.det(tangents[pairs])) > 0.05]
    if not len(pairs):
        return 0.0, Axis(facets.centres.mean(axis=0), direction)
    trials = np.linalg.solve(tangents[pairs], (tangents * centres).sum(axis=1)[pairs, None])[..., 0]
    cosines = (normalised(centres - trials[:, None]) * normals).sum(axis=2)
    weights = facets.areas[rows] * (1 - (1 - cosines) / (1 - np.sqrt(1 - LEANING**2))).clip(0)
    scores = np.linalg.eigvalsh(np.einsum("tf,fi,fj->tij", weights, normals, normals))[:, 0]
    sampled = facets.areas[rows].sum() / facets.areas[np.abs(facets.normals @ direction) < LEANING].sum()
    return float(scores.max() / sampled), Axis(frame @ trials[scores.argmax()], direction)


def axis_of(facets: Facets, direction: Floats | None = None) -> Axis | None:
    """The axis of a solid's surface, or of a sector of it; None if no part of it is round.

    It is normal to one of the flat faces, or else a principal axis of the normals.
    """
    if direction is not None:
        scored = [_roundness(facets, direction)]
    else:
        scored = [_roundness(facets, normal) for normal in _flat_normals(facets)]
        for principal in np.linalg.eigh(facets.vector_areas.T @ facets.normals)[1].T:
            score, axis = _roundness(facets, principal)
            scored.append((0.8 * score, axis))  # which is less exact
    score, axis = max(scored, key=lambda pair: pair[0])
    if score <= 0:
        return None
    unit = np.where(np.abs(axis.direction) < 1e-12, 0.0, axis.direction)
    return Axis(axis.origin, unit * np.sign(unit[np.abs(unit).argmax()]))


def centred(axis: Axis, corners: Floats) -> Axis:
    """The parallel line from which the (facets, corners, 3) of each facet are equally far, but for a few facets."""
    frame = null_space(axis.direction[None])
    places = (corners - axis.origin) @ frame
    chords = (places - np.roll(places, 1, axis=1)).reshape(-1, 2)
    offsets = (chords * ((places + np.roll(places, 1, axis=1)) / 2).reshape(-1, 2)).sum(axis=1)
    weights = np.ones(len(chords))
    for _ in range(30):  # least absolute misfits
        shift = np.linalg.lstsq(chords * weights[:, None], offsets * weights, rcond=1e-9)[0]
        weights = 1 / np.sqrt(np.abs(chords @ shift - offsets) + 1e-10 * np.abs(places).max() ** 2)
    return Axis(axis.origin + frame @ shift, axis.direction)
