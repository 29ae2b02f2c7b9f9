"""Puts meshes together as separate bodies."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fem.core.arrays import Ints
from fem.core.errors import ModelWarning, require
from fem.mesh.mesh import Mesh, Region
from fem.mesh.naming import free_name


def _regions_of(body: str, mesh: Mesh, bodies: Collection[str], notes: list[str]) -> dict[str, Region]:
    """A mesh's regions and the whole of it. A region that has the name of a body, and is not that body, is renamed."""
    regions = {}
    for name, region in mesh.regions.items():
        is_body = name == body and region.dim == mesh.dim and len(region.members) == mesh.cell_count
        if name in bodies and not is_body:
            name = free_name(name, region.dim, {*bodies, *mesh.regions}, notes)
        regions[name] = region
    return regions | {body: Region(mesh.dim, np.arange(mesh.cell_count))}


def join(bodies: Mapping[str, Mesh]) -> Mesh:
    """One mesh in which each of `bodies` keeps its own nodes, and is a region under its key.

    Their regions keep their names; those of the same name are merged. One that has the name of a body is renamed, with
    a `ModelWarning`.

    Parameters
    ----------
    bodies : dict of str to Mesh
        All in 2D, or all in 3D.
    """
    meshes = list(bodies.values())
    require(len({mesh.dim for mesh in meshes}) == 1, "Give a dictionary of meshes by name, all in 2D or all in 3D.")
    firsts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    cells: dict[str, list[Ints]] = {kind: [] for mesh in meshes for kind in mesh.cells}
    numbers = [np.zeros(mesh.cell_count, dtype=int) for mesh in meshes]
    count = 0
    for kind, rows in cells.items():
        for mesh, first, renumbered in zip(meshes, firsts, numbers, strict=False):
            for block in (block for block in mesh.blocks if block.type.name == kind):
                rows.append(block.nodes + first)
                renumbered[block.cells] = count + np.arange(len(block))
                count += len(block)
    regions: dict[str, Region] = {}
    notes: list[str] = []
    for (body, mesh), first, renumbered in zip(bodies.items(), firsts, numbers, strict=False):
        for name, region in _regions_of(body, mesh, bodies, notes).items():
            members: Any = region.members + first
            if region.dim == mesh.dim:
                members = renumbered[region.members]
            elif region.dim == mesh.dim - 1:
                members = np.column_stack([renumbered[region.members[:, 0]], region.members[:, 1]])
            if name in regions:
                require(regions[name].dim == region.dim, f"{name!r} is a {region.kind} in one body only. Rename it.")
                require(
                    regions[name].members.shape[1:] == members.shape[1:],
                    f"{name!r} is an edge of first order in one body and of second in another. Rename one of them.",
                )
                members = np.concatenate([regions[name].members, members])
            regions[name] = Region(region.dim, np.sort(members) if region.dim == mesh.dim else members)
    for note in dict.fromkeys(notes):
        warnings.warn(note, ModelWarning, stacklevel=2)
    return Mesh(
        np.vstack([mesh.points for mesh in meshes]), {kind: np.vstack(rows) for kind, rows in cells.items()}, regions
    )
