"""What every material law provides.

Stresses and strains are rows of six in the order xx, yy, zz, xy, yz, xz. Inside the solver the last three strains are
engineering shears, twice the tensor's components, so that stress times strain is work.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats
from fem.core.units import Value, number, positive
from fem.materials.expansion import Expansion

State = Mapping[str, Floats]
"""A law's history variables by name, each with one row a point."""


class Response(NamedTuple):
    """`tangent` is d(stress)/d(strain): (points, 6, 6), or (1, 6, 6) where all points share it."""

    stress: Floats
    tangent: Floats
    state: State


class Material(ABC):
    """A law, with the constants that loads and results need: density, thermal expansion and yield stress."""

    linear = False
    """Whether the tangent is the same at every strain, so that one increment solves a step."""
    symmetric = True
    """Whether the tangent is symmetric."""
    viscous = False
    """Whether its state changes with time, so that increments must follow an error tolerance."""
    flows = False
    """Whether it flows at constant volume, which locks ordinary cells. Its state then has a "plastic_strain" and an
    "equivalent_plastic_strain"."""

    def __init__(self, density: Value | None, expansion: Value | Expansion | None, yield_stress: Value | None) -> None:
        self.density = None if density is None else positive(density, "tonne/mm^3", "density")
        self.expansion = expansion if isinstance(expansion, Expansion | None) else number(expansion, "1/K", "expansion")
        self.yield_stress = None if yield_stress is None else positive(yield_stress, "MPa", "yield_stress")

    def __repr__(self) -> str:
        constants = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None and name[0] != "_")
        return f"{type(self).__name__}({', '.join(constants)})"

    def free_strain(self, initial: Floats, rise: Floats) -> Floats:
        """The thermal strain of points whose temperature has risen from `initial`."""
        if isinstance(self.expansion, Expansion):
            return self.expansion.strain(initial + rise) - self.expansion.strain(initial)
        return np.outer((self.expansion or 0.0) * rise, [1, 1, 1, 0, 0, 0])

    def at(self, temperatures: Floats) -> "Material":
        """The law of points at these temperatures."""
        return self

    def initial_state(self, count: int) -> State:
        """The history variables of `count` virgin points."""
        return {}

    def strength(self, state: State) -> Floats | None:
        """The largest von Mises stress that each point can have in `state`, if there is such a limit."""
        return None

    @abstractmethod
    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        """The response to the mechanical `strain` at the end of an increment that began in `state`.

        It must leave `state` as it is: the solver keeps the new one only once the increment has converged.
        """
