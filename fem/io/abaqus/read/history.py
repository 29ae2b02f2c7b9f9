"""Walks through a deck's steps, and makes ours of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np

from fem.constraints.constraint import Constraint
from fem.constraints.floating import Floating
from fem.constraints.nodal import NodalMotions
from fem.io.abaqus.read.amplitudes import Clock
from fem.io.abaqus.read.conditions import Conditions
from fem.io.abaqus.read.dialect import Dialect
from fem.io.abaqus.read.keywords import StepCards, is_perturbation, is_static
from fem.io.abaqus.read.loads import Loads
from fem.io.abaqus.read.messages import DeckStep
from fem.io.abaqus.read.propagation import Carrier
from fem.io.abaqus.read.spectrum import Spectrum, spectrum_of
from fem.io.abaqus.read.turning_points import turning_points
from fem.io.meshes.cards import Card
from fem.io.meshes.fields import need
from fem.loads.load import Load
from fem.solvers.static_analysis import INSTANT
from fem.solvers.steps import Static

_MOST_INCREMENTS = 2000
_USUAL_INCREMENTS = 10


def nonlinear_geometry(steps: Sequence[StepCards], dialect: Dialect) -> bool:
    """Whether NLGEOM is on, which partfem has in all of a history or in none.

    Once on, it stays on; but CalculiX turns it off at a perturbation, *FREQUENCY or *BUCKLE step.
    """
    in_abaqus = False
    in_calculix = False
    first: bool | None = None
    for step in steps:
        card = step.opening
        general = is_static(step) and not card.flag("PERTURBATION")
        if "NLGEOM" in card.options:
            in_calculix = card.choice("NLGEOM", "YES", "NO") == "YES"
            in_abaqus = in_calculix or (in_abaqus and not general)
        if not general:
            in_calculix = False
            continue
        dialect.differs("NLGEOM after a perturbation step", in_abaqus != in_calculix)
        finite = in_abaqus if dialect.abaqus else in_calculix
        if first is None:
            first = finite
        lapsed = ", and CalculiX turns it off after a perturbation or modes" if in_abaqus and not finite else ""
        need(
            finite == first,
            card.place,
            f"partfem cannot change NLGEOM between steps{lapsed}. Give it in every static step, or in none.",
        )
    dialect.differs("the elastic strain under NLGEOM", first)
    return bool(first)


@dataclass(frozen=True)
class Stretch:
    """One of our steps: the deck's step `number`, between two shares of its `clock`'s period.

    Unless `timed`, the total time stands still in it.
    """

    step: Static
    number: int
    clock: Clock
    shares: tuple[float, float]
    timed: bool


@dataclass(frozen=True)
class Eigenstep:
    """A *FREQUENCY or *BUCKLE step, after the steps `preload`. `step` gives its own for a factor on its loads."""

    number: int
    card: Card
    spectrum: Spectrum
    preload: list[Static]
    step: Callable[[float], Static]


@dataclass(frozen=True)
class Behaviour:
    """`linear` models need only the extremes of each step's loads.

    Where a material creeps, `time_exponent` is its law's. In a `thermal` model, some stiffness depends on the
    temperature.
    """

    linear: bool
    finite_strain: bool
    time_exponent: float | None
    thermal: bool


class History:
    """`constraints` gives a step's equations and ties, once its supports are entered."""

    def __init__(
        self,
        steps: Sequence[StepCards],
        loads: Loads,
        conditions: Conditions,
        behaviour: Behaviour,
        constraints: Callable[[Loads], Sequence[Constraint]],
    ) -> None:
        self.stretches: list[Stretch] = []
        self.eigensteps: list[Eigenstep] = []
        self._loads = loads
        self._make = conditions
        self.behaviour = behaviour
        self._time = 0.0
        self.abaqus = loads.body.abaqus
        self._held = np.zeros(len(loads.fixed), dtype=bool)
        self._preload: list[Static] = []
        self._dialect = loads.body.dialect
        self.step_names = [step.name for step in steps]
        carrier = Carrier(loads, behaviour.finite_strain)
        for number, step in enumerate(steps, start=1):
            perturbs = is_perturbation(step, self.abaqus)
            preloaded = perturbs and not is_static(step) and self._takes_preload(step)
            need(
                not behaviour.thermal or preloaded or (is_static(step) and not perturbs) or not loads.heated,
                step.opening.place,
                "this step would find the part's stiffness at its first temperature, and not at the present one. Give "
                "the present one in *INITIAL CONDITIONS, or preload it with NLGEOM and PERTURBATION.",
            )
            acting = carrier.enter(step, self._time)
            self._constraints = constraints(acting)
            if is_static(step):
                self._static(number, step, acting, perturbs)
            else:
                self._eigenstep(number, step, acting, preloaded)

    def _takes_preload(self, step: StepCards) -> bool:
        """Without NLGEOM, Abaqus finds the frequencies of the unloaded part."""
        return step.procedure.keyword == "BUCKLE" or self.behaviour.finite_strain or not self.abaqus

    def change(self, made: Callable[[Static], Static]) -> None:
        """Replace every step by what is `made` of it."""

        def changed(old: Eigenstep) -> Eigenstep:
            return replace(old, preload=list(map(made, old.preload)), step=lambda scale: made(old.step(scale)))

        self.stretches = [replace(stretch, step=made(stretch.step)) for stretch in self.stretches]
        self.eigensteps = list(map(changed, self.eigensteps))

    def _static(self, number: int, step: StepCards, loads: Loads, perturbs: bool) -> None:
        card = step.procedure
        behaviour = self.behaviour
        visco = step.procedure.keyword == "VISCO"
        need(
            not perturbs or (behaviour.linear and not loads.fixed.any() and (self.abaqus or not self._preload)),
            step.opening.place,
            "partfem has no static perturbation of a preloaded or nonlinear model. Remove PERTURBATION.",
        )
        row = card.row()
        first, period, longest = (row.real(index, 0.0) for index in (0, 1, 3))
        row.pass_over("partfem has its own least increment, and no fluids", 2, 4)
        timed = not (perturbs and self.abaqus)
        if not timed:
            period = 1.0
        need(min(first, period, longest) >= 0, card.place, "times cannot be negative. Correct them.")
        period = period or 1.0
        asked = step.opening.choice("AMPLITUDE", *(("STEP", "RAMP") if visco else ("RAMP", "STEP")))
        clock = Clock(self._time, period, asked == "STEP")
        moving = replace(clock, sudden=False) if self.abaqus and "AMPLITUDE" not in step.opening.options else clock
        size = first or period
        self._dialect.differs(
            "how *VISCO applies a prescribed motion", visco and loads.ledgers["BOUNDARY"].values.any()
        )
        fixed_increments = card.choice("DIRECT", "YES", "NO", "NOSTOP") != "NO" and "DIRECT" in card.options
        if not fixed_increments:  # those programs let their increments grow
            size = min(max(size, period / _USUAL_INCREMENTS), longest or period)
        times = [0.0, period] if perturbs else self._stations(loads, clock, moving)
        if behaviour.linear:
            times = self._extremes(card, loads, (clock, moving), times)
        need(
            behaviour.linear or len(times) + period / size <= _MOST_INCREMENTS,
            card.place,
            f"this step asks for over {_MOST_INCREMENTS} increments. Ask for longer ones, or shorten its amplitudes.",
        )
        for since, time in pairwise(times):
            supports = self._make.supports(loads, moving, since, time)
            made = DeckStep(
                *supports,
                *self._constraints,
                Floating(),
                *self._make.loads(loads, clock, time),
                increments=1 if behaviour.linear else max(1, ceil((time - since) / size - 1e-6)),
                duration=self._duration(card, loads, (clock, moving), since, time),
                name=step.name or f"step {number} of the deck",
            )
            self.stretches.append(Stretch(made, number, clock, (since / period, time / period), timed))
            self._preload += [made] * (not perturbs)
        for ledger in loads.ledgers.values():
            ledger.close(clock)
        self._held = loads.ledgers["BOUNDARY"].active.copy()
        if timed:
            self._time += period

    def _stations(self, loads: Loads, clock: Clock, moving: Clock) -> list[float]:
        """The times between which everything runs straight; the start twice, if something comes on at once."""
        supports = loads.ledgers["BOUNDARY"]
        jumps = clock.sudden
        for ledger in loads.ledgers.values():
            jumps |= not np.allclose(ledger.at(0.0, moving if ledger is supports else clock), ledger.start, 1e-12, 0)
        jumps |= bool(self.stretches) and bool((supports.active & ~self._held & ~supports.ramped(moving)).any())
        knots = np.unique([time for ledger in loads.ledgers.values() for time in ledger.knots(clock)])
        knots = knots[(knots > 1e-12 * clock.period) & (knots < (1 - 1e-12) * clock.period)]
        return [*[0.0] * (1 + jumps), *knots.tolist(), clock.period]

    def _extremes(self, card: Card, loads: Loads, clocks: tuple[Clock, Clock], stations: list[float]) -> list[float]:
        """The first and the last of `stations`, and those between at which a linear model's stress can be largest."""
        times = np.array([stations[-1], *stations[:-1]])  # of equal loads, the first counts
        factors = [
            column
            for name, ledger in loads.ledgers.items()
            for column in ledger.factors(times, clocks[name == "BOUNDARY"])
        ]
        if len(times) == 2 or not factors:
            return [0.0, stations[-1]]
        rows = turning_points(np.column_stack(factors))
        jumps = stations[1] == 0
        inner = times[rows[rows >= (1 if jumps else 2)]]
        if len(inner) > _MOST_INCREMENTS:
            loads.body.notes.append(
                f"The loads of the step on {card.place} turn at {len(inner)} instants. Only {_MOST_INCREMENTS} of them "
                "were solved, so its peak may be missed. Split the step."
            )
            inner = inner[np.linspace(0, len(inner) - 1, _MOST_INCREMENTS).astype(int)]
        return [0.0, *inner.tolist(), stations[-1]]

    def _duration(self, card: Card, loads: Loads, clocks: tuple[Clock, Clock], since: float, time: float) -> float:
        """The time for which materials creep. A law with t^m is one without it, in the time t^(m + 1) / (m + 1)."""
        exponent = self.behaviour.time_exponent
        start = clocks[0].start
        if time == since or (exponent is not None and card.keyword != "VISCO"):
            return INSTANT
        if not exponent:
            return time - since
        for name, ledger in loads.ledgers.items():
            clock = clocks[name == "BOUNDARY"]
            need(
                np.array_equal(ledger.at(since, clock), ledger.at(time, clock)),
                card.place,
                "partfem's time-hardening creep needs loads that stay as they are. Apply them in a *STATIC step.",
            )
        return float(((start + time) ** (1 + exponent) - (start + since) ** (1 + exponent)) / (1 + exponent))

    def _eigenstep(self, number: int, step: StepCards, loads: Loads, preloaded: bool) -> None:
        card = step.procedure
        clock = Clock(self._time, 1.0, True)
        buckles = step.procedure.keyword == "BUCKLE"
        spectrum = spectrum_of(card, self._dialect)
        step.opening.pass_over("an eigenvalue step has no time", "AMPLITUDE")
        if buckles:
            pressed = loads.ledgers["DLOAD"].values.any() or loads.ledgers["DSLOAD"].values.any()
            self._dialect.differs("the direction of a pressure in *BUCKLE", pressed)
        else:
            temperatures = loads.ledgers["TEMPERATURE"].start
            self._make.densities.check_for_modes(temperatures, f"*FREQUENCY on {card.place}")
        for found in (found for found in step.loads if found.keyword != "BOUNDARY" and found.rows() and not buckles):
            need(
                not (self.behaviour.thermal and found.keyword == "TEMPERATURE"),
                found.place,
                "heat the part in a *STATIC step.",
            )
            loads.body.notes.append(f"The {found.title} on {found.place} is no preload: it is in the *FREQUENCY step.")
        preload = list(self._preload) * preloaded
        supports = self._make.supports(loads, clock, 0.0, 1.0)
        if preload:
            need(
                not (buckles and any(found.values.any() for found in supports)),
                card.place,
                "partfem cannot buckle a preloaded part by a prescribed motion. Use forces.",
            )
        if preload or not buckles:
            supports = [NodalMotions(s.name, s.nodes, s.directions, 0 * s.values, 0 * s.shares) for s in supports]
        steady: list[Constraint | Load] = [*supports, *self._constraints]
        steady += preload[-1].loads if preload and buckles else []
        kept = loads.aside()

        def scaled_step(scale: float) -> Static:
            return Static(*steady, *self._make.loads(kept, clock, 1.0, scale)) if buckles else Static(*steady)

        scaled_step(1.0)  # names its regions while the mesh can still take them
        self.eigensteps.append(Eigenstep(number, card, spectrum, preload, scaled_step))
        for ledger in loads.ledgers.values():
            ledger.settle()
