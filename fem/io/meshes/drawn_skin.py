"""The skin of solids that have no mesh, from the triangles that show them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem.contact.joints.skin import Face, Skin, noise_of
from fem.core.arrays import Floats, Ints
from fem.mesh.cells import CELL_TYPES, Block
from fem.mesh.mesh import KINDS


def _outward_triangles(model: Any, body: int, points: Floats, triangles: dict[int, Ints]) -> Iterator[tuple[int, Ints]]:
    """Yield a solid's faces and their triangles. OpenCASCADE draws those of one solid all facing the same way."""
    faces = {int(tag): triangles[tag] for tag in model.getAdjacencies(3, body)[1] if tag in triangles}
    if faces:
        corners = points[np.vstack(list(faces.values()))]
        is_inside_out = np.linalg.det(corners - corners.mean(axis=(0, 1))).sum() < 0
        for tag, rows in faces.items():
            edges = points[rows[:, 1:]] - points[rows[:, :1]]
            areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)
            rows = rows[areas > 1e-9 * areas.max()]
            yield tag, rows[:, ::-1] if is_inside_out else rows


def drawn_skin(model: Any, names: dict[int, str], points: Floats, triangles: dict[int, Ints]) -> Skin:
    """Return the skin of the solids that have these names, by their tags. Each face has its `triangles`."""
    used = np.unique(np.concatenate(list(triangles.values())))
    noise = noise_of(points[used])
    # Each face is drawn with points of its own, and faces are known as neighbours by sharing them.
    _, firsts, numbers = np.unique(np.round(points[used] / noise), axis=0, return_index=True, return_inverse=True)
    triangles = {tag: numbers.ravel()[np.searchsorted(used, rows)] for tag, rows in triangles.items()}
    points = points[used[firsts]]
    faces = [
        Face(points, [Block(CELL_TYPES["triangle"], rows, np.arange(len(rows)))], body, f"{KINDS[2]}_{tag}", noise)
        for body, solid in enumerate(names)
        for tag, rows in _outward_triangles(model, solid, points, triangles)
        if len(rows)
    ]
    return Skin(points, faces, list(names.values()))
