"""A pair's constraints: for each corner node of its first face, the weighted mean of the gap and of the slip.

The traction is interpolated linearly between the corner nodes, also on second-order faces. Those functions are never
negative, which keeps the pressure free of the chequerboard that a face's own functions would give.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.contact.samples import Samples
from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap

# A node with less than this share of its surroundings covered would only get noise. Its neighbours take its part.
_LEAST_COVER = 0.05
_CHUNK = 5000


@dataclass(frozen=True)
class Mortar:
    """`motion` turns displacements into `dim` rows a node: the opening, then the other side's slip along each tangent.

    Its transpose turns the nodes' contact forces into forces on the unknowns, of which `on_first` gives those on the
    first face. `frames` are (nodes, component, axis).
    """

    nodes: Ints
    areas: Floats
    gaps: Floats
    frames: Floats
    motion: csr_array
    on_first: csr_array


def _frames(normals: Floats, earlier: Floats | None) -> Floats:
    """The tangents turn with the normals from the `earlier` frames, if any."""
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    if normals.shape[1] == 2:
        return np.stack([normals, normals[:, ::-1] * [-1, 1]], axis=1)
    tangent = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    if earlier is not None:
        halfway = earlier[:, 0] + normals
        tangent = (
            earlier[:, 1]
            - halfway * ((earlier[:, 1] * normals).sum(1) / (halfway * normals).sum(1).clip(1e-9))[:, None]
        )
    tangent /= np.linalg.norm(tangent, axis=1, keepdims=True).clip(1e-300)
    return np.stack([normals, tangent, np.cross(normals, tangent)], axis=1)


def _summed(samples: Sequence[Samples], shares: Sequence[Floats], values: Sequence[Floats], count: int) -> Floats:
    """By node, of (piece, point, k) values times (piece, point, corner) shares."""
    total = np.zeros((count, values[0].shape[2]))
    for found, share, value in zip(samples, shares, values, strict=True):
        np.add.at(total, found.owners, share.transpose(0, 2, 1) @ value)
    return total


def mortar(
    samples: Sequence[Samples],
    weights: Sequence[Floats],
    whole: Floats,
    dofs: DofMap,
    tied: bool,
    earlier: Floats | None = None,
) -> Mortar | None:
    """`weights` are the samples' areas, and `whole` each node's share of the first face."""
    count = len(whole)
    dim = samples[0].places.shape[2]
    ones = [weight[..., None] for weight in weights]
    cover = _summed(samples, [found.corners for found in samples], ones, count)[:, 0] / whole.clip(1e-300)
    if not cover.any():
        return None
    kept = cover >= min(_LEAST_COVER, cover.max() / 2)
    shares = []
    for found, weight in zip(samples, ones, strict=True):
        functions = found.corners * kept[found.owners[:, None]]
        shares.append(weight * functions / functions.sum(axis=2, keepdims=True).clip(1e-12))
    values = [np.dstack([np.ones_like(found.gaps), found.gaps, found.normals]) for found in samples]
    nodes = np.flatnonzero(kept)
    numbers = (np.cumsum(kept) - 1).clip(0)
    sums = _summed(samples, shares, values, count)[nodes]
    areas = sums[:, 0]
    frames = _frames(sums[:, 2:], earlier)
    shape = (len(nodes) * dim, dofs.size)
    sides = [csr_array(shape), csr_array(shape)]
    for found, share in zip(samples, shares, strict=True):
        for start in range(0, len(share), _CHUNK):
            part = slice(start, start + _CHUNK)
            rows = numbers[found.owners[part]]
            axes = np.repeat(frames[rows][:, None], share.shape[1], axis=1)  # (piece, point, corner, component, axis)
            if not tied:  # pressure follows the true normal, and friction stays across it
                normal = found.normals[part][:, :, None, None]
                axes -= (axes * normal).sum(axis=-1, keepdims=True) * normal
                axes[:, :, :, :1] = normal
            axes *= (share[part] / areas[rows][:, None])[..., None, None]
            for k, (others, values_there) in enumerate(
                ((found.faces.nodes, found.shape), (found.across, found.shape_across))
            ):
                if not others.size:
                    continue
                entries = np.einsum("pqcij,pqn->pcinj", axes, values_there[part], optimize=len(rows) > 500)
                row = (rows[:, :, None] * dim + np.arange(dim))[..., None, None]
                column = dofs.of_field(others[part])[:, None, None]
                index = tuple(np.broadcast_to(each, entries.shape).ravel() for each in (row, column))
                sides[k] = sides[k] + coo_array((entries.ravel(), index), shape=shape).tocsr()
    return Mortar(nodes, areas, sums[:, 1] / areas, frames, sides[1] - sides[0], -sides[0])
