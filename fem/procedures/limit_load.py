"""The collapse load of a perfectly plastic body.

Raising a force finds collapse only by failing. Here the motion on which the varied load does work is raised
instead, as one more constraint, and the load factor is that constraint's reaction. It climbs to a plateau, every
state on the way is an equilibrium within yield, and so each factor is a lower bound for the mesh.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.collecting import constraint_handler
from fem.constraints.constraint import Constraint
from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError, require
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations
from fem.post.result import Result
from fem.procedures.common.proportional_loading import ProportionalLoading, Varied
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.strength import Strength
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.incrementer import Incrementer
from fem.solvers.load_stepping import last_state
from fem.solvers.scaling import Scaling
from fem.solvers.steps import Static
from fem.structure.structure import Structure

PLATEAU = 2e-3
_INCREMENTS = 40
_LABEL = "the varied load"


@dataclass(frozen=True, eq=False)
class LimitLoad:
    """The body collapses at `factor` times the varied load, or at up to `error_estimate` more on this mesh.

    `factors` against `travels`, the mean motion under that load, is the curve that leads there. `first_yield` is the
    factor at which the first point yields, on the surface too; 0 if the steady step yields already.
    `scaling.words` says what the factor multiplies. Of a spin that is the speed's square: see `scaling.speeds`.
    """

    factor: float
    error_estimate: float
    first_yield: float
    travels: Floats = field(repr=False)
    factors: Floats = field(repr=False)
    result: Result = field(repr=False)
    scaling: Scaling = field(default=Scaling(), repr=False)


class _WorkControl(Constraint):
    """Prescribes the motion on which a force does work."""

    job_type = None
    label = _LABEL

    def __init__(self, force: Floats) -> None:
        self.force = force

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        return ConstraintEquations(csr_array(self.force[None]), np.zeros(1))


class Collapse:
    """`travels` are the mean motions under the varied load, in mm, and `factors` the load factors at them."""

    def __init__(self, scaled: ProportionalLoading) -> None:
        self.scaled = scaled
        self.travels = [0.0]
        self.factors = [0.0]
        # Temperature and prescribed motion cannot collapse a ductile body, so only the force counts.
        force = scaled.unit.force
        self.force = np.where(np.abs(force) > 1e-12 * np.abs(force).max(), force, 0)
        unsupported = scaled.system.constraints.elimination.unbalanced(self.force)
        self.possible = bool(np.linalg.norm(unsupported) > 1e-9 * np.linalg.norm(self.force))

    @property
    def remainder(self) -> float:
        """The factor's rise for each e-fold of travel: all that is left, if that falls as 1/travel or faster."""
        if len(self.factors) < 3:
            return np.inf
        return abs(self.factors[-1] - self.factors[-2]) / (self.travels[-1] / self.travels[-2] - 1)

    def _first_motion(self, state: Equilibrium, factor: float) -> Floats:
        scaled = self.scaled
        loading = replace(scaled.loading, force=scaled.loading.force + factor * self.force)
        stepping = scaled.stepping(
            scaled.system,
            state,
            loading,
            scaled.targets,
            "Limit load",
            lambda fraction: f"{fraction * factor:.4g} times the varied load",
        )
        return last_state(stepping).displacement - state.displacement

    def _as_loaded(self, state: Equilibrium, origin: Floats) -> Equilibrium:
        """Note its factor and its travel, and return it with the control's reaction taken as the load."""
        scaled = self.scaled
        force = self.force
        reactions = dict(state.reactions)
        factor = float(reactions.pop(_LABEL) @ force / (force @ force))
        total_force = np.linalg.norm(scaled.system.dofs.by_block(force), axis=1).sum()
        self.factors.append(factor)
        self.travels.append(float(force @ (state.displacement - origin) / total_force))
        loading = replace(state.loading, weights=(scaled.loading + factor * scaled.unit).weights)
        constraint_force = state.constraint_force - factor * force
        return replace(state, reactions=reactions, loading=loading, constraint_force=constraint_force)

    def states(self, state: Equilibrium, first: float) -> Iterator[tuple[Equilibrium, float]]:
        """From the steady `state`. `first` is a factor that the body is known to carry."""
        scaled = self.scaled
        origin = state.displacement
        constraints = constraint_handler(scaled.system.dofs, [*scaled.steady.restraints, _WorkControl(self.force)])
        system = scaled.system.variant(scaled.system.assembly, constraints)
        is_driven = constraints.owners == constraints.labels.index(_LABEL)
        motion = self._first_motion(state, first)

        def load_at(_: float) -> str:
            return f"{self.factors[-1]:.4g} times the varied load"

        for _ in range(_INCREMENTS):
            targets = np.where(is_driven, constraints.matrix @ (state.displacement + motion), constraints.values)
            stepping = scaled.stepping(system, state, scaled.loading, targets, "Limit load", load_at, rate=motion)
            for after, _ in Incrementer(stepping):
                yield self._as_loaded(after, origin), self.factors[-1]
                motion = after.displacement - state.displacement
                state = after
            if self.remainder <= PLATEAU * self.factors[-1]:
                return
            growth = 1.0 if len(state.residuals) <= 5 and len(self.factors) > 4 else 0.5
            motion = motion * growth * (self.force @ (state.displacement - origin)) / (self.force @ motion)
        raise ConvergenceError(
            f"The load reached {self.factors[-1]:.4g} times its value with no collapse. An elastic body or a spring "
            "carries it. Make those bodies Plastic too."
        )


def follow_to_collapse(strength: Strength, collapse: Collapse) -> LimitLoad:
    """`strength` has been solved elastically."""
    first = strength.first_yield or strength.reversal / 50
    result = strength.take_states(collapse.states(strength.rest, 0.9 * first))
    curve = np.array(collapse.travels), np.array(collapse.factors)
    scaling = strength.scaled.scaling
    return LimitLoad(collapse.factors[-1], collapse.remainder, strength.first_yield, *curve, result, scaling)


def find_limit_load(structure: Structure, steady: Static, varied: Sequence[Varied], method: str) -> LimitLoad:
    with recording(Solve(structure, "limit_load", [steady])) as record:
        strength = Strength(ProportionalLoading(structure, steady, varied, method, hardening=False), record)
        collapse = Collapse(strength.scaled)
        require(
            collapse.possible,
            "The varied load has no force that the supports leave to the body, so it cannot collapse it. Vary a force "
            "or a pressure; for temperature or motion, ask for shakedown.",
        )
        strength.solve_elastically()
        return follow_to_collapse(strength, collapse)
