"""The closed frame of a rolling mill."""

from dataclasses import replace

import numpy as np

import fem
from studies.mill_housing import study
from studies.sources import mill_housing as source

_INDEPENDENT = "CalculiX 2.20"
# Of the study's default frame.
_STOCKY = {"post_stress": 52.99, "beam_stress": 127.3, "corner_von_mises": 86.93, "buckling_factor": 137.2}


def formulas() -> list[fem.Check]:
    """The closed frame's stresses and masses against the printed table."""
    return [check for design in source.DESIGNS for check in source.against_print(design)]


def model() -> list[fem.Check]:
    """A slender solid frame against the formulas, and the mill's own against an independent model.

    The slender frame's sections are 40 mm square. For the mill's frame CalculiX ran on ten-node tetrahedra, and its
    last refinement changed the stresses by 0.03 % and the buckling factor by 0.6 %.
    """
    slender = study.run({"thickness": 40, "post_width": 40, "beam_height": 40, "load": 4000}).checks
    checks = [replace(check, name=f"slender: {check.name}") for check in slender if check.name in _STOCKY]
    stocky = study.run()
    checks += [check for check in stocky.checks if check.name in _STOCKY]
    for name, reference in _STOCKY.items():
        value = float(np.asarray(stocky.quantities[name].value))
        unit = stocky.quantities[name].unit
        checks.append(fem.Check(name, value, reference, 0.01, "independent", _INDEPENDENT, unit=unit))
    return checks
