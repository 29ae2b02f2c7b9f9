"""Creep and viscoplasticity. Here s is the von Mises stress, e the equivalent plastic strain and r its rate."""

import numpy as np

from fem.core.errors import require
from fem.core.units import Value, number, positive
from fem.materials.expansion import Expansion
from fem.materials.hardening import Hardening
from fem.materials.material import State
from fem.materials.plastic import Plastic
from fem.materials.return_mapping import Law


class Perzyna(Plastic):
    """s = yield_stress + consistency x r^rate_exponent, and any `hardening`. Below the yield stress it is elastic."""

    viscous = True

    def __init__(
        self,
        young: Value,
        poisson: Value,
        yield_stress: Value,
        consistency: Value,
        rate_exponent: Value,
        *hardening: Hardening,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
    ) -> None:
        super().__init__(young, poisson, yield_stress, *hardening, density=density, expansion=expansion)
        self.consistency = positive(consistency, "MPa", "consistency")
        self.rate_exponent = positive(rate_exponent, "", "rate_exponent")
        require(
            0.02 <= self.rate_exponent <= 1,
            "rate_exponent must be between 0.02 and 1. It is the inverse of Norton's exponent.",
        )
        self._strain_exponent = 0.0

    def _at(self, time_step: float) -> Law:
        drag = self.consistency / time_step**self.rate_exponent
        return self._law._replace(drag=drag, m=self.rate_exponent, n=self._strain_exponent)

    def strength(self, state: State) -> None:
        """Stress has no limit, if the rate is high enough."""


class PowerLaw(Perzyna):
    """s = consistency x r^rate_exponent x e^strain_exponent: it creeps at any stress."""

    def __init__(
        self,
        young: Value,
        poisson: Value,
        consistency: Value,
        rate_exponent: Value,
        strain_exponent: Value = 0,
        *,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
    ) -> None:
        super().__init__(young, poisson, 1e-300, consistency, rate_exponent, density=density, expansion=expansion)
        self.yield_stress = None
        self._law = self._law._replace(table=np.zeros((1, 2)))
        self.strain_exponent = self._strain_exponent = number(strain_exponent, "", "strain_exponent")
        require(0 <= self.strain_exponent <= 2, "strain_exponent must be between 0 and 2.")


class Norton(PowerLaw):
    """r = coefficient x s^exponent, with r in 1/s and s in MPa. A coefficient for hours may be given as "3e-14 1/h"."""

    def __init__(
        self,
        young: Value,
        poisson: Value,
        coefficient: Value,
        exponent: Value,
        *,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
    ) -> None:
        power = number(exponent, "", "exponent")
        require(1 <= power <= 50, f"Norton's exponent must be between 1 and 50, not {power:g}.")
        consistency = positive(coefficient, "1/s", "coefficient") ** (-1 / power)
        super().__init__(young, poisson, consistency, 1 / power, density=density, expansion=expansion)
