"""Limit load, shakedown and direct cycling: their answers, and the order in which their parts run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.tensors import von_mises
from fem.post.result import Result
from fem.post.validity.monitor import Validity
from fem.procedures.common.proportional_loading import ProportionalLoading
from fem.procedures.common.recording import Recording
from fem.procedures.cycling import Cycler
from fem.procedures.limit_load import PLATEAU, Collapse
from fem.procedures.shakedown import SHARPNESS, Melan, yield_factor
from fem.solvers.iterate import Equilibrium
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import Increment

_PAST = 1.1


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


@dataclass(frozen=True, eq=False)
class Cycling:
    """`regime` is "elastic", "shakedown", "alternating plasticity" or "ratcheting", under `factor` times the load.

    For each cycle, `plastic_strain` is the most that any point took on, and `ratchet_strain` the most that any kept.
    """

    regime: str
    factor: float
    plastic_strain: Floats
    ratchet_strain: Floats
    result: Result = field(repr=False)
    scaling: Scaling = field(default=Scaling(), repr=False)


@dataclass(frozen=True, eq=False)
class Shakedown:
    """Up to `factor` times the cyclic load, the body yields in the first cycle only.

    Up to `eventual` it stops yielding after several cycles, to within 0.5 % of the yield stress. `verdict` is what
    happens just past that: "alternating plasticity", "ratcheting" or "collapse"; or "shakedown", if it settles too.
    `beyond` holds the cycles that showed this. `limit` is None where the load cannot
    collapse the body. `surface_excess` is the share by which the elastic peak at the nodes exceeds that at the
    integration points; the factors allow for it. `result` ends at `factor`, and also has the fields "elastic_stress"
    and "residual_stress", whose sum is its stress.
    """

    factor: float
    eventual: float
    verdict: str
    first_yield: float
    surface_excess: float
    limit: LimitLoad | None
    beyond: Cycling | None
    result: Result = field(repr=False)
    scaling: Scaling = field(default=Scaling(), repr=False)


class Strength:
    """Runs each analysis from the state that the steady step leaves."""

    def __init__(self, scaled: ProportionalLoading, record: Recording) -> None:
        self.scaled = scaled
        self.record = record
        self.recorder = record.start(
            scaled.analysis, scaled.groups, Validity(scaled.analysis, kinematics=scaled.hardening)
        )
        self.recorder.small_strain_matters = scaled.hardening  # the limit theorems hold for flow of any size
        self.recorder.varied = scaled.scaling
        self.rest = record.take(scaled.settle())
        self._settled = list(self.recorder.frames)

    def _take(self, increments: Iterable[Increment]) -> Result:
        """The steady step's history, and then these."""

        def afresh() -> Iterator[Increment]:
            for count, increment in enumerate(increments):
                if not count:  # until now, an interruption kept the analysis before this one
                    self.recorder.frames[:] = self._settled
                yield increment

        self.record.take(afresh())
        return self.record.result()

    def _take_states(self, states: Iterable[tuple[Equilibrium, float]]) -> Result:
        return self._take(self.scaled.increment(*found, time) for time, found in enumerate(states, start=2))

    def _solve_elastically(self) -> None:
        self.steady, self.varied = self.scaled.elastic_stresses()
        laws = [group.section.material for group in self.scaled.groups]
        weights = [law.flows / (law.yield_stress or inf) for law in laws]
        at_points = []
        at_nodes = []
        for stresses in (self.steady, self.varied):
            shares = [stress * weight for stress, weight in zip(stresses, weights, strict=True)]
            at_points.append(np.vstack(shares))
            at_nodes.append(self.recorder.at_nodes(shares))
        inner, surface = (float(von_mises(found[1]).max()) for found in (at_points, at_nodes))
        require(inner > 1e-12, "The varied load puts no stress on a Plastic body. Check its value and its region.")
        self.first_yield = min(yield_factor(*at_points), yield_factor(*at_nodes))
        self.reversal = 2 / max(inner, surface)
        self.surface_excess = surface / inner - 1

    def _limit(self, collapse: Collapse) -> LimitLoad:
        first = self.first_yield or self.reversal / 50
        result = self._take_states(collapse.states(self.rest, 0.9 * first))
        curve = np.array(collapse.travels), np.array(collapse.factors)
        return LimitLoad(
            collapse.factors[-1], collapse.remainder, self.first_yield, *curve, result, self.scaled.scaling
        )

    def limit_load(self) -> LimitLoad:
        collapse = Collapse(self.scaled)
        require(
            collapse.possible,
            "The varied load has no force that the supports leave to the body, so it cannot collapse it. Vary a force "
            "or a pressure; for temperature or motion, ask for shakedown.",
        )
        self._solve_elastically()
        return self._limit(collapse)

    def cycle(self, factor: float, cycles: int, increments: int) -> Cycling:
        cycler = Cycler(self.scaled)
        result = self._take(cycler.increments(self.rest, factor, cycles, increments))
        return Cycling(
            cycler.regime, factor, np.array(cycler.plastic), np.array(cycler.ratchet), result, self.scaled.scaling
        )

    def shakedown(self, cycles: int, increments: int) -> Shakedown:
        self._solve_elastically()
        collapse = Collapse(self.scaled)
        melan = Melan(self.scaled, self.varied)
        limit = self._limit(collapse) if collapse.possible else None
        carried = (1 - PLATEAU) * limit.factor if limit else inf
        self._take_states(melan.rise(self.rest, self.first_yield, min(self.reversal, carried)))
        result = self._take_states(melan.sharpen())
        steady = self.recorder.at_nodes(self.steady)
        varied = self.recorder.at_nodes(self.varied)
        frames = []
        for frame in result.frames:
            elastic = steady + frame.fraction * varied if frame.step == 2 else frame.fraction * steady
            more = {"elastic_stress": elastic, "residual_stress": frame.data["stress"] - elastic}
            frames.append(replace(frame, data={**frame.data, **more}))
        beyond = None
        eventual = melan.eventual()
        if eventual < (1 - 2 * SHARPNESS) * carried:
            past = max(_PAST * eventual, self.reversal / 50)
            beyond = self.cycle(min(past, max((eventual + carried) / 2, 0.98 * carried)), cycles, increments)
        verdict = beyond.regime if beyond else "collapse"
        result = replace(result, frames=tuple(frames))
        return Shakedown(
            melan.factor,
            eventual,
            verdict,
            self.first_yield,
            self.surface_excess,
            limit,
            beyond,
            result,
            self.scaled.scaling,
        )
