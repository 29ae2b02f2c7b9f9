"""Places a model's bolts, before its stiffness is laid out."""

from collections.abc import Iterator, Sequence

import numpy as np

from fem.constraints.constraint import Constraint
from fem.contact.pairs import Tie
from fem.core.arrays import in_space, normalised
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.elements.fasteners import SolidFastener, mark_shortening_modes
from fem.solvers.steps import Static
from fem.solvers.tightening import require_tightening
from fem.structure.points import RemotePoint
from fem.structure.shanks import Hold
from fem.structure.solid_bolts import measure_solid


def _pair_holds(dofs: DofMap) -> Iterator[Hold]:
    for pair in dofs.structure.pairs:
        first = dofs.mesh.region(pair.first).members
        second = dofs.mesh.region(pair.second).members if isinstance(pair.second, str) else None
        yield Hold(first, other=second, is_bonded=isinstance(pair, Tie))
        if second is not None:
            yield Hold(second, other=first, is_bonded=isinstance(pair, Tie))


def _support_holds(dofs: DofMap, constraints: Sequence[Constraint]) -> Iterator[Hold]:
    mesh = dofs.mesh
    translations = np.zeros((dofs.size, dofs.dim))
    translations[dofs.of_field(mesh.nodes())] = np.eye(dofs.dim)
    for constraint in constraints:
        target = constraint.acts_on
        name = target.region if isinstance(target, RemotePoint) else target
        if not name or constraint.seat:
            continue
        directions = None
        if isinstance(target, str):
            foundation = constraint.foundation(dofs)
            matrix = foundation.matrix if foundation else constraint.equations(dofs).matrix
            directions = in_space(normalised(matrix @ translations))
        if mesh.region(name).dim == mesh.dim - 1:
            yield Hold(mesh.region(name).members, is_mirror=bool(constraint.symmetry(mesh)), directions=directions)
        else:
            yield Hold(None, mesh.nodes(name), directions=directions)


def fasten(dofs: DofMap, steps: Sequence[Static]) -> None:
    """Give `dofs` its `fasteners`. The first step's supports count among what holds a bolt."""
    structure = dofs.structure
    if not structure.bolts:
        return
    require_tightening(structure, steps)
    require(
        not structure.formulation.startswith("plane"),
        f"A bolt is round, and a {structure.formulation} model cannot hold one. Use a 3D or an axisymmetric mesh.",
    )
    numbers = [dofs.add_scalars(2) for _ in structure.bolts]
    holds = [*_pair_holds(dofs), *_support_holds(dofs, steps[0].restraints)]
    shortened_by = np.full(dofs.mesh.cell_count, -1)
    for index, (bolt, bolt_numbers) in enumerate(zip(structure.bolts, numbers, strict=True)):
        require(bolt.body, f"The bolt {bolt.name!r} needs a body.")
        grip, band = measure_solid(structure, bolt, holds)
        other = structure.bolts[shortened_by[band.cells].max()]
        require(
            shortened_by[band.cells].max() < 0,
            f"The bolts {other.name!r} and {bolt.name!r} are the same body. List each bolt once.",
        )
        shortened_by[band.cells] = index
        dofs.fasteners.append(SolidFastener(dofs, bolt, grip, bolt_numbers, band))
    mark_shortening_modes(dofs)
