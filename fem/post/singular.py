"""Finds the stress singularities: what, at a node, can make an elastic stress grow without bound."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats, Ints, place
from fem.dofs.condition import Condition, coupling_singularities
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh
from fem.post.summary import ModelSummary
from fem.structure.singularities import CLAMPED_EDGE, CONTACT_EDGE, POINT_LOAD, POINT_SUPPORT, SUPPORT_EDGE
from fem.structure.structure import Structure

REENTRANT_CORNER = "a sharp re-entrant corner"
BOND_EDGE = "the end of a bond between materials"
UNEXPLAINED = "an unknown cause"
REMEDIES = {
    REENTRANT_CORNER: "Give the corner its real radius.",
    POINT_LOAD: "Spread the load over the face that really carries it, or judge the stress away from it.",
    POINT_SUPPORT: "Hold a face, or judge the stress away from the support.",
    CLAMPED_EDGE: "Judge the stress away from it, as away_from does, or model the part that holds this one.",
    SUPPORT_EDGE: "Judge the stress away from it, as away_from does, or model the part that holds this one.",
    CONTACT_EDGE: "Round the edge as on the real part, or let the material yield.",
    BOND_EDGE: "Judge the stress a little way from it, or round the joint.",
    UNEXPLAINED: "Look there for a sharp corner or a sudden change of load.",
}
# The sine of the angle between two faces that may be only the mesh's faceting; by order of cell.
_KINK = {1: np.sin(np.radians(35)), 2: np.sin(np.radians(10))}


def suspects(structure: Structure, conditions: Iterable[Condition]) -> dict[str, str]:
    """Return the cause for each region whose load or support can be singular. On a face it acts along the rim."""
    mesh = structure.mesh
    sides = (side for pair in structure.pairs for side in (pair.first, pair.second) if isinstance(side, str))
    causes = dict.fromkeys(sides, CONTACT_EDGE)
    stated = [condition.singularities(mesh) for condition in conditions]
    stated += [coupling_singularities(point, mesh) for element in structure.elements for point in element.points]
    for by_region in stated:
        for region, cause in by_region.items():
            if not (cause == SUPPORT_EDGE and causes.get(region) == CLAMPED_EDGE):
                causes[region] = cause
    return causes


def _faces_at(mesh: Mesh, boundary: Ints, nodes: Ints, axisymmetric: bool) -> tuple[Ints, Floats, Floats]:
    """Return the `boundary` sides that meet at `nodes`, which lie at one place.

    With them come their unit normals there, and the tangents that point from there into each. A side on the axis of an
    axisymmetric model is no boundary.
    """
    no_vectors: Floats = np.empty((0, mesh.dim))
    sides = [boundary[:0]]
    normals = [no_vectors]
    inward_tangents = [no_vectors]
    for block, rows in mesh.sorted_sides(boundary):
        is_at_nodes = np.isin(block.nodes, nodes)
        is_at_nodes[axisymmetric & (mesh.points[block.nodes, 0].max(axis=1) < 1e-9 * mesh.extent)] = False
        faces, local = np.nonzero(is_at_nodes)
        tangents = block.jacobians(mesh.points, block.type.reference)[faces, local]
        inward = block.type.reference.mean(axis=0) - block.type.reference[local]
        sides.append(rows[faces])
        normals.append(area_vectors(tangents))
        inward_tangents.append(np.einsum("fij,fj->fi", tangents, inward))
    areas = np.vstack(normals)
    return np.vstack(sides), areas / np.linalg.norm(areas, axis=1, keepdims=True), np.vstack(inward_tangents)


def _cause_at(mesh: Mesh, boundary: Ints, nodes: Ints, suspected: Mapping[str, str], axisymmetric: bool) -> str:
    """Return what makes the stress singular at `nodes`, which lie at one place, or ""."""
    for name, cause in suspected.items():
        if cause in (POINT_LOAD, POINT_SUPPORT) and np.isin(nodes, mesh.nodes(name)).any():
            return cause
    sides, normals, inward_tangents = _faces_at(mesh, boundary, nodes, axisymmetric)
    if len(nodes) > 1:  # a node is stored once for each material, so each has the bond among its outer sides
        facing = (normals @ normals.T < -0.98).any(axis=1)
        return BOND_EDGE if not facing.all() else ""
    keys = sides @ [8, 1]
    kink = _KINK[mesh.blocks[0].type.order]
    in_region = {
        name: np.isin(keys, mesh.region(name).members @ [8, 1])
        for name in suspected
        if mesh.region(name).dim == mesh.dim - 1
    }
    is_free = ~np.any([np.zeros(len(keys), dtype=bool), *in_region.values()], axis=0)
    cosines = normals @ normals.T
    rises = normals @ inward_tangents.T > 0
    is_reentrant = rises & rises.T & (cosines < np.sqrt(1 - kink**2))
    if is_reentrant.any():
        return REENTRANT_CORNER
    for name, rows in in_region.items():
        # Mirrored in a sliding face, any angle past a right one is re-entrant. A clamp needs only 60 degrees.
        least_cosine = {CLAMPED_EDGE: -0.5, SUPPORT_EDGE: kink, CONTACT_EDGE: -kink}.get(suspected[name], 2.0)
        rim_cosines = cosines[rows][:, is_free]
        if suspected[name] == CONTACT_EDGE:  # a smooth face lifts off before its rim
            rim_cosines = np.where(rim_cosines < np.sqrt(1 - kink**2), rim_cosines, -1)
        if (rim_cosines > least_cosine).any():
            return suspected[name]
    return ""


def _cells_at(mesh: Mesh, nodes: Ints) -> list[Block]:
    marked = np.zeros(len(mesh.points), dtype=bool)
    marked[nodes] = True
    return [block.take(np.flatnonzero(marked[block.nodes].any(axis=1))) for block in mesh.blocks]


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The places round a peak at which to look for a singularity. Finding them is cheap, and the search is not.

    Attributes
    ----------
    sites : list of ndarray
        The nodes at each place, the nearest place first. A place between two materials has a node for each.
    suspects : mapping
        See `suspects`.
    axisymmetric : bool
        Whether the line x = 0 is an axis, and so no boundary.
    is_displacement : bool
        Whether the peak is of a displacement, which only a point or line load makes unbounded.
    """

    sites: list[Ints]
    suspects: Mapping[str, str]
    axisymmetric: bool
    is_displacement: bool

    @classmethod
    def of(
        cls, mesh: Mesh, node: int, field: str, stresses: Floats, displacement: Floats, description: ModelSummary
    ) -> "Surroundings":
        """Averaging can move a peak off its cause, so neighbours count whose `stresses` are nearly as large."""
        points = mesh.points
        neighbours = np.unique(np.concatenate([block.nodes.ravel() for block in _cells_at(mesh, np.array([node]))]))
        neighbours = neighbours[stresses[neighbours] >= 0.8 * stresses[node]]
        neighbours = neighbours[np.argsort(np.linalg.norm(points[neighbours] - points[node], axis=1))]
        candidates = np.flatnonzero(np.isin(points[:, 0], points[neighbours, 0]))
        candidates = candidates[np.isin(points[candidates, 1], points[neighbours, 1])]
        same_place = (points[neighbours, None] == points[candidates]).all(axis=2)
        same_displacement = (displacement[neighbours, None] == displacement[candidates]).all(axis=2)
        return cls(
            [candidates[is_copy] for is_copy in same_place & same_displacement if is_copy.any()],
            description.get("suspects", {}),
            description["formulation"] == "axisymmetric",
            field.startswith("displacement"),
        )

    def singular_cause(self, mesh: Mesh) -> str:
        """Return one of `REMEDIES` with its place, or "" if nothing here can make the field unbounded."""
        if not self.sites:
            return ""
        cells = np.concatenate([block.cells for block in _cells_at(mesh, np.concatenate(self.sites))])
        boundary = mesh.topology.boundary
        boundary = boundary[np.isin(boundary[:, 0], cells)]
        for nodes in self.sites:
            if cause := _cause_at(mesh, boundary, nodes, self.suspects, self.axisymmetric):
                if self.is_displacement and cause != POINT_LOAD:
                    return ""
                return f"{cause} at {place(mesh.points[nodes[0]])}"
        return ""


def remedy(cause: str) -> str:
    """Return the advice for a cause, which may be followed by its place."""
    return next(words for start, words in REMEDIES.items() if cause.startswith(start))
