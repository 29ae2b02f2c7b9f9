"""Refines the mesh of any study until its quantities are within an accuracy: adaptively if it can, else uniformly."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fem.adapt.extrapolation import Rates
from fem.adapt.loop import Goal, Plan, solve_on_meshes
from fem.adapt.marking import follows, next_sizes, targets_of
from fem.adapt.sequence import LEAST_MESHES, Convergence, MeshSample
from fem.adapt.summary import summarised
from fem.core.errors import ConvergenceError, InputError, Interrupted, require
from fem.core.progress import announce
from fem.core.units import Value
from fem.mesh.cad.sizing import Sizing, imposing
from fem.post.outcome import Outcome
from fem.post.quantities_of_interest import quantities_of_interest
from fem.post.solution import Solution

_MOST_MESHES = 12
_UNIFORM_RATIO = 1.4  # of the cell sizes of two meshes in turn
_MOST_GROWTH = 4.0  # of the number of cells, from one adapted mesh to the next


class _ToAccuracy(Plan[Sizing, Outcome]):
    """What both plans share. `outcome` is that of the finest mesh, and `samples` go from coarse to fine.

    `stop_reason` says why the plan stopped short of the goal. `solve_count` includes meshes that were discarded.
    """

    method: str
    rates: Rates

    def __init__(self, goal: Goal, first: Outcome, solve_count: int = 1) -> None:
        self.goal = goal
        self.outcome = first
        self.samples = [MeshSample.of(first)]
        self.solve_count = solve_count
        self.stop_reason = ""

    def progress(self) -> str:
        self.solve_count += 1
        return f"Accuracy: mesh {self.solve_count}"

    def convergence(self) -> Convergence:
        return Convergence(self.samples, self.rates, self.goal.accuracy)

    def _is_reached(self, convergence: Convergence) -> bool:
        worst = max((assessment.relative_error for assessment in convergence.assessments.values()), default=0)
        return len(self.samples) >= LEAST_MESHES and worst <= self.goal.accuracy

    def _limit_passed(self, growth: float) -> str:
        """Return the limit that a mesh of `growth` times the last one's size would pass, or ""."""
        dofs = growth * self.samples[-1].dofs
        if dofs > self.goal.max_dofs:
            rounded = float(f"{dofs:.2g}")
            return (
                f"the next mesh would have about {rounded:,.0f} degrees of freedom, and the limit is "
                f"{self.goal.max_dofs:,}"
            )
        return f"the limit is {_MOST_MESHES} meshes" if len(self.samples) >= _MOST_MESHES else ""

    def _accept(self, outcome: Outcome) -> None:
        self.samples.append(MeshSample.of(outcome))
        self.outcome = outcome


class _Adaptive(_ToAccuracy):
    """Gives gmsh a field of sizes. It stops, with `is_ignored`, if the mesh is mapped or moved and cannot follow."""

    method = "each finer where the one before had its error"
    rates = Rates(assumed=2.0, fastest=3.0)
    is_ignored = False

    def next_mesh(self) -> Sizing | None:
        convergence = self.convergence()
        if self.is_ignored or self._is_reached(convergence):
            return None
        result = self.outcome.result
        errors = result.governing().frames[-1].errors
        assert errors
        reported = {assessment.peak.value for assessment in convergence.assessments.values() if assessment.peak}
        singular = {query for query, trend in convergence.trends.items() if trend == "singular"}
        targets = targets_of(quantities_of_interest(result.mesh), reported, singular)
        # There must be room left for the meshes that prove the answer.
        room = 0.9 * self.goal.max_dofs / self.samples[-1].dofs
        meshes_to_come = max(4 - len(self.samples), 1)
        most_growth = float(np.clip(room ** (1 / meshes_to_come), 1.25, _MOST_GROWTH))
        sizing, growth = next_sizes(result.mesh, errors, targets, self.goal.accuracy, most_growth)
        self.stop_reason = self._limit_passed(growth)
        return None if self.stop_reason else sizing

    def record(self, sizes: Sizing, solved: Outcome) -> None:
        if len(self.samples) == 1 and not follows(solved.result.mesh, sizes):
            self.is_ignored = True
        else:
            self._accept(solved)


class _Uniform(_ToAccuracy):
    """Scales all cell sizes. Two coarser meshes come first, since they cost little and may be proof enough."""

    method = "each finer throughout"
    rates = Rates(assumed=_UNIFORM_RATIO, fastest=2.0)
    is_coarsening = True
    _scale = 1.0

    def next_mesh(self) -> Sizing | None:
        if self.is_coarsening:
            return Sizing(_UNIFORM_RATIO ** len(self.samples))
        if self.stop_reason or self._is_reached(self.convergence()):
            return None
        self.stop_reason = self._limit_passed(_UNIFORM_RATIO**self.outcome.result.mesh.dim)
        self._scale /= _UNIFORM_RATIO
        return None if self.stop_reason else Sizing(self._scale)

    def record(self, sizes: Sizing, solved: Outcome) -> None:
        dofs = solved.result.description["dofs"]
        if self.is_coarsening:
            is_coarser = dofs <= self.samples[0].dofs / 1.15
            if is_coarser:
                self.samples.insert(0, MeshSample.of(solved))
            self.is_coarsening = is_coarser and len(self.samples) < LEAST_MESHES
        elif dofs < 1.1 * self.samples[-1].dofs:
            self.stop_reason = (
                "the mesh does not get finer. Make it within the function that is refined, with fem.Cad or fem.read"
            )
        else:
            self._accept(solved)

    def run(self, solve: Callable[[Sizing], Outcome]) -> None:
        """Follow the plan. A coarser mesh that cannot be made or solved is no failure."""
        try:
            solve_on_meshes(solve, self)
        except (InputError, ConvergenceError):
            if not self.is_coarsening:
                raise
            self.is_coarsening = False
            solve_on_meshes(solve, self)


