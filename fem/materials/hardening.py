"""How a metal hardens. A `Plastic` material takes any number of these, and their effects add up.

p is the equivalent plastic strain. Every modulus is a slope against plastic strain, not total strain: from a
tangent modulus Et it is E Et / (E - Et).
"""

from collections.abc import Sequence

import numpy as np

from fem.core.errors import require
from fem.core.units import Value, number, positive


class Hardening:
    """The base class of the hardening rules."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def _not_negative(value: Value, unit: str, name: str) -> float:
    constant = number(value, unit, name)
    require(constant >= 0, f"{name} cannot be negative: a material that softens has no unique solution.")
    return constant


def _pairs(rows: Sequence[Sequence[Value]], form: str) -> Sequence[Sequence[Value]]:
    listed = isinstance(rows, list | tuple | np.ndarray) and len(rows) > 0
    require(listed and all(np.shape(row) == (2,) for row in rows), f"Give a list of ({form}) pairs, not {rows!r}.")
    return rows


class LinearHardening(Hardening):
    """Linear isotropic hardening.

    With p the equivalent plastic strain:

        flow stress = yield_stress + modulus p

    Parameters
    ----------
    modulus : float or str
        The slope against plastic strain, in MPa. From a tangent modulus Et against total strain, it is E Et/(E
        - Et).
    """

    def __init__(self, modulus: Value) -> None:
        self.modulus = _not_negative(modulus, "MPa", "modulus")


class VoceHardening(Hardening):
    """Voce's isotropic hardening, which saturates.

    With p the equivalent plastic strain:

        flow stress = yield_stress + rise (1 - exp(-rate p))

    Parameters
    ----------
    rise : float or str
        From the yield stress to saturation, in MPa.
    rate : float
        How quickly it saturates. Dimensionless.
    """

    def __init__(self, rise: Value, rate: Value) -> None:
        self.rise = _not_negative(rise, "MPa", "rise")
        self.rate = positive(rate, "", "rate")


class TabulatedHardening(Hardening):
    """Piecewise linear (multilinear) isotropic hardening, from a table.

    The flow stress runs straight from the yield stress through the points, and is constant beyond the last.

    Parameters
    ----------
    points : sequence of (float, float or str)
        Pairs of the equivalent plastic strain, rising, and the true stress in MPa, never falling. A pair at
        zero strain must give the yield stress.

    Examples
    --------
    >>> steel = fem.Plastic(210e3, 0.3, 355, fem.TabulatedHardening([(0.02, 400), (0.15, 560)]))
    """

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
    """Prager's linear kinematic hardening: the yield surface moves and keeps its size.

    In a tensile test the stress rises by the modulus times the plastic strain:

        d(back stress) = 2/3 modulus d(plastic strain)

    Parameters
    ----------
    modulus : float or str
        The slope against plastic strain, in MPa. From a tangent modulus Et against total strain, it is E Et/(E
        - Et).
    """

    def __init__(self, modulus: Value) -> None:
        self.modulus = _not_negative(modulus, "MPa", "modulus")


class ChabocheHardening(Hardening):
    """Chaboche's nonlinear kinematic hardening: a sum of Armstrong-Frederick back stresses.

    With p the equivalent plastic strain, each back stress a follows

        da = 2/3 C d(plastic strain) - gamma a dp

    and so adds C/gamma (1 - exp(-gamma p)) to the stress of a tensile test.

    Parameters
    ----------
    terms : sequence of (float or str, float)
        For each back stress, C in MPa and the dimensionless gamma.

    Examples
    --------
    >>> steel = fem.Plastic(200e3, 0.3, 250, fem.ChabocheHardening([(60e3, 500), (5e3, 20)]))
    """

    def __init__(self, terms: Sequence[Sequence[Value]]) -> None:
        self.terms = [
            (_not_negative(modulus, "MPa", "C"), _not_negative(recall, "", "gamma"))
            for modulus, recall in _pairs(terms, "C, gamma")
        ]
