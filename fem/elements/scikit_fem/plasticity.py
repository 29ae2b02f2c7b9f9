"""Von Mises (J2) plasticity and viscoplasticity in plain NumPy: the reference for the compiled return map.

    stress = K tr(e) I + 2 G dev(e - e_p)
    rate of e_p = rate of p * N,        N = 3/2 dev(stress) / q,        q = sqrt(3/2 dev(stress) : dev(stress))
    q = flow_stress(p, rate of p)       wherever p grows

Backward Euler makes this a radial return. With q* the von Mises stress of the elastic trial, the increment dp solves

    q* - 3 G dp = flow_stress(p + dp, dp / dt)

and with h the derivative of the right side by dp, and r = 3 G dp / q*, the consistent tangent is

    K I (x) I + 2 G (1 - r) I_dev - 4 G / 3 (3 G / (3 G + h) - r) N (x) N
"""

import numpy as np
from skfem.helpers import ddot, trace

from fem.core.arrays import Floats
from fem.elements.scikit_fem.tensors import (
    IDENTITY,
    dev,
    outer,
    strain_rows,
    strain_tensor,
    stress_rows,
    tangent_matrices,
)
from fem.materials.material import Material, Response, State

_VOLUMETRIC = outer(IDENTITY, IDENTITY)
_DEVIATORIC = (_VOLUMETRIC.swapaxes(1, 2) + _VOLUMETRIC.swapaxes(1, 3)) / 2 - _VOLUMETRIC / 3
# A point that rests on the yield surface counts as elastic, so that unloading starts with the elastic tangent.
_ON_SURFACE = 1e-9
_BISECTIONS = 80


class RadialReturn(Material):
    """A metal with linear and Voce hardening and a viscous overstress. All constants are bare numbers.

        flow_stress = yield_stress + modulus p + rise (1 - exp(-rate p)) + consistency (rate of p)^rate_exponent

    With a `consistency` this is Perzyna's law. With no `yield_stress` either it is Norton's, rate of p = A q^n, where
    consistency = A^(-1/n) and rate_exponent = 1/n.

    Parameters
    ----------
    young, yield_stress : float
        In MPa.
    poisson : float
        Dimensionless.
    modulus, rise : float, default 0
        Of linear and of Voce hardening, in MPa.
    rate : float, default 0
        Of Voce hardening. Dimensionless.
    consistency : float, default 0
        In MPa s^rate_exponent.
    rate_exponent : float, default 1
        Dimensionless.
    """

    flows = True

    def __init__(
        self,
        young: float,
        poisson: float,
        yield_stress: float,
        *,
        modulus: float = 0,
        rise: float = 0,
        rate: float = 0,
        consistency: float = 0,
        rate_exponent: float = 1,
    ) -> None:
        super().__init__(None, None, yield_stress or None)
        self.shear = young / (2 * (1 + poisson))
        self.bulk = young / (3 * (1 - 2 * poisson))
        self.modulus = modulus
        self.rise = rise
        self.rate = rate
        self.consistency = consistency
        self.rate_exponent = rate_exponent
        self.viscous = consistency > 0

    def initial_state(self, count: int) -> State:
        return {"plastic_strain": np.zeros((count, 6)), "equivalent_plastic_strain": np.zeros(count)}

    def flow_stress(self, p: Floats, dp: Floats, time_step: float) -> Floats:
        """Return the flow stress once the equivalent plastic strain has grown from `p` by `dp`."""
        hardening = self.modulus * (p + dp) + self.rise * (1 - np.exp(-self.rate * (p + dp)))
        overstress = self.consistency * (dp / time_step) ** self.rate_exponent
        return (self.yield_stress or 0.0) + hardening + overstress

    def flow_slope(self, p: Floats, dp: Floats, time_step: float) -> Floats:
        """Return the derivative of `flow_stress` by `dp`, which must be positive."""
        hardening = self.modulus + self.rise * self.rate * np.exp(-self.rate * (p + dp))
        return hardening + self.rate_exponent * self.consistency * (dp / time_step) ** self.rate_exponent / dp

    def strength(self, state: State) -> Floats | None:
        p = state["equivalent_plastic_strain"]
        return None if self.viscous else self.flow_stress(p, 0 * p, 1.0)

    def _plastic_increment(self, trial: Floats, p: Floats, time_step: float) -> Floats:
        """Return dp by bisection, between no flow and the flow that would relax the `trial` stress to nothing."""
        low = np.zeros_like(trial)
        high = trial / (3 * self.shear)
        for _ in range(_BISECTIONS):
            dp = (low + high) / 2
            is_outside = trial - 3 * self.shear * dp > self.flow_stress(p, dp, time_step)
            low = np.where(is_outside, dp, low)
            high = np.where(is_outside, high, dp)
        return low

    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        shear = self.shear
        total = strain_tensor(strain, 1)
        plastic = strain_tensor(state["plastic_strain"], 1)
        p = state["equivalent_plastic_strain"]

        deviator = 2 * shear * dev(total - plastic)
        trial = np.sqrt(1.5 * ddot(deviator, deviator))[0]
        dp = self._plastic_increment(trial, p, time_step)
        dp[(1 - _ON_SURFACE) * trial <= self.flow_stress(p, 0 * p, time_step)] = 0.0
        flowing = dp > 0
        normal = np.divide(1.5 * deviator, trial, out=np.zeros_like(deviator), where=flowing)
        stress = self.bulk * trace(total) * IDENTITY + deviator - 2 * shear * dp * normal

        relaxed = np.divide(3 * shear * dp, trial, out=np.zeros_like(dp), where=flowing)
        slope = np.full_like(dp, np.inf)
        slope[flowing] = self.flow_slope(p[flowing], dp[flowing], time_step)
        moduli = self.bulk * _VOLUMETRIC + 2 * shear * (1 - relaxed) * _DEVIATORIC
        moduli = moduli - 4 * shear / 3 * (3 * shear / (3 * shear + slope) - relaxed) * outer(normal, normal)

        history = {"plastic_strain": strain_rows(plastic + dp * normal), "equivalent_plastic_strain": p + dp}
        return Response(stress_rows(stress), tangent_matrices(moduli), history)
