"""What a part's material endures in fatigue."""

from fem.core.description import Description
from fem.core.errors import choose, require
from fem.core.units import Value, number, positive
from fem.handbook.fatigue import SNCurve
from fem.post.fatigue import GERBER, GOODMAN, SENSITIVITY, Rule

_CONSTANT_OF_CORRECTION = {
    "goodman": "tensile_strength",
    "gerber": "tensile_strength",
    "soderberg": "yield_stress",
    "psi": "psi",
}


def _factor(value: Value, name: str) -> float:
    factor = positive(value, "", name)
    require(factor <= 1.5, f"{name} multiplies the fatigue limit, and is usually below 1. Give 1/{factor:g}.")
    return factor


class Endurance(Description):
    """A part's fatigue strength: the material's fatigue limit, its reduction factors and its mean-stress correction.

    With the part's limit S = limit * size_factor * surface_factor, a cycle of equivalent amplitude a and equivalent
    mean stress m has the usage u, which is 1 over its safety factor:

        goodman      u = a / S + m / tensile_strength
        soderberg    u = a / S + m / yield_stress
        gerber       a / (u S) + (m / (u tensile_strength))^2 = 1
        psi          u = a / S + psi m / limit
        none         u = a / S

    Parameters
    ----------
    limit : float, str or SNCurve
        The fully reversed fatigue limit of a polished specimen, as an amplitude in MPa; or its S-N curve, which gives
        a life too.
    shear_limit : float or str, optional
        The same in torsion, in MPa, from 0.4 to 1 times `limit`. By default it is `limit` / sqrt(3).
    correction : {"goodman", "gerber", "soderberg", "psi", "none"}, optional
        For mean stress: "goodman", "gerber", "soderberg", "psi" or "none". By default it is "psi" if `psi` is given,
        and otherwise "goodman".
    tensile_strength : float or str, optional
        In MPa. "goodman" and "gerber" need it.
    yield_stress : float or str, optional
        In MPa. "soderberg" needs it.
    psi : float, optional
        The mean-stress sensitivity for normal stress, from 0 to below 1. Dimensionless.
    shear_psi : float, optional
        The same for shear stress, up to `psi`, which is its default. Dimensionless.
    size_factor : float, default 1.0
        The factor on `limit` for the part's size, up to 1.5.
    shear_size_factor : float, optional
        The factor on `shear_limit` for the part's size. By default it is `size_factor`.
    surface_factor : float, default 1.0
        The factor on both limits for the surface finish, up to 1.5.

    Examples
    --------
    >>> steel = fem.Endurance("280 MPa", tensile_strength=620, size_factor=0.8, surface_factor=0.9)
    >>> steel.correction, round(steel.rule.limit, 1)
    ('goodman', 201.6)
    """

    def __init__(
        self,
        limit: Value | SNCurve,
        *,
        shear_limit: Value | None = None,
        correction: str | None = None,
        tensile_strength: Value | None = None,
        yield_stress: Value | None = None,
        psi: Value | None = None,
        shear_psi: Value | None = None,
        size_factor: Value = 1.0,
        shear_size_factor: Value | None = None,
        surface_factor: Value = 1.0,
    ) -> None:
        self.curve = limit if isinstance(limit, SNCurve) else None
        self.limit = self.curve.limit if self.curve else positive(limit, "MPa", "limit")
        self.shear_limit = self.limit / 3**0.5 if shear_limit is None else positive(shear_limit, "MPa", "shear_limit")
        require(
            0.4 <= self.shear_limit / self.limit <= 1,
            f"shear_limit is from 0.4 to 1 times the limit in real materials, not {self.shear_limit / self.limit:.3g}.",
        )
        self.size_factor = _factor(size_factor, "size_factor")
        self.shear_size_factor = _factor(
            size_factor if shear_size_factor is None else shear_size_factor, "shear_size_factor"
        )
        self.surface_factor = _factor(surface_factor, "surface_factor")
        self.correction = choose(
            "correction", correction or ("goodman" if psi is None else "psi"), (*_CONSTANT_OF_CORRECTION, "none")
        )
        constants = {"tensile_strength": tensile_strength, "yield_stress": yield_stress, "psi": psi}
        needed = _CONSTANT_OF_CORRECTION.get(self.correction, "")
        require(
            not needed or constants[needed] is not None,
            f"The {self.correction} correction for mean stress needs {needed}. Give it, or choose another correction.",
        )
        require(
            needed == "psi" or (psi is None and shear_psi is None),
            f"psi and shear_psi have no effect with the correction {self.correction!r}. Remove them, or choose 'psi'.",
        )
        self.strength = None
        self.psi = None
        self.shear_psi = None
        if needed == "psi":
            self.psi = number(psi, "", "psi")
            self.shear_psi = self.psi if shear_psi is None else number(shear_psi, "", "shear_psi")
            require(0 <= self.shear_psi <= self.psi < 1, "Mean-stress factors must keep 0 <= shear_psi <= psi < 1.")
        elif needed:
            self.strength = positive(constants[needed], "MPa", needed)
            require(
                self.strength > self.limit * self.size_factor * self.surface_factor,
                f"{needed} is below the fatigue limit. Check both, and their units.",
            )

    @property
    def rule(self) -> Rule:
        """The same constants as the compiled kernels take them."""
        if self.strength:
            per_mean = 1 / self.strength
            shape = GERBER if self.correction == "gerber" else GOODMAN
        else:
            per_mean = (self.psi or 0.0) / self.limit
            shape = SENSITIVITY
        limit_ratio = self.limit / self.shear_limit
        curve = self.curve
        return Rule(
            limit=self.limit * self.size_factor * self.surface_factor,
            per_mean=per_mean,
            shape=shape,
            ratio=(limit_ratio * self.size_factor / self.shear_size_factor) ** 2,
            mean_ratio=(limit_ratio * (self.shear_psi or 0.0) / self.psi) ** 2 if self.psi else 3.0,
            cycles=curve.cycles if curve else 0.0,
            slope=curve.slope if curve else 0.0,
            slope_beyond=(curve.slope_beyond or 0.0) if curve else 0.0,
        )
