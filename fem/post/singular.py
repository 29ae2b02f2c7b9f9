"""Finds what, at a node, can make an elastic stress grow without bound."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints, place
from fem.dofs.condition import Condition, coupling_singularities
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh
from fem.structure.singularities import CLAMPED_EDGE, CONTACT_EDGE, POINT_LOAD, POINT_SUPPORT, SUPPORT_EDGE
from fem.structure.structure import Structure

REMEDIES = {
    "a sharp re-entrant corner": "Give the corner its real radius.",
    POINT_LOAD: "Spread the load over the face that really carries it, or judge the stress away from it.",
    POINT_SUPPORT: "Hold a face, or judge the stress away from the support.",
    CLAMPED_EDGE: "Judge the stress away from it, as away_from does, or model the part that holds this one.",
    SUPPORT_EDGE: "Judge the stress away from it, as away_from does, or model the part that holds this one.",
    CONTACT_EDGE: "Round the edge as on the real part, or let the material yield.",
    "the end of a bond between materials": "Judge the stress a little way from it, or round the joint.",
    "an unknown cause": "Look there for a sharp corner or a sudden change of load.",
}
CORNER, LOAD, PIN, CLAMP, SEAT, PUNCH, BOND, UNEXPLAINED = REMEDIES
# Less than this between two faces may be only the mesh's faceting; by order of cell.
_KINK = {1: np.sin(np.radians(35)), 2: np.sin(np.radians(10))}


def suspects(structure: Structure, conditions: Iterable[Condition]) -> dict[str, str]:
    """For each region whose load or support can be singular, the cause. On a face it acts along the rim."""
    mesh = structure.mesh
    sides = (side for pair in structure.pairs for side in (pair.first, pair.second) if isinstance(side, str))
    causes = dict.fromkeys(sides, PUNCH)
    stated = [condition.singularities(mesh) for condition in conditions]
    stated += [coupling_singularities(point, mesh) for element in structure.elements for point in element.points]
    for by_region in stated:
        for region, cause in by_region.items():
            if not (cause == SEAT and causes.get(region) == CLAMP):
                causes[region] = cause
    return causes


def _faces_at(mesh: Mesh, outer: Ints, nodes: Ints, axisymmetric: bool) -> tuple[Ints, Floats, Floats]:
    """Those of the `outer` sides at these nodes, which lie at one place: rows, normals there, and ways from there."""
    none: Floats = np.empty((0, mesh.dim))
    sides = [outer[:0]]
    normals = [none]
    ways = [none]
    for block, rows in mesh.sorted_sides(outer):
        hit = np.isin(block.nodes, nodes)
        hit[axisymmetric & (mesh.points[block.nodes, 0].max(axis=1) < 1e-9 * mesh.extent)] = False
        faces, local = np.nonzero(hit)
        tangents = block.jacobians(mesh.points, block.type.reference)[faces, local]
        inward = block.type.reference.mean(axis=0) - block.type.reference[local]
        sides.append(rows[faces])
        normals.append(area_vectors(tangents))
        ways.append(np.einsum("fij,fj->fi", tangents, inward))
    found = np.vstack(normals)
    return np.vstack(sides), found / np.linalg.norm(found, axis=1, keepdims=True), np.vstack(ways)


def _cause_at(mesh: Mesh, outer: Ints, twins: Ints, known: Mapping[str, str], axisymmetric: bool) -> str:
    for name, cause in known.items():
        if cause in (LOAD, PIN) and np.isin(twins, mesh.nodes(name)).any():
            return cause
    sides, normals, ways = _faces_at(mesh, outer, twins, axisymmetric)
    if len(twins) > 1:  # a node is stored once for each material, so each has the bond among its outer sides
        facing = (normals @ normals.T < -0.98).any(axis=1)
        return BOND if not facing.all() else ""
    keys = sides @ [8, 1]
    kink = _KINK[mesh.blocks[0].type.order]
    on = {
        name: np.isin(keys, mesh.region(name).members @ [8, 1])
        for name in known
        if mesh.region(name).dim == mesh.dim - 1
    }
    free = ~np.any([np.zeros(len(keys), dtype=bool), *on.values()], axis=0)
    cosines = normals @ normals.T
    rises = normals @ ways.T > 0
    hollow = rises & rises.T & (cosines < np.sqrt(1 - kink**2))
    if hollow.any():
        return CORNER
    for name, rows in on.items():
        # Mirrored in a sliding face, any angle past a right one is re-entrant. A clamp needs only 60 degrees.
        least = {CLAMP: -0.5, SEAT: kink, PUNCH: -kink}.get(known[name], 2.0)
        rim = cosines[rows][:, free]
        if known[name] == PUNCH:  # a smooth face lifts off before its rim
            rim = np.where(rim < np.sqrt(1 - kink**2), rim, -1)
        if (rim > least).any():
            return known[name]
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
        cls, mesh: Mesh, node: int, field: str, stresses: Floats, displacement: Floats, description: Mapping[str, Any]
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
                if self.is_displacement and cause != LOAD:
                    return ""
                return f"{cause} at {place(mesh.points[nodes[0]])}"
        return ""


def remedy(cause: str) -> str:
    return next(words for start, words in REMEDIES.items() if cause.startswith(start))
