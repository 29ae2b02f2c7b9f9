"""A material: Ramberg-Osgood deformation plasticity.

In a tensile test, with the 0.2 % proof stress Y:

    strain = stress/E + 0.002 (stress/Y)^n

In three dimensions the volume is elastic, and the deviator of the stress is parallel to that of the strain, e. With
the von Mises stress q and the equivalent strain sqrt(2/3 e:e):

    equivalent strain = q/(3 G) + 0.002 (q/Y)^n
    stress  = K trace(strain) I + 2 G_secant e
    tangent = K I x I + 2 G_secant P + 2 (G_tangent - G_secant) N x N

P takes the deviator, and N = e/|e|. 3 G_secant and 3 G_tangent are the secant and the slope of the first equation.
"""

from collections.abc import Mapping

import numpy as np

import fem

OFFSET = 0.002
IDENTITY = np.array([1.0, 1, 1, 0, 0, 0])
# From a strain with engineering shears to the tensor components of its deviator.
DEVIATOR = np.diag([1, 1, 1, 0.5, 0.5, 0.5]) - np.outer(IDENTITY, IDENTITY) / 3


class RambergOsgood(fem.Material):
    """A metal with no sharp yield point, under loads that only rise, and in proportion.

    It has no memory: it unloads along its loading curve, and leaves no residual stress. For that, use `fem.Plastic`.

    Parameters
    ----------
    young : float or str
        Young's modulus, in MPa.
    poisson : float
        Poisson's ratio.
    yield_stress : float or str
        The 0.2 % proof stress, in MPa.
    exponent : float
        n, dimensionless, and above 1.
    density : float or str, optional
        In tonne/mm^3.
    expansion : float or str, optional
        In 1/K.
    """

    def __init__(
        self,
        young: fem.Value,
        poisson: float,
        yield_stress: fem.Value,
        exponent: float,
        density: fem.Value | None = None,
        expansion: fem.Value | None = None,
    ) -> None:
        # The attributes without an underscore are what the report shows.
        self._elastic = fem.Elastic(young, poisson)
        self._proof_stress = fem.as_number(yield_stress, "MPa", "yield_stress", positive=True)
        self.young = self._elastic.young
        self.poisson = self._elastic.poisson
        self.exponent = fem.as_number(exponent, "", "exponent")
        fem.require(self.exponent > 1, f"exponent must be above 1, not {self.exponent:g}. Metals have 5 to 30.")
        super().__init__(density, expansion, yield_stress)

    def _compliances(self, von_mises: fem.Floats) -> tuple[fem.Floats, fem.Floats]:
        """1/(3 G_secant) and 1/(3 G_tangent)."""
        elastic = 1 / (3 * self._elastic.shear_modulus)
        plastic = OFFSET / self._proof_stress * (von_mises / self._proof_stress) ** (self.exponent - 1)
        return elastic + plastic, elastic + self.exponent * plastic

    def _von_mises(self, equivalent_strain: fem.Floats) -> fem.Floats:
        """Invert the curve by Newton's method. It is convex, so from an upper bound every step comes closer."""
        von_mises = np.minimum(
            3 * self._elastic.shear_modulus * equivalent_strain,
            self._proof_stress * (equivalent_strain / OFFSET) ** (1 / self.exponent),
        )
        while True:
            secant, slope = self._compliances(von_mises)
            step = (secant * von_mises - equivalent_strain) / slope
            von_mises = von_mises - step
            if not (step > 1e-12 * von_mises).any():
                return von_mises

    def update(self, strain: fem.Floats, state: Mapping[str, fem.Floats], time_step: float) -> fem.Response:
        # Each row is an integration point. The law is always 3D: the element sees to plane stress.
        deviator = strain @ DEVIATOR
        length = np.sqrt(deviator**2 @ [1, 1, 1, 2, 2, 2])
        normal = deviator / np.where(length > 0, length, 1)[:, None]
        secant_compliance, tangent_compliance = self._compliances(self._von_mises(np.sqrt(2 / 3) * length))
        secant_shear = 1 / (3 * secant_compliance[:, None, None])
        tangent_shear = 1 / (3 * tangent_compliance[:, None, None])
        secant = self._elastic.bulk_modulus * np.outer(IDENTITY, IDENTITY) + 2 * secant_shear * DEVIATOR
        tangent = secant + 2 * (tangent_shear - secant_shear) * np.einsum("pi,pj->pij", normal, normal)
        return fem.Response(np.einsum("pij,pj->pi", secant, strain), tangent, state)
