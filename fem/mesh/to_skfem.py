"""scikit-fem's own bases on our cells, for users' forms and as the reference for the sparse core."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from fem.core.arrays import Floats, Ints
from fem.core.errors import require
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh

_MESHES = {"triangle": skfem.MeshTri2, "quad": skfem.MeshQuad2, "tetra": skfem.MeshTet2, "hexahedron": skfem.MeshHex2}


@dataclass(frozen=True)
class VectorBasis:
    """A displacement basis, our unknown for each of its own, and what a form finds in `w` beyond the usual."""

    basis: Any
    dofs: Ints
    cells: Ints
    extras: dict[str, Any]


def cell_basis(points: Floats, block: Block, rule: tuple[Floats, Floats] | None = None) -> VectorBasis:
    """On a block of cells, by default with the quadrature of our stiffness."""
    kind = block.type
    require(kind.family.linear in _MESHES, f"scikit-fem has no {kind} cells. Mesh without wedges and pyramids.")
    reference, weights = rule or kind.quadrature()
    used, local = np.unique(block.nodes, return_inverse=True)
    order = np.argsort(kind.element_index)
    cells = local.reshape(block.nodes.shape)[:, order]
    mesh = _MESHES[kind.family.linear](
        np.ascontiguousarray(points[used].T), np.ascontiguousarray(cells.T), elem=type(kind.element), sort_t=False
    )
    basis = skfem.CellBasis(mesh, skfem.ElementVector(kind.element), quadrature=(reference.T, weights))
    dofs = np.zeros(basis.N, dtype=int)
    ours = block.nodes[:, order, None] * kind.dim + np.arange(kind.dim)
    dofs[basis.element_dofs.T] = ours.reshape(len(block), -1)
    return VectorBasis(basis, dofs, block.cells, {})


def side_bases(mesh: Mesh, sides: Ints) -> Iterator[VectorBasis]:
    """On sides, with the normal as `w.n`.

    These are cell bases with their points on one side: `FacetBasis` inverts the cell's map by an iteration that
    fails on small curved cells far from the origin.
    """
    for index in np.unique(sides[:, 1]):
        for block in mesh.cell_blocks(sides[sides[:, 1] == index, 0]):
            kind = block.type
            side = kind.side_types[index]
            reference, weights = side.quadrature(5)
            found = cell_basis(mesh.points, block, (kind.on_side(index, reference), weights))
            areas = area_vectors(
                Block(side, block.nodes[:, kind.sides[index]], block.cells).jacobians(mesh.points, reference)
            )
            sizes = np.linalg.norm(areas, axis=-1)
            found.basis.dx = sizes * weights
            found.extras["n"] = skfem.DiscreteField(np.moveaxis(areas, -1, 0) / sizes)
            yield found
