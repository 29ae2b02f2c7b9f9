"""A job's [fatigue] table. Its load cases are the states at the ends of the job's steps."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from fem.constraints.prescribed import Prescribed
from fem.core.arrays import Floats, place
from fem.core.errors import ModelWarning, require, unknown
from fem.handbook.fatigue import SNCurve
from fem.io.job.document import Entry, keys_of
from fem.io.job.regions import Regions
from fem.io.tables import Remarks
from fem.io.tables.load_history import read_history
from fem.loads.load import Load
from fem.post.endurance import Endurance
from fem.post.fatigue_assessment import Fatigue
from fem.post.fields import LONGEST_LIFE
from fem.post.outcome import Outcome, singular_words
from fem.post.rainflow import as_history
from fem.post.report_items import Picture, Quantity
from fem.post.result import Result
from fem.solvers.steps import Static

_CURVE = ("cycles", "slope", "slope_beyond")
_ROLES = ("steady", "reversed", "pulsating", "rotating", "states", "cases")
_OWN = (*_ROLES, "history", "regions")


def _endurance(entry: Entry, inherited: dict[str, Any], besides: tuple[str, ...]) -> Endurance:
    entry.allow([*keys_of(Endurance), *_CURVE, *besides], ["limit"] * (not inherited))
    given = {key: value for key, value in (inherited | entry.values).items() if key not in (*_OWN, "region")}
    curve = {key: given.pop(key) for key in _CURVE if key in given}
    with entry.placed():
        if curve:
            require({"cycles", "slope"} <= set(curve), "An S-N curve needs both cycles and slope. Add the other.")
            given["limit"] = SNCurve(given["limit"], **curve)
        return Endurance(**given)


def _history(entry: Entry, names: list[str], remarks: Remarks) -> Floats:
    """A row for each instant, from a list in the job or from a file."""
    loads = entry.values["history"]
    if isinstance(loads, str):
        loads = np.transpose(read_history(entry.file("history"), names, remarks))
    factors = as_history(loads)
    require(
        factors.shape[1] == len(names), f"Each instant of the history needs {len(names)} factors, one for each case."
    )
    require(np.ptp(factors, axis=0).any(), "No load varies in this history. Check its values.")
    return factors


class FatigueJob:
    """Its keys are checked before the solve. `always` are the supports and loads of every step."""

    def __init__(self, job: Entry, regions: Regions, steps: list[Static], always: list[Any]) -> None:
        entry = job.table("fatigue")
        self._steps = [step.name for step in steps] or [None]
        self._entry = entry
        kind = job.table("analysis").get("type", str, "static")
        with entry.placed():
            require(kind.lower() == "static", "Fatigue needs a static analysis. Remove [fatigue], or change the type.")
        zones: dict[Any, Endurance] = {None: _endurance(entry, {}, _OWN)}
        for inner in entry.tables("regions"):
            inner.allow(inner.values, ["region"])
            zones[regions.name(inner, "region")] = _endurance(inner, entry.values, ("region",))
        self._roles = {role: self._numbers(role) for role in _ROLES if role in entry.values}
        with entry.placed():
            self._fatigue = Fatigue(zones)
            named = set(self._roles) | ({"history"} & set(entry.values))
            require(
                named == {"states"}
                or named - {"steady"} == {"cases", "history"}
                or set() < named - {"steady"} <= {"reversed", "pulsating", "rotating"},
                "Say how the load varies: by states; by cases with a history; or by reversed, pulsating and rotating. "
                "Each lists steps, as in reversed = [1], and the last two ways may add steady.",
            )
            require(len(self._roles.get("rotating", "xy")) == 2, "rotating lists two steps, a quarter turn apart.")
            require(len(self._roles.get("states", "xy")) >= 2, "states lists two steps or more.")
            require(
                "states" in named
                or sum(map(len, self._roles.values())) == 1
                or not any(isinstance(found, Load | Prescribed) for found in always),
                "The job's own loads act in every step, and would count once for each load case. Move them into a "
                "step, and list that as steady.",
            )
        self._remarks = Remarks()
        with entry.placed("history"):
            names = [str(self._steps[number - 1] or "") for number in self._roles.get("cases", ())]
            self._loads = _history(entry, names, self._remarks) if "history" in named else None
        self.fields = ["fatigue_usage", "fatigue_amplitude", "fatigue_mean"]
        self.fields += ["fatigue_damage"] * (zones[None].curve is not None)

    def _numbers(self, role: str) -> list[int]:
        given = self._entry.values[role]
        found = []
        with self._entry.placed(role):
            for step in given if isinstance(given, list) else [given]:
                if isinstance(step, str) and step not in self._steps:
                    raise unknown("step", step, filter(None, self._steps))
                require(
                    self._steps.count(step) == 1 or (type(step) is int and 1 <= step <= len(self._steps)),
                    f"{step!r} does not name one step. Give a unique name, or a number from 1 to {len(self._steps)}.",
                )
                found.append(self._steps.index(step) + 1 if isinstance(step, str) else step)
            require(found, f"{role} lists no step. Name one, or remove it.")
        return found

    def rated(self, result: Result) -> Result:
        ends = {(state.step - 1) % len(self._steps) + 1: state for state in result.history}  # of the last repeat
        cases = {role: [ends[step] for step in steps] for role, steps in self._roles.items()}
        with self._entry.placed():
            if "states" in cases:
                return self._fatigue.cycle(cases["states"], on=result)
            if self._loads is not None:
                rated = self._fatigue.history(cases["cases"], self._loads, steady=cases.get("steady"), on=result)
                for warning in self._remarks.warnings:
                    warnings.warn(warning, ModelWarning, stacklevel=2)
                all_warnings = [*rated.warnings, *self._remarks.warnings]
                return replace(rated, description={**rated.description, "warnings": all_warnings})
            return self._fatigue.combine(**cases, on=result)

    def reported(self, outcome: Outcome) -> Outcome:
        result = outcome.result
        least = result.peak("fatigue_safety")
        quantities = {"fatigue_safety": Quantity.of(least), "fatigue_safety_location": Quantity(least.point, "mm")}
        words = f"The least safety against fatigue is {least.value:.3g}, at {place(least.point)}."
        figures = [Picture("Safety against fatigue", "fatigue_safety", limits=(least.value, 5 * least.value))]
        if "fatigue_damage" in self.fields:
            life = result.peak("fatigue_life")
            quantities |= {
                "fatigue_life": Quantity.of(life),
                "fatigue_damage": Quantity.of(result.peak("fatigue_damage")),
            }
            if life.value < LONGEST_LIFE / 2:
                words += f" The shortest life is {life.value:.2g} repeats of the load."
                figures.append(Picture("Fatigue damage", "fatigue_damage"))
            else:
                words += " No cycle does damage."
        if least.singular:
            words = singular_words("The stress that sets fatigue_safety", least.singular)
        notes = [*self._remarks.notes, *outcome.notes]
        if len(self._steps) > 1:
            notes.insert(0, outcome.verdict)
        return replace(
            outcome,
            verdict=f"{words} {outcome.verdict}" if len(self._steps) == 1 else words,
            quantities={**quantities, **outcome.quantities},
            notes=notes,
            figures=[*figures, *outcome.figures],
        )
