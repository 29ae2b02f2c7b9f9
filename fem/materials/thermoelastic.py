"""Elasticity that depends on the temperature."""

from collections.abc import Mapping
from copy import copy

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.units import Value
from fem.materials.anisotropic import Anisotropic
from fem.materials.elastic import Elastic, isotropic_stiffness
from fem.materials.expansion import Expansion, interpolated, rising_temperatures
from fem.materials.material import Material, Response, State


class ThermoElastic(Material):
    """`ThermoElastic({20: Elastic(210e3, 0.3), 400: Elastic(180e3, 0.31)}, expansion=12e-6)`.

    The constants run straight between the temperatures, and are level beyond them. Of anisotropic laws, the stiffness
    does. The temperature is the model's `initial_temperature` plus the step's rise. `yield_stress`, in MPa, sets
    the safety factor at every temperature: give the lowest that applies.
    """

    def __init__(
        self,
        laws: Mapping[float, Elastic | Anisotropic],
        *,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
        yield_stress: Value | None = None,
    ) -> None:
        require(
            isinstance(laws, Mapping)
            and laws
            and all(type(law) is Elastic or isinstance(law, Anisotropic) for law in laws.values()),
            "Give an Elastic, Orthotropic or Anisotropic law for each temperature, in a dictionary.",
        )
        self.laws = dict(laws)
        self._temperatures = rising_temperatures(list(laws), len(laws))
        self._stiffness = next(iter(laws.values())).stiffness[None]
        super().__init__(density, expansion, yield_stress)

    @property
    def unused_constants(self) -> list[str]:
        """Those of the laws that differ from this material's own, and have no effect."""
        return [
            name
            for name in ("density", "expansion", "yield_stress")
            if any(getattr(law, name) not in (None, getattr(self, name)) for law in self.laws.values())
        ]

    def at(self, temperatures: Floats) -> "ThermoElastic":
        other = copy(self)
        laws = list(self.laws.values())
        temperatures = temperatures[:1] if np.ptp(temperatures) == 0 else temperatures
        constants = [(law.young, law.poisson) for law in laws if isinstance(law, Elastic)]
        if len(constants) == len(laws):
            other._stiffness = isotropic_stiffness(
                *interpolated(self._temperatures, np.array(constants), temperatures).T
            )
        else:
            other._stiffness = interpolated(self._temperatures, np.array([law.stiffness for law in laws]), temperatures)
        return other

    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        return Response((self._stiffness @ strain[..., None])[..., 0], self._stiffness, state)
