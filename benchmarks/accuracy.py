"""Whether the error estimates can be trusted, singular points are told from real peaks, and adapting pays."""

from collections.abc import Callable
from functools import partial
from math import pi
from typing import Any

import numpy as np

import fem
from benchmarks.exact_stresses import CASES, STEEL, fillet_in_torsion
from geometries.outline import Outline

_RULE = "our own goal"


def _value(outcome: fem.Outcome) -> float:
    return float(np.asarray(outcome.quantities["answer"].value))


def estimates() -> list[fem.Check]:
    """Each known answer to 1 %: the true error is at most twice the estimate, which is not far too large.

    The estimator was developed on these same problems, so they are no blind trial of it. A difference here is the
    ratio of error to estimate.
    """
    checks = []
    ratios = []
    for name, case in CASES.items():
        outcome = fem.converge(case.solve, "1%")
        error = abs(_value(outcome) - case.answer)
        estimate = outcome.quantities["answer"].error_estimate or 0.0
        ratios.append(estimate / error)
        note = f"The error is {error / case.answer:.2%}, and the estimate {estimate / case.answer:.2%}"
        ratio = error / estimate if outcome.passed else np.inf
        checks.append(
            fem.Check(f"error over estimate: {name}", ratio, 0, 2, case.origin, case.source, absolute=True, note=note)
        )
    median = float(np.median(ratios))
    return [*checks, fem.Check("estimate over error, median", median, 0, 5, "assumed", _RULE, absolute=True)]


def _plate(outline: Outline, held: list[Any], load: Any, **names: Any) -> fem.Result:
    with fem.Cad() as cad:
        outline.face(cad.occ)
        for name, (kind, where) in names.items():
            cad.name(name, kind, where)
        mesh = cad.mesh(10)
    return fem.Model(mesh, STEEL, formulation="plane_stress").solve(fem.Static(*held, load))


def l_shape(radius: float = 0) -> fem.Result:
    outline = Outline((0, 0)).to((100, 0)).to((100, 50)).to((50 + radius, 50))
    outline.to((50, 50 + radius), (50 + radius, 50 + radius)).to((50, 100)).to((0, 100))
    edges = {"top": ("edge", lambda x, y: y > 99.9), "end": ("edge", lambda x, y: x > 99.9)}
    return _plate(outline, [fem.Fixed(fem.RemotePoint("top"))], fem.Force("end", (0, -1000)), **edges)


def block(held: list[Any], load: Any) -> fem.Result:
    return _plate(
        Outline((0, 0)).to((30, 0)).to((60, 0)).to((60, 60)).to((30, 60)).to((0, 60)),
        held,
        load,
        base=("edge", lambda x, y: y < 0.1),
        ligament=("edge", lambda x, y: (y < 0.1) & (x < 30.1)),
        side=("edge", lambda x, y: x < 0.1),
        top=("edge", lambda x, y: y > 59.9),
        middle=("point", lambda x, y: (y > 59.9) & (abs(x - 30) < 0.1)),
    )


_PULL = fem.Traction("top", (0, 10))
_ROLLERS = [fem.Symmetry("base"), fem.Symmetry("side")]
POINTS: dict[str, tuple[Callable[[], fem.Result], bool]] = {
    "L-shaped plate": (l_shape, True),
    "crack": (partial(block, [fem.Symmetry("ligament"), fem.Symmetry("side")], _PULL), True),
    "clamped edge": (partial(block, [fem.Fixed("base")], _PULL), True),
    "point load": (partial(block, _ROLLERS, fem.Force("middle", (0, -100))), True),
    "L-shaped plate with a radius of 0.5": (partial(l_shape, 0.5), False),
    "even tension": (partial(block, _ROLLERS, _PULL), False),
}


def singular_points() -> list[fem.Check]:
    """Peaks that have no limit are flagged, and others are not. A flag reads 1."""
    checks = []
    for name, (solve, singular) in POINTS.items():
        peak = fem.converge(solve, "1%").quantities["peak_von_mises"]
        flagged = peak.singular and peak.error_estimate is None
        checks.append(fem.Check(name, int(flagged), int(singular), 0, "exact", "Williams's wedge", absolute=True))
    return checks


def _worst_on_the_ring(outcome: fem.Outcome, exact: float) -> float:
    """Every meridian has the same peak. One node can be right by luck, so the worst of them tells the mesh's error."""
    around, along = np.meshgrid(np.linspace(-1, 1, 7) * pi / 24, np.linspace(0.05, 0.8, 16), indexing="ij")
    radii = 20.5 - 3 * np.cos(along)
    points = np.stack([radii * np.cos(around), radii * np.sin(around), 43 - 3 * np.sin(along)], axis=-1)
    peaks = outcome.result.probe("max_shear", points.reshape(-1, 3), refine=False).reshape(around.shape).max(axis=1)
    return float(np.abs(np.append(peaks, _value(outcome)) / exact - 1).max())


def adaptive_fillet() -> list[fem.Check]:
    """The first adapted mesh, and the first uniform one, that has a shoulder's fillet in torsion within 1 %."""
    case = CASES["shoulder fillet in torsion"]
    size = 4.0
    adapted = []

    def measured(size: float) -> tuple[fem.Outcome, int, float]:
        outcome = fillet_in_torsion(size)
        return outcome, outcome.result.description["dofs"], _worst_on_the_ring(outcome, case.answer)

    def adapting() -> fem.Outcome:
        adapted.append(measured(size))
        return adapted[-1][0]

    fem.converge(adapting, "1%")
    while (uniform := measured(size))[2] > 0.01 and size > 0.7:
        size /= 1.4
    fewest_dofs = min(dofs if error <= 0.01 else np.inf for _, dofs, error in adapted)
    _, final_dofs, final_error = adapted[-1]
    counts = f"{fewest_dofs:,} against {uniform[1]:,}"
    proof = "The loop cannot know the true error, and refines on until its cautious estimate is within 1 %"
    return [
        fem.Check(
            "worst error round the fillet", 100 * final_error, 0, 1, case.origin, case.source, unit="%", absolute=True
        ),
        fem.Check(
            "unknowns, adapted over uniform",
            fewest_dofs / uniform[1],
            0,
            1 / 3,
            "assumed",
            _RULE,
            absolute=True,
            note=counts,
            kind="self",
        ),
        fem.Check(
            "unknowns at which the loop stops, over uniform",
            final_dofs / uniform[1],
            0,
            None,
            "assumed",
            _RULE,
            absolute=True,
            note=proof,
            kind="self",
            target=1 / 3,
        ),
    ]
