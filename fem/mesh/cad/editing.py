"""Replaces the bodies of gmsh's model by changed ones, and moves each region to what its entities have become."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from fem.core.arrays import Floats, place
from fem.mesh.cad.size_fields import spans_of
from fem.mesh.mesh import KINDS

Regions = dict[str, tuple[int, list[int]]]
"""The dimension and the gmsh tags of each region."""


def boundary_of(model: Any, dim: int, tags: Iterable[int], boundary_dim: int | None = None) -> list[int]:
    """Return the entities that bound the given ones, down to `boundary_dim`; by default one dimension lower."""
    members = sorted(set(tags))
    for level in range(dim, dim - 1 if boundary_dim is None else boundary_dim, -1):
        members = sorted({int(lower) for tag in members for lower in model.getAdjacencies(level, tag)[1]})
    return members


def fingerprints(model: Any, dim: int, tags: Iterable[int]) -> Floats:
    """Return each entity's centre and the root of its measure, by which an unchanged one is known under a new tag."""
    if dim == 0:
        return np.array([[*model.getValue(0, tag, []), 0] for tag in tags]).reshape(-1, 4)
    rows = [[*model.occ.getCenterOfMass(dim, tag), abs(model.occ.getMass(dim, tag)) ** (1 / dim)] for tag in tags]
    return np.array(rows).reshape(-1, 4)


