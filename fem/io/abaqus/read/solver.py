"""Solves a deck's steps, and gives the answer in the deck's own numbers, steps and times."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem.core.arrays import Ints
from fem.core.errors import ConvergenceError, Interrupted, ModelWarning
from fem.io.abaqus.read.dialect import Dialect
from fem.io.abaqus.read.eigensteps import buckling, frequencies
from fem.io.abaqus.read.history import History
from fem.io.abaqus.read.messages import outcome_without_units, warnings_without_units, without_units
from fem.io.abaqus.read.pairs import Pairs
from fem.io.abaqus.read.plane_stress import Layer
from fem.io.abaqus.read.sections import Sections
from fem.io.meshes.fields import need, placed
from fem.post.extremes import extreme_findings, with_steps
from fem.post.frame import Frame
from fem.post.outcome import Outcome
from fem.post.result import Result
from fem.procedures.model import Model

# The share of the displacement that a known difference from the deck's own formulation may reach.
_NEGLIGIBLE = 0.01
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Solving:
    """`model` gives the loaded or the unloaded model. `numbers` is point data to write with every frame.

    `notes` are the reader's warnings, and `remarks` what else it has to say of how it read the deck.
    """

    model: Callable[[bool], Model]
    history: History
    sections: Sections
    pairs: Pairs
    layer: Layer | None
    numbers: Mapping[str, Ints]
    notes: list[str]
    remarks: list[str]
    dialect: Dialect

    def _in_deck_time(self, frame: Frame) -> Frame:
        stretch = self.history.stretches[frame.step - 1]
        exponent = self.history.behaviour.time_exponent or 0.0
        clock = stretch.clock
        power = 1 + exponent
        if not stretch.timed:
            return replace(frame, step=stretch.number, time=clock.start)
        first, last = (clock.start + share * clock.period for share in stretch.shares)
        time = (first**power + frame.fraction * (last**power - first**power)) ** (1 / power)
        return replace(frame, step=stretch.number, fraction=(time - clock.start) / clock.period, time=time)

    def _labelled(self, result: Any, more: list[str]) -> Result:
        given = self.model(False).mesh
        source = np.arange(len(result.mesh.points))
        for ours, theirs in zip(result.mesh.blocks, given.blocks, strict=True):
            source[ours.nodes] = theirs.nodes
        numbers: dict[str, Any] = {name: values[source] for name, values in self.numbers.items()}
        frames = result.frames if "analysis" in result.description else map(self._in_deck_time, result.frames)
        said = warnings_without_units([*self.notes, *result.warnings, *more])
        description = {
            **result.description,
            "unitless": True,
            "warnings": said,
            "dialect": self.dialect.name,
            "dialect_reason": self.dialect.reason,
            "step_names": list(self.history.step_names),
        }
        frames = tuple(replace(frame, data={**frame.data, **numbers}) for frame in frames)
        found = Result(result.mesh, result.thickness, frames, description, result.seconds)
        return self.layer.flat(found) if self.layer else found

    def _check_hardening(self, state: Result) -> None:
        for name, law in self.sections.laws.items():
            if np.isfinite(law.valid_to):
                need(
                    state.field("equivalent_plastic_strain")[state.mesh.nodes(name)].max() <= law.valid_to,
                    law.cards["PLASTIC"].place,
                    "the plastic strain passes the end of this kinematic table, where hardening would stop. Extend it.",
                )

    def _doubts(self, result: Result) -> list[str]:
        """Refuses, or warns, where any increment shows that the deck's formulation would differ from ours."""
        states = result.history
        for state in states:
            self._check_hardening(state)
        doubts = []
        for name, friction in self.pairs.frictions.items():
            slips = np.array([friction.elastic_slip(state.contact(name)) for state in states])
            motions = np.array([np.abs(state.field("displacement")).max() for state in states])
            slips[slips <= np.maximum(_NEGLIGIBLE * motions, _ROUNDING * motions.max())] = 0.0
            if slips.any():
                number = self.history.stretches[states[slips.argmax()].step - 1].number
                doubts.append(
                    f"Here {name!r} sticks rigidly. With {friction.words} it would give by up to {slips.max():.3g}, "
                    f"in step {number}."
                )
        return doubts

    def _static(self) -> Outcome:
        try:
            result = self.model(True).solve(*(stretch.step for stretch in self.history.stretches))
        except (ConvergenceError, Interrupted) as error:
            error.args = (without_units(str(error)),)
            error.result = error.result and self._labelled(error.result, [])
            raise
        result = self._labelled(result, self._doubts(result))
        return with_steps(extreme_findings(result), result)

    def _eigensteps(self) -> list[Outcome]:
        found: list[Outcome] = []
        for step in self.history.eigensteps:
            with placed(step.card.place):
                try:
                    run = buckling if step.card.keyword == "BUCKLE" else frequencies
                    answer = run(step, self.model, self.history.abaqus)
                except (ConvergenceError, Interrupted) as error:
                    error.result = None
                    raise
            outcome = answer.outcome()
            later = self.history.eigensteps[len(found) + 1 :]
            suffix = f"_step_{step.number}" * any(other.card.keyword == step.card.keyword for other in later)
            quantities = {name + suffix * (name != "mass"): value for name, value in outcome.quantities.items()}
            stuck = [
                f"In the modes {name!r} sticks rigidly, and not with {friction.words.rstrip(',')}."
                for name, friction in self.pairs.frictions.items()
            ]
            found.append(replace(outcome, result=self._labelled(outcome.result, stuck), quantities=quantities))
        return found

    def outcome(self) -> Outcome:
        """The static history is the result, with the last step's modes beside it."""
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            static = [self._static()] if self.history.stretches else []
            try:
                parts = static + self._eigensteps()
            except (ConvergenceError, Interrupted) as error:
                if static:
                    error.result = replace(
                        static[0].result, description=static[0].result.description | {"complete": False}
                    )
                raise
        main = parts[0 if static else -1]
        last = parts[-1]
        said = list(dict.fromkeys(text for part in parts for text in part.result.warnings))
        for text in said:
            warnings.warn(text, ModelWarning, stacklevel=3)
        joined = Outcome(
            replace(main.result, description=main.result.description | {"warnings": said}),
            verdict=last.verdict,
            notes=[
                *(part.verdict for part in parts[:-1]),
                *(note for part in parts for note in part.notes),
                self.dialect.note(),
                *self.remarks,
            ],
            quantities={name: value for part in parts for name, value in part.quantities.items()},
            tables=[table for part in parts for table in part.tables],
            figures=[*last.figures, *(main.figures if main is not last else ())],
            modes=None if main is last else last.result,
        )
        return outcome_without_units(joined)
