"""Watches a solve's increments for answers that satisfy their equations, but that the real part would not give."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from fem.core.arrays import place
from fem.core.errors import InputError
from fem.core.progress import phase
from fem.linalg.direct import SingularError
from fem.loads.pressure import DEAD_LOAD
from fem.post.validity.second_order import RotationGauge, Turning, membrane_stiffening
from fem.post.validity.stability import MARGIN, BucklingRisk, buckles_below, stability_of
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.static_analysis import Increment, StaticAnalysis
from fem.solvers.system import GlobalSystem

# At this angle in radians, linear theory lets a rigid body grow by more than 1 %.
_LARGE_ROTATION = 0.15
# A clamped round plate is this much stiffer at a deflection of 0.45 thicknesses.
_STIFFENING = 0.1
_STEPS_TRIED = 20
_FOLLOWER_EFFECT = 0.1


class _Suspects:
    """The increment of each step that a quick estimate ranks highest, if that passes `threshold`.

    Only a solve can confirm an estimate, so only the highest `_STEPS_TRIED` steps are kept.
    """

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._by_step: dict[int, tuple[float, Increment]] = {}
        self._dropped: set[int] = set()

    def offer(self, step: int, estimate: float, increment: Increment) -> None:
        kept = self._by_step
        if estimate > (1.001 * kept[step][0] if step in kept else self._threshold) and _is_held(increment):
            kept[step] = estimate, increment
        if len(kept) > _STEPS_TRIED:
            least = min(kept, key=lambda key: kept[key][0])
            self._dropped.add(least)
            del kept[least]

    def ranked(self) -> list[Increment]:
        return [increment for _, increment in sorted(self._by_step.values(), key=lambda pair: -pair[0])]

    def untried(self, fault: str) -> str:
        count = len(self._dropped - set(self._by_step))
        if not count:
            return ""
        return (
            f"{fault} was tested in the {_STEPS_TRIED} likeliest steps, and not in {count} more where it is possible. "
            "If those have other supports or kinds of load, solve them alone."
        )


class Validity:
    """At small strain it warns of large rotations and of buckling; at finite strain, of an unstable equilibrium.

    `kinematics` and `stability` turn those checks on.
    """

    def __init__(self, analysis: StaticAnalysis, kinematics: bool = True, stability: bool = True) -> None:
        self._analysis = analysis
        self._kinematics = kinematics
        self._stability = stability
        self._most_turned: tuple[Turning, Increment] | None = None
        self._stretched = _Suspects(_STIFFENING)
        self._compressed = _Suspects(1 / MARGIN)
        self._unchecked: tuple[Increment, Equilibrium] | None = None
        self._last: Increment | None = None
        self._unstable: Increment | None = None
        self._most_followed: tuple[float, str] | None = None

    @cached_property
    def _gauge(self) -> RotationGauge:
        return RotationGauge(self._analysis.assembly)

    @cached_property
    def _risk(self) -> BucklingRisk:
        return BucklingRisk(self._analysis.assembly)

    def _system(self, increment: Increment) -> GlobalSystem:
        return self._analysis.system_of(self._analysis.steps[increment.step - 1])

    def observe(self, increment: Increment) -> None:
        with phase("checking"):
            if self._analysis.assembly.structure.finite_strain:
                self._observe_finite(increment)
            else:
                self._observe_small(increment)

    def _observe_small(self, increment: Increment) -> None:
        step = self._analysis.steps.index(self._analysis.steps[increment.step - 1])  # a repeated one counts once
        if self._kinematics:
            turning = self._gauge(increment.state)
            if not self._most_turned or turning.angle > 1.001 * self._most_turned[0].angle:
                self._most_turned = turning, increment
            self._stretched.offer(step, turning.stiffening, increment)
        if self._stability:
            risk = self._risk(increment.state)
            # Springs and remote arms can make a stout part topple.
            if risk > 0 and (self._analysis.dofs.remotes or self._system(increment).springs is not None):
                risk += 1 / MARGIN
            self._compressed.offer(step, risk, increment)

    def _observe_finite(self, increment: Increment) -> None:
        """Where the material creeps, increments are many, and only each step's last is tried."""
        if self._unchecked and self._unchecked[0].step != increment.step:
            self._check_tangent()
        before = self._last.state if self._last else self._analysis.unloaded()
        self._unchecked = (increment, before)
        self._last = increment
        if not self._analysis.assembly.viscous:
            self._check_tangent()

    def _check_tangent(self) -> None:
        pending = self._unchecked
        self._unchecked = None
        if not pending or not self._stability or self._unstable or not _is_held(pending[0]):
            return
        increment, before = pending
        with suppress(SingularError, InputError):  # too large to factorise
            stable, effect = stability_of(self._system(increment), increment.state, before)
            self._unstable = None if stable else increment
            if effect > (self._most_followed[0] if self._most_followed else _FOLLOWER_EFFECT):
                self._most_followed = effect, increment.load

    def instability(self) -> list[str]:
        """At finite strain: the first increment that was found unstable, and any pressure whose turning matters."""
        self._check_tangent()
        texts = []
        if self._unstable:
            texts.append(
                f"The equilibrium is unstable at a load of {self._unstable.load}: the real part would buckle, neck or "
                "snap through before that, and leave the path found here. To follow it, add a small side load or "
                "imperfection."
            )
        if self._most_followed:
            effect, load = self._most_followed
            texts.append(
                f"A pressure ends at a free edge and turns with its face. At a load of {load} that changes the "
                f"displacement by about {100 * effect:.0f} %, and it can make a part unstable. {DEAD_LOAD}"
            )
        return texts

    def _buckling(self) -> str:
        limits = []
        for increment in self._compressed.ranked():
            with suppress(SingularError, InputError):
                if limit := buckles_below(self._system(increment), increment.state):
                    limits.append((limit, increment.load))
                    if limit == 1:
                        break
        if not limits:
            return self._compressed.untried("Buckling")
        limit, load = min(limits, key=lambda pair: pair[0])
        if limit == 1:
            return (
                f"The equilibrium is unstable at a load of {load}: the part buckles below that load, which a "
                "small-strain solve does not show. Run a buckling analysis."
            )
        return (
            f"At a load of {load} the part is within a factor of {MARGIN:g} of buckling, so any bending is far larger "
            "than linear theory says. Run a buckling analysis, or use finite_strain."
        )

    def _large_deflection(self) -> str:
        rise = _STIFFENING
        load = ""
        for increment in self._stretched.ranked():
            with suppress(SingularError, InputError):
                stiffening = membrane_stiffening(self._system(increment), increment.state)
                if stiffening > rise:
                    rise = stiffening
                    load = increment.load
        if not load:
            return self._stretched.untried("A deflection that is large beside the thickness")
        effect = f"add about {100 * rise:.0f} % to" if rise < 1 else "more than double"
        return (
            f"At a load of {load} the deflection is large beside the thickness: the stretching that linear "
            f"theory leaves out would {effect} the stiffness. Use finite_strain."
        )

    def _large_rotation(self) -> str:
        if not self._most_turned or self._most_turned[0].angle <= _LARGE_ROTATION:
            return ""
        turning, increment = self._most_turned
        return (
            f"At a load of {increment.load} the rotation reaches {np.degrees(turning.angle):.3g} degrees near "
            f"{place(turning.place)}, which is too large for linear theory. Use finite_strain."
        )

    def warnings(self) -> list[str]:
        """Of all increments so far."""
        with phase("checking"):
            texts = *self.instability(), self._buckling(), self._large_rotation(), self._large_deflection()
        return [text for text in texts if text]


def _is_held(increment: Increment) -> bool:
    return not (increment.state.contact_state and increment.state.contact_state.afloat)
