"""The boundary of an assembly, as the faces of its bodies. It is a mesh's, or the triangles that show a geometry."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem.contact.joints.surfaces import Surface, true_surface
from fem.core.arrays import Floats, Ints
from fem.mesh.bodies import Bodies, numbered_regions
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors, integration_points
from fem.mesh.mesh import Mesh
from fem.mesh.smooth_faces import smooth_faces

_ROUNDING = 2e-6  # of the largest coordinate: files keep about seven figures
_CORNER = np.radians(50)
_FIT_TOLERANCE = 0.02  # of the facets' typical distance from the true surface


class Face:
    """A smooth face of one body. The `cells` of its `blocks` number its facets; `sides` has their rows in a mesh.

    `name` is that of its numbered region, or "". Lengths below `noise`, in mm, are rounding.
    """

    def __init__(
        self, points: Floats, blocks: Sequence[Block], body: int, name: str, noise: float, sides: Ints | None = None
    ) -> None:
        starts = np.cumsum([0, *map(len, blocks)])
        self.points = points
        self.blocks = [
            Block(block.type, block.nodes, start + np.arange(len(block)))
            for block, start in zip(blocks, starts, strict=False)
        ]
        self.count = int(starts[-1])
        self.body = body
        self.name = name
        self.noise = noise
        self.sides = np.zeros((self.count, 2), dtype=int) if sides is None else sides

    def blocks_of(self, facets: Ints) -> list[Block]:
        """Return some of the facets."""
        return [block.take(rows) for block in self.blocks if (rows := np.isin(block.cells, facets)).any()]

    @cached_property
    def nodes(self) -> Ints:
        return np.unique(np.concatenate([block.nodes.ravel() for block in self.blocks]))

    @cached_property
    def areas(self) -> Floats:
        return np.concatenate([integration_points(self.points, block).weights.sum(axis=1) for block in self.blocks])

    @cached_property
    def centres(self) -> tuple[Floats, Floats]:
        """The middle of each facet, and its outward normal there."""
        samples = [
            integration_points(self.points, block, (block.type.reference.mean(axis=0, keepdims=True), np.ones(1)))
            for block in self.blocks
        ]
        return np.vstack([each.places[:, 0] for each in samples]), np.vstack([each.normals[:, 0] for each in samples])

    @cached_property
    def _normals_at_nodes(self) -> list[Floats]:
        vectors = [area_vectors(block.jacobians(self.points, block.type.reference)) for block in self.blocks]
        return [vector / np.linalg.norm(vector, axis=-1, keepdims=True).clip(1e-100) for vector in vectors]

    @cached_property
    def nodal_normals(self) -> Floats:
        """The mean of the facets' normals at each of `nodes`."""
        sums = np.zeros((len(self.nodes), self.points.shape[1]))
        for block, normals in zip(self.blocks, self._normals_at_nodes, strict=True):
            np.add.at(sums, np.searchsorted(self.nodes, block.nodes), normals)
        return np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-100))

    @cached_property
    def widths(self) -> Floats:
        """The length of each facet's longest edge."""
        corners = [self.points[block.nodes[:, block.type.is_corner]] for block in self.blocks]
        return np.concatenate([np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2).max(axis=1) for each in corners])

    @cached_property
    def bulges(self) -> Floats:
        """How far each curved facet stands off the flat one between its corners."""
        bulges = []
        for block in self.blocks:
            nodes = self.points[block.nodes]
            offsets = nodes - block.type.linear.values(block.type.reference) @ nodes[:, block.type.is_corner]
            bulges.append(np.abs(offsets @ self.centres[1][block.cells, :, None]).max(axis=(1, 2)))
        return np.concatenate(bulges)

    @cached_property
    def sags(self) -> Floats:
        """A bound on each facet's distance from the true surface, from the kinks between it and its neighbours."""
        sags = []
        for block, normals in zip(self.blocks, self._normals_at_nodes, strict=True):
            kinks = self.nodal_normals[np.searchsorted(self.nodes, block.nodes)] - normals
            corners = self.points[block.nodes[:, block.type.is_corner]]
            chords = corners[:, :, None] - corners[:, None]
            sags.append(np.abs(np.einsum("fci,fcki->fck", kinks[:, block.type.is_corner], chords)).max(axis=(1, 2)) / 3)
        # A parabola misses an arc by that much even where it has no neighbour.
        return np.asarray(np.concatenate(sags) + self.bulges**3 / self.widths**2)

    @cached_property
    def rim_slack(self) -> Floats:
        """The area that rounding, or the straight edges along a curved rim, may add to each facet or take from it."""
        slack = self.noise * self.widths ** (self.points.shape[1] - 2)
        if self.points.shape[1] == 2 or self.blocks[0].type.order == 2:
            return np.asarray(slack)
        edges = np.vstack(
            [np.stack([each.nodes, np.roll(each.nodes, -1, 1)], -1).reshape(-1, 2) for each in self.blocks]
        )
        facets = np.concatenate([np.repeat(block.cells, block.nodes.shape[1]) for block in self.blocks])
        _, first_uses, counts = np.unique(np.sort(edges, axis=1), axis=0, return_index=True, return_counts=True)
        rim = first_uses[counts == 1]
        rim = rim[np.argsort(edges[rim, 0])]
        chords = self.points[edges[rim, 1]] - self.points[edges[rim, 0]]
        lengths = np.linalg.norm(chords, axis=1)
        following = np.searchsorted(edges[rim, 0], edges[rim, 1]).clip(0, len(rim) - 1)
        turns = np.arccos(((chords * chords[following]).sum(axis=1) / (lengths * lengths[following])).clip(-1, 1))
        segments = np.where(turns < _CORNER, turns, 0) * np.minimum(lengths, lengths[following]) ** 2 / 12
        return np.asarray(slack + np.bincount(facets[rim], segments, self.count))

    @cached_property
    def boxes(self) -> Floats:
        """The lowest and the highest corner of a box round each facet and its true surface: (facet, 2, axis)."""
        nodes = [self.points[block.nodes] for block in self.blocks]
        boxes = np.vstack([np.stack([each.min(axis=1), each.max(axis=1)], axis=1) for each in nodes])
        return np.asarray(boxes + (self.sags + self.bulges + self.noise)[:, None, None] * [[-1], [1]])

    @cached_property
    def rough_box(self) -> Floats:
        """A box that holds the face, and is quick to find."""
        nodes = self.points[self.nodes]
        return np.asarray([nodes.min(axis=0), nodes.max(axis=0)] + self.widths.max() * np.array([[-0.1], [0.1]]))

    def surface_of(self, facets: Ints) -> Surface | None:
        """Return the true surface of some of the facets, or None if it is free-form."""
        tolerance = self.noise + _FIT_TOLERANCE * float(np.median(self.sags[facets]))
        return true_surface(self.points, self.blocks_of(facets), tolerance)

    @cached_property
    def surface(self) -> Surface | None:
        return self.surface_of(np.arange(self.count))

    def runs_into(self, other: "Face") -> bool:
        """Return whether the two are one face, or meet without a crease."""
        if other is self:
            return True
        _, rows, other_rows = np.intersect1d(self.nodes, other.nodes, assume_unique=True, return_indices=True)
        return bool(len(rows) and np.median((self.nodal_normals[rows] * other.nodal_normals[other_rows]).sum(1)) > 0.85)


