"""Integration points on the first face of a pair, each with the point of the other side that lies across from it.

Between meshes, each face is cut along the other side's edges, so that no rule integrates across a kink. That is what
lets an even pressure pass exactly between meshes that do not match.
"""

from dataclasses import dataclass

import numpy as np

from fem.contact.clipping import overlaps
from fem.contact.pairs import Rigid
from fem.contact.search import Faces, candidates
from fem.contact.shapes import distance_to
from fem.core.arrays import Floats, Ints
from fem.mesh.cells import CELL_TYPES, Block, CellType
from fem.mesh.integration import area_vectors, determinants

_DEGREE = 5


@dataclass(frozen=True)
class Opposite:
    """Where the samples meet the other side: each piece's row of `faces`, and the (piece, point) reference points."""

    faces: Block
    rows: Ints
    reference: Floats


@dataclass(frozen=True)
class Samples:
    """Arrays over (piece, point). `faces` holds each piece's face, and `across` the nodes of the other side's, if any.

    `corners`, `shape` and `shape_across` are values of the linear and of the true shape functions. `normals` point to
    the other side, which is `gaps` away.
    """

    faces: Block
    corners: Floats
    shape: Floats
    places: Floats
    weights: Floats
    normals: Floats
    gaps: Floats
    across: Ints
    shape_across: Floats
    rows: Ints
    """Each piece's face, as a row of the block that was sampled."""
    opposite: Opposite | None = None
    spots: Ints | None = None

    @property
    def owners(self) -> Ints:
        """Whose constraint each of a piece's `corners` functions weights: a corner node's, or a spot's."""
        return self.faces.nodes[:, : self.corners.shape[2]] if self.spots is None else self.spots


def _mapped(kind: CellType, nodes: Floats, reference: Floats) -> tuple[Floats, Floats, Floats]:
    """Shape values, places and tangents at (pieces, points, dim) reference points."""
    flat = reference.reshape(-1, kind.dim)
    lead = (*reference.shape[:2], nodes.shape[1])
    shape = kind.values(flat).reshape(lead)
    gradients = kind.gradients(flat).reshape(*lead, kind.dim)
    return shape, shape @ nodes, nodes.transpose(0, 2, 1)[:, None] @ gradients


def _unmapped(kind: CellType, corners: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The reference points of `targets` within flat linear faces, and the size of the Jacobian there."""
    reference = np.broadcast_to(kind.reference.mean(axis=0), targets.shape)
    for _ in range(1 if kind.is_simplex else 6):
        _, places, tangents = _mapped(kind, corners, reference)
        reference = reference + np.linalg.solve(tangents, (targets - places)[..., None])[..., 0]
    return reference, np.abs(tangents[..., 0, 0] if kind.dim == 1 else determinants(tangents))


def _nearest_layer(faces: Ints, gaps: Floats, shares: Floats) -> Ints:
    """The pieces that cover each face once, nearest first: the other side may pass in front of it several times."""
    order = np.lexsort((np.abs(gaps), faces))
    total = np.cumsum(shares[order])
    before = (total - shares[order])[np.searchsorted(faces[order], faces[order])]
    return order[total - before - shares[order] / 2 < 1 + 1e-6]


def between_faces(points: Floats, first: Block, second: Block) -> Samples | None:
    ours = Faces.of(points, first)
    theirs = Faces.of(points, second)
    rows, others = candidates(ours, theirs)
    if not len(rows):
        return None
    kind = first.type
    other = second.type
    origin = ours.centres[rows, None]
    normal = ours.normals[rows]
    near = points[first.nodes[rows]] - origin
    far = points[second.nodes[others]] - origin
    along = near[:, 1] - near[:, 0]
    along -= normal * (along * normal).sum(axis=1, keepdims=True)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    plane = np.stack([along, np.cross(normal, along)] if kind.dim == 2 else [along], axis=2)
    window = near[:, : kind.corner_count] @ plane
    subject = far[:, : other.corner_count] @ plane
    pairs, simplices, shares = overlaps(window, subject)
    kept = _nearest_layer(rows[pairs], (far.mean(axis=1) * normal).sum(axis=1)[pairs], shares)
    pairs = pairs[kept]
    simplices = simplices[kept]
    if not len(pairs):
        return None

    simplex = CELL_TYPES["triangle" if kind.dim == 2 else "line"]
    rule, weights = simplex.quadrature(_DEGREE)
    flat = simplex.values(rule) @ simplices
    spans = simplices[:, 1:] - simplices[:, :1]
    sizes = np.abs(spans[:, 0, 0] if kind.dim == 1 else determinants(spans))
    reference, stretch = _unmapped(kind.linear, window[pairs], flat)
    shape, places, tangents = _mapped(kind, near[pairs], reference)
    areas = area_vectors(tangents)
    lengths = np.linalg.norm(areas, axis=-1)
    normals = areas / lengths[..., None]
    across = _unmapped(other.linear, subject[pairs], flat)[0]
    for _ in range(4):  # follows each true normal to the true, curved face
        _, reached, tangents = _mapped(other, far[pairs], across)
        system = np.concatenate([tangents, -normals[..., None]], axis=-1)
        change = np.linalg.solve(system, (places - reached)[..., None])[..., :-1, 0]
        across = (across + change).clip(-0.5, 1.5)
        if np.abs(change).max() < 1e-10:
            break
    shape_across, reached, _ = _mapped(other, far[pairs], across)
    corners = kind.linear.values(reference.reshape(-1, kind.dim)).reshape(*flat.shape[:2], -1)
    weights = sizes[:, None] * weights * lengths / stretch
    gaps = ((reached - places) * normals).sum(axis=-1)
    faces = first.take(rows[pairs])
    nodes = second.nodes[others[pairs]]
    return Samples(
        faces,
        corners,
        shape,
        places + origin[pairs],
        weights,
        normals,
        gaps,
        nodes,
        shape_across,
        rows[pairs],
        Opposite(second, others[pairs], across),
    )


def against_shape(points: Floats, first: Block, rigid: Rigid, facing: bool = True) -> Samples:
    """With `facing`, faces that look away from the shape get no weight."""
    rule, weights = first.type.quadrature(_DEGREE)
    shape, places, tangents = _mapped(first.type, points[first.nodes], np.tile(rule, (len(first), 1, 1)))
    areas = area_vectors(tangents)
    (gaps, outwards) = distance_to(rigid, places)
    lengths = np.linalg.norm(areas, axis=-1)
    weights = weights * lengths * (((areas * outwards).sum(axis=-1) < -1e-3 * lengths) | (not facing))
    corners = np.tile(first.type.linear.values(rule), (len(first), 1, 1))
    return Samples(
        first,
        corners,
        shape,
        places,
        weights,
        -outwards,
        gaps,
        first.nodes[:, :0],
        shape[..., :0],
        np.arange(len(first)),
    )
