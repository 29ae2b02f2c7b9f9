"""Assembles a user's scikit-fem form with scikit-fem, onto our unknowns."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats, Ints
from fem.core.errors import InputError, require
from fem.dofs.dof_map import DofMap
from fem.loads.load import Load
from fem.mesh.to_skfem import cell_basis, side_bases
from fem.structure.region_quadrature import depth


class Form(Load):
    """A scikit-fem form in the displacement, on a body, a face or (by default) the whole mesh.

    A `LinearForm` adds a load, and a `BilinearForm` a stiffness, such as an elastic foundation. `parameters` reach
    the form through `w`, beside `w.x` and, on a face, `w.n`. A plane model's thickness, or 2 pi r, is applied for you.
    """

    def __init__(self, form: Any, region: str | None = None, **parameters: Any) -> None:
        import skfem

        require(
            isinstance(form, skfem.LinearForm | skfem.BilinearForm),
            "Form takes a function decorated with skfem.LinearForm or skfem.BilinearForm.",
        )
        self.form = form
        self.region = region
        self.parameters = parameters
        self.is_stiffness = isinstance(form, skfem.BilinearForm)


def _assembled(form: Form, dofs: DofMap) -> Iterator[tuple[Any, Ints]]:
    mesh = dofs.mesh
    region = None if form.region is None else mesh.region(form.region)
    if region is None or region.dim == mesh.dim:
        bases = (cell_basis(mesh.points, block, block.type.quadrature(5)) for block in mesh.pieces(form.region))
    else:
        require(
            region.dim == mesh.dim - 1, f"A form needs a body or a boundary, and {form.region!r} is a {region.kind}."
        )
        bases = (found for found in side_bases(mesh, region.members))
    for found in bases:
        places = np.moveaxis(np.asarray(found.basis.global_coordinates()), 0, -1)
        found.basis.dx = found.basis.dx * depth(dofs.structure, places, found.cells)
        try:
            yield form.form.assemble(found.basis, **found.extras, **form.parameters), found.dofs
        except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"The form failed in scikit-fem: {error!r}. Its fields are vectors; use skfem.helpers."
            ) from error


def form_force(form: Form, dofs: DofMap) -> Floats:
    force = np.zeros(dofs.size)
    for vector, ours in _assembled(form, dofs):
        force[ours] += vector
    return force


def form_stiffness(form: Form, dofs: DofMap) -> csr_array:
    shape = (dofs.size, dofs.size)
    total = csr_array(shape)
    for matrix, ours in _assembled(form, dofs):
        entries = matrix.tocoo()
        total += coo_array((entries.data, (ours[entries.row], ours[entries.col])), shape=shape)
    return total
