"""Fits the power law and Perzyna's to test points, by least squares on the stress itself.

A fit to logarithms would weigh the small stresses most, and bias the constants.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar, nnls
from scipy.stats import t as student

from fem.core.arrays import Floats
from fem.core.errors import require

_EXPONENTS = np.linspace(0.02, 1, 50)


class Estimate(NamedTuple):
    """With its 95 % confidence interval, from the fit's linearised covariance."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class FlowFit:
    """stress = threshold_stress + consistency x rate^rate_exponent. `scatter` is the points' standard error, in MPa."""

    constants: dict[str, Estimate]
    scatter: float
    at_bound: bool

    def stress(self, rates: ArrayLike) -> Floats:
        found = {name: estimate.value for name, estimate in self.constants.items()}
        return found.get("threshold_stress", 0.0) + found["consistency"] * np.asarray(rates) ** found["rate_exponent"]


def _fit(rates: Floats, stresses: Floats, threshold: bool) -> FlowFit:
    unit = rates.max()

    def linear(exponent: float) -> tuple[Floats, float]:
        """For a given exponent, the other constants follow linearly."""
        found, miss = nnls(np.column_stack([(rates / unit) ** exponent, *[np.ones_like(rates)] * threshold]), stresses)
        return found, float(miss) ** 2

    best = int(np.argmin([linear(exponent)[1] for exponent in _EXPONENTS]))
    bounds = _EXPONENTS[max(best - 1, 0)], _EXPONENTS[min(best + 1, len(_EXPONENTS) - 1)]
    exponent = float(
        minimize_scalar(lambda m: linear(m)[1], bounds=bounds, method="bounded", options={"xatol": 1e-12}).x
    )
    (peak, *rest), squares = linear(exponent)
    require(
        (peak > 0 and best > 0) or (threshold and peak > 0),
        "The stress does not rise with the strain rate, so these laws do not fit. Check the columns.",
    )
    consistency = peak / unit**exponent
    shape = peak * (rates / unit) ** exponent
    freedom = len(rates) - 2 - threshold
    # In terms of log(consistency), whose interval is then lopsided and never negative.
    inverse = np.linalg.pinv(np.column_stack([shape, shape * np.log(rates), *[np.ones_like(rates)] * threshold]))
    reach = student.ppf(0.975, freedom) * np.sqrt(squares / freedom * (inverse**2).sum(axis=1))
    spread = float(np.exp(min(reach[0], 200)))
    constants = {
        "consistency": Estimate(float(consistency), float(consistency / spread), float(consistency * spread)),
        "rate_exponent": Estimate(exponent, float(exponent - reach[1]), float(exponent + reach[1])),
    }
    if threshold:
        constants["threshold_stress"] = Estimate(
            float(rest[0]), max(float(rest[0] - reach[2]), 0.0), float(rest[0] + reach[2])
        )
    return FlowFit(
        constants, float(np.sqrt(squares / freedom)), not 0.0201 < exponent < 0.9999 or (threshold and not rest[0])
    )


def fit_flow_laws(rates: ArrayLike, stresses: ArrayLike) -> dict[str, FlowFit]:
    """The fits "power" and "perzyna", for strain rates in 1/s and stresses in MPa."""
    points = [np.asarray(values, dtype=float) for values in (rates, stresses)]
    require(points[0].ndim == 1 and points[0].shape == points[1].shape, "Give one stress for each strain rate.")
    require(
        np.isfinite(points).all() and np.min(points, initial=1) > 0,
        "Every strain rate and stress must be a positive number.",
    )
    require(len(np.unique(points[0])) >= 4, "The fits need points at 4 different strain rates or more.")
    order = np.lexsort(points)  # so that the order of the rows cannot change a digit
    return {name: _fit(points[0][order], points[1][order], name == "perzyna") for name in ("power", "perzyna")}
