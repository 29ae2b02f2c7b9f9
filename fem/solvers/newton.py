"""The one Newton loop: from one equilibrium to the next, with a line search."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.contact.active_set import ActiveSet
from fem.core.arrays import Floats, in_space
from fem.core.failure import NotConvergedError
from fem.core.progress import announce, phase
from fem.dofs.constraint_handler import ConstraintHandler
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.elements.assembly import Assembly
from fem.linalg.low_rank import LowRank
from fem.linalg.solver import LinearSolver
from fem.linalg.sums import plus
from fem.loads.loading import Loading
from fem.solvers.coarse_space import multigrid_for
from fem.solvers.iterate import Equilibrium, Iterate
from fem.solvers.restart import restart_log

# The most iterations, and how many in a row may bring no progress.
_LINEAR = (4, 4)
_SMOOTH = (25, 5)
_CONTACT = (50, 4)
_CAREFUL = (100, 25)
_HARD_POISSON = 0.49
_PAIRINGS = 8


class Newton:
    """Solves increments under one set of restraints. `springs` is a constant stiffness besides the cells' own."""

    largest_strain = 2.0

    def __init__(
        self, assembly: Assembly, restraints: ConstraintHandler, springs: csr_array | None, method: str
    ) -> None:
        self.assembly = assembly
        self.restraints = restraints
        self.springs = springs
        contacts = assembly.contacts
        self.free = RigidBodyModes(restraints, springs, contacts.holding_rows if contacts else None)
        self.linear = assembly.linear and not contacts
        if assembly.structure.finite_strain or assembly.viscous:
            self.largest_strain = np.inf
        self._effort = _LINEAR if self.linear else _CONTACT if contacts else _SMOOTH
        if assembly.structure.finite_strain:  # a step that turns a body overshoots before it converges
            self._effort = self._effort[0], 8
        self.easy = 12 if contacts else 6
        dofs = restraints.dofs
        mesh = assembly.structure.mesh
        self.hard = any(group.moduli.poisson > _HARD_POISSON for group in assembly.groups)
        with phase("solving"):
            self.solver = LinearSolver(
                restraints.constraints,
                method,
                self.hard,
                lambda: multigrid_for(dofs, restraints.constraints),
                bool(contacts),
            )
        along = mesh.points.T.copy()
        self._centre = in_space(along.mean(axis=1))
        reached = [
            *in_space(np.array([along.min(axis=1), along.max(axis=1)])),
            *(found.place for found in dofs.remotes.values()),
        ]
        self._arms = np.abs(dofs.rigid_at(np.array(reached), self._centre)).max(axis=(0, 1))
        self.matrix: bsr_array | None = None
        self._cells_own: tuple[bsr_array, list[Floats]] | None = None
        self._states: Floats | float = -1.0

    @property
    def likely_remedy(self) -> str:
        if self.assembly.contacts and self.free.basis.size:
            return "A body probably slides or tips there, or the part collapses. Lower the load, or add a support."
        if self.assembly.structure.finite_strain:
            return (
                "The part probably necks, buckles or tears there. Lower the load, or prescribe a motion in its place."
            )
        if self.assembly.linear:
            return "Try more increments, or a finer mesh where the faces touch."
        return "The part probably collapses there. Lower the load, or strengthen the part."

    def _adopt(self, matrix: bsr_array, symmetric: bool, low_rank: Sequence[LowRank] = ()) -> bsr_array:
        if self.springs is not None:
            symmetric &= bool(abs(self.springs - self.springs.T).max() <= 1e-12 * abs(self.springs).max())
            matrix = plus(matrix, self.springs)
        with phase("solving"):
            self.solver.set_matrix(matrix, symmetric, low_rank)
        return matrix

    def linearise(self, iterate: Iterate) -> bsr_array:
        assembly = self.assembly
        evaluation = iterate.evaluation
        known = self._cells_own
        if assembly.structure.finite_strain:
            followers = iterate.loading.followers
            matrix, symmetric, low_rank = assembly.deformed_stiffness(evaluation, iterate.displacement, followers)
            if iterate.closing:
                symmetric &= iterate.closing.contacts.add_turning(iterate.closing.forces, assembly.pattern, matrix.data)
            self.matrix = self._adopt(matrix, symmetric, low_rank)
        elif self.matrix is None or known is None or not all(map(np.array_equal, evaluation.tangents, known[1])):
            self._cells_own = None  # an interruption may leave it half updated
            matrix, symmetric = assembly.stiffness(evaluation.tangents, known)
            self._cells_own, self.matrix = (matrix, evaluation.tangents), self._adopt(matrix, symmetric)
        return self.matrix

    def couple(self, closing: ActiveSet, load: Floats, unbalanced: float) -> None:
        with phase("contact"):
            coupling = closing.plan(load, unbalanced)
            self.solver.set_coupling(coupling, int(np.abs(closing.states - self._states).sum()))
        self._states = closing.states

    def imbalance(self, outer: Floats, shares: dict[str, Floats], scale: float, displacement: Floats) -> float:
        dofs = self.restraints.dofs
        moved = displacement if self.assembly.structure.finite_strain else None
        left = dofs.resultant(sum(shares.values(), outer), self._centre, moved)
        gross = np.abs(outer).sum() + sum(np.abs(share).sum() for share in shares.values())
        return float(np.abs(left / self._arms).max() / max(gross, scale, 1e-300))

    def solve(
        self,
        before: Equilibrium,
        loading: Loading,
        targets: Floats,
        *,
        time_step: float,
        tolerance: float,
        guess: Floats,
        label: str,
    ) -> Equilibrium:
        """The equilibrium under `loading` with the restraints' rows at `targets`, starting from the motion `guess`."""
        contacts = self.assembly.contacts
        if not (contacts and any(found.pairing for found in contacts.interfaces)):
            return self._attempt(before, loading, targets, time_step, tolerance, guess, label)
        contacts.pair_again(before.displacement)
        for _ in range(_PAIRINGS):
            found = self._attempt(before, loading, targets, time_step, tolerance, guess, label)
            if not contacts.pair_again(found.displacement):
                return found
            guess = found.displacement - before.displacement
        raise NotConvergedError("the faces in contact do not settle against each other")

    def _attempt(
        self,
        before: Equilibrium,
        loading: Loading,
        targets: Floats,
        time_step: float,
        tolerance: float,
        guess: Floats,
        label: str,
    ) -> Equilibrium:
        def converged() -> Iterate:
            for careful in (False, True) if self.assembly.contacts else (False,):
                iterate = Iterate(self, before, loading, time_step, careful)
                iterate.start(targets, guess)
                try:
                    self._converge(iterate, tolerance, label, *_CAREFUL if careful else self._effort)
                    return iterate
                except NotConvergedError as error:
                    failure = error
            raise failure

        if log := restart_log():
            return log.solved(Iterate(self, before, loading, time_step, False), targets, tolerance, label, converged)
        return converged().equilibrium

    def _converge(self, iterate: Iterate, tolerance: float, label: str, limit: int, patience: int) -> None:
        norms = iterate.norms
        for iteration in range(limit + 1):
            norm, scale = iterate.measure()
            norms.append(norm)
            if iterate.accept(scale, tolerance):
                return
            if iteration == limit or _diverges(norms, patience):
                break
            goal = 0.5 * tolerance * max(scale, norm)
            if not self.linear:
                relative = norm and norm / max(scale, norm)
                announce(f"{label}, iteration {iteration}, residual {relative:.1e}")
                goal = max(min(1e-3 if iterate.closing else 3e-2, relative) * norm, 0.5 * tolerance * scale)
            iterate.advance(min(goal, 0.1 * norm) if norm > goal else goal)
        raise NotConvergedError(f"{norm / (max(scale, norms[0]) or 1):.0e} of the force is still out of balance")


def _diverges(norms: list[float], patience: int) -> bool:
    return len(norms) > patience + 1 and min(norms[-patience:]) > 0.9 * min(norms[1:-patience])
