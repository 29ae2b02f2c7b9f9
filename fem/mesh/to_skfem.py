"""scikit-fem's own bases on our cells, for users' forms and for the scikit-fem back end."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from fem.core.arrays import Floats, Ints
from fem.core.errors import require
from fem.mesh.cells import Block, CellType
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh

_MESHES = {"triangle": skfem.MeshTri2, "quad": skfem.MeshQuad2, "tetra": skfem.MeshTet2, "hexahedron": skfem.MeshHex2}


@dataclass(frozen=True)
class VectorBasis:
    """A scikit-fem basis for the displacement on some cells of a mesh.

    Attributes
    ----------
    basis : skfem.CellBasis
        On a scikit-fem mesh of those cells alone.
    dofs : array of int
        For each of its degrees of freedom, the number of that one in the whole mesh.
    cells : array of int
        The cells' numbers in the whole mesh.
    extras : dict
        What a form should find in `w` beside scikit-fem's own entries.
    """

    basis: Any
    dofs: Ints
    cells: Ints
    extras: dict[str, Any]


def require_skfem_cells(cell_type: CellType) -> None:
    """Refuse a cell type that scikit-fem lacks."""
    require(
        cell_type.family.linear in _MESHES, f"scikit-fem has no {cell_type} cells. Mesh without wedges and pyramids."
    )


def cell_basis(points: Floats, block: Block, rule: tuple[Floats, Floats] | None = None) -> VectorBasis:
    """Return the basis on a block of cells. `rule` is the reference points and weights; by default, the stiffness's."""
    cell_type = block.type
    require_skfem_cells(cell_type)
    reference, weights = rule or cell_type.quadrature()
    used_nodes, local_nodes = np.unique(block.nodes, return_inverse=True)
    node_order = np.argsort(cell_type.element_index)
    cells = local_nodes.reshape(block.nodes.shape)[:, node_order]
    mesh = _MESHES[cell_type.family.linear](
        np.ascontiguousarray(points[used_nodes].T),
        np.ascontiguousarray(cells.T),
        elem=type(cell_type.element),
        sort_t=False,
    )
    basis = skfem.CellBasis(mesh, skfem.ElementVector(cell_type.element), quadrature=(reference.T, weights))
    dofs = np.zeros(basis.N, dtype=int)
    global_dofs = block.nodes[:, node_order, None] * cell_type.dim + np.arange(cell_type.dim)
    dofs[basis.element_dofs.T] = global_dofs.reshape(len(block), -1)
    return VectorBasis(basis, dofs, block.cells, {})


def side_bases(mesh: Mesh, sides: Ints) -> Iterator[VectorBasis]:
    """Yield bases that cover the (cell, side) pairs `sides`, with the outward normal as `w.n`.

    These are cell bases with their points on one side: `FacetBasis` inverts the cell's map by an iteration that
    fails on small curved cells far from the origin.
    """
    for index in np.unique(sides[:, 1]):
        for block in mesh.cell_blocks(sides[sides[:, 1] == index, 0]):
            cell_type = block.type
            side_type = cell_type.side_types[index]
            reference, weights = side_type.quadrature(5)
            side_basis = cell_basis(mesh.points, block, (cell_type.on_side(index, reference), weights))
            areas = area_vectors(
                Block(side_type, block.nodes[:, cell_type.sides[index]], block.cells).jacobians(mesh.points, reference)
            )
            area_ratios = np.linalg.norm(areas, axis=-1)
            side_basis.basis.dx = area_ratios * weights
            side_basis.extras["n"] = skfem.DiscreteField(np.moveaxis(areas, -1, 0) / area_ratios)
            yield side_basis
