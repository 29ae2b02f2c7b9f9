"""Converts the meshes of scikit-fem."""

from typing import Any

import numpy as np

from fem.core.errors import InputError
from fem.io.meshes.library_cells import as_indices
from fem.io.meshes.raw import RawMesh
from fem.mesh.cells import CELL_TYPES, match_rows


def from_skfem(mesh: Any) -> RawMesh:
    """Convert a scikit-fem mesh, with its subdomains and boundaries."""
    element = mesh.elem()
    nodes = mesh.dofs.element_dofs.T
    cell_type = next((cell_type for cell_type in CELL_TYPES.values() if type(cell_type.element) is type(element)), None)
    if cell_type is None:
        raise InputError(f"partfem has no cells like those of {type(mesh).__name__}.")
    raw = RawMesh(np.arange(mesh.doflocs.shape[1]), mesh.doflocs.T)
    raw.elements[cell_type.name].append(
        np.column_stack([np.arange(len(nodes)), nodes[:, match_rows(cell_type.reference, element.doflocs)]])
    )
    raw.element_sets.update({name: as_indices(cells).tolist() for name, cells in (mesh.subdomains or {}).items()})
    raw.sides.update({name: [mesh.facets[:, as_indices(facets)].T] for name, facets in (mesh.boundaries or {}).items()})
    return raw
