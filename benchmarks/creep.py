"""Creep against closed forms."""

import warnings

import fem
from benchmarks.lame import wall


def cylinder() -> list[fem.Check]:
    """A thick cylinder in steady creep, as NAFEMS R0027's test 7."""
    inner = 100.0
    outer = 200.0
    pressure = 200.0
    power = 5
    model = fem.Model(
        wall(inner, outer, 5, 2.5, quads=True),
        fem.Norton(200_000, 0.3, "3.125e-14 1/h", power),
        formulation="axisymmetric",
    )
    step = fem.Hold(fem.Symmetry("bottom"), fem.Symmetry("top"), fem.Pressure("bore", pressure), duration="1000 h")
    with warnings.catch_warnings(action="ignore", category=fem.ModelWarning):  # the test is linear at any strain
        result = model.solve(step)
    checks = []
    for radius in (inner, 150.0, outer):
        exact = (
            pressure * (1 - (1 - 2 / power) * (outer / radius) ** (2 / power)) / ((outer / inner) ** (2 / power) - 1)
        )
        checks.append(
            fem.Check(
                f"hoop stress at r = {radius:g}",
                result.probe("stress_zz", (radius, 0)),
                exact,
                0.01,
                "exact",
                "closed form",
                unit="MPa",
            )
        )
    return checks


def relaxation() -> list[fem.Check]:
    """The stress in a bar that is stretched and held, under Norton's law and under Perzyna's."""
    young = 200_000.0
    initial_stress = 200.0
    mesh = wall(1, 2, 1, 1, quads=True)
    supports = (fem.Symmetry("bottom"), fem.Prescribed("top", y=initial_stress / young))
    checks = []
    # With an overstress x that creeps at A x^n: x^(1 - n) grows by (n - 1) E A each second.
    for name, law, threshold, coefficient, power in (
        ("Norton", fem.Norton(young, 0.3, 1e-16, 5), 0, 1e-16, 5),
        ("Perzyna", fem.Perzyna(young, 0.3, 50, 1e5, 0.5), 50, 1e-10, 2),
    ):
        history = (
            fem.Model(mesh, law, formulation="axisymmetric")
            .solve(*(fem.Hold(*supports, duration=time) for time in (100, 9900)))
            .history
        )
        for state in (state for state in history if state.fraction == 1):
            exact = threshold + (
                (initial_stress - threshold) ** (1 - power) + (power - 1) * young * coefficient * state.time
            ) ** (1 / (1 - power))
            checks.append(
                fem.Check(
                    f"{name}, after {state.time:g} s",
                    state.mean("stress_yy"),
                    exact,
                    0.01,
                    "exact",
                    "closed form",
                    unit="MPa",
                )
            )
    return checks
