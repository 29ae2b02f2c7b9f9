"""Flat triangles or straight lines that carry values at their corners."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.mesh.cells import Block

Cut = tuple[Floats, Floats]
"""A plane's point and normal. The material on the normal's side is taken away."""

CARRIED = "carried"
CELL = "cell"
HOME = slice(0, 3)
MOTION = slice(3, 6)
SOURCE = slice(6, None)
_SPLITS: dict[str, list[tuple[int, ...]]] = {
    "line": [(0, 1)],
    "line3": [(0, 2), (2, 1)],
    "triangle": [(0, 1, 2)],
    "triangle6": [(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)],
    "quad": [(0, 1, 2), (0, 2, 3)],
    "quad8": [(0, 4, 7), (1, 5, 4), (2, 6, 5), (3, 7, 6), (4, 5, 6), (4, 6, 7)],
    "quad9": [(0, 4, 7), (1, 5, 4), (2, 6, 5), (3, 7, 6), (4, 5, 8), (5, 6, 8), (6, 7, 8), (7, 4, 8)],
}


@dataclass(frozen=True, eq=False)
class Patch:
    """`corners` has three columns, or two for lines, and `cells` gives the mesh's cell for each of its rows.

    `carried` has a row for each point: its `HOME` in the undeformed mesh, its `MOTION`, and a field's `SOURCE`.
    """

    points: Floats
    carried: Floats
    corners: Ints
    cells: Ints

    @classmethod
    def of_blocks(cls, carried: Floats, blocks: Sequence[Block], width: int) -> "Patch":
        """Faces or edges, split at their own nodes."""
        corners, cells = split(blocks, width)
        return cls(carried[:, HOME], carried, corners, cells).compact()

    @classmethod
    def of_polygons(cls, data: Any) -> "Patch | None":
        """From pyvista's, with the point data `CARRIED` and the cell data `CELL`."""
        data = data.triangulate(pass_verts=False, pass_lines=False) if data.n_cells else data
        if not data.n_cells:
            return None
        points = np.array(data.points, dtype=float)
        carried = np.array(data.point_data[CARRIED])
        return cls(points, carried, np.array(data.regular_faces), np.array(data.cell_data[CELL]))

    @classmethod
    def of_slice(cls, grid: Any, cut: Cut) -> "Patch | None":
        """The face that a plane leaves on a solid grid. Points that coincide stay apart, each with its own values."""
        import pyvista
        from vtkmodules.vtkCommonDataModel import vtkNonMergingPointLocator
        from vtkmodules.vtkFiltersCore import vtkContourGrid

        grid.point_data["height"] = (np.asarray(grid.points) - cut[0]) @ cut[1]
        grid.point_data.active_scalars_name = "height"
        contour = vtkContourGrid()
        contour.SetInputData(grid)
        contour.SetLocator(vtkNonMergingPointLocator())
        contour.SetValue(0, 0.0)
        contour.Update()
        return cls.of_polygons(pyvista.wrap(contour.GetOutput()))

    @classmethod
    def joined(cls, patches: Sequence["Patch"]) -> "Patch":
        starts = np.cumsum([0, *(len(patch.points) for patch in patches)])
        return cls(
            np.vstack([patch.points for patch in patches]),
            np.vstack([patch.carried for patch in patches]),
            np.vstack([patch.corners + start for patch, start in zip(patches, starts, strict=False)]),
            np.concatenate([patch.cells for patch in patches]),
        )

    def compact(self) -> "Patch":
        """Without the points that nothing uses."""
        used = np.zeros(len(self.points), dtype=bool)
        used[self.corners] = True
        return Patch(self.points[used], self.carried[used], (np.cumsum(used) - 1)[self.corners], self.cells)

    def deformed(self, scale: float) -> Floats:
        return self.points + scale * self.carried[:, MOTION]

    def polydata(self) -> Any:
        import pyvista

        rows = np.column_stack([np.full(len(self.corners), self.corners.shape[1]), self.corners]).ravel()
        return pyvista.PolyData(self.points.copy(), **{"faces" if self.corners.shape[1] == 3 else "lines": rows})

    def clipped(self, cut: Cut) -> "Patch | None":
        """VTK's own clip merges points that coincide, which would blend the values of two bodies or materials."""
        heights = (self.points - cut[0]) @ cut[1]
        width = self.corners.shape[1]
        below = heights[self.corners] <= 0
        counts = below.sum(axis=1)
        both = np.hstack([self.points, self.carried])
        rows = np.flatnonzero(counts % width)
        # Each crossed one is turned so that its first corner is alone on its side.
        lone = (below[rows] == (counts[rows, None] == 1)).argmax(axis=1)
        turned = self.corners[rows[:, None], (lone[:, None] + np.arange(width)) % width]
        start = turned[:, :1]
        ends = turned[:, 1:]
        shares = heights[start] / (heights[start] - heights[ends])
        crossings = both[start] + shares[..., None] * (both[ends] - both[start])
        new = len(both) + np.arange(ends.size).reshape(ends.shape)
        tips = counts[rows] == 1
        corners = [self.corners[counts == width], np.hstack([start, new])[tips]]
        cells = [self.cells[counts == width], self.cells[rows[tips]]]
        if width == 3:
            corners.append(np.hstack([ends, new])[~tips][:, np.array([(0, 1, 3), (0, 3, 2)])].reshape(-1, 3))
            cells.append(np.repeat(self.cells[rows[~tips]], 2))
        both = np.vstack([both, crossings.reshape(-1, both.shape[1])])
        kept = Patch(both[:, :3], both[:, 3:], np.vstack(corners), np.concatenate(cells))
        return kept.compact() if len(kept.cells) else None

    def creases(self, borders: bool = False) -> "Patch":
        """The lines, on the same points, at which the triangles fold sharply; with `borders`, also where they end."""
        first, second, third = self.points[self.corners.T]
        normals = np.cross(second - first, third - first)
        sizes = np.linalg.norm(normals, axis=1)
        ends = np.sort(self.corners[:, [(0, 1), (1, 2), (2, 0)]].reshape(-1, 2), axis=1).astype(np.int64)
        keys = ends @ [len(self.points), 1]
        order = np.argsort(keys, kind="stable")
        pairs = np.flatnonzero(np.diff(keys[order]) == 0)
        one = order[pairs] // 3
        other = order[pairs + 1] // 3
        folded = (normals[one] * normals[other]).sum(axis=1) < np.cos(np.radians(35)) * sizes[one] * sizes[other]
        chosen = order[pairs[folded]]
        if borders:
            chosen = np.concatenate([chosen, np.delete(order, np.concatenate([pairs, pairs + 1]))])
        return replace(self, corners=ends[chosen], cells=self.cells[chosen // 3])


def split(blocks: Sequence[Block], width: int) -> tuple[Ints, Ints]:
    """Faces as triangles of nodes (`width` 3) or edges as pairs (2), and the cell of each."""
    corners = [block.nodes[:, np.array(_SPLITS[block.type.name])].reshape(-1, width) for block in blocks]
    cells = [np.repeat(block.cells, len(_SPLITS[block.type.name])) for block in blocks]
    return np.vstack([np.zeros((0, width), dtype=int), *corners]), np.concatenate([np.zeros(0, dtype=int), *cells])
