"""The stepped punch's hand calculation, and the figures that its source prints."""

from math import exp, log, sqrt

import numpy as np

from fem import Check

CITATION = "An article on the stress in the critical section of a stepped punch, Vestnik Mashinostroeniya, 2017, no. 2."
SOURCE = "Vestnik Mashinostroeniya, 2017"
DIAMETERS = {"tip_diameter": 22.0, "step_diameter": 28.0, "die_diameter": 40.0}
CONCENTRATION = 1.5
FLOW_STRESSES = (350.0, 300.0)
# By the die, over the blank's flow stress: the pressure on the tip, and the fillet's stress as read from a nomogram.
PRESSURE_RATIOS = {"fixed": 4.4, "moving": 4.0}
NOMOGRAM = {"fixed": 7.0, "moving": 6.4}
# Of steel R6M5: the strokes that a punch lasts at each stress.
STRESSES = (1920.0, 2100.0, 2240.0, 2450.0)
STROKES = (3000.0, 2100.0, 1700.0, 1000.0)


def stress_ratio(concentration: float, pressure_ratio: float) -> float:
    """Return the fillet's stress over the flow stress: sqrt(0.8 k^2 q^2 + 1.7 k q + 1), for these k and q."""
    peak = concentration * pressure_ratio
    return sqrt(0.8 * peak**2 + 1.7 * peak + 1)


def life(stress: float) -> float:
    """Return the strokes, from straight lines through the published points on log-log axes, extended at the ends."""
    low = int(np.clip(np.searchsorted(STRESSES, stress) - 1, 0, len(STRESSES) - 2))
    slope = log(STROKES[low + 1] / STROKES[low]) / log(STRESSES[low + 1] / STRESSES[low])
    return STROKES[low] * exp(slope * log(stress / STRESSES[low]))


def is_tested(stress: float) -> bool:
    """Whether the published lives span this stress."""
    return STRESSES[0] <= stress <= STRESSES[-1]


def against_print(die: str) -> Check:
    ratio = stress_ratio(CONCENTRATION, PRESSURE_RATIOS[die])
    name = f"fillet stress over flow stress by formula, {die} die"
    return Check(name, ratio, NOMOGRAM[die], 0.03, "published", SOURCE, note="Read from a nomogram", kind="formula")
