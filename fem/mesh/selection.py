"""Chooses regions by their place, and splits a mesh's skin into smooth faces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fem.core.arrays import Floats, Ints, in_space, place
from fem.core.errors import choose, require
from fem.core.units import Direction, Value, Vector, direction, positive, vector
from fem.mesh.integration import area_vectors, integration_points
from fem.mesh.mesh import KINDS, Mesh, Region, with_regions

_CREASE = np.radians(32)


def smooth_faces(mesh: Mesh) -> list[Ints]:
    """The sides of each part of the skin that creases bound, largest first."""
    rows = []
    normals = []
    keys = []
    owners = []
    count = 0
    for block, sides in mesh.sorted_sides(mesh.topology.boundary):
        areas = area_vectors(block.jacobians(mesh.points, block.type.reference.mean(axis=0, keepdims=True)))[:, 0]
        for ends in block.type.family.sides or ((0, 0), (1, 1)):
            low, high = np.sort(block.nodes[:, list(ends)], axis=1).astype(np.int64).T
            keys.append(low << 32 | high)
            owners.append(count + np.arange(len(block)))
        rows.append(sides)
        normals.append(areas)
        count += len(block)
    key = np.concatenate(keys)
    owner = np.concatenate(owners)
    area = np.vstack(normals)
    order = np.argsort(key)
    sizes = np.linalg.norm(area, axis=1)
    shared = np.flatnonzero(np.diff(key[order]) == 0)
    first = owner[order][shared]
    second = owner[order][shared + 1]
    smooth = (area[first] * area[second]).sum(axis=1) > np.cos(_CREASE) * sizes[first] * sizes[second]
    labels = connected_components(
        coo_array((np.ones(smooth.sum()), (first[smooth], second[smooth])), shape=(count, count))
    )[1]
    grouped = np.split(np.vstack(rows)[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])
    return [grouped[k] for k in np.argsort(-np.round(np.bincount(labels, sizes) / sizes.sum(), 9), kind="stable")]


def _nearest(mesh: Mesh, dim: int, point: Floats, body: str | None) -> Ints:
    def distance(name: str) -> float:
        places = (integration_points(mesh.points, block).places for block in mesh.pieces(name))
        return min(float(np.linalg.norm(in_space(found) - point, axis=-1).min()) for found in places)

    if dim == 0:
        nodes = mesh.nodes(body)
        return nodes[[np.linalg.norm(in_space(mesh.points[nodes]) - point, axis=1).argmin()]]
    numbered = [
        region.members
        for name, region in mesh.regions.items()
        if region.dim == dim and name.startswith(f"{KINDS[dim]}_")
    ]
    if not numbered:
        bodies = mesh.topology.bodies
        numbered = (
            smooth_faces(mesh) if dim < mesh.dim else [np.flatnonzero(bodies == k) for k in range(bodies.max() + 1)]
        )
    if body is not None:
        numbered = [
            members
            for members in numbered
            if np.isin(members if members.ndim == 1 else members[:, 0], mesh.region(body).members).all()
        ]
    mesh = with_regions(mesh, {str(k): Region(dim, members) for k, members in enumerate(numbered)})
    (gap, best), (rival, _) = sorted([*((distance(name), name) for name in mesh.regions), (np.inf, ""), (np.inf, "")])[
        :2
    ]
    require(gap < mesh.extent / 2, f"No {KINDS[dim]} is near {place(point)}. Check the point and its unit.")
    if rival < np.inf and dim < mesh.dim and body is None:
        centres = {name: mesh.points[mesh.nodes(name)] for name in mesh.regions}
        box = np.array([centres[best].min(axis=0), centres[best].max(axis=0)])
        twins = [
            name
            for name, found in centres.items()
            if np.allclose([found.min(axis=0), found.max(axis=0)], box, atol=1e-6 * mesh.extent)
        ]
        bodies = mesh.topology.bodies
        require(
            len({bodies[mesh.regions[name].members[0, 0]] for name in twins}) == 1,
            f"The faces of two bodies coincide near {place(point)}. Say which, with body.",
        )
    return mesh.regions[best].members


def select(
    mesh: Mesh,
    name: str,
    kind: str | None = None,
    *,
    of: Sequence[str | int] = (),
    plane: tuple[Vector, Direction] | None = None,
    cylinder: tuple[Vector, Direction, Value] | None = None,
    box: tuple[Vector, Vector] | None = None,
    nearest: Vector | None = None,
    tolerance: Value | None = None,
    body: str | None = None,
) -> Mesh:
    """A copy of `mesh` with one more region, by default a boundary, which is chosen in one of five ways.

    `of` unites regions by name, and boundaries by number; given a `kind`, a region of points becomes the outer faces
    that it holds. `plane` is (point, normal), `cylinder` is (point, axis, radius), and `box` two opposite corners:
    what lies wholly on or in them, to within `tolerance`, is taken. `nearest` takes the one whole face, body or node
    that is nearest to a point. `body` keeps the choice to one body, where the faces of two coincide.
    """
    ways = [bool(len(of)), *(way is not None for way in (plane, cylinder, box, nearest))]
    require(sum(ways) == 1, f"Choose the region {name!r} in one way: of, plane, cylinder, box or nearest.")
    require(name not in mesh.regions, f"There is already a region {name!r}. Choose another name.")
    slack = 1e-5 * mesh.extent if tolerance is None else positive(tolerance, "mm", "tolerance")
    side = KINDS[mesh.dim - 1]
    dim = KINDS.index(choose("kind of region", kind or side, (KINDS[0], side, KINDS[mesh.dim])))
    points = in_space(mesh.points)
    require(
        body is None or mesh.region(body).dim == mesh.dim,
        f"{body!r} is not a body. Name one, such as '{KINDS[mesh.dim]}_1'.",
    )
    inside: Any
    if nearest is not None:
        return with_regions(
            mesh,
            {**mesh.regions, name: Region(dim, _nearest(mesh, dim, vector(nearest, "mm", "nearest"), body))},
        )
    if len(of):
        names = [item if isinstance(item, str) else f"{kind or side}_{item}" for item in of]
        dims = {mesh.region(item).dim for item in names}
        require(len(dims) == 1, f"The regions that make {name!r} are of different kinds. Unite like with like.")
        if kind is None or dims == {dim}:
            members = np.unique(np.concatenate([mesh.region(item).members for item in names]), axis=0)
            return with_regions(mesh, {**mesh.regions, name: Region(dims.pop(), members)})
        inside = np.isin(np.arange(len(points)), np.concatenate([mesh.nodes(item) for item in names]))
    elif plane is not None:
        inside = np.abs((points - vector(plane[0], "mm", "point")) @ direction(plane[1], "normal")) <= slack
    elif cylinder is not None:
        radii = np.linalg.norm(
            np.cross(points - vector(cylinder[0], "mm", "point"), direction(cylinder[1], "axis")), axis=1
        )
        inside = np.abs(radii - positive(cylinder[2], "mm", "radius")) <= slack
        for block in mesh.blocks:  # a straight edge's middle lies inside the cylinder that its ends are on
            for local, ends in enumerate(block.type.between, start=block.type.corner_count):
                close = np.abs(radii[block.nodes[:, local]] / positive(cylinder[2], "mm", "radius") - 1) < 0.08
                inside[block.nodes[close & inside[block.nodes[:, list(ends)]].all(axis=1), local]] = True
    else:
        corners = np.array([vector(corner, "mm", "a corner") for corner in box or ()])
        inside = ((points >= corners.min(axis=0) - slack) & (points <= corners.max(axis=0) + slack))[:, : mesh.dim].all(
            axis=1
        )
    if body is not None:
        inside = inside & np.isin(np.arange(len(points)), mesh.nodes(body))
    return mesh.named(name, KINDS[dim], lambda *_: inside)
