"""Inertia relief."""

from fem.constraints.floating import Floating
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations


class InertiaRelief(Floating):
    """Inertia relief: a free or partly free body accelerates under its loads, and its own inertia balances them.

    It acts in each rigid-body motion that the other supports leave free, and needs every material's density. The
    inertia force is the reaction "inertia", and `Result.accelerations` gives the motion. Displacements are measured
    from axes that move with the centre of mass. The body is taken not to spin yet; if it does, add a `Spin`.

    Examples
    --------
    >>> in_flight = fem.Static(fem.InertiaRelief(), fem.Force("hook", (0, 0, "5 kN")))
    """

    relieves_inertia = True

    def __init__(self) -> None:
        pass

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        require(
            not dofs.structure.finite_strain,
            "Inertia relief takes the mass where it lies in the unloaded shape, so it is for small strain. Leave out "
            "finite_strain, or hold the part and give its acceleration as Gravity.",
        )
        for section in dofs.structure.sections:
            section.density("Inertia relief")
        return super().equations(dofs)
