"""How a metal hardens. A `Plastic` material takes any number of these, and their effects add up.

p is the equivalent plastic strain. Every modulus is a slope against plastic strain, not total strain: from a
tangent modulus Et it is E Et / (E - Et).
"""

from collections.abc import Sequence

import numpy as np

from fem.core.errors import require
from fem.core.units import Value, number, positive


class Hardening:
    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def _not_negative(value: Value, unit: str, name: str) -> float:
    found = number(value, unit, name)
    require(found >= 0, f"{name} cannot be negative: a material that softens has no unique solution.")
    return found


def _pairs(rows: Sequence[Sequence[Value]], form: str) -> Sequence[Sequence[Value]]:
    listed = isinstance(rows, list | tuple | np.ndarray) and len(rows) > 0
    require(listed and all(np.shape(row) == (2,) for row in rows), f"Give a list of ({form}) pairs, not {rows!r}.")
    return rows


class LinearHardening(Hardening):
    """Isotropic: the flow stress rises by modulus x p."""

    def __init__(self, modulus: Value) -> None:
        self.modulus = _not_negative(modulus, "MPa", "modulus")


class VoceHardening(Hardening):
    """Isotropic: the flow stress rises by rise x (1 - exp(-rate x p))."""

    def __init__(self, rise: Value, rate: Value) -> None:
        self.rise = _not_negative(rise, "MPa", "rise")
        self.rate = positive(rate, "", "rate")


class TabulatedHardening(Hardening):
    """Isotropic: the flow stress runs straight from the yield stress through (p, stress) `points`, then is level."""

    def __init__(self, points: Sequence[Sequence[Value]]) -> None:
        self.points = [
            (_not_negative(strain, "", "a plastic strain"), positive(stress, "MPa", "a flow stress"))
            for strain, stress in _pairs(points, "plastic strain, stress")
        ]
        steps = np.diff(self.points, axis=0)
        require((steps[:, 0] > 0).all(), "The table's plastic strains must rise from row to row. Sort it.")
        require((steps[:, 1] >= 0).all(), "The table's stress falls. Give true stress, which rises through necking.")
        require(
            self.points[-1][0] <= 20,
            f"The table reaches a strain of {self.points[-1][0]:g}. Its rows are (plastic strain, stress), with 0.01 "
            "for one per cent.",
        )


class KinematicHardening(Hardening):
    """Prager's linear rule: the yield surface keeps its size and moves, in a tensile test by modulus x p."""

    def __init__(self, modulus: Value) -> None:
        self.modulus = _not_negative(modulus, "MPa", "modulus")


class ChabocheHardening(Hardening):
    """Kinematic, with a back stress for each (C, gamma) in `terms`; in a tensile test C/gamma (1 - exp(-gamma p))."""

    def __init__(self, terms: Sequence[Sequence[Value]]) -> None:
        self.terms = [
            (_not_negative(modulus, "MPa", "C"), _not_negative(recall, "", "gamma"))
            for modulus, recall in _pairs(terms, "C, gamma")
        ]
