"""The elastic equations of small motions about a converged state, for the checks that follow a solve."""

from scipy.sparse import bsr_array

from fem.linalg.solver import LinearSolver
from fem.linalg.sums import plus
from fem.solvers.coarse_space import multigrid_for
from fem.solvers.iterate import Equilibrium
from fem.solvers.newton import Newton


def solver_about(
    newton: Newton, state: Equilibrium, matrix: bsr_array, method: str, symmetric: bool = True
) -> LinearSolver:
    """For the cells' `matrix` under the supports and springs of `newton`. Faces that touch neither part nor slide."""
    contacts = newton.assembly.contacts
    restraints = newton.restraints
    constraints = restraints.constraints
    solver = LinearSolver(
        constraints, method, newton.hard, lambda: multigrid_for(restraints.dofs, constraints), bool(contacts)
    )
    springs = newton.springs
    solver.set_matrix(plus(matrix, None if springs is None else (springs + springs.T) / 2), symmetric)
    if contacts and state.contact_state:
        solver.set_coupling(
            contacts.closed_springs(state.contact_state, contacts.law.tied | (state.contact_state.forces[:, 0] > 0)), 0
        )
    return solver


def elastic_solver(newton: Newton, state: Equilibrium, method: str) -> LinearSolver:
    """At small strain. A linear model's own serves, with its preconditioner."""
    if newton.linear and newton.matrix is not None and newton.solver.symmetric:
        return newton.solver
    assembly = newton.assembly
    return solver_about(newton, state, assembly.stiffness(assembly.elastic_tangents(state.loading.thermal))[0], method)
