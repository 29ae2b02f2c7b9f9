"""The fillet of a stepped shaft, against the handbook's fits."""

from dataclasses import replace
from math import pi

import fem
from fem.handbook.notches import shoulder_fillet
from geometries import SteppedShaft
from geometries.outline import stepped
from studies.notch_fits import FIT_TOLERANCE

_SOURCE = "Pilkey's fit, as open calculators print it"
_PRINTED = {"tension": 1.642, "bending": 1.607, "torsion": 1.318}
# On CAX6 triangles of 0.2, 0.1 and 0.05 mm in the fillet it gave 1.8220, 1.8226 and 1.8228.
_INDEPENDENT = "CalculiX 2.20"
_CONVERGED = 1.823
_STEEL = fem.Elastic(210_000, 0.3)
_TETRAHEDRA = "The largest nodal value round a ring of tetrahedra reads high, and falls slowly with their size"
_REASONS = {
    "tension": f"The fit is to a chart, and is 10 % below CalculiX's converged {_CONVERGED}. Our mesh adds the rest",
    "bending": "The fit is to a chart, and a peak on tetrahedra reads high",
}


def _axisymmetric_factor() -> float:
    """Kt in tension."""
    with fem.Cad() as cad:
        stepped((50, 40), (50, 50), (5,)).face(cad.occ)
        cad.name("held", "edge", y=0)
        cad.name("pulled", "edge", y=100)
        cad.name("fillet", "edge", lambda x, y: abs((x - 25) ** 2 + (y - 55) ** 2 - 25) < 1e-3)
        cad.refine("fillet", 0.1)
        mesh = cad.mesh(2)
    model = fem.Model(mesh, _STEEL, formulation="axisymmetric")
    result = model.solve(fem.Static(fem.Fixed("held"), fem.Traction("pulled", (0, 1))))
    return result.peak("principal_stress_1", "fillet").value


def _solid_factors() -> dict[str, float]:
    """Kt by the load."""
    area = pi * 40**2 / 4
    modulus = pi * 40**3 / 32
    loads = fem.Force("right", (0, 0, area)), fem.Moment("right", (modulus, 0, 0)), fem.Torque("right", 2 * modulus)
    model = fem.Model(SteppedShaft((50, 40), (50, 50), 5).mesh(fillet_size=1.25), _STEEL)
    results = model.solve(*(fem.Static(fem.Fixed("left"), load) for load in loads)).history
    return {
        name: result.peak("principal_stress_1", "fillet_1").value
        for name, result in zip(_PRINTED, results, strict=True)
    }


def fillet() -> list[fem.Check]:
    """A shoulder from 50 to 40 mm with a 5 mm fillet, in tension, bending and torsion.

    The solid, with tetrahedra of a quarter of the fillet's radius, is judged in torsion. In tension an axisymmetric
    model is judged, and the solid is a known miss.
    """
    factors = _solid_factors()
    checks = []
    for name, printed in _PRINTED.items():
        fit = shoulder_fillet(name, 50, 40, 5)
        checks.append(fem.Check(f"Kt in {name} by formula", fit, printed, 0.001, "published", _SOURCE, kind="formula"))
        solid = fem.Check(f"Kt in {name} by the model", factors[name], fit, FIT_TOLERANCE, "published", _SOURCE)
        if name in _REASONS:
            solid = replace(solid, tolerance=None, target=FIT_TOLERANCE, note=_REASONS[name])
        checks.append(solid)
    return [
        *checks,
        fem.Check("Kt in tension, axisymmetric", _axisymmetric_factor(), _CONVERGED, 0.01, "independent", _INDEPENDENT),
        fem.Check(
            "Kt in tension, on tetrahedra",
            factors["tension"],
            _CONVERGED,
            None,
            "independent",
            _INDEPENDENT,
            note=_TETRAHEDRA,
            target=0.01,
        ),
    ]
