"""The collapse load of a perfectly plastic body.

Raising a force finds collapse only by failing. Here the motion on which the varied load does work is raised
instead, as one more constraint, and the load factor is that constraint's reaction. It climbs to a plateau, every
state on the way is an equilibrium within yield, and so each factor is a lower bound for the mesh.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.constraint import Constraint
from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError
from fem.dofs.constraint_handler import ConstraintHandler
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations, rows_of
from fem.procedures.common.proportional_loading import ProportionalLoading
from fem.solvers.iterate import Equilibrium
from fem.solvers.load_stepping import ramp
from fem.solvers.newton import Newton

PLATEAU = 2e-3
_INCREMENTS = 40
_LABEL = "the varied load"


class _Work(Constraint):
    label = _LABEL

    def __init__(self, force: Floats) -> None:
        self.force = force


@rows_of.register
def _work_row(work: _Work, dofs: DofMap) -> ConstraintEquations:
    return ConstraintEquations(csr_array(work.force[None]), np.zeros(1))


class Collapse:
    """`travels` are the mean motions under the varied load, in mm, and `factors` the load factors at them."""

    def __init__(self, scaled: ProportionalLoading) -> None:
        self.scaled = scaled
        self.travels = [0.0]
        self.factors = [0.0]
        # Temperature and prescribed motion cannot collapse a ductile body, so only the force counts.
        self.force = np.where(np.abs(scaled.unit.force) > 1e-12 * np.abs(scaled.unit.force).max(), scaled.unit.force, 0)
        free = scaled.newton.restraints.constraints.unbalanced(self.force)
        self.possible = bool(np.linalg.norm(free) > 1e-9 * np.linalg.norm(self.force))

    @property
    def remainder(self) -> float:
        """The factor's rise for each e-fold of travel: all that is left, if that falls as 1/travel or faster."""
        if len(self.factors) < 3:
            return np.inf
        return abs(self.factors[-1] - self.factors[-2]) / (self.travels[-1] / self.travels[-2] - 1)

    def states(self, state: Equilibrium, first: float) -> Iterator[tuple[Equilibrium, float]]:
        """From the steady `state`. `first` is a factor that the body is known to carry."""
        scaled = self.scaled
        force = self.force
        given = self.scaled.newton
        origin = state.displacement
        restraints = ConstraintHandler(given.restraints.dofs, [*scaled.steady.restraints, _Work(force)])
        newton = Newton(given.assembly, restraints, given.springs, scaled.analysis.method)
        newton.largest_strain = given.largest_strain
        driven = restraints.owners == restraints.labels.index(_LABEL)
        *_, (trial, _) = ramp(
            given, state, replace(scaled.loading, force=scaled.loading.force + first * force), scaled.targets,
            scaled.settings(), "Limit load", lambda at: f"{at * first:.4g} times the varied load",
        )  # fmt: skip
        rate = trial.displacement - origin
        for _ in range(_INCREMENTS):
            targets = np.where(driven, restraints.matrix @ (state.displacement + rate), restraints.values)
            for after, _ in ramp(
                newton, state, scaled.loading, targets, scaled.settings(), "Limit load",
                lambda _: f"{self.factors[-1]:.4g} times the varied load", rate,
            ):  # fmt: skip
                shares = dict(after.shares)
                self.factors.append(float(shares.pop(_LABEL) @ force / (force @ force)))
                self.travels.append(float(force @ (after.displacement - origin) / self._total))
                loading = replace(after.loading, weights=(scaled.loading + self.factors[-1] * scaled.unit).weights)
                held = after.held - self.factors[-1] * force
                yield replace(after, shares=shares, loading=loading, held=held), self.factors[-1]
                rate = after.displacement - state.displacement
                state = after
            if self.remainder <= PLATEAU * self.factors[-1]:
                return
            growth = 1.0 if len(state.residuals) <= 5 and len(self.factors) > 4 else 0.5
            rate = rate * growth * (force @ (state.displacement - origin)) / (force @ rate)
        raise ConvergenceError(
            f"The load reached {self.factors[-1]:.4g} times its value with no collapse. An elastic body or a spring "
            "carries it. Make those bodies Plastic too."
        )

    @property
    def _total(self) -> float:
        return float(np.linalg.norm(self.force.reshape(-1, self.scaled.newton.assembly.dim), axis=1).sum())
