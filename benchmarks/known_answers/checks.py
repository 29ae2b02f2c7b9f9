"""Sets the true error of each known answer against the estimate from the same single mesh."""

import warnings
from collections.abc import Mapping

import numpy as np

import fem
from benchmarks.known_answers import eigenvalues, stresses
from benchmarks.known_answers.problem import Problem

HALVES = {
    "development": stresses.DEVELOPMENT | eigenvalues.DEVELOPMENT,
    "held out": stresses.HELD_OUT | eigenvalues.HELD_OUT,
}
_GOAL = "our own goal"
_WORST_RATIO = 1.5


def ratios_of(problem: Problem) -> list[tuple[float, bool]]:
    """Return the true error over the estimate on each of a problem's meshes, and whether the estimate was trusted."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fem.ModelWarning)  # of first-order cells and of symmetry, which are meant
        readings = [problem.read(**cells) for cells in problem.meshes]
    return [
        (abs(reading.value - problem.answer) / max(reading.error, 1e-300), not reading.doubt) for reading in readings
    ]


def _of_problem(name: str, problem: Problem, ratios: list[tuple[float, bool]]) -> fem.Check:
    """The worst trusted mesh counts. If none is trusted, the worst of all is shown as context."""
    trusted = [ratio for ratio, is_trusted in ratios if is_trusted]
    listed = ", ".join(f"{ratio:.1f}" if is_trusted else f"({ratio:.1f})" for ratio, is_trusted in ratios)
    worst = max(trusted or [ratio for ratio, _ in ratios])
    tolerance = _WORST_RATIO if trusted else None
    return fem.Check(
        name, worst, 0, tolerance, problem.origin, problem.source, absolute=True, note=f"By mesh: {listed}"
    )


def _of_half(half: str, problems: Mapping[str, Problem]) -> list[fem.Check]:
    by_problem = {name: ratios_of(problem) for name, problem in problems.items()}
    ratios, is_trusted = map(np.array, zip(*(pair for pairs in by_problem.values() for pair in pairs), strict=True))
    trusted = ratios[is_trusted]
    doubted = ratios[~is_trusted]
    quartiles = ", ".join(f"{ratio:.2f}" for ratio in np.percentile(trusted, [0, 25, 50, 75, 100]))
    misses = f"{np.count_nonzero(trusted > 1)} of {len(trusted)}"
    doubts = (
        f"{len(doubted)} of {len(ratios)}. Of these {np.count_nonzero(doubted > 1)} are too small, and the largest "
        f"error over estimate is {doubted.max(initial=0):.1f}"
    )
    goals = [
        ("trusted estimates that are too small, %", 100 * np.mean(trusted > 1), 10, misses),
        ("estimate over error, median", 1 / np.median(trusted), 3, f"Error over estimate, by quartiles: {quartiles}"),
        ("estimates that are not trusted, %", 100 * np.mean(~is_trusted), 40, doubts),
    ]
    return [
        *(_of_problem(f"{half}: {name}", problems[name], by_problem[name]) for name in problems),
        *(
            fem.Check(f"{half}: {name}", float(value), 0, most, "assumed", _GOAL, absolute=True, note=note)
            for name, value, most, note in goals
        ),
    ]


def single_mesh_estimates() -> list[fem.Check]:
    """Known stresses, frequencies and buckling factors on coarse and fine meshes: the true error over its estimate.

    The estimate was developed on one half of the problems, and then tried on the other. A ratio in brackets is of an
    estimate that the result itself says cannot be trusted.
    """
    return [check for half, problems in HALVES.items() for check in _of_half(half, problems)]
