"""The deck's steps: each a procedure, and the weights of the model's steps that make up its loads."""

from collections.abc import Iterator
from dataclasses import dataclass

from fem.core.errors import require
from fem.io.abaqus.write.cards import real, reals
from fem.loads.body import Spin
from fem.procedures.common.requests import Solve
from fem.solvers.steps import Hold, Static

MOST_INCREMENTS = 100_000
_SMALLEST_INCREMENT = 1e-5
_INSTANT = 1e-9
# CalculiX bounds the error of an increment's creep strain absolutely, so a step's accuracy is a share of this.
_CREEP_STRAIN = 1e-2
_EIGEN_ACCURACY = 1e-6
_SPINNING_INCREMENTS = 20  # CalculiX's centrifugal force lags the shape by one increment


@dataclass(frozen=True)
class Stage:
    """`cards` open the step. `weights` are None for one that takes no loads, under the supports of `step`."""

    cards: list[str]
    step: Static
    weights: list[tuple[float, Static]] | None


def _static(solve: Solve, increments: int, duration: float, accuracy: float | None = None) -> list[str]:
    """With `accuracy`, the material creeps."""
    spins = any(isinstance(load, Spin) for step in solve.steps for load in step.loads)
    if spins and solve.structure.finite_strain:
        increments = max(increments, _SPINNING_INCREMENTS)
    longest = duration / increments
    first = longest if accuracy is None else 1e-4 * longest
    return [
        f"*STEP,INC={MOST_INCREMENTS}" + ",NLGEOM" * solve.structure.finite_strain,
        "*STATIC" if accuracy is None else f"*VISCO,CETOL={real(accuracy * _CREEP_STRAIN)}",
        reals(first, duration, _SMALLEST_INCREMENT * first, longest),
    ]


def _history(solve: Solve, count: int) -> Iterator[Stage]:
    creeps = any(section.material.viscous for section in solve.structure.sections)
    for step in solve.steps[:count]:
        require(
            step.until is None and step.control is None,
            "A deck's step cannot end on an event or steer its pressure. Leave out until and control.",
        )
        if isinstance(step, Hold) and creeps:
            yield Stage(_static(solve, 1, _INSTANT * step.duration), step, [(1, step)])
        increments = 1 if isinstance(step, Hold) and not creeps else step.increments
        yield Stage(_static(solve, increments, step.duration, step.accuracy if creeps else None), step, [(1, step)])


def stages(solve: Solve, loaded: bool) -> Iterator[Stage]:
    """`loaded` says whether the steps before the modes stress the part."""
    steps = solve.steps
    last = solve.steps[-1]
    if solve.analysis == "static":
        yield from _history(solve, len(steps))
    elif solve.analysis == "cycle":
        yield from _history(solve, 1)
        for share in [solve.factor, 0.0] * solve.count:
            yield Stage(_static(solve, solve.increments, 0.5), last, [(1 - share, steps[0]), (share, last)])
    elif solve.analysis == "modes":
        yield from _history(solve, len(steps) * loaded)
        yield Stage(["*STEP" + ",PERTURBATION" * loaded, "*FREQUENCY", str(solve.count)], solve.supports or last, None)
    else:
        yield from _history(solve, len(steps) - 1)
        before = [(-1.0, step) for step in steps[-2:-1]]
        cards = ["*STEP" + ",PERTURBATION" * bool(before), "*BUCKLE", f"{solve.count},{_EIGEN_ACCURACY:.0e}"]
        yield Stage(cards, last, [(1, last), *before])
