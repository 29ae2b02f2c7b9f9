"""Our meshes and results as the objects of pyvista, meshio and scikit-fem."""

from typing import Any

import numpy as np

from fem.core.errors import require
from fem.core.tensors import von_mises
from fem.io.results.grid import grid_of, result_grid
from fem.mesh.mesh import Mesh
from fem.mesh.to_skfem import cell_basis
from fem.post.solution import Solution


def to_pyvista(given: Mesh | Solution) -> Any:
    """An `UnstructuredGrid`, with a result's fields."""
    if isinstance(given, Mesh):
        return grid_of(given.points, given.blocks)
    return result_grid(given.mesh, given.frames[-1].data, given.thickness)


def to_meshio(given: Mesh | Solution) -> Any:
    """A `meshio.Mesh`, with the regions as sets and a result's fields."""
    import meshio

    mesh = given if isinstance(given, Mesh) else given.mesh
    require(
        "wedge15" not in mesh.cells and "pyramid13" not in mesh.cells,
        "meshio has no 15-node wedges or 13-node pyramids. Use to_pyvista.",
    )
    data = {} if isinstance(given, Mesh) else {**given.frames[-1].data, "von_mises": von_mises(given.field("stress"))}
    lower = [
        (name, block) for name, region in mesh.regions.items() if region.dim < mesh.dim for block in mesh.pieces(name)
    ]
    sets = {
        name: [np.flatnonzero(np.isin(block.cells, region.members) & (region.dim == mesh.dim)) for block in mesh.blocks]
        + [np.arange(len(block) * (owner == name)) for owner, block in lower]
        for name, region in mesh.regions.items()
        if region.dim
    }
    blocks = [(block.type.name, block.nodes) for block in (*mesh.blocks, *(block for _, block in lower))]
    points = {name: region.members for name, region in mesh.regions.items() if not region.dim}
    return meshio.Mesh(mesh.points, blocks, point_data=data, cell_sets=sets, point_sets=points)


def to_skfem(given: Mesh | Solution) -> Any:
    """A scikit-fem mesh with its boundaries and subdomains; of a result, a vector basis and the displacement on it."""
    mesh = given if isinstance(given, Mesh) else given.mesh
    require(len(mesh.blocks) == 1, "A scikit-fem mesh has cells of one type only. Use to_pyvista.")
    found = cell_basis(mesh.points, mesh.blocks[0])
    if not isinstance(given, Mesh):
        return found.basis, given.field("displacement")[:, : mesh.dim].ravel()[found.dofs]
    theirs = found.basis.mesh
    ours = found.dofs[found.basis.nodal_dofs[0]] // mesh.dim
    sides = mesh.topology.find(ours[theirs.facets.T]) @ [8, 1]

    def facets(name: str) -> Any:
        own = np.vstack([mesh.topology.find(block.nodes[:, block.type.is_corner]) for block in mesh.pieces(name)])
        return np.flatnonzero(np.isin(sides, own @ [8, 1]))

    regions = mesh.regions.items()
    theirs = theirs.with_boundaries({name: facets(name) for name, region in regions if region.dim == mesh.dim - 1})
    return theirs.with_subdomains({name: region.members for name, region in regions if region.dim == mesh.dim})
