"""The grinder's drive as published, in SI units, and its exact figures."""

from fem import Check, Floats

CITATION = (
    '"The state-space method in the analysis of torsional vibrations of a rotary drive", Vestnik Mashinostroeniya, '
    "2017, no. 2"
)
INERTIAS = (0.04, 0.055883, 0.105, 2.7313)
COMPLIANCES = (0.00316, 0.009, 0.000338, 1.6e-5)
DAMPING = 16.74
BREAKDOWN_TORQUE = 158.263
POLE_PAIRS = 2
BREAKDOWN_SLIP = 0.378334
SUPPLY = 314.0
EXACT = (5.257, 102.82, 231.49, 804.82)
PRINTED = {1: 7.47, 3: 231.4, 4: 804.82}
TWISTS = {0: -95.9, 166: -120.0, 790: -110.3}
"""The twist of the wheel's link in dB, by circular frequency."""
_SOURCE = "Vestnik Mashinostroeniya, 2017"
_EQUATIONS = "the source's equations"
_MISPRINT = "A misprint: its spring to the ground has the wrong sign, which also loses the second frequency"


def against_sources(natural: Floats, twists: Floats, peak: float) -> list[Check]:
    checks = [
        Check(f"frequency {k + 1}, as tabulated", natural[k], value, 2e-4, "exact", _EQUATIONS, unit="rad/s")
        for k, value in enumerate(EXACT)
    ]
    for number, printed in PRINTED.items():
        name = f"frequency {number}, as printed"
        tolerance = None if number == 1 else 1e-3
        note = _MISPRINT if number == 1 else ""
        checks.append(
            Check(name, natural[number - 1], printed, tolerance, "published", _SOURCE, unit="rad/s", note=note)
        )
    checks += [
        Check(f"twist at {speed} rad/s", twist, exact, 0.06, "exact", _EQUATIONS, unit="dB", absolute=True)
        for twist, (speed, exact) in zip(twists, TWISTS.items(), strict=True)
    ]
    return [
        *checks,
        Check("peak of the twist", peak, 800, None, "published", _SOURCE, unit="rad/s", note="Read from a plot"),
    ]
