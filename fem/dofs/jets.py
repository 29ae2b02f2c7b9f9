"""Arrays that carry their first and second derivatives (forward automatic differentiation), for a few variables.

The kinematics of a connector is written once, as a formula, and its tangent stiffness is then exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.core.arrays import Floats


@dataclass(frozen=True)
class Jet:
    """A `value`, with its `gradient` and `hessian`, which have one and two further axes over the variables."""

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def linear(cls, value: Floats, gradient: Floats) -> "Jet":
        return cls(value, gradient, np.zeros((*gradient.shape, gradient.shape[-1])))

    def __getitem__(self, index: Any) -> "Jet":
        return Jet(self.value[index], self.gradient[index], self.hessian[index])

    def __add__(self, other: "Jet | Floats | float") -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian)
        return Jet(self.value + other, self.gradient, self.hessian)

    def __mul__(self, factor: float) -> "Jet":
        return Jet(self.value * factor, self.gradient * factor, self.hessian * factor)

    def __sub__(self, other: "Jet") -> "Jet":
        return self + other * -1.0

    def through(self, value: float, slope: float, curvature: float) -> "Jet":
        """Of a scalar: a function of it that has this value and these derivatives here (the chain rule)."""
        hessian = slope * self.hessian + curvature * np.outer(self.gradient, self.gradient)
        return Jet(np.array(value), slope * self.gradient, hessian)


def product(subscripts: str, left: Jet, right: Jet | Floats) -> Jet:
    """`numpy.einsum` of two factors, of which the second may be constant. The letters y and z are reserved."""
    factors, result = subscripts.split("->")
    first, second = factors.split(",")
    constant = right.value if isinstance(right, Jet) else right
    value = np.einsum(subscripts, left.value, constant)
    gradient = np.einsum(f"{first}y,{second}->{result}y", left.gradient, constant)
    hessian = np.einsum(f"{first}yz,{second}->{result}yz", left.hessian, constant)
    if isinstance(right, Jet):
        gradient = gradient + np.einsum(f"{first},{second}y->{result}y", left.value, right.gradient)
        mixed = np.einsum(f"{first}y,{second}z->{result}yz", left.gradient, right.gradient)
        of_right = np.einsum(f"{first},{second}yz->{result}yz", left.value, right.hessian)
        hessian = hessian + mixed + mixed.swapaxes(-1, -2) + of_right
    return Jet(value, gradient, hessian)


def stacked(jets: Sequence[Jet]) -> Jet:
    """Along a new first axis."""
    return Jet(*(np.array([getattr(jet, part) for jet in jets]) for part in ("value", "gradient", "hessian")))
