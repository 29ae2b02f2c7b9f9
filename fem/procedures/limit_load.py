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
from fem.procedures.common.plastic_analysis import PlasticAnalysis
from fem.procedures.common.proportional_loading import ProportionalLoading, Varied
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.incrementer import Incrementer
from fem.solvers.load_stepping import last_state
from fem.solvers.scaling import Scaling
from fem.solvers.steps import Static
from fem.structure.structure import Structure

PLATEAU = 2e-3  # the search ends when the factor's remaining rise is less than this fraction of it
_MAX_INCREMENTS = 40
_LABEL = "the varied load"


@dataclass(frozen=True, eq=False)
class LimitLoad:
    """The plastic collapse load of a perfectly plastic body at small strain. `Model.limit_load` returns it.

    The body carries

        steady loads + factor x varied loads

    The motion on which the varied loads do work is raised until the factor levels off (displacement control).
    Temperatures and prescribed motions cannot collapse a ductile body, and are not varied.

    Parameters
    ----------
    factor : float
        The load factor at collapse. It is a lower bound for this mesh; a coarse mesh can overestimate the part's.
    error_estimate : float
        How much more the factor could still rise on this mesh. It leaves out the discretisation error.
    first_yield : float
        The load factor at which the first point yields, on the surface too; 0 if the steady step yields already.
    travels : ndarray
        The mean motion under the varied load at each increment, in mm.
    factors : ndarray
        The load factor at each of `travels`: the load-displacement curve.
    result : Result
        The steady step, and then every increment up to collapse.
    scaling : Scaling, optional
        `scaling.words` says what the factor multiplies. Of a spin that is the speed's square: see `scaling.speeds`.

    Examples
    --------
    A bar of 10 x 10 mm collapses at its area times the yield stress:

    >>> bar = fem.Mesh([(0, 0), (100, 0), (100, 10), (0, 10)], {"quad": [(0, 1, 2, 3)]})
    >>> for name, point, normal in ("root", (0, 0), "x"), ("tip", (100, 0), "x"), ("side", (0, 0), "y"):
    ...     bar = fem.select(bar, name, plane=(point, normal))
    >>> model = fem.Model(bar, fem.Plastic(210e3, 0.3, 250), formulation="plane_stress", thickness=10)
    >>> supports = fem.Static(fem.Symmetry("root"), fem.Symmetry("side"))
    >>> round(model.limit_load(supports, fem.Force("tip", ("1 kN", 0))).factor, 1)
    25.0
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
    """Follows the load-displacement curve to its plateau: the load `factors` against `travels`, in mm."""

    def __init__(self, proportional: ProportionalLoading) -> None:
        self.proportional = proportional
        self.travels = [0.0]
        self.factors = [0.0]
        # Temperature and prescribed motion cannot collapse a ductile body, so only the force counts.
        force = proportional.unit_loading.force
        self.force = np.where(np.abs(force) > 1e-12 * np.abs(force).max(), force, 0)
        unsupported = proportional.system.constraints.elimination.unbalanced(self.force)
        self.is_possible = bool(np.linalg.norm(unsupported) > 1e-9 * np.linalg.norm(self.force))

    @property
    def remaining_rise(self) -> float:
        """The factor's rise for each e-fold of travel. That is all that is left, if it falls as 1/travel or faster."""
        if len(self.factors) < 3:
            return np.inf
        return abs(self.factors[-1] - self.factors[-2]) / (self.travels[-1] / self.travels[-2] - 1)

    def _first_motion(self, state: Equilibrium, factor: float) -> Floats:
        """Return the displacement that the varied force causes at `factor`, under load control."""
        proportional = self.proportional
        loading = replace(proportional.loading, force=proportional.loading.force + factor * self.force)
        stepping = proportional.stepping(
            proportional.system,
            state,
            loading,
            proportional.targets,
            "Limit load",
            lambda fraction: f"{fraction * factor:.4g} times the varied load",
        )
        return last_state(stepping).displacement - state.displacement

    def _with_reaction_as_load(self, state: Equilibrium, origin: Floats) -> Equilibrium:
        """Note the state's factor and travel. Return it with the control's reaction counted as the load."""
        proportional = self.proportional
        force = self.force
        reactions = dict(state.reactions)
        factor = float(reactions.pop(_LABEL) @ force / (force @ force))
        total_force = np.linalg.norm(proportional.system.dofs.by_block(force), axis=1).sum()
        self.factors.append(factor)
        self.travels.append(float(force @ (state.displacement - origin) / total_force))
        loading = replace(state.loading, weights=(proportional.loading + factor * proportional.unit_loading).weights)
        constraint_force = state.constraint_force - factor * force
        return replace(state, reactions=reactions, loading=loading, constraint_force=constraint_force)

    def states(self, state: Equilibrium, safe_factor: float) -> Iterator[tuple[Equilibrium, float]]:
        """Yield each state with its load factor, from the steady `state`. The body is known to carry `safe_factor`."""
        proportional = self.proportional
        origin = state.displacement
        constraints = constraint_handler(
            proportional.system.dofs,
            [*proportional.steady.restraints, _WorkControl(self.force)],
            floating=proportional.analysis.floating_means.get(proportional.steady),
        )
        system = proportional.system.variant(proportional.system.assembly, constraints)
        is_driven = constraints.owners == constraints.labels.index(_LABEL)
        motion = self._first_motion(state, safe_factor)

        def load_at(_: float) -> str:
            return f"{self.factors[-1]:.4g} times the varied load"

        for _ in range(_MAX_INCREMENTS):
            targets = np.where(is_driven, constraints.matrix @ (state.displacement + motion), constraints.values)
            stepping = proportional.stepping(
                system, state, proportional.loading, targets, "Limit load", load_at, rate=motion
            )
            for after, _ in Incrementer(stepping):
                yield self._with_reaction_as_load(after, origin), self.factors[-1]
                motion = after.displacement - state.displacement
                state = after
            if self.remaining_rise <= PLATEAU * self.factors[-1]:
                return
            converges_easily = len(state.residuals) <= 5 and len(self.factors) > 4
            growth = 1.0 if converges_easily else 0.5  # of the travel so far
            motion = motion * growth * (self.force @ (state.displacement - origin)) / (self.force @ motion)
        raise ConvergenceError(
            f"The load reached {self.factors[-1]:.4g} times its value with no collapse. An elastic body or a spring "
            "carries it. Make those bodies Plastic too."
        )


