"""Solves K u = f under constraints.

There is one path: a Krylov iteration on the constrained matrix. Its preconditioner is a multigrid cycle or a direct
factorisation, so even a direct solve has its residual checked and refined.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import bsr_array, eye_array, vstack

from fem.core.arrays import Floats
from fem.core.progress import announce
from fem.linalg.backend import LinearSolver
from fem.linalg.blocks import add_to_diagonal, multiply, multiply_columns
from fem.linalg.constraints import LinearConstraints
from fem.linalg.direct import Factoriser, Operator
from fem.linalg.galerkin import GalerkinProduct
from fem.linalg.krylov import Iterated, conjugate_gradients, least_residuals
from fem.linalg.low_rank import Coupling, LowRank
from fem.linalg.multigrid import Multigrid

METHODS = ("auto", "direct", "multigrid")
_DIRECT_BELOW = {2: 1_000_000, 3: 15_000}
_COUPLED_DIRECT_BELOW = {2: 30_000, 3: 6_000}  # contact needs a new factorisation in most iterations
_DIRECT_FITS = {2: 4_000_000, 3: 600_000}
_AGGREGATED_LIMIT = 60
_PATIENCE = 200
_MULTIGRID_LIMIT = 3000
_DIRECT_LIMIT = 40
# A removed unknown keeps a trace of its diagonal: enough to be regular, too little to stiffen the coarse space.
_REMOVED_STIFFNESS = 1e-8
# A body held only by wide rows has a singular matrix, so the preconditioner, and it alone, gets soft springs there.
_PRECONDITIONER_SPRING = {"multigrid": 1e-6, "direct": 1e-11}
_BARE = 1e-6  # of the mean stiffness
# About what a new preconditioner costs, in iterations.
_ALWAYS_RENEWED = 2500  # unknowns
_RENEWAL = {"multigrid": 12, "direct": 24}
# A random force has less than this fraction of its usual component along a mode about once in 400 times.
_LEAST_COMPONENT = 3e-3


class KrylovSolver(LinearSolver):
    """`hard` says that multigrid would be slow here, as it is near incompressibility.

    With "auto", a multigrid solve that stalls is finished directly, and so are all later ones. A preconditioner
    serves later matrices too, until that costs more iterations than a new one is worth.
    """

    def __init__(
        self,
        constraints: LinearConstraints,
        method: str,
        hard: bool,
        multigrid: Callable[[], Multigrid],
        coupled: bool = False,
    ) -> None:
        self._constraints = constraints
        size = constraints.transformation.shape[0]
        dim = constraints.transformation.blocksize[0]
        self._may_switch = method == "auto" and size <= _DIRECT_FITS[dim]
        direct = method == "direct" or (
            self._may_switch and (hard or size <= (_COUPLED_DIRECT_BELOW if coupled else _DIRECT_BELOW)[dim])
        )
        self._multigrid = None if direct else multigrid()
        self._reduce = GalerkinProduct(constraints.transformation)
        self._factorise = Factoriser()
        self._precondition: Operator | None = None
        self._coupling: Coupling | None = None
        self._stale = False
        self._fresh_iterations = 0
        self._hopeless = False
        self.iterations = self.preconditioners = self._held_negatives = 0

    @property
    def method(self) -> str:
        return "multigrid" if self._multigrid else "direct"

    def set_matrix(self, matrix: bsr_array, symmetric: bool = True, low_rank: Sequence[LowRank] = ()) -> None:
        """It is not copied. Call this again whenever it has changed. `low_rank` are terms to add to it."""
        self._low_rank = low_rank
        self._matrix = matrix
        self._own_symmetry = symmetric
        self._stale = True
        if self._multigrid:
            self._multigrid.forget()

    def set_coupling(self, coupling: Coupling, changed: int) -> None:
        """A term to add to the matrix. `changed` counts its rows that are new or gone: each costs an iteration."""
        self._coupling = self._constraints.reduced(coupling) if len(coupling.stiffness) else None
        self._stale = True
        if changed > _RENEWAL[self.method] / 3:
            self._precondition = None

    @property
    def symmetric(self) -> bool:
        return self._own_symmetry and (self._coupling is None or self._coupling.symmetric)

    @property
    def _may_strengthen(self) -> bool:
        return bool(self._multigrid and self._multigrid.may_factorise and self._coupling is None)

    def _preconditioner(self) -> Operator:
        wide = self._constraints.wide_basis
        scale = np.abs(self._matrix.diagonal())
        springs = np.zeros(len(scale))
        springs[wide.indices] = _PRECONDITIONER_SPRING[self.method]
        springs[self._constraints.removed] = _REMOVED_STIFFNESS
        # A remote point has no stiffness of its own. A soft spring there would swamp the flexibility of the body, so
        # a factorisation gets a firm one, whose excess is taken out again exactly, as a further row.
        bare = np.zeros(0, dtype=int)
        if not self._multigrid:
            reached = np.unique(wide.indices[wide.data != 0])
            bare = np.setdiff1d(reached[scale[reached] <= _BARE * scale.mean()], self._constraints.removed)
        springs *= np.where(scale > 0, scale, scale.mean())
        springs[bare] = scale.mean()
        if self._multigrid:
            inverse = self._multigrid(self._matrix, springs, self.symmetric, self._coupling)
        else:
            reduced = add_to_diagonal(self._reduce(self._matrix), springs)
            inverse = self._factorise(
                reduced.tocsr() + self._coupling.matrix() if self._coupling else reduced, self.symmetric
            )
        if not wide.shape[0]:
            return inverse
        excess = (1 - _PRECONDITIONER_SPRING["direct"]) * springs[bare]
        border = vstack([wide, eye_array(len(scale), format="csr")[bare]], format="csr") if len(bare) else wide
        responses = np.column_stack([inverse(border[[row]].toarray()[0]) for row in range(border.shape[0])])
        flexibility = border @ responses - np.diag(np.concatenate([np.zeros(wide.shape[0]), 1 / excess]))
        closing = lu_factor(flexibility, check_finite=False)
        # By Haynsworth's rule, the wide rows take away as many negative eigenvalues as their flexibility has.
        self._held_negatives = int(np.count_nonzero(np.linalg.eigvalsh(flexibility + flexibility.T) < 0)) - len(bare)

        def within_constraints(residual: Floats) -> Floats:
            motion = inverse(residual)
            return self._constraints.project(
                motion - responses @ lu_solve(closing, border @ motion, check_finite=False)
            )

        return within_constraints

    def factorised(self) -> tuple[Operator, Operator, bool]:
        """For a direct solver, in terms of q: the product, the unchecked inverse, and whether it is definite."""
        inverse = self._preconditioner()
        return self._apply, inverse, self._factorise.negatives <= self._held_negatives

    def is_definite(self, added: Operator | None = None) -> bool:
        """Whether the symmetric matrix, plus what `added` does to a motion, is positive definite.

        A factorisation shows that by its pivots. Otherwise conjugate gradients solve for a random force, which they
        cannot do without meeting any negative energy that there is. If they stall, the matrix passes.
        """
        constraints = self._constraints
        if added is None and not self._multigrid:
            return self.factorised()[2]
        if self._stale or not self._precondition:
            self._precondition = self._preconditioner()
            self._stale = False

        def product(reduced: Floats) -> Floats:
            force = self._apply(reduced)
            return force + constraints.unbalanced(added(constraints.expand(reduced))) if added else force

        scale = np.sqrt(np.abs(self._matrix.diagonal()))
        force = constraints.unbalanced(scale * np.random.default_rng(0).standard_normal(len(scale)))
        goal = _LEAST_COMPONENT * float(np.linalg.norm(force)) / np.sqrt(len(force))
        return not conjugate_gradients(product, self._precondition, force, goal, _PATIENCE).indefinite

    def _apply(self, reduced: Floats) -> Floats:
        product = multiply if reduced.ndim == 1 else multiply_columns
        motion = self._constraints.expand(reduced)
        force = self._constraints.gather(sum((term @ motion for term in self._low_rank), product(self._matrix, motion)))
        return self._constraints.project(force + self._coupling @ reduced if self._coupling else force)

    def _iterate(self, rhs: Floats, goal: float) -> Iterated:
        iterate = conjugate_gradients if self.symmetric else least_residuals
        if self._precondition and self._stale and not self._hopeless and len(rhs) > _ALWAYS_RENEWED:
            found = iterate(self._apply, self._precondition, rhs, goal, self._fresh_iterations + _RENEWAL[self.method])
            self.iterations += found.iterations
            if found.converged:
                return found
        if self._stale or not self._precondition:
            # After an old preconditioner has failed, the matrix is changing fast: do not try the next one's either.
            self._hopeless = self._precondition is not None and not self._hopeless
            self._precondition = None  # frees its memory first
            self._precondition = self._preconditioner()
            self._stale = False
            self.preconditioners += 1
        limit = _DIRECT_LIMIT if not self._multigrid else _PATIENCE if self._may_switch else _MULTIGRID_LIMIT
        limit = _AGGREGATED_LIMIT if self._may_strengthen else limit
        found = iterate(self._apply, self._precondition, rhs, goal, limit)
        self.iterations += found.iterations
        self._fresh_iterations = found.iterations
        return found

    def solve(self, force: Floats, goal: float) -> tuple[Floats, bool]:
        """The motion within the constraints that leaves no more than `goal` of `force` unbalanced, and whether it does.

        Raises `SingularError` if the matrix cannot be factorised.
        """
        rhs = self._constraints.unbalanced(force)
        found = self._iterate(rhs, goal)
        if not found.converged and self._multigrid and self._may_strengthen:
            self._multigrid.slender = True
            self._precondition = None
            found = self._iterate(rhs, goal)
        if not found.converged and self._multigrid and self._may_switch:
            announce("Multigrid is slow on this system; factorising it instead")
            self._multigrid = self._precondition = None
            found = self._iterate(rhs, goal)
        return self._constraints.expand(found.solution), found.converged
