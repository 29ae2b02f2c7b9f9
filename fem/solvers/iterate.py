"""One increment's current guess: how far it is from equilibrium, and the step to the next guess."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fem.contact.active_set import ActiveSet
from fem.contact.contact_set import ContactState
from fem.core.arrays import Floats
from fem.core.failure import NotConvergedError
from fem.core.progress import phase
from fem.elements.assembly import PointStates
from fem.linalg.blocks import multiply
from fem.linalg.direct import SingularError
from fem.loads.loading import Loading

if TYPE_CHECKING:
    from fem.solvers.newton import Newton

_LOOSEST_RESIDUAL = 1e-5
_LOOSEST_IMBALANCE = 1e-4


@dataclass(frozen=True)
class Equilibrium:
    """A converged state.

    `held` is the force on each unknown that the restraints supply, and `shares` the part of each. `residuals` are the
    relative out-of-balance forces of the iterations. `imbalance` is what the loads and reactions leave of a resultant.
    """

    displacement: Floats
    points: list[PointStates]
    loading: Loading
    held: Floats
    contact_state: ContactState | None
    shares: dict[str, Floats] = field(default_factory=dict)
    force_scale: float = 0.0
    residuals: tuple[float, ...] = (0.0,)
    imbalance: float = 0.0
    internal: Floats | None = None
    """The force that the cells take from each unknown."""


class Iterate:
    """`residual` is the out-of-balance force without that of contact. See `ActiveSet` for `careful`.

    `norms` are the sizes of what was out of balance at each iteration. `equilibrium` is set once it is accepted.
    """

    equilibrium: Equilibrium

    def __init__(
        self, newton: "Newton", before: Equilibrium, loading: Loading, time_step: float, careful: bool
    ) -> None:
        self.newton = newton
        self.before = before
        self.loading = loading
        self.time_step = time_step
        self.constraints = newton.restraints.constraints
        contacts = newton.assembly.contacts
        self.norms: list[float] = []
        self.closing = None
        if contacts and before.contact_state:
            self.closing = ActiveSet(
                contacts, newton.free, before.contact_state.forces, before.displacement, loading.fit, careful
            )

    def _move_to(self, displacement: Floats, thermal: list[Floats] | None = None) -> None:
        newton = self.newton
        self.displacement = displacement
        self.evaluation = newton.assembly.evaluate(
            displacement, thermal or self.loading.thermal, self.before.points, self.time_step
        )
        self.outer = (
            self.loading.force if newton.springs is None else self.loading.force - newton.springs @ displacement
        )
        if self.loading.followers:
            self.outer = self.outer + newton.assembly.following_force(displacement, self.loading.followers)
        if self.closing:
            self.closing.contacts.follow(displacement)
        self.residual = self.outer - self.evaluation.force

    def start(self, targets: Floats, guess: Floats) -> None:
        """A jump in a support's motion or in temperature is first spread by the last tangent. Taken up by the nearest
        cells alone, it would make them yield for no reason."""
        newton = self.newton
        old = self.before.loading.thermal
        displacement = self.before.displacement + guess
        self.imposed = self.constraints.particular(targets - newton.restraints.matrix @ displacement)
        if np.abs(self.imposed).max() <= 1e-12 * np.abs(displacement).max():
            displacement = displacement + self.imposed
            self.imposed = 0 * self.imposed
        heated = (
            not (newton.assembly.linear or newton.assembly.structure.finite_strain)
            and not guess.any()
            and not all(map(np.array_equal, self.loading.thermal, old))
        )
        self._move_to(displacement, old if heated else None)
        if heated:
            self.residual = self.residual + newton.assembly.expansion_force(
                self.evaluation.tangents, old, self.loading.thermal
            )
        if self.imposed.any():
            self.residual = self.residual - multiply(newton.linearise(self), self.imposed)
        self.predicting = heated or bool(self.imposed.any())

    def measure(self) -> tuple[float, float]:
        """The size of what is out of balance, and of the forces that the model carries."""
        misfit = self.closing.misfit(self.displacement + self.imposed) if self.closing else 0.0
        self.touching = self.closing.force() if self.closing else 0.0
        self.unbalanced = float(np.linalg.norm(self.constraints.unbalanced(self.residual + self.touching)))
        scale = max(
            self.before.force_scale,
            *(float(np.linalg.norm(force)) for force in (self.loading.force, self.outer, self.evaluation.force)),
        )
        if not np.isfinite(self.unbalanced + misfit + scale):
            raise NotConvergedError("a cell has turned inside out, or the stress is no longer finite")
        return float(np.hypot(self.unbalanced, misfit)), scale

    def restore(self, targets: Floats, tolerance: float, displacement: Floats, forces: Floats, norms: Floats) -> bool:
        """Go straight to a saved state, with its contact `forces`. Return whether it is an equilibrium."""
        if np.abs(targets - self.newton.restraints.matrix @ displacement).max(initial=0) > 1e-9 * max(
            np.abs(displacement).max(), np.abs(targets).max(initial=0)
        ):
            return False
        if self.closing:
            self.closing.forces = forces
        self.imposed = 0 * displacement
        self.predicting = False
        self._move_to(displacement)
        norm, scale = self.measure()
        self.norms = [*norms[:-1].tolist(), norm]
        if norm > tolerance * scale:  # the stiffness tells how much of that is rounding
            self.newton.linearise(self)
        return self.accept(scale, tolerance)

    def accept(self, scale: float, tolerance: float) -> bool:
        """Whether the last of `norms` is small enough, and the reactions balance the loads."""
        norms = self.norms
        newton = self.newton
        norm = norms[-1]
        unit = scale
        if self.predicting:
            return False
        if norm > tolerance * scale:
            # Forces cannot be summed more exactly than this, which matters where a body moves far and strains little.
            unit = max(scale, norms[0])
            if newton.matrix is None or norm > _LOOSEST_RESIDUAL * unit:
                return False
            if norm > 1e-14 * np.linalg.norm(newton.matrix.diagonal() * self.displacement):
                return False
        held = -self.residual - self.touching
        contact_state = self.before.contact_state
        shares = newton.restraints.shares(held)
        imbalance = newton.imbalance(self.outer + self.touching, shares, unit or 1.0, self.displacement)
        if imbalance > _LOOSEST_IMBALANCE:
            return False
        if self.closing and contact_state:
            contact_state = self.closing.contacts.converged(self.closing.trial, contact_state, newton.free, unit)
        residuals = tuple(value / (unit or 1.0) for value in norms)
        self.equilibrium = Equilibrium(
            self.displacement,
            self.evaluation.points,
            self.loading,
            held,
            contact_state,
            shares,
            # Where rounding set the floor, as in a part with no stress, it does so for the next increment too.
            max(scale, 10 * norm / tolerance) if norm > tolerance * scale else scale,
            residuals,
            imbalance,
            self.evaluation.force,
        )
        return True

    def _with_planned(self, change: Floats) -> Floats:
        closing = self.closing
        return self.residual + closing.contacts.on_dofs(closing.planned(change)) if closing else self.residual

    def _search(self, origin: Floats, change: Floats, slope: float) -> float:
        """If the energy's slope along the step has changed sign and is still steep, go back to where it vanishes."""
        length = 1.0
        for _ in range(4):
            reached = float(change @ self._with_planned(length * change))
            if not reached < -0.5 * slope < 0:
                break
            length *= max(slope / (slope - reached), 0.2)
            self._move_to(origin + length * change)
        return length

    def advance(self, goal: float) -> None:
        """One iteration, whose linear solve leaves `goal` out of balance."""
        newton = self.newton
        closing = self.closing
        origin = self.displacement + self.imposed
        newton.linearise(self)
        if closing:
            newton.couple(closing, self.outer, self.unbalanced)
            origin = origin + closing.shift
        before = self.residual
        force = self._with_planned(0 * origin)
        length = 1.0
        try:
            with phase("solving"):
                change, solved = newton.solver.solve(force, max(goal, 1e-12 * float(np.linalg.norm(force))))
        except SingularError as error:
            raise NotConvergedError("the stiffness is singular") from error
        if not solved and not newton.linear:
            raise NotConvergedError("the linear solver stalled")
        self._move_to(origin + change)
        if closing and closing.careful:
            length = closing.step_length(origin, change, (float(change @ before), float(change @ self.residual)))
            if length < 1:
                self._move_to(origin + length * change)
        elif not (newton.assembly.linear or self.predicting or newton.assembly.structure.finite_strain):
            # No search at finite strain: a good step overshoots there, by its rotation's stretch; the next mends that.
            length = self._search(origin, change, float(change @ force))
        if closing:
            closing.forces = closing.forces + length * (closing.planned(change) - closing.forces)
        self.imposed = 0 * origin
        self.predicting = False
        for points in self.evaluation.points:
            # Past collapse, a slightly stiff mesh may still find an equilibrium, at strains that mean nothing.
            if np.abs(points.state.get("plastic_strain", 0.0)).max() > newton.largest_strain:
                raise NotConvergedError("the plastic strain runs away")
