"""The whole part as triangles: every copy's skin, less what a cut takes away, with the cut's faces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints, in_space
from fem.core.errors import require
from fem.io.results.grid import grid_of
from fem.mesh.cells import Block
from fem.mesh.mesh import Mesh
from fem.post.fields import Data
from fem.view import revolving
from fem.view.patches import CARRIED, CELL, HOME, MOTION, SOURCE, Cut, Patch
from fem.view.surfaces import interpolated, outer_sides, to_interpolate
from fem.view.symmetry import Copies, on_copy, source_of


@dataclass(frozen=True, eq=False)
class Whole:
    """`values` holds the field at each point of `faces`, and `copy` the number of each triangle's copy."""

    faces: Patch
    edges: Patch
    values: Floats
    copy: Ints


def _grid(carried: Floats, blocks: Sequence[Block]) -> Any:
    grid = grid_of(carried[:, HOME], blocks)
    grid.point_data[CARRIED] = carried
    grid.cell_data[CELL] = np.concatenate([block.cells for block in blocks])
    return grid


def _skin(mesh: Mesh, carried: Floats, copies: Copies) -> tuple[Patch, Patch]:
    sides = outer_sides(mesh, copies.seams)
    blocks = sides if mesh.dim == 3 else mesh.blocks
    if copies.revolved:
        faces = revolving.swept(Patch.of_blocks(carried, sides, 2))
    elif mesh.cell_count > 5000 or not blocks:
        faces = Patch.of_blocks(carried, blocks, 3)
    else:  # a coarse mesh's curves need more than its nodes
        curved = _grid(carried, blocks).extract_surface(nonlinear_subdivision=2, algorithm="dataset_surface")
        faces = Patch.of_polygons(curved) or Patch.of_blocks(carried, blocks, 3)
    flat = mesh.dim == 2 and not copies.revolved
    return faces, Patch.of_blocks(carried, sides, 2) if flat else faces.creases().compact()


def _cut_face(mesh: Mesh, carried: Floats, revolved: bool, cut: Cut) -> Patch | None:
    if revolved:
        return revolving.sliced(Patch.of_blocks(carried, mesh.blocks, 3), cut)
    above = (carried[:, HOME] - cut[0]) @ cut[1] > 0
    blocks = [block.take(above[block.nodes].sum(axis=1) % block.nodes.shape[1] > 0) for block in mesh.blocks]
    if mesh.dim == 2 or not sum(map(len, blocks)):
        return None
    return Patch.of_slice(_grid(carried, blocks), cut)


def _moved(patch: Patch, motion: Floats) -> Patch:
    carried = patch.carried[:, : SOURCE.start].copy()
    carried[:, MOTION] = carried[:, MOTION] @ motion[:3, :3].T
    return Patch(patch.points @ motion[:3, :3].T + motion[:3, 3], carried, patch.corners, patch.cells)


def whole_part(mesh: Mesh, data: Data, field: str, copies: Copies, cut: Cut | None = None) -> Whole:
    source = source_of(field, data)
    carried = np.hstack([in_space(mesh.points), data["displacement"], to_interpolate(field, source)])
    skin, creases = _skin(mesh, carried, copies)
    faces = []
    edges = []
    values = []
    numbers = []
    for number, motion in enumerate(copies.motions):
        shown: list[Patch | None] = [skin, creases]
        if cut is not None:
            origin = (cut[0] - motion[:3, 3]) @ motion[:3, :3]
            normal = cut[1] @ motion[:3, :3]
            plane = origin - 1e-6 * mesh.extent * normal, normal  # off the cells' own faces
            heights = ((skin.points if copies.revolved else carried[:, HOME]) - plane[0]) @ normal
            if heights.min() > 0:
                continue
            if heights.max() > 0:
                shown = [skin.clipped(plane), creases.clipped(plane), _cut_face(mesh, carried, copies.revolved, plane)]
        for patch in filter(None, shown):
            if patch.corners.shape[1] == 2:
                edges.append(_moved(patch, motion))
            else:
                faces.append(_moved(patch, motion))
                values.append(on_copy(field, interpolated(field, patch.carried[:, SOURCE], source), motion))
                numbers.append(np.full(len(patch.corners), number))
    require(faces, "The cut takes the whole part away. Move its plane into the part.")
    none = _moved(Patch.of_blocks(carried, [], 2), np.eye(4))
    return Whole(Patch.joined(faces), Patch.joined([none, *edges]), np.concatenate(values), np.concatenate(numbers))
