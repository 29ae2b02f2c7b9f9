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
    """A fitted constant, with its 95 % confidence interval from the fit's linearised covariance."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class FlowFit:
    """A fit of stress = threshold_stress + consistency x rate^rate_exponent, as `fit_flow_laws` returns it.

    Parameters
    ----------
    constants : dict of str to Estimate
        "consistency" in MPa, "rate_exponent", and for Perzyna's law "threshold_stress" in MPa. Each has a
        `value`, and the `low` and `high` ends of its 95 % confidence interval.
    scatter : float
        The standard error of the points, in MPa.
    at_bound : bool
        Whether a constant lies at the end of its range.
    """

    constants: dict[str, Estimate]
    scatter: float
    at_bound: bool

    def stress(self, rates: ArrayLike) -> Floats:
        """Return the fitted flow stress.

        Parameters
        ----------
        rates : array_like
            The strain rates, in 1/s.

        Returns
        -------
        ndarray
            In MPa.
        """
        values = {name: estimate.value for name, estimate in self.constants.items()}
        viscous_stress = values["consistency"] * np.asarray(rates) ** values["rate_exponent"]
        return values.get("threshold_stress", 0.0) + viscous_stress


def _fit(rates: Floats, stresses: Floats, with_threshold: bool) -> FlowFit:
    """Search for the exponent alone, since the other constants follow from it by linear least squares."""
    fastest = rates.max()
    threshold_columns = [np.ones_like(rates)] if with_threshold else []

    def linear_fit(exponent: float) -> tuple[Floats, float]:
        """Return the viscous stress at the fastest rate and any threshold, and the sum of squared residuals."""
        coefficients, residual = nnls(np.column_stack([(rates / fastest) ** exponent, *threshold_columns]), stresses)
        return coefficients, float(residual) ** 2

    best = int(np.argmin([linear_fit(exponent)[1] for exponent in _EXPONENTS]))
    bounds = _EXPONENTS[max(best - 1, 0)], _EXPONENTS[min(best + 1, len(_EXPONENTS) - 1)]
    optimum = minimize_scalar(lambda m: linear_fit(m)[1], bounds=bounds, method="bounded", options={"xatol": 1e-12})
    exponent = float(optimum.x)
    coefficients, squares = linear_fit(exponent)
    peak = coefficients[0]
    require(
        peak > 0 and (best > 0 or with_threshold),
        "The stress does not rise with the strain rate, so these laws do not fit. Check the columns.",
    )
    consistency = peak / fastest**exponent
    viscous_stresses = peak * (rates / fastest) ** exponent
    degrees_of_freedom = len(rates) - 2 - len(threshold_columns)
    variance = squares / degrees_of_freedom
    # In terms of log(consistency), whose interval is then lopsided and never negative.
    jacobian = np.column_stack([viscous_stresses, viscous_stresses * np.log(rates), *threshold_columns])
    margins = student.ppf(0.975, degrees_of_freedom) * np.sqrt(variance * (np.linalg.pinv(jacobian) ** 2).sum(axis=1))
    spread = float(np.exp(min(margins[0], 200)))
    constants = {
        "consistency": Estimate(float(consistency), float(consistency / spread), float(consistency * spread)),
        "rate_exponent": Estimate(exponent, float(exponent - margins[1]), float(exponent + margins[1])),
    }
    at_bound = not 0.0201 < exponent < 0.9999
    if with_threshold:
        threshold = float(coefficients[1])
        margin = float(margins[2])
        constants["threshold_stress"] = Estimate(threshold, max(threshold - margin, 0.0), threshold + margin)
        at_bound = at_bound or threshold == 0
    return FlowFit(constants, float(np.sqrt(variance)), at_bound)


def fit_flow_laws(rates: ArrayLike, stresses: ArrayLike) -> dict[str, FlowFit]:
    """Fit the constants of `PowerLaw` and of `Perzyna` to measured flow stresses, by least squares.

    The exponent is sought between 0.02 and 1:

        "power"     stress = consistency rate^rate_exponent
        "perzyna"   stress = consistency rate^rate_exponent + threshold_stress

    Parameters
    ----------
    rates : array_like
        The strain rates, in 1/s; at least four different ones.
    stresses : array_like
        The flow stress at each, in MPa.

    Returns
    -------
    dict of str to FlowFit
        The fits "power" and "perzyna".

    Examples
    --------
    >>> rates = np.array([1e-4, 1e-3, 1e-2, 1e-1])
    >>> round(fem.fit_flow_laws(rates, 200 * rates**0.45)["power"].constants["rate_exponent"].value, 3)
    0.45
    """
    rates = np.asarray(rates, dtype=float)
    stresses = np.asarray(stresses, dtype=float)
    require(rates.ndim == 1 and rates.shape == stresses.shape, "Give one stress for each strain rate.")
    points = np.array([rates, stresses])
    require(
        np.isfinite(points).all() and np.min(points, initial=1) > 0,
        "Every strain rate and stress must be a positive number.",
    )
    require(len(np.unique(rates)) >= 4, "The fits need points at 4 different strain rates or more.")
    order = np.lexsort(points)  # so that the order of the rows cannot change a digit
    return {
        "power": _fit(rates[order], stresses[order], with_threshold=False),
        "perzyna": _fit(rates[order], stresses[order], with_threshold=True),
    }
