"""What the boundary of a mesh tells of the part's shape: its walls' thickness, and its notches."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from fem.core.arrays import Flags, Floats, Ints, normalised
from fem.mesh.cells import Block
from fem.mesh.curvature import face_curvatures
from fem.mesh.integration import area_vectors
from fem.mesh.locate import Location, search
from fem.mesh.mesh import Mesh
from fem.mesh.rays import RayCaster
from fem.post.contact_sides import Joints

# The cosine between a ray and the normal where it leaves. Below the first it has cut a corner, and below the second it
# has grazed a face and tells nothing of the wall.
_ACROSS_A_WALL = 0.85
GRAZING = 0.5
# Of the mean wall thickness: the least that a corner, and that any wall, is taken to have.
_LEAST_AT_CORNER = 0.5
_LEAST_WALL = 0.05
_PAST_SEAM = 1e-6  # of the mean wall
_MOST_SEAMS = 8
_FLAT = 1e-4  # radians, over one side


def side_edges(sides: Block) -> Ints:
    """Return the local nodes of each edge of the sides: its ends, and its middle, or else the first end again."""
    kind = sides.type
    ends = kind.family.sides or ((0, 1),)
    return np.array([(*pair, kind.corner_count + k if kind.order == 2 else pair[0]) for k, pair in enumerate(ends)])


def _bends(points: Floats, sides: Block, normals: Floats) -> tuple[Floats, Floats]:
    """Return the angle by which the surface turns along each edge of each side, positive if concave, and its length."""
    first, second, middle = (points[sides.nodes[:, local]] for local in side_edges(sides).T)
    lengths = np.linalg.norm(second - first, axis=2)
    if sides.type.order == 1:
        return np.zeros_like(lengths), lengths
    depths = np.einsum("sei,si->se", (first + second) / 2 - middle, normals)
    return 4 * np.arctan(2 * depths / lengths.clip(1e-300)), lengths


def _concave_curvatures(points: Floats, sides: Block, angles: Floats, lengths: Floats) -> Floats:
    """Return each side's largest concave curvature. That of a sliver is ill-conditioned, so its edges' bounds it."""
    curvatures = np.zeros(len(sides))
    is_linear = sides.type.order == 1
    rows = np.flatnonzero(is_linear | (angles.max(axis=1) > _FLAT))
    if len(rows):
        principal = -np.linalg.eigvalsh(face_curvatures(points, sides.take(rows)))[:, 0]
        along_edges = (2 * np.sin(angles[rows] / 2) / lengths[rows].clip(1e-300)).max(axis=1)
        curvatures[rows] = principal.clip(0) if is_linear else principal.clip(along_edges, 1.35 * along_edges)
    return curvatures


class Surface:
    """The outer sides of a mesh. Each array has a row for each side, through all the `blocks` in turn.

    Attributes
    ----------
    keys : ndarray
        8 times its cell's number, plus its number in that cell.
    curvatures : ndarray
        Its largest concave curvature, in 1/mm; 0 if it is flat or convex.
    concave_angles, convex_angles : ndarray
        The most by which the surface turns along one of its edges, in radians.
    is_seam : ndarray
        Whether a tie covers it. It then counts as the inside of the assembly.
    mean_wall : float
        Twice the volume over the area, in mm.
    """

    def __init__(self, mesh: Mesh, joints: Joints, axisymmetric: bool = False) -> None:
        self.mesh = mesh
        self.joints = joints
        self._casters: dict[int, RayCaster] = {}
        points = mesh.points
        self.blocks: list[Block] = []
        columns = []
        for sides, rows in mesh.sorted_sides(mesh.topology.boundary):
            centre = sides.type.reference.mean(axis=0, keepdims=True)
            area_normals = area_vectors(sides.jacobians(points, centre))[:, 0] * sides.type.quadrature()[1].sum()
            angles, lengths = _bends(points, sides, normalised(area_normals))
            self.blocks.append(sides)
            columns.append(
                (
                    rows @ [8, 1],
                    (sides.type.values(centre) @ points[sides.nodes])[:, 0],
                    area_normals,
                    _concave_curvatures(points, sides, angles, lengths),
                    angles.max(axis=1).clip(0),
                    -angles.min(axis=1).clip(None, 0),
                )
            )
        self.keys, self.centres, area_normals, self.curvatures, self.concave_angles, self.convex_angles = (
            np.concatenate(column) for column in zip(*columns, strict=True)
        )
        self.is_seam = np.isin(self.keys, joints.seam_keys)
        self.curvatures[self.is_seam] = 0
        self.concave_angles[self.is_seam] = 0
        self.convex_angles[self.is_seam] = 0
        self.pieces = joints.pieces[np.concatenate([sides.nodes[:, 0] for sides in self.blocks])]
        self.normals = normalised(area_normals)
        self.areas = np.linalg.norm(area_normals, axis=1)
        volume = np.einsum("si,si->", self.centres - points.mean(axis=0), area_normals) / mesh.dim
        self.mean_wall = float(2 * abs(volume) / self.areas[~self.is_seam].sum())
        counts = np.concatenate([np.full(len(sides), sides.nodes.shape[1]) for sides in self.blocks])
        self._sides = np.repeat(np.arange(len(counts)), counts)
        self._nodes = np.concatenate([sides.nodes.ravel() for sides in self.blocks])
        is_exposed = ~self.is_seam[self._sides]
        if axisymmetric:
            is_exposed &= self.centres[self._sides, 0] > 1e-9 * mesh.extent
        self._sides = self._sides[is_exposed]
        self._nodes = self._nodes[is_exposed]

    def _first_exits(self, starts: Floats, ways: Floats, pieces: Ints) -> tuple[Floats, Floats]:
        distances, cosines = np.zeros((2, len(starts)))
        for piece in np.unique(pieces).tolist():
            if piece not in self._casters:
                blocks = [sides.take(self.joints.pieces[sides.nodes[:, 0]] == piece) for sides in self.blocks]
                self._casters[piece] = RayCaster(self.mesh.points, [sides for sides in blocks if len(sides)])
            rows = pieces == piece
            distances[rows], cosines[rows] = self._casters[piece].exits(starts[rows], ways[rows])
        return distances, cosines

    def exits(self, starts: Floats, ways: Floats, pieces: Ints) -> tuple[Floats, Floats]:
        """Return how far each ray goes until it leaves its piece, and the cosine between it and the normal there.

        It passes through a tie between like materials. One that meets no boundary has an infinite distance.
        """
        distances, cosines = self._first_exits(starts, ways, pieces)
        rows = np.flatnonzero(np.isfinite(distances))
        step = _PAST_SEAM * self.mean_wall
        for _ in range(_MOST_SEAMS if self.joints.ties else 0):
            rows = rows[self.joints.are_in_one_material(starts[rows] + distances[rows, None] * ways[rows])]
            beyond = starts[rows] + (distances[rows, None] + step) * ways[rows]
            further, further_cosines = self._first_exits(beyond, ways[rows], pieces[rows])
            goes_on = np.isfinite(further)
            rows = rows[goes_on]
            distances[rows] += step + further[goes_on]
            cosines[rows] = further_cosines[goes_on]
        return distances, cosines

    def locate(self, targets: Floats, pieces: Ints) -> Location:
        """Find each point in the cells of its own piece. One that lies outside them gets the cell -1."""
        mesh = self.mesh
        if not self.joints.pieces.any() or not len(targets):
            return search(mesh.points, mesh.blocks, targets, within_only=True)
        parts = []
        for piece in np.unique(pieces):
            blocks = [block.take(self.joints.pieces[block.nodes[:, 0]] == piece) for block in mesh.blocks]
            blocks = [block for block in blocks if len(block)]
            parts.append(search(mesh.points, blocks, targets[pieces == piece], within_only=True))
        rows = np.argsort(np.argsort(pieces, kind="stable"))
        weights = csr_array(vstack([part.weights for part in parts], format="csr"))
        return Location(np.concatenate([part.cells for part in parts])[rows], weights[rows])

    def as_walls(self, distances: Floats, cosines: Floats) -> Floats:
        """Return the wall thicknesses that rays along inward normals show, from their lengths and cosines at exit."""
        least = self.mean_wall * np.where(cosines > _ACROSS_A_WALL, _LEAST_WALL, _LEAST_AT_CORNER)
        return np.where(cosines > GRAZING, np.maximum(distances, least), np.inf)

    def thicknesses(self, is_wanted: Flags) -> Floats:
        """Return the least wall thickness behind the sides round each wanted node; infinite at others, and inside."""
        sides = np.unique(self._sides[is_wanted[self._nodes]])
        inverses = np.zeros(len(self.keys))
        if len(sides):
            inverses[sides] = 1 / self.as_walls(
                *self.exits(self.centres[sides], -self.normals[sides], self.pieces[sides])
            )
        at_nodes = self.largest_at_nodes(inverses) * is_wanted
        return np.divide(1, at_nodes, out=np.full(len(at_nodes), np.inf), where=at_nodes > 0)

    def largest_at_nodes(self, values: Floats) -> Floats:
        """Return at each node the largest of the sides' `values` round it, or 0."""
        at_nodes = np.zeros(len(self.mesh.points))
        np.maximum.at(at_nodes, self._nodes, values[self._sides])
        return at_nodes

    def summed_at_nodes(self, vectors: Floats) -> Floats:
        """Return at each node the sum of the sides' `vectors` round it."""
        count = len(self.mesh.points)
        return np.column_stack([np.bincount(self._nodes, part[self._sides], count) for part in vectors.T])

    def sides_at(self, node: int) -> Ints:
        return self._sides[self._nodes == node]

    @cached_property
    def faces(self) -> Ints:
        """For each side, the index in `mesh.regions` of the first region that holds it, or the count of regions."""
        regions = list(self.mesh.regions.values())
        by_key = np.full(8 * self.mesh.cell_count, len(regions), dtype=np.int32)
        for index, region in reversed(list(enumerate(regions))):
            if region.dim == self.mesh.dim - 1:
                by_key[8 * region.members[:, 0] + region.members[:, 1]] = index
        return by_key[self.keys]
