"""Isotropic linear elasticity."""

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.units import Value, number, positive
from fem.materials.expansion import Expansion
from fem.materials.material import Material, Response, State


def isotropic_stiffness(young: Floats, poisson: Floats) -> Floats:
    shear = young / (2 * (1 + poisson))
    matrices = np.multiply.outer(shear, np.diag([2.0, 2, 2, 1, 1, 1]))
    matrices[:, :3, :3] += (2 * shear * poisson / (1 - 2 * poisson))[:, None, None]
    return matrices


class Elastic(Material):
    """Hooke's law. `yield_stress` sets the safety factor only: this material never yields.

    `density` is needed for gravity and spin, and `expansion` for a temperature load.
    """

    linear = True

    def __init__(
        self,
        young: Value,
        poisson: Value,
        *,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
        yield_stress: Value | None = None,
    ) -> None:
        self.young = positive(young, "MPa", "young")
        self.poisson = number(poisson, "", "poisson")
        require(
            -1 < self.poisson < 0.5,
            f"poisson must lie between -1 and 0.5, not {self.poisson:g}. Steel has 0.3; for rubber use 0.499.",
        )
        super().__init__(density, expansion, yield_stress)

    @property
    def shear_modulus(self) -> float:
        return self.young / (2 * (1 + self.poisson))

    @property
    def bulk_modulus(self) -> float:
        return self.young / (3 * (1 - 2 * self.poisson))

    @property
    def stiffness(self) -> Floats:
        """The 6 x 6 matrix from strain to stress."""
        return isotropic_stiffness(np.array([self.young]), np.array([self.poisson]))[0]

    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        return Response(strain @ self.stiffness, self.stiffness[None], state)
