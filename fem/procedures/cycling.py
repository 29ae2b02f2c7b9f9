"""Cycles a load directly, and tells from the plastic strain of each cycle what the body settles into."""

from collections.abc import Iterator

import numpy as np

from fem.core.arrays import Floats
from fem.procedures.common.proportional_loading import ProportionalLoading
from fem.solvers.iterate import Equilibrium
from fem.solvers.static_analysis import Increment

_NEGLIGIBLE = 1e-3  # of the strain at yield
_PERSISTENT = 0.9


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