def follow_to_collapse(plastic_analysis: PlasticAnalysis, collapse: Collapse) -> LimitLoad:
    """Record the path to collapse. `solve_elastically` must have been called."""
    elastic_limit = plastic_analysis.first_yield or plastic_analysis.reversed_yield / 50
    result = plastic_analysis.record_states(collapse.states(plastic_analysis.steady_state, 0.9 * elastic_limit))
    return LimitLoad(
        factor=collapse.factors[-1],
        error_estimate=collapse.remaining_rise,
        first_yield=plastic_analysis.first_yield,
        travels=np.array(collapse.travels),
        factors=np.array(collapse.factors),
        result=result,
        scaling=plastic_analysis.proportional.scaling,
    )


def find_limit_load(structure: Structure, steady: Static, varied: Sequence[Varied], method: str) -> LimitLoad:
    """Run the analysis of `Model.limit_load`."""
    with recording(Solve(structure, "limit_load", [steady])) as record:
        proportional = ProportionalLoading(structure, steady, varied, method, hardening=False)
        plastic_analysis = PlasticAnalysis(proportional, record)
        collapse = Collapse(proportional)
        require(
            collapse.is_possible,
            "The varied load has no force that the supports leave to the body, so it cannot collapse it. Vary a force "
            "or a pressure; for temperature or motion, ask for shakedown.",
        )
        plastic_analysis.solve_elastically()
        return follow_to_collapse(plastic_analysis, collapse)
