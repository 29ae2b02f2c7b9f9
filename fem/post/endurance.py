"""What a part's material endures in fatigue."""

from fem.core.description import Description
from fem.core.errors import choose, require
from fem.core.units import Value, number, positive
from fem.handbook.fatigue import SNCurve
from fem.post.fatigue import GERBER, GOODMAN, SENSITIVITY, Rule

_NEEDS = {"goodman": "tensile_strength", "gerber": "tensile_strength", "soderberg": "yield_stress", "psi": "psi"}


def _factor(value: Value, name: str) -> float:
    found = positive(value, "", name)
    require(found <= 1.5, f"{name} multiplies the fatigue limit, and is usually below 1. Give 1/{found:g}.")
    return found


class Endurance(Description):
    """`limit` is a polished specimen's fully reversed fatigue limit, or its `SNCurve`. `shear_limit` is the same in
    torsion, by default the first over sqrt(3). The size and surface factors multiply them.

    The `correction` for mean stress is "goodman" or "gerber", which need `tensile_strength`; "soderberg", which needs
    `yield_stress`; "psi", with the mean-stress factors `psi` and `shear_psi`; or "none". By default it is "psi" if
    that is given, and otherwise "goodman". Each value for shear is by default the one for normal stress.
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
        self.correction = choose("correction", correction or ("goodman" if psi is None else "psi"), (*_NEEDS, "none"))
        given = {"tensile_strength": tensile_strength, "yield_stress": yield_stress, "psi": psi}
        needed = _NEEDS.get(self.correction, "")
        require(
            not needed or given[needed] is not None,
            f"The {self.correction} correction for mean stress needs {needed}. Give it, or choose another correction.",
        )
        require(
            needed == "psi" or (psi is None and shear_psi is None),
            f"psi and shear_psi have no effect with the correction {self.correction!r}. Remove them, or choose 'psi'.",
        )
        self.strength = self.psi = self.shear_psi = None
        if needed == "psi":
            self.psi = number(psi, "", "psi")
            self.shear_psi = self.psi if shear_psi is None else number(shear_psi, "", "shear_psi")
            require(0 <= self.shear_psi <= self.psi < 1, "Mean-stress factors must keep 0 <= shear_psi <= psi < 1.")
        elif needed:
            self.strength = positive(given[needed], "MPa", needed)
            require(
                self.strength > self.limit * self.size_factor * self.surface_factor,
                f"{needed} is below the fatigue limit. Check both, and their units.",
            )

    @property
    def rule(self) -> Rule:
        """As the kernels take it."""
        ratio = self.limit / self.shear_limit
        curve = self.curve
        if self.strength:
            mean = 1 / self.strength, GERBER if self.correction == "gerber" else GOODMAN
        else:
            mean = (self.psi or 0.0) / self.limit, SENSITIVITY
        return Rule(
            self.limit * self.size_factor * self.surface_factor,
            *mean,
            (ratio * self.size_factor / self.shear_size_factor) ** 2,
            (ratio * (self.shear_psi or 0.0) / self.psi) ** 2 if self.psi else 3.0,
            *((curve.cycles, curve.slope, curve.slope_beyond or 0.0) if curve else (0.0, 0.0, 0.0)),
        )
