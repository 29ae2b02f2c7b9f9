"""A job's load cases and combinations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fem.core.errors import choose, require
from fem.core.units import number
from fem.io.job import parts, tables
from fem.io.job.document import Entry
from fem.io.job.families import LOADS
from fem.io.job.regions import Regions
from fem.post.envelope import envelope_findings
from fem.post.outcome import Outcome
from fem.procedures.load_cases import case_steps
from fem.solvers.steps import Static


def _new_name(entry: Entry, taken: Sequence[str]) -> str:
    name: str = entry.get("name", str)
    with entry.placed("name"):
        require(name not in taken, f"There is already a case or a combination {name!r}. Choose another name.")
    return name


def load_case_steps(job: Entry, common_conditions: list[Any], regions: Regions, is_static: bool) -> list[Static]:
    """Return a step for each of [[cases]] and [[combinations]]; none if the job has neither."""
    if not job.values.keys() & {"cases", "combinations"}:
        return []
    with job.placed("cases" if "cases" in job.values else "combinations"):
        require(job.tables("cases"), "Combinations are made of load cases. Add [[cases]], each with a name and loads.")
        require(is_static, "Load cases are for a static analysis. For any other, give each a job of its own.")
        require(
            "steps" not in job.values and "repeat" not in job.table("analysis").values,
            "Each load case starts from the unloaded part, so a job with [[cases]] has no [[steps]] and no repeat.",
        )
    cases: dict[str, Any] = {}
    alone = []
    for entry in job.tables("cases"):
        entry.allow(tables.CASE.keys, tables.CASE.required)
        name = _new_name(entry, list(cases))
        cases[name] = [parts.condition(load, LOADS, regions) for load in entry.tables("loads")]
        if entry.get("alone", bool, True):
            alone.append(name)
    combinations: dict[str, Any] = {}
    for entry in job.tables("combinations"):
        entry.allow(tables.COMBINATION.keys, tables.COMBINATION.required)
        name = _new_name(entry, [*cases, *combinations])
        factors = entry.table("factors")
        combinations[name] = {}
        for case, factor in factors.values.items():
            with factors.placed(case):
                combinations[name][choose("load case", case, cases)] = number(factor, "", "a factor")
    with job.placed("cases"):
        return list(case_steps(Static(*common_conditions), cases, combinations, alone))


def with_envelope_findings(outcome: Outcome) -> Outcome:
    """Return the outcome with the table and the pictures of its envelope, if it has one."""
    envelope_tables, pictures = envelope_findings(outcome.result)
    if not envelope_tables:
        return outcome
    return replace(outcome, tables=[*envelope_tables, *outcome.tables], figures=[*outcome.figures, *pictures])
