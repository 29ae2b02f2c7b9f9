"""What limit load, shakedown and direct cycling share: the steady state, the elastic stresses, and the recording."""

from collections.abc import Iterable, Iterator
from math import inf

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.tensors import von_mises
from fem.post.result import Result
from fem.post.validity.monitor import Validity
from fem.procedures.common.proportional_loading import ProportionalLoading
from fem.procedures.common.recording import Recording
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.static_analysis import Increment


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

    def take(self, increments: Iterable[Increment]) -> Result:
        """The steady step's history, and then these."""

        def afresh() -> Iterator[Increment]:
            for count, increment in enumerate(increments):
                if not count:  # until now, an interruption kept the analysis before this one
                    self.recorder.frames[:] = self._settled
                yield increment

        self.record.take(afresh())
        return self.record.result()

    def take_states(self, states: Iterable[tuple[Equilibrium, float]]) -> Result:
        return self.take(self.scaled.increment(*found, time) for time, found in enumerate(states, start=2))

    def solve_elastically(self) -> None:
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


def yield_factor(steady: Floats, varied: Floats) -> float:
    """The least factor at which steady + factor x varied yields. Both are rows of stress over the yield stress."""
    constant = von_mises(steady) ** 2 - 1
    square = von_mises(varied) ** 2
    if constant.max() >= 0:
        return 0.0
    scale = float(np.sqrt(square.max()))
    linear = (von_mises(steady + varied / scale) ** 2 - von_mises(steady - varied / scale) ** 2) * scale / 4
    return float(1 / ((linear + np.sqrt(linear**2 - square * constant)) / -constant).max())
