"""Recognises bores and journals among a mesh's faces, from its nodes and normals alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.core.arrays import Floats, Ints, in_space
from fem.mesh.cells import Block
from fem.mesh.integration import integration_points

# How far corner nodes, and the facets between them, may lie off the cylinder, as fractions of its radius.
_CORNER_TOLERANCE = 0.02
_FACET_TOLERANCE = 0.15
# By the order of the cells: the root mean square of the normals' part along the axis that faceting explains.
_AXIAL_TOLERANCE = {1: 0.25, 2: 0.08}
# The normals of a face that spans less than about 20 degrees do not tell its axis.
_LEAST_SPREAD = 0.01


@dataclass(frozen=True)
class RoundFace:
    """Cylindrical faces about the `axis` through `centre`. In 2D they are arcs, and the axis is z.

    `radii` has that of each connected piece, in mm. A bore `is_hollow`, and a shaft's journal is not. `span` is the
    angle that they cover, in radians.
    """

    centre: Floats
    axis: Floats
    radii: Floats
    is_hollow: bool
    span: float

    def across(self, vectors: Floats) -> Floats:
        """The part of each vector that is square to the axis."""
        return np.asarray(vectors - (vectors @ self.axis)[..., None] * self.axis)

    def normals(self, places: Floats) -> Floats:
        """The true outward normals of the body, at places on its facets."""
        arms = self.across(in_space(places) - self.centre)
        return np.asarray((-1 if self.is_hollow else 1) * arms / np.linalg.norm(arms, axis=-1, keepdims=True))


def piece_of_nodes(blocks: Sequence[Block], node_count: int) -> Ints:
    """For each node of some faces, the number of the connected piece that it lies on; -1 for all other nodes."""
    first_nodes = np.concatenate([np.repeat(block.nodes[:, 0], block.nodes.shape[1]) for block in blocks])
    nodes = np.concatenate([block.nodes.ravel() for block in blocks])
    graph = coo_array((np.ones(len(nodes)), (first_nodes, nodes)), shape=(node_count, node_count))
    _, labels = connected_components(graph, directed=False)
    pieces = np.full(node_count, -1)
    pieces[nodes] = np.unique(labels[nodes], return_inverse=True)[1]
    return pieces


def connected_pieces(blocks: Sequence[Block], node_count: int) -> list[list[Block]]:
    """Split faces into the pieces that share no node."""
    pieces = piece_of_nodes(blocks, node_count)
    split = []
    for piece in range(pieces.max() + 1):
        rows_by_block = [(block, pieces[block.nodes[:, 0]] == piece) for block in blocks]
        split.append([block.take(rows) for block, rows in rows_by_block if rows.any()])
    return split


def _fitted_axis(corners: Floats, pieces: Ints, centre: Floats, frame: Floats, may_tilt: bool) -> tuple[Floats, Floats]:
    """Improve a point of the axis and its direction, `frame[0]`, so that each piece's corners have one radius."""
    size = float(np.linalg.norm(np.ptp(corners, axis=0)))

    def moved(changes: Floats) -> tuple[Floats, Floats]:
        axis = frame[0] + changes[2:] @ frame[1:] if may_tilt else frame[0]
        return centre + size * changes[:2] @ frame[1:], axis / np.linalg.norm(axis)

    def misses(changes: Floats) -> Floats:
        point, axis = moved(changes)
        radii = np.linalg.norm(np.cross(corners - point, axis), axis=1)
        return np.asarray(radii - (np.bincount(pieces, radii) / np.bincount(pieces))[pieces]) / size

    start = np.zeros(4 if may_tilt else 2)
    return moved(scipy.optimize.least_squares(misses, start, gtol=1e-14, max_nfev=30).x)


def _span(blocks: Sequence[Block], points: Floats, centre: Floats, frame: Floats) -> float:
    """The angle about `frame[0]` that some faces cover, to a degree."""
    is_covered = np.zeros(360, dtype=bool)
    for block in blocks:
        arms = (in_space(points[block.nodes]) - centre) @ (frame[1] + 1j * frame[2])
        angles = np.degrees(np.angle(arms[:, :1]) + np.angle(arms / arms[:, :1]))
        arcs = np.unique(np.round([angles.min(axis=1), angles.max(axis=1)]).astype(int), axis=1)
        is_covered |= ((np.arange(360)[:, None] - arcs[0]) % 360 < arcs[1] - arcs[0]).any(axis=1)
    return float(np.radians(is_covered.sum()))


def round_face(points: Floats, blocks: Sequence[Block]) -> RoundFace | None:
    """Return the coaxial cylinders on which some boundary faces lie, or None if there are no such."""
    samples = [integration_points(points, block) for block in blocks]
    weights = np.concatenate([sample.weights.ravel() for sample in samples])
    places = np.vstack([in_space(sample.places).reshape(-1, 3) for sample in samples])
    normals = np.vstack([in_space(sample.normals).reshape(-1, 3) for sample in samples])
    weights = weights / weights.sum()
    spreads, directions = np.linalg.eigh((normals.T * weights) @ normals)
    if spreads[1] < _LEAST_SPREAD or spreads[0] > 0.2 * spreads[1]:
        return None
    frame = directions.T
    # Every normal passes through the axis.
    middle = weights @ places
    tangents = np.cross(frame[0], normals) * np.sqrt(weights)[:, None]
    offset = np.linalg.lstsq(tangents @ frame[1:].T, (tangents * (places - middle)).sum(axis=1), rcond=None)[0]
    pieces = piece_of_nodes(blocks, len(points))
    nodes = np.unique(np.concatenate([block.nodes[:, block.type.is_corner].ravel() for block in blocks]))
    corners = in_space(points[nodes])
    centre, axis = _fitted_axis(corners, pieces[nodes], middle + offset @ frame[1:], frame, points.shape[1] == 3)

    corner_radii = np.linalg.norm(np.cross(corners - centre, axis), axis=1)
    radii = np.bincount(pieces[nodes], corner_radii) / np.bincount(pieces[nodes])
    piece_of_samples = np.concatenate(
        [np.repeat(pieces[sample.block.nodes[:, 0]], sample.weights.shape[1]) for sample in samples]
    )
    arms = places - centre - np.outer((places - centre) @ axis, axis)
    outwardness = (arms * normals).sum(axis=1)
    is_round = (
        np.abs(corner_radii / radii[pieces[nodes]] - 1).max() <= _CORNER_TOLERANCE
        and np.abs(np.linalg.norm(arms, axis=1) / radii[piece_of_samples] - 1).max() <= _FACET_TOLERANCE
        and np.sqrt(weights @ (normals @ axis) ** 2) <= _AXIAL_TOLERANCE[blocks[0].type.order]
        and abs(weights @ np.sign(outwardness)) > 0.99
    )
    if not is_round:
        return None
    axis = np.where(np.abs(axis) < 1e-9, 0.0, axis * np.sign(axis[np.abs(axis).argmax()]))
    return RoundFace(centre, axis, radii, bool(weights @ outwardness < 0), _span(blocks, points, centre, frame))