def boxes_meet(first: Floats, second: Floats, reach: float) -> np.ndarray:
    """Return whether boxes of the shape (..., 2, axis) come within `reach` of each other along every axis."""
    return np.asarray(
        ((first[..., 0, :] <= second[..., 1, :] + reach) & (second[..., 0, :] <= first[..., 1, :] + reach)).all(axis=-1)
    )


def noise_of(points: Floats) -> float:
    """Return the length, in mm, below which a gap between these points is rounding."""
    return _ROUNDING * float(min(np.abs(points).max(), 3 * np.ptp(points, axis=0).max()))


@dataclass(frozen=True)
class Skin:
    """The outer `faces` of the bodies that have these `names`."""

    points: Floats
    faces: list[Face]
    names: list[str]

    @cached_property
    def by_body(self) -> list[list[Face]]:
        by_body: list[list[Face]] = [[] for _ in self.names]
        for face in self.faces:
            by_body[face.body].append(face)
        return by_body

    @cached_property
    def boxes(self) -> Floats:
        """A rough box round each body. One that others enclose has none, and meets nothing."""
        boxes = np.full((len(self.names), 2, self.points.shape[1]), np.nan)
        for box, faces in zip(boxes, self.by_body, strict=True):
            if faces:
                corners = np.vstack([face.rough_box for face in faces])
                box[:] = corners.min(axis=0), corners.max(axis=0)
        return boxes

    def neighbours(self, reach: float) -> list[list[int]]:
        """Return each two bodies that may come within `reach` of each other."""
        return list(np.argwhere(np.triu(boxes_meet(self.boxes[:, None], self.boxes, reach), 1)).tolist())


def side_keys(sides: Ints) -> Ints:
    """Return one number for each row of (cell, local side)."""
    return np.asarray(sides.astype(np.int64) @ [8, 1])


def _face_labels(mesh: Mesh) -> tuple[Ints, list[str]]:
    """Return the face of each side by its key, and the faces' names.

    A geometry's numbered faces are kept. A mesh file's only tell where its facets kink, also on a coarse round face.
    """
    boundary = side_keys(mesh.topology.boundary)

    def labelled(faces: Sequence[Ints]) -> Ints:
        labels = np.full(8 * mesh.cell_count, -1)
        for label, sides in enumerate(faces):
            labels[side_keys(sides)] = label
        return labels

    numbered = numbered_regions(mesh, mesh.dim - 1)
    labels = labelled([mesh.regions[name].members for name in numbered])
    smooth = labelled(smooth_faces(mesh, along_curves=True))
    if (labels[boundary] < 0).any():
        return smooth, [""] * (smooth.max() + 1)
    kinked = labelled(smooth_faces(mesh))
    combinations = len(np.unique(labels[boundary] * (kinked.max() + 1) + kinked[boundary]))
    if not combinations == len(numbered) == kinked.max() + 1 > smooth.max() + 1:
        return labels, numbered
    names = [""] * (smooth.max() + 1)
    for name in numbered:
        label = smooth[side_keys(mesh.regions[name].members[:1])[0]]
        names[label] = re.sub("^, ", "", f"{names[label]}, {name}")
    return smooth, names


def skin_of(mesh: Mesh, bodies: Bodies) -> Skin:
    """Return the outer faces of a mesh."""
    labels, names = _face_labels(mesh)
    sides = mesh.topology.boundary
    keys = labels[side_keys(sides)] * len(bodies.names) + bodies.of_cell[sides[:, 0]]
    order = np.argsort(keys, kind="stable")
    distinct_keys, starts = np.unique(keys[order], return_index=True)
    noise = noise_of(mesh.points)
    faces = []
    for key, members in zip(distinct_keys.tolist(), np.split(sides[order], starts[1:]), strict=True):
        label, body = divmod(key, len(bodies.names))
        blocks, rows = zip(*mesh.sorted_sides(members), strict=True)
        faces.append(Face(mesh.points, blocks, body, names[label], noise, np.vstack(rows)))
    return Skin(mesh.points, faces, bodies.names)
