"""A study: one engineering question, with parameters."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fem.adapt.loop import Goal, Refiner, as_outcome
from fem.core.errors import ConvergenceError, Interrupted, require
from fem.core.progress import announce, clock
from fem.core.signals import uninterrupted
from fem.core.units import Value
from fem.io.results.running import running
from fem.post.outcome import Outcome
from fem.post.solution import Solution
from fem.study.parameters import Parameter, resolve
from fem.view.drawing import write_report


@dataclass(frozen=True)
class Study:
    """`solve` takes the parameters' values as attributes of one object, and returns an `Outcome` or a `Result`.

    It may set those that default to None, and what it sets is recorded. `source` cites the study's publication.
    `when_refined` replaces defaults under an accuracy, for one to turn off the study's own refinement.
    """

    name: str
    solve: Callable[[Any], Outcome | Solution]
    parameters: Sequence[Parameter] = ()
    _: KW_ONLY
    title: str = ""
    source: str = ""
    when_refined: Mapping[str, Any] = field(default_factory=dict)

    def run(
        self,
        values: Mapping[str, Any] | None = None,
        *,
        out: str | PathLike[str] | None = None,
        report: bool = True,
        accuracy: Value | None = None,
        max_unknowns: int | None = None,
        resume: bool = False,
    ) -> Outcome:
        """Solve with `values` in place of the defaults. With `out`, write the result folder there.

        If the solve stops early, the increments that converged are written before the error is raised again.
        A folder that another run holds, or where a stranger's file has one of the result's names, is refused first.
        For `accuracy` and `max_unknowns`, see `converge`.

        Each increment is saved in `out` as it converges. With `resume`, a run that was stopped or killed carries on
        from there.
        """
        require(accuracy is not None or max_unknowns is None, "max_unknowns limits refining. Give an accuracy too.")
        goal = None if accuracy is None else Goal.of(accuracy, max_unknowns)
        resolved = resolve(self.parameters, {**(self.when_refined if goal else {}), **(values or {})})
        if out is None:
            require(not resume, "resume needs `out`, the folder of the run that stopped.")
            return self._outcome(resolved, values or {}, goal)[0]
        with running(Path(out), report, resume) as run:
            run.heading = self._heading(resolved)
            with clock() as seconds:
                try:
                    outcome, settled = self._outcome(resolved, values or {}, goal)
                except (ConvergenceError, Interrupted) as error:
                    if error.result is not None:
                        with uninterrupted():
                            announce("Writing the result")
                            run.write(Outcome(error.result, verdict=str(error)), seconds)
                    raise
            with uninterrupted():
                announce("Writing the result")
                run.heading = self._heading(settled)
                outcome.notes = [*outcome.notes, *run.restart.notes()]
                run.write(outcome, seconds)
                run.finish()
            if report:
                write_report(run.folder)
        return outcome

    def _outcome(
        self, resolved: dict[str, Any], chosen: Collection[str], goal: Goal | None
    ) -> tuple[Outcome, dict[str, Any]]:
        """The outcome, and the parameters as the solve left them. `chosen` names those that the user set."""
        parameters_by_result: dict[int, SimpleNamespace] = {}

        def solve(scale: float) -> Outcome:
            parameters = SimpleNamespace(**resolved)
            if scale != 1:
                parameters.mesh_scale = scale * resolved["mesh_scale"]
            outcome = as_outcome(self.solve(parameters), f"The study {self.name!r}")
            parameters_by_result[id(outcome.result)] = parameters
            return outcome

        outcome = Refiner(solve, goal, "mesh_scale" in resolved).run() if goal else solve(1)
        settled = vars(parameters_by_result[id(outcome.result)])
        outcome.notes = [
            *outcome.notes,
            *(
                f"{parameter.name} had no effect: it needs {parameter.when[0]}={' or '.join(parameter.when[1:])}."
                for parameter in self.parameters
                if parameter.name in chosen and not parameter.applies(settled)
            ),
        ]
        return outcome, settled

    def _heading(self, values: dict[str, Any]) -> dict[str, Any]:
        """The keys of result.json that name the study and its parameters."""
        notes = {
            parameter.name: {"unit": parameter.unit, "meaning": parameter.meaning}
            for parameter in self.parameters
            if parameter.applies(values)
        }
        return {
            "study": self.name,
            "title": self.title or self.name,
            "source": self.source,
            "parameters": values,
            "parameter_notes": notes,
        }
