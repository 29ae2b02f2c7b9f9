"""A history of static steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.floating import Floating
from fem.constraints.symmetry_checks import check_symmetries, share_with_remote_points
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.progress import phase
from fem.dofs.constraint_handler import FLOATING, ConstraintHandler
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.elements.assembly import Assembly
from fem.loads.loading import Loading, loading_of, springs_of
from fem.loads.temperature import Temperature, TemperatureField, continuous_zones, temperatures_reached
from fem.solvers.iterate import Equilibrium
from fem.solvers.load_stepping import ramp
from fem.solvers.newton import Newton
from fem.solvers.steps import Hold, Static, require_bounded_history
from fem.solvers.time_stepping import March, distance_to_event
from fem.solvers.zero_energy import ZeroEnergyModes, find_zero_energy_modes
from fem.structure.structure import Structure
from fem.structure.symmetries import symmetries_of

INSTANT = 1e-18
"""A step of this duration is too short for creep."""
# Loads that were typed to five figures balance no better than this.
_DRIVEN = 1e-4


@dataclass(frozen=True)
class Increment:
    """A converged state, `fraction` of the way through the step numbered `step` from 1; `load` words it."""

    state: Equilibrium
    step: int
    fraction: float
    time: float
    solver: str
    load: str
    rates: list[Floats] | None = None
    factor: float = 1.0


class StaticAnalysis:
    """Making one checks every step's input, so that a slip in the last is refused before the first is solved.

    `zones` numbers each cell by the part of the mesh within which no step's temperature jumps. `notes` say
    what was inferred from the input.
    """

    def __init__(self, structure: Structure, steps: Sequence[Static], method: str) -> None:
        require(steps, "There is nothing to solve. Give a step: model.solve(fem.Static(supports and loads)).")
        for step in steps:
            require(
                isinstance(step, Static), f"Expected a step, not {step!r}. Wrap supports and loads in fem.Static(...)."
            )
        require_bounded_history(sum(step.increments for step in steps), f"The {len(steps):,} steps, repeats included,")
        self.steps = steps
        self.method = method
        self.warnings: list[str] = []
        self._floating: dict[Static, str] = {}
        self._newtons: dict[Static, Newton] = {}
        distinct = list(dict.fromkeys(steps))  # a cycle repeats its steps
        with phase("setup", "Applying supports and loads"):
            conditions = list(dict.fromkeys(condition for step in distinct for condition in step.conditions))
            self.dofs = DofMap(structure, conditions, symmetries_of(distinct, structure.mesh))
            fields = [
                [TemperatureField(load, structure.mesh) for load in step.loads if isinstance(load, Temperature)]
                for step in distinct
            ]
            self.zones = continuous_zones(structure.mesh, fields)
            self.assembly = Assembly(structure, self.dofs.node_count, temperatures_reached(structure, fields))
            abrupt = [field.warning for step_fields in fields for field in step_fields if field.warning]
            self.warnings += dict.fromkeys([*self.assembly.warnings, *abrupt])
            self.loadings = {step: loading_of(step.loads, self.dofs, self.assembly) for step in distinct}
            forces = [loading.force for loading in self.loadings.values()]
            self.notes, unshared = share_with_remote_points(self.dofs, conditions, forces)
            self.restraints = {step: ConstraintHandler(self.dofs, step.restraints) for step in distinct}
            self.warnings += dict.fromkeys([*unshared, *check_symmetries(conditions, self.dofs, self.assembly)])
            self.zero_energy_modes = self._find_zero_energy_modes()
            for step in distinct:
                if step.until:
                    distance_to_event(step.until, self.dofs)

    def _find_zero_energy_modes(self) -> dict[Static, ZeroEnergyModes | None]:
        by_step: dict[Static, ZeroEnergyModes | None] = {}
        for step, restraints in self.restraints.items():
            alike = next((other for other in by_step if restraints.same_as(self.restraints[other])), None)
            if alike:
                by_step[step] = by_step[alike]
            else:
                springs = partial(springs_of, step.loads, self.dofs)
                by_step[step] = find_zero_energy_modes(self.assembly, restraints, springs)
        self.warnings += [modes.words for modes in by_step.values() if modes][:1]
        return by_step

    @property
    def newtons(self) -> dict[Static, Newton]:
        """Of all steps."""
        return {step: self.newton_of(step) for step in dict.fromkeys(self.steps)}

    def newton_of(self, step: Static) -> Newton:
        """Steps with the same supports share one. Refuses a body that is free to move."""
        if step not in self._newtons:
            with phase("setup"):
                springs = springs_of(step.loads, self.dofs)
                if any(isinstance(condition, Floating) for condition in step.conditions):
                    self._hold_floating(step, springs, self._newtons)
                restraints = self.restraints[step]
                alike = (
                    other
                    for other in self._newtons.values()
                    if springs is None and other.springs is None and restraints.same_as(other.restraints)
                )
                self._newtons[step] = next(alike, None) or Newton(self.assembly, restraints, springs, self.method)
        return self._newtons[step]

    def _hold_floating(self, step: Static, springs: csr_array | None, known: dict[Static, Newton]) -> None:
        given = self.restraints[step]
        contacts = self.assembly.contacts
        if springs is None and any(given.same_as(other.restraints) for other in known.values()):
            return
        free = RigidBodyModes(given, springs, contacts.holding_rows if contacts else None, may_float=True)
        if free.floating.size:
            self.restraints[step] = ConstraintHandler(self.dofs, step.restraints, free.floating)
            self._floating[step] = free.floating_words
            warning = f"{free.floating_words}. No load drives that motion, so its mean is held at zero."
            self.warnings += [warning] * (warning not in self.warnings)

    def increments(self, count: int | None = None) -> Iterator[Increment]:
        """Of the first `count` steps, or of all. Raises `ConvergenceError` after the last increment that converged."""
        last = Increment(unloaded(self.assembly), 0, 0.0, 0.0, "", "")
        newtons = {step: self.newton_of(step) for step in self.steps[:count]}
        for index, step in enumerate(self.steps[:count]):
            for last in self._step(index, last, newtons[step]):  # noqa: B020
                if step in self._floating:
                    held = last.state.shares[FLOATING]
                    total = last.state.held + last.state.loading.force
                    require(
                        np.abs(held).sum() <= _DRIVEN * max(np.abs(total).sum(), last.state.force_scale),
                        f"{self._floating[step]}, and the loads drive it. Add a support that does.",
                    )
                yield last

    def _step(self, index: int, last: Increment, newton: Newton) -> Iterator[Increment]:
        step = self.steps[index]
        before = self.steps[index - 1] if index else None
        state = last.state
        name = f"Step {index + 1} of {len(self.steps)}" + (f" ({step.name})" if step.name else "")
        load_at = partial(step.load_at, before)
        loading = self.loadings[step]
        targets = self.restraints[step].targets(state.displacement)
        held = isinstance(step, Hold)

        def increment(state: Equilibrium, time: float, load: str, **more: Any) -> Increment:
            text = f"{load} in step {index + 1}"
            return Increment(
                state, index + 1, time / step.duration, last.time + time, newton.solver.method, text, **more
            )

        if not (held or step.until or (self.assembly.viscous and step.duration > INSTANT)):
            for after, fraction in ramp(newton, state, loading, targets, step, name, load_at):
                yield replace(increment(after, fraction * step.duration, load_at(fraction)), fraction=fraction)
            return
        if held and not step.control and not (before and before.conditions == step.conditions and not before.control):
            *_, (state, _) = ramp(
                newton, state, loading, targets, Static(duration=INSTANT, tolerance=step.tolerance), name, load_at
            )
            yield increment(state, INSTANT, "all of it, at once")
        march = March(newton, state, loading, targets, step, name, last.factor)
        for found in march.moments():
            load = f"that of {found.time:.5g} s" if held else load_at(found.time / step.duration)
            yield increment(found.state, found.time, load, rates=found.rates, factor=found.factor)
        if step.until and not march.ended:
            self.warnings.append(f"{name} ran its whole duration, and {step.until!r} did not happen.")


def unloaded(assembly: Assembly) -> Equilibrium:
    zero = np.zeros(assembly.size)
    nothing = Loading(zero, [np.zeros(group.point_count) for group in assembly.groups])
    return Equilibrium(
        zero, assembly.virgin(), nothing, zero, assembly.contacts.untouched() if assembly.contacts else None
    )