def _inner_points(model: Any, dim: int, tag: int) -> Floats:
    """Return points spread over an edge or a face, and clear of its ends or its outline."""
    low, high = model.getParametrizationBounds(dim, tag)
    for count in (7, 31):
        steps = (np.arange(count) + 0.47) / count
        grid = low + (high - low) * np.stack(np.meshgrid(*[steps] * dim), axis=-1).reshape(-1, dim)
        inside = [row for row in grid if dim == 1 or model.isInside(dim, tag, row, parametric=True)]
        if len(inside) > 2:
            break
    return model.getValue(dim, tag, np.ravel(inside[:: len(inside) // 12 + 1])).reshape(-1, 3)


class Editor:
    """Changes the bodies of a model while `regions` follows them. The model's unit is `scale` mm."""

    def __init__(self, gmsh: Any, regions: Regions, scale: float, joins: bool) -> None:
        self.gmsh = gmsh
        self.model: Any = gmsh.model
        self.occ: Any = gmsh.model.occ
        self.regions = regions
        self.scale = scale
        self.dim: int = self.model.getDimension()
        self.extent = float(np.linalg.norm(spans_of(self.model)))
        self._joins = joins
        self._last_number = max(tag for _, tag in self.model.getEntities(self.dim - 1))

    @property
    def bodies(self) -> list[int]:
        """The tags of the solids, or of the faces of a plane geometry."""
        return [tag for _, tag in self.occ.getEntities(self.dim)]

    def names_of(self, dim: int, tags: Iterable[int]) -> list[str]:
        """Return the numbered regions, such as "face_3", that hold those entities."""
        wanted = set(tags)
        return [
            name
            for name, (region_dim, members) in self.regions.items()
            if region_dim == dim and name.removeprefix(f"{KINDS[dim]}_").isdigit() and wanted.intersection(members)
        ]

    def place(self, point: Floats) -> str:
        """Word a point of the model, in mm."""
        return place(self.scale * np.where(np.abs(point) < 1e-7 * self.extent, 0, point)[: self.dim])

    def discard(self, dim: int, tags: Iterable[int]) -> None:
        """Remove entities, with those parts of their boundary that nothing else has."""
        self.occ.remove([(dim, tag) for tag in tags], recursive=True)
        self.occ.synchronize()

    def _lie_on(self, dim: int, points: Floats, tag: int) -> bool:
        """Whether most of the points lie on an entity."""
        tolerance = 1e-6 * self.extent
        low, high = np.reshape(self.occ.getBoundingBox(dim, tag), (2, 3))
        candidates = points[((points > low - tolerance) & (points < high + tolerance)).all(axis=1)]
        if 2 * len(candidates) <= len(points):
            return False
        count = 0
        for point in candidates:
            with suppress(Exception):  # gmsh raises nothing more specific, if the point has no foot on the entity
                nearest, parameters = self.model.getClosestPoint(dim, tag, point)
                if np.linalg.norm(nearest - point) < tolerance:
                    count += dim == 1 or self.model.isInside(dim, tag, parameters, True)
        return 2 * count > len(points)

    def _successors(self, dim: int, old_tags: list[int], new_tags: list[int]) -> dict[int, list[int]]:
        """Return for each old entity the new ones that lie where it lay."""
        successors: dict[int, list[int]] = {tag: [] for tag in old_tags}
        if not old_tags or not new_tags:
            return successors
        tree = scipy.spatial.KDTree(fingerprints(self.model, dim, new_tags))
        twins = tree.query_ball_point(fingerprints(self.model, dim, old_tags), 1e-7 * self.extent)
        changed_tags = np.delete(new_tags, [index for row in twins for index in row]).tolist()
        new_points = {tag: _inner_points(self.model, dim, tag) for tag in changed_tags if dim}
        for tag, indices in zip(old_tags, twins, strict=True):
            if indices:
                successors[tag] = [new_tags[index] for index in indices]
            elif dim:
                points = _inner_points(self.model, dim, tag)
                successors[tag] = [
                    new_tag
                    for new_tag in changed_tags
                    if self._lie_on(dim, new_points[new_tag], tag) or self._lie_on(dim, points, new_tag)
                ]
        return successors

    def replace(self, bodies: dict[int, list[int]]) -> list[str]:
        """Put new bodies in the place of old ones, by tag. Return the regions of which nothing is left."""
        self.occ.synchronize()
        new_bodies = [tag for tags in bodies.values() for tag in tags]
        discarded = sorted(set(bodies) - set(new_bodies))
        others = sorted(set(self.bodies) - set(bodies) - set(new_bodies))
        successors = {self.dim: bodies}
        for dim in {dim for dim, _ in self.regions.values()} - {self.dim}:
            named = {tag for region_dim, tags in self.regions.values() if region_dim == dim for tag in tags}
            successors[dim] = {}
            for body, new_body in bodies.items():  # one by one, since two bodies may have faces in the same place
                old_tags = set(boundary_of(self.model, self.dim, [body], dim))
                new_tags = set(boundary_of(self.model, self.dim, new_body, dim))
                gone = sorted((old_tags - new_tags) & named)
                for tag, tags in self._successors(dim, gone, sorted(new_tags - old_tags)).items():
                    successors[dim].setdefault(tag, []).extend(tags)
            for tag in set(boundary_of(self.model, self.dim, [*others, *new_bodies], dim)).intersection(
                successors[dim]
            ):
                successors[dim][tag].append(tag)  # another body still has it
        lost = []
        for name, (dim, tags) in list(self.regions.items()):
            members = sorted({new for tag in tags for new in successors[dim].get(tag, [tag])})
            self.regions[name] = (dim, members)
            if not members:
                del self.regions[name]
                lost.append(name)
        self.discard(self.dim, discarded)
        return lost

    def rejoin(self) -> None:
        """Join the bodies again where they touch, if they were joined."""
        bodies = self.bodies
        if self._joins and len(bodies) > 1:
            _, pieces = self.occ.fragment([(self.dim, tag) for tag in bodies], [], removeObject=False)
            self.replace({body: [tag for _, tag in parts] for body, parts in zip(bodies, pieces, strict=True)})

    def number_new_sides(self) -> list[int]:
        """Give the next numbers to the faces (in 2D, edges) that have none, and return their tags."""
        dim = self.dim - 1
        sides = boundary_of(self.model, self.dim, self.bodies)
        numbered = {tag for name in self.names_of(dim, sides) for tag in self.regions[name][1]}
        new_sides = [tag for tag in sides if tag not in numbered]
        for tag in new_sides:
            self._last_number += 1
            self.regions.setdefault(f"{KINDS[dim]}_{self._last_number}", (dim, [tag]))
        return new_sides
