"""Bree's strip: a steady pull X and a cyclic linear thermal stress Y, both over yield, in a strip that cannot bend."""

import numpy as np

import fem
from fem.mesh.grids import from_grids

_YOUNG = 200_000.0
_YIELD = 200.0
_EXPANSION = 1e-5
_SOURCE = "Bree's closed form"
_POINTS = (
    (0.5, 0.45), (0.5, 0.55), (0.2, 1.9), (0.2, 2.1), (0.7, 1.1), (0.7, 1.3), (0.9, 0.35), (0.9, 0.5), (0.2, 4.0),
    (0.4, 2.3), (0.4, 2.8), (0.4, 4.0),
)  # fmt: skip
# The ratchet strain of a cycle over the yield strain, by (X, Y).
_RATCHETS = {(0.7, 1.3): 0.102, (0.4, 4.0): 1.2}


def _regime(steady: float, cyclic: float) -> str:
    """Return the regime at (X, Y) in Bree's diagram."""
    if steady + cyclic <= 1:
        return "elastic"
    if cyclic <= min(2, 4 * (1 - steady)):
        return "shakedown"
    return "alternating plasticity" if cyclic > 2 and steady * cyclic <= 1 else "ratcheting"


def regimes() -> list[fem.Check]:
    """Bree's strip: the regime to both sides of each boundary, the ratchet strain, and the shakedown limit."""
    grid = np.stack(np.meshgrid([0, 1e-3], np.linspace(-1, 1, 101), indexing="ij"), axis=-1)
    mesh = from_grids([grid], "quad").named("left", "edge", lambda x, y: x == 0)
    mesh = mesh.named("right", "edge", lambda x, y: x > 0).named("foot", "point", lambda x, y: (x == 0) & (y == -1))
    # The strip is one cell long, and its end moves as a whole and keeps each fibre straight.
    left, right = (nodes[np.argsort(mesh.points[nodes, 1])] for nodes in map(mesh.nodes, ("left", "right")))
    ties = [fem.Equation([(1, node, "x"), (-1, right[0], "x")]) for node in right[1:]]
    ties += [fem.Equation([(1, one, "y"), (-1, other, "y")]) for one, other in zip(left, right, strict=True)]
    model = fem.Model(mesh, fem.Plastic(_YOUNG, 0.3, _YIELD, expansion=_EXPANSION), formulation="plane_stress")
    heat = fem.Temperature(lambda x, y: y * _YIELD / _YOUNG / _EXPANSION)
    checks = []

    def tension_step(steady: float) -> fem.Static:
        return fem.Static(
            fem.Fixed("left", "x"), fem.Fixed("foot", "y"), *ties, fem.Traction("right", (steady * _YIELD, 0))
        )

    def regime_check(name: str, regime: str, expected: str) -> fem.Check:
        return fem.Check(f"{expected} {name}", regime == expected, 1, 0, "exact", _SOURCE, note=f"Found: {regime}")

    for steady, cyclic in _POINTS:
        cycling = model.cycle(tension_step(steady), heat, factor=cyclic, cycles=6)
        where = f"at X = {steady:g}, Y = {cyclic:g}"
        checks.append(regime_check(where, cycling.regime, _regime(steady, cyclic)))
        if exact := _RATCHETS.get((steady, cyclic)):
            checks.append(
                fem.Check(
                    f"ratchet {where}", cycling.ratchet_strain[-1] * _YOUNG / _YIELD, exact, 0.01, "exact", _SOURCE
                )
            )
    for steady in (0.2, 0.7):
        bound = model.shakedown(tension_step(steady), heat)
        exact = min(2, 4 * (1 - steady))
        checks.append(fem.Check(f"shakedown limit at X = {steady:g}", bound.factor, exact, 0.01, "exact", _SOURCE))
        checks.append(
            fem.Check(f"eventual shakedown limit at X = {steady:g}", bound.eventual, exact, 0.01, "exact", _SOURCE)
        )
        checks.append(regime_check(f"past it at X = {steady:g}", bound.verdict, _regime(steady, 1.1 * exact)))
    return checks
