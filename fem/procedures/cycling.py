"""Cycles a load directly, and tells from the plastic strain of each cycle what the body settles into."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fem.core.arrays import Floats
from fem.core.units import positive
from fem.post.result import Result
from fem.procedures.common.proportional_loading import ProportionalLoading, Varied
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve, started
from fem.procedures.common.strength import Strength
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import Increment
from fem.solvers.steps import Static, cycle_counts
from fem.structure.structure import Structure

_NEGLIGIBLE = 1e-3  # of the strain at yield
_PERSISTENT = 0.9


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


def _gathered(state: Equilibrium, name: str) -> Floats:
    return np.concatenate([points.state[name] for points in state.points if name in points.state])


class Cycler:
    """For each cycle, the largest of any point: its `plastic` strain, the net part, and the part undone."""

    def __init__(self, scaled: ProportionalLoading) -> None:
        self.scaled = scaled
        self.plastic: list[float] = []
        self.ratchet: list[float] = []
        self.undone: list[float] = []
        flowing = [group for group in scaled.groups if group.section.material.flows]
        yield_strains = [(group.section.material.yield_stress or 0.0) / group.moduli.young for group in flowing]
        self.negligible = _NEGLIGIBLE * min(yield_strains)

    def increments(self, state: Equilibrium, factor: float, cycles: int, increments: int) -> Iterator[Increment]:
        """From the steady `state`. Each cycle takes one unit of time."""
        for cycle in range(cycles):
            before = state
            name = f"Cycle {cycle + 1} of {cycles}"
            for start, end in ((0.0, factor), (factor, 0.0)):
                for state, reached in self.scaled.move(state, start, end, increments, name):  # noqa: B020
                    share = reached / factor / 2
                    yield self.scaled.increment(state, reached, 1 + cycle + (share if end else 1 - share))
            total, tensor = (
                _gathered(state, name) - _gathered(before, name)
                for name in ("equivalent_plastic_strain", "plastic_strain")
            )
            net = np.sqrt(tensor**2 @ [2, 2, 2, 1, 1, 1] / 3)
            self.plastic.append(float(total.max()))
            self.ratchet.append(float(net.max()))
            self.undone.append(float((total - net).max() / 2))

    @property
    def regime(self) -> str:
        """Strain that still grows counts as ratcheting, unless it fades while other strain goes to and fro."""
        if self.plastic[-1] <= self.negligible:
            return "elastic" if max(self.plastic) <= self.negligible else "shakedown"
        net = self.ratchet[-1]
        undone = self.undone[-1]
        persists = net >= _PERSISTENT * self.ratchet[-2] and net > 0.02 * undone
        return "alternating plasticity" if undone > self.negligible and not persists else "ratcheting"


def run_cycles(strength: Strength, factor: float, cycles: int, increments: int) -> Cycling:
    cycler = Cycler(strength.scaled)
    result = strength.take(cycler.increments(strength.rest, factor, cycles, increments))
    strains = np.array(cycler.plastic), np.array(cycler.ratchet)
    return Cycling(cycler.regime, factor, *strains, result, strength.scaled.scaling)


def find_cycling(
    structure: Structure,
    steady: Static,
    cyclic: Sequence[Varied],
    method: str,
    factor: float,
    cycles: int,
    increments: int,
) -> Cycling:
    factor = positive(factor, "", "factor")
    cycles, increments = cycle_counts(cycles, increments)
    with recording() as record:
        scaled = ProportionalLoading(structure, steady, cyclic, method, hardening=True)
        started(Solve(structure, "cycle", scaled.analysis.steps, cycles, None, factor, increments), record.seconds)
        return run_cycles(Strength(scaled, record), factor, cycles, increments)
