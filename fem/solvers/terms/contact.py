"""The force of contact and of ties."""

from dataclasses import replace

import numpy as np

from fem.contact.active_set import ActiveSet
from fem.contact.contact_set import ContactSet
from fem.core.arrays import Floats
from fem.core.progress import phase
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.elements.assembly import Assembly
from fem.linalg.backend import LinearSolver
from fem.solvers.equilibrium import Equilibrium, IncrementGoal
from fem.solvers.terms.term import MultiplierTerm, Tangent


def with_pairs_switched(state: Equilibrium, contacts: ContactSet | None) -> Equilibrium:
    """Return `state` as the start of a step in which `contacts` act.

    The force of a pair that goes becomes a load, which the step takes away as it does any that it does not list.
    """
    before = state.contact_state
    if not contacts or not before or np.array_equal(before.active, contacts.active):
        return state
    contact_state, lost_force = contacts.switched(before, state.displacement, state.loading.interference)
    loading = replace(state.loading, force=state.loading.force + lost_force, interference=0.0)
    return replace(state, contact_state=contact_state, loading=loading)


class ContactTerm(MultiplierTerm):
    """`modes` are the rigid-body modes that only contact holds. A robust attempt smooths the contact law."""

    def __init__(self, contacts: ContactSet, modes: RigidBodyModes, assembly: Assembly) -> None:
        self._contacts = contacts
        self._modes = modes
        self._pattern = assembly.pattern
        self._is_finite_strain = assembly.structure.finite_strain
        self._coupled_states: Floats | float = -1.0
        self._unpaired: Floats | None = None

    def begin(self, goal: IncrementGoal, robust: bool) -> None:
        super().begin(goal, robust)
        before = goal.before
        assert before.contact_state
        self._before = before.contact_state
        self._contacts.begin(self._before, before.displacement)
        self._active_set = ActiveSet(
            self._contacts, self._modes, self._before.forces, before.displacement, goal.loading.interference, robust
        )

    @property
    def multipliers(self) -> Floats:
        return self._active_set.forces

    def restore(self, multipliers: Floats) -> None:
        self._active_set.forces = multipliers.reshape(self._before.forces.shape)

    def check_path(self, state: Equilibrium) -> None:
        assert state.contact_state
        self._contacts.check_path(state.contact_state)

    def move_to(self, displacement: Floats) -> None:
        """The faces are paired only when next needed, since the plan that led here holds for the old pairing."""
        if self._contacts.slides_far:
            self._unpaired = displacement

    def _pair(self) -> None:
        if self._unpaired is not None:
            self._contacts.pair_at(self._unpaired, self.multipliers)
            self._unpaired = None

    def constraint_error(self, displacement: Floats) -> float:
        self._pair()
        error = self._active_set.constraint_error(displacement)
        self.force = self._active_set.force()
        return error

    def add_tangent(self, tangent: Tangent) -> None:
        """Add the stiffness of forces that turn as they slide. That of the active set is the solver's coupling."""
        if self._is_finite_strain:
            self._pair()
            if matrices := self._contacts.turning_stiffness(self.multipliers):
                tangent.off_pattern += matrices
                tangent.symmetric = False
            tangent.symmetric &= self._contacts.add_curvature_stiffness(
                self.multipliers, self._pattern, tangent.on_pattern.data
            )

    def plan(self, solver: LinearSolver, force: Floats, unbalanced: float) -> Floats:
        with phase("contact"):
            coupling = self._active_set.plan(force, unbalanced)
            solver.set_coupling(coupling, int(np.abs(self._active_set.states - self._coupled_states).sum()))
        self._coupled_states = self._active_set.states
        return self._active_set.shift

    def planned_force(self, change: Floats) -> Floats:
        return self._contacts.forces_on_dofs(self._active_set.planned_forces(change))

    def step_length(self, origin: Floats, change: Floats) -> float:
        return self._active_set.step_length(origin, change)

    def advance(self, change: Floats, length: float) -> None:
        forces = self._active_set.forces
        self._active_set.forces = forces + length * (self._active_set.planned_forces(change) - forces)

    def commit(self, state: Equilibrium, force_scale: float) -> Equilibrium:
        contact_state = self._contacts.converged(self._active_set.trial, self._before, self._modes, force_scale)
        return replace(state, contact_state=contact_state)