def _solve_sized(solve: Callable[[float], Outcome], takes_scale: bool, sizing: Sizing) -> Outcome:
    if takes_scale and sizing.mesh is None:
        with imposing(Sizing()):
            return solve(sizing.scale)
    with imposing(sizing):
        return solve(1.0)


def _can_adapt(result: Solution) -> bool:
    """Whether the result's own error estimate can guide the mesh: it is elastic and static, without contact."""
    is_static = "analysis" not in result.description
    return result.frames[-1].errors is not None and is_static and not result.description.get("pairs")


def as_outcome(returned: Outcome | Solution, source: str) -> Outcome:
    """Return what a user's function `returned` as an outcome. `source` names that function, for a refusal."""
    if not isinstance(returned, Outcome | Solution):
        raise InputError(f"{source} must return an Outcome or a Result, not {returned!r}.")
    return returned if isinstance(returned, Outcome) else Outcome(returned)


def refine_to(goal: Goal, solve: Callable[[float], Outcome], takes_scale: bool = False) -> Outcome:
    """Solve on meshes until `goal` is reached, and return the last outcome with its errors.

    `solve` gets a factor for all cell sizes. Unless it `takes_scale`, that is 1, and the factor goes to gmsh.
    """
    solve_sized = partial(_solve_sized, solve, takes_scale)
    announce("Accuracy: mesh 1")
    outcome = solve_sized(Sizing())
    if outcome.result.description.get("schematic"):
        return replace(outcome, notes=[*outcome.notes, "This model has no mesh, and so no mesh error."])
    plan = _Adaptive(goal, outcome) if _can_adapt(outcome.result) else _Uniform(goal, outcome)
    del outcome  # the plan lets go of it once there is a finer one
    try:
        if isinstance(plan, _Adaptive):
            solve_on_meshes(solve_sized, plan)
            if plan.is_ignored:
                plan = _Uniform(goal, plan.outcome, plan.solve_count)
        if isinstance(plan, _Uniform):
            plan.run(solve_sized)
    except (InputError, ConvergenceError, MemoryError) as error:
        plan.stop_reason = f"a finer mesh failed: {str(error).rstrip('.') or 'it does not fit in memory'}"
    except KeyboardInterrupt:
        stop = Interrupted("Interrupted before the accuracy was reached.")
        stop.result = plan.outcome.result
        raise stop from None
    return summarised(plan.outcome, plan.convergence(), plan.method, goal.accuracy, plan.stop_reason)


def converge(
    solve: Callable[[], Outcome | Solution], accuracy: Value = "1%", *, max_unknowns: int | None = None
) -> Outcome:
    """Solve on finer and finer meshes until every reported quantity is within an accuracy (a mesh convergence study).

    An elastic model without contact is refined adaptively: at each peak and probe that `solve` reads, and wherever the
    energy error is largest. Any other is refined uniformly. From a quantity's last two changes d1 and d2::

        error = 1.25 max(|d2| / (r - 1), |d1| / (R (R - 1)))

    R is 3 on adapted meshes and 2 on uniform ones, and r is d1/d2, held between 1.3 and R. A peak's estimate from the
    last mesh alone is added as the root of the squares.

    Parameters
    ----------
    solve : callable
        Takes no arguments, makes its mesh with `Cad`, a geometry or `read`, solves, and returns an `Outcome` or a
        `Result`. Each call's meshes are given the sizes that the loop has chosen.
    accuracy : float or str, default "1%"
        The error allowed, as a fraction of each value, from 0.01 % to 20 %.
    max_unknowns : int, optional
        The most degrees of freedom that a mesh may have; by default a million.

    Returns
    -------
    Outcome
        That of the last mesh. Each quantity has its `error_estimate`, or is `singular`. If a limit stopped the loop,
        the outcome holds what was reached, and has not `passed`.

    Examples
    --------
    A thick cylinder under pressure, whose hoop stress at the bore is 5/3 of the pressure:

    >>> def cylinder():
    ...     with fem.Cad() as cad:
    ...         cad.occ.addRectangle(10, 0, 0, 10, 5)
    ...         cad.name("bore", "edge", x=10)
    ...         cad.name("base", "edge", y=0)
    ...         mesh = cad.mesh(size=4)
    ...     model = fem.Model(mesh, fem.Elastic(210_000, 0.3), formulation="axisymmetric")
    ...     result = model.solve(fem.Static(fem.Symmetry("base"), fem.Pressure("bore", 60)))
    ...     return fem.Outcome(result, quantities={"hoop": fem.Quantity.of(result.peak("stress_zz"))})
    >>> hoop = fem.converge(cylinder, "1%").quantities["hoop"]
    >>> abs(hoop.value - 100) < hoop.error_estimate < 1
    True
    """
    require(callable(solve), "converge needs a function that meshes and solves, so that it can call it again.")
    return refine_to(Goal.of(accuracy, max_unknowns), lambda _: as_outcome(solve(), "The function"))
