"""Assembles a user's scikit-fem form with scikit-fem, onto our unknowns."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats, Ints
from fem.core.errors import InputError, require
from fem.dofs.dof_map import Unknowns
from fem.loads.descriptions import Form
from fem.mesh.to_skfem import cell_basis, side_bases
from fem.structure.region_quadrature import depth


def _assembled(form: Form, unknowns: Unknowns) -> Iterator[tuple[Any, Ints]]:
    mesh = unknowns.mesh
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
        found.basis.dx = found.basis.dx * depth(unknowns.structure, places, found.cells)
        try:
            yield form.form.assemble(found.basis, **found.extras, **form.parameters), found.unknowns
        except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"The form failed in scikit-fem: {error!r}. Its fields are vectors; use skfem.helpers."
            ) from error


def form_force(form: Form, unknowns: Unknowns) -> Floats:
    force = np.zeros(unknowns.size)
    for vector, ours in _assembled(form, unknowns):
        force[ours] += vector
    return force


def form_stiffness(form: Form, unknowns: Unknowns) -> csr_array:
    shape = (unknowns.size, unknowns.size)
    total = csr_array(shape)
    for matrix, ours in _assembled(form, unknowns):
        entries = matrix.tocoo()
        total += coo_array((entries.data, (ours[entries.row], ours[entries.col])), shape=shape)
    return total
