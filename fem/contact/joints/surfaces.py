"""The true surface behind a face's facets: the plane, cylinder or other quadric that passes through its nodes.

A mesher puts the nodes on the true surface. The facets between them leave it, often by more than a fit's interference.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.mesh.cells import Block
from fem.mesh.integration import integration_points
from fem.mesh.round_faces import RoundFace, round_face

# The facets' normals are rough, so they only scale the fit and settle what the nodes leave open.
_WEIGHT_OF_NORMALS = 1e-5
_SPARE_NODES = 2  # beyond those through which such a surface can always be laid
_MOST_SAMPLES = 2000


@dataclass(frozen=True)
class Surface:
    """Where y' `quadratic` y + `linear` y + `constant` is zero, with y = x - `origin`. It is positive outside the body.

    Its nodes miss it by up to `scatter`, in mm. A cylinder, or in 2D a circle, also has its `cylinder`.
    """

    kind: str
    origin: Floats
    quadratic: Floats
    linear: Floats
    constant: float
    scatter: float = 0.0
    cylinder: RoundFace | None = None

    def heights(self, places: Floats) -> tuple[Floats, Floats]:
        """Return how far outside the body each place is, in mm, and the outward normal there."""
        arms = places - self.origin
        gradients = 2 * arms @ self.quadratic + self.linear
        values = ((arms @ self.quadratic + self.linear) * arms).sum(axis=-1) + self.constant
        slopes = np.linalg.norm(gradients, axis=-1).clip(1e-100)
        normals = gradients / slopes[..., None]
        bends = (normals @ self.quadratic * normals).sum(axis=-1)
        return 2 * values / (slopes + np.sqrt((slopes**2 - 4 * bends * values).clip(0))), normals


def _fitted(kind: str, forms: Floats, nodes: Floats, places: Floats, normals: Floats) -> Surface:
    """Fit the surface whose quadratic part is a sum of `forms`. The facets have these `normals` at these `places`."""
    dim = nodes.shape[1]
    origin = nodes.mean(axis=0)
    size = float(np.abs(nodes - origin).max())
    arms = (nodes - origin) / size
    values = np.column_stack([np.einsum("pi,kij,pj->pk", arms, forms, arms), arms, np.ones(len(arms))])
    slopes = np.zeros((len(places), dim, values.shape[1]))
    slopes[..., : len(forms)] = 2 * np.einsum("kij,pj->pik", forms, (places - origin) / size)
    slopes[..., len(forms) : -1] = np.eye(dim)
    rows = np.vstack([values, _WEIGHT_OF_NORMALS * slopes.reshape(-1, values.shape[1])])
    factors = np.linalg.lstsq(rows, np.append(np.zeros(len(arms)), _WEIGHT_OF_NORMALS * normals))[0]
    quadratic = np.tensordot(factors[: len(forms)], forms, 1) / size
    return Surface(kind, origin, quadratic, factors[len(forms) : -1], size * float(factors[-1]))


def _cylinder(face: RoundFace, dim: int) -> Surface:
    radius = float(face.radii.mean())
    sign = -1 if face.is_hollow else 1
    across = (np.eye(3) - np.outer(face.axis, face.axis))[:dim, :dim]
    quadratic = sign * across / (2 * radius)
    return Surface("cylinder", face.centre[:dim], quadratic, np.zeros(dim), -sign * radius / 2, cylinder=face)


def _trials(
    points: Floats, blocks: Sequence[Block], places: Floats, normals: Floats
) -> Iterator[tuple[Surface, Floats]]:
    """Yield surfaces, the simplest first, each with the nodes that it must pass through."""
    dim = points.shape[1]
    nodes = points[np.unique(np.concatenate([block.nodes.ravel() for block in blocks]))]
    corners = points[np.unique(np.concatenate([block.nodes[:, block.type.is_corner].ravel() for block in blocks]))]
    yield Surface("plane", nodes.mean(axis=0), np.zeros((dim, dim)), _plane_normal(nodes, normals), 0.0), nodes
    # Mid-side nodes may lie on the chords, or have been moved to keep a cell valid.
    node_sets = [nodes, corners] if len(corners) < len(nodes) else [nodes]
    if face := round_face(points, blocks):
        for members in node_sets:
            if len(members) >= 2 * dim - 1 + _SPARE_NODES:
                yield _cylinder(face, dim), members
    unit = np.eye(dim)
    general = np.array(
        [np.outer(unit[i], unit[j]) + np.outer(unit[j], unit[i]) for i in range(dim) for j in range(i + 1)]
    )
    for members in node_sets:
        for kind, forms in (("sphere" if dim == 3 else "cylinder", unit[None]), ("curved", general)):
            if len(members) >= len(forms) + dim + _SPARE_NODES:
                yield _fitted(kind, forms, members, places, normals), members


def _plane_normal(nodes: Floats, normals: Floats) -> Floats:
    arms = nodes - nodes.mean(axis=0)
    normal = np.linalg.eigh(arms.T @ arms)[1][:, 0]
    return np.asarray(normal if normal @ normals.sum(axis=0) > 0 else -normal)


def true_surface(points: Floats, blocks: Sequence[Block], tolerance: float) -> Surface | None:
    """Return the simplest surface that the nodes of some facets miss by no more than `tolerance`, in mm, or None."""
    samples = [integration_points(points, block, block.type.quadrature(2)) for block in blocks]
    places = np.vstack([sample.places.reshape(-1, points.shape[1]) for sample in samples])
    normals = np.vstack([sample.normals.reshape(-1, points.shape[1]) for sample in samples])
    chosen = slice(None, None, len(places) // _MOST_SAMPLES + 1)
    for surface, nodes in _trials(points, blocks, places[chosen], normals[chosen]):
        scatter = float(np.abs(surface.heights(nodes)[0]).max())
        if scatter <= tolerance and (surface.heights(places)[1] * normals).sum(axis=1).min() > 0.5:
            return replace(surface, scatter=scatter)
    return None


def radial_distances(cylinder: RoundFace, places: Floats) -> Floats:
    """Return the distance of each place from a cylinder's axis."""
    return np.asarray(np.linalg.norm(cylinder.across(in_space(places) - cylinder.centre), axis=-1))
