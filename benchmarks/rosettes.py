"""Strain-gauge rosettes: measured readings against their published reduction, virtual ones against a closed form."""

from math import pi

import numpy as np

import fem
from fem.handbook.rosettes import Rosette
from geometries import SteppedShaft

SOURCE = "a thesis on the slewing bearing of the SRs 2000 excavator (Sofia, 2013)"

# Readings and principal strains in microstrain, and the angle to the nearer principal direction in degrees and minutes.
_PRINTED = (
    ((15, -38, -56), (19.08, -60.08), -(13 + 7 / 60)),
    ((39, -66, -84), (52.83, -97.83), -(17 + 38 / 60)),
    ((-68, 59, 68), (90, -90), -(20 + 30 / 60)),
)
_YOUNG = 210_000
_POISSON = 0.3


def _measured() -> list[fem.Check]:
    checks = []
    for number, (values, strains, angle) in enumerate(_PRINTED, start=1):
        rosette = Rosette(1e-6 * np.array(values))
        name = f"rosette {number}"
        for which, computed, printed in zip(
            ("larger", "smaller"), 1e6 * rosette.principal_strains, strains, strict=True
        ):
            checks.append(
                fem.Check(
                    f"{name}: {which} principal strain",
                    computed,
                    printed,
                    0.001,
                    "published",
                    SOURCE,
                    unit="1e-6",
                    kind="formula",
                )
            )
        nearer = (rosette.angle + 45) % 90 - 45
        checks.append(
            fem.Check(
                f"{name}: angle", nearer, angle, 0.05, "published", SOURCE, unit="deg", absolute=True, kind="formula"
            )
        )
        checks.append(
            fem.Check(
                f"{name}: larger principal stress",
                rosette.principal_stresses(_YOUNG, _POISSON)[0],
                _YOUNG * 1e-6 * strains[0],
                None,
                "inferred",
                "E x strain, as the thesis takes it, with E = 210 000",
                unit="MPa",
                note="A misprint: that leaves out Poisson's ratio. A free surface is in plane stress",
                kind="formula",
            )
        )
    return checks


def _virtual() -> list[fem.Check]:
    """On a shaft of diameter 20 with a normal stress of 100 and a shear of 50."""
    loads = fem.Force("right", (0, 0, 100 * pi * 100)), fem.Torque("right", 50 * pi * 20**3 / 16)
    model = fem.Model(SteppedShaft([20], [60]).mesh(4), fem.Elastic(_YOUNG, _POISSON))
    result = model.solve(fem.Static(fem.Fixed("left"), *loads))
    checks = []
    for kind, length in (("rectangular", 0), ("delta", 10)):
        rosette = result.rosette((6, 8, 30), "z", kind, gauge_length=length)
        name = f"{kind} rosette on a shaft"
        for which, computed, sign in zip(
            ("larger", "smaller"), rosette.principal_stresses(_YOUNG, _POISSON), (1, -1), strict=True
        ):
            exact = 50 + sign * 50 * 2**0.5
            checks.append(
                fem.Check(f"{name}: {which} stress", computed, exact, 0.01, "exact", "Mohr's circle", unit="MPa")
            )
        checks.append(
            fem.Check(f"{name}: angle", rosette.angle, -22.5, 0.2, "exact", "Mohr's circle", unit="deg", absolute=True)
        )
    return checks


def readings() -> list[fem.Check]:
    """Three measured rosettes reduced, and virtual ones on a shaft in tension and torsion."""
    return _measured() + _virtual()
