"""A job file as a study."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fem.constraints.constraint import Support
from fem.core.errors import ModelWarning, require
from fem.io.job import dynamics, parts
from fem.io.job.document import Entry, keys_of
from fem.io.job.fatigue import FatigueJob
from fem.io.job.findings import job_outcome, strength_findings
from fem.io.job.probes import Probe, rehearse
from fem.io.job.regions import meshed
from fem.loads.body import Gravity
from fem.loads.force import Force
from fem.mesh.mesh import Mesh
from fem.post.outcome import Outcome
from fem.post.report_items import Quantity
from fem.procedures.model import Model
from fem.solvers.steps import Static
from fem.study.study import Study

_KEYS = (
    "format",
    "title",
    "part",
    "refine",
    "regions",
    "remote_points",
    "nodes",
    "materials",
    "contacts",
    "elements",
    "supports",
    "loads",
    "steps",
    "analysis",
    "probes",
    "fatigue",
)
_ANALYSES = {"static": "solve", "limit_load": "limit_load", "shakedown": "shakedown", "cycle": "cycle"}
_ANALYSES |= {"modal": "modes", "buckling": "buckling", "harmonic": "harmonic"}
_MODEL_KEYS = tuple(key for key in keys_of(Model) if key not in ("mesh", "material", "contacts", "elements"))
_OWN_KEYS = {
    "solve": ("repeat",),
    "limit_load": (),
    "shakedown": ("cycles", "increments"),
    "cycle": ("factor", "cycles", "increments"),
    **dynamics.KEYS,
}


def _doubts(mesh: Mesh, conditions: list[Any]) -> list[str]:
    found = []
    if mesh.blocks[0].type.order == 1 and "tetra" not in mesh.cells:
        found.append(
            "First-order cells are too stiff in bending unless they are many and well shaped. Compare with order = 2."
        )
    for load in conditions:
        if isinstance(load, Gravity) and 9.7 < np.linalg.norm(load.acceleration) <= 10:
            found.append('A bare acceleration is in mm/s^2. For gravity write 9810, or "9.81 m/s^2".')
        if isinstance(load, Force) and isinstance(load.region, str) and mesh.region(load.region).dim == 0:
            found.append(
                f"The force on {load.region!r} is shared equally by its nodes, and the stress there has no limit."
            )
    return list(dict.fromkeys(found))


def _solve(job: Entry) -> Outcome:
    analysis = job.table("analysis")
    method = analysis.choice(_ANALYSES, "static")
    analysis.allow(("type", *_MODEL_KEYS, *_OWN_KEYS[method]))
    regions, notes = meshed(job)
    laws = parts.materials(job, regions)
    pairs = [parts.pair(entry, regions) for entry in job.tables("contacts")]
    supports = [parts.condition(entry, parts.SUPPORTS, regions) for entry in job.tables("supports")]
    always = list(supports)
    varied = list[Any]()
    for entry in job.tables("loads"):
        load = parts.condition(entry, parts.LOADS, regions, ("steady",) if method != "solve" else ())
        (always if method == "solve" or entry.get("steady", bool, False) else varied).append(load)
    steps = [parts.step(entry, always, regions) for entry in job.tables("steps")]
    conditions = [*always, *varied, *(found for step in steps for found in step.conditions)]
    options = dict(analysis.values)
    held = [found.region for found in conditions if isinstance(found, Support)]
    named = [entry.values["name"] for entry in job.tables("elements") if "name" in entry.values]
    probes = [Probe(entry, regions, held, [pair.name for pair in pairs] + named) for entry in job.tables("probes")]
    fatigue = FatigueJob(job, regions, steps, always) if "fatigue" in job.values else None
    rehearse(probes, regions.mesh, options.get("formulation"), fatigue.fields if fatigue else (), method)
    lumped = dynamics.elements(job, regions)
    notes += _doubts(regions.mesh, conditions)
    with job.placed("steps"):
        require(
            method == "solve" or method in dynamics.KEYS or len(steps) < 2,
            "This analysis makes its own steps, after one for the steady loads. Give at most one of [[steps]].",
        )
    analysis.get("mixed", bool)
    if options.get("finite_strain") != "green":
        with analysis.placed("finite_strain"):
            require(
                isinstance(options.get("finite_strain", False), bool),
                'finite_strain must be true or false, without quotes, or "green".',
            )
    with analysis.placed():
        model = Model(
            regions.mesh,
            laws,
            contacts=pairs,
            elements=lumped,
            **{key: options[key] for key in _MODEL_KEYS if key in options},
        )
        repeat = analysis.get("repeat", int, 1)
        require(1 <= repeat <= 10_000, "repeat must be between 1 and 10 000.")
    if method in dynamics.KEYS:
        outcome = dynamics.analyse(model, method, analysis, supports, steps or [Static(*always)], varied, probes)
        outcome.result.description["warnings"][:0] = notes
        return outcome
    if method == "solve":
        result = model.solve(*(steps or [Static(*always)]) * repeat)
        verdict = ""
        quantities = dict[str, Quantity]()
    else:
        settings = {key: options[key] for key in _OWN_KEYS[method] if key in options}
        answer = getattr(model, method)(*(steps or [Static(*always)]), *varied, **settings)
        result = answer.result
        (verdict, quantities) = strength_findings(answer)
    if not np.any(result.field("displacement")) and len(result.frames) == 1:
        notes.append("Nothing moves: the job has no load, or its loads act on its supports.")
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    result = replace(result, description={**result.description, "warnings": notes + result.warnings})
    if fatigue:
        return fatigue.reported(job_outcome(fatigue.rated(result), probes, conditions, verdict, quantities))
    return job_outcome(result, probes, conditions, verdict, quantities)


def read_job(path: str | PathLike[str], changes: dict[str, Any] | None = None) -> Study:
    """A job file as a study without parameters: `fem.read_job("shaft.toml").run(out="shaft")`.

    `changes` replaces values by their dotted paths, which count from 1: `{"loads.1.value": "50 MPa"}`.
    """
    document = Entry.open(Path(path))
    for dotted, value in (changes or {}).items():
        document.change(dotted, value)
    document.allow(_KEYS, ["part"])
    return Study(Path(path).stem, lambda _: _solve(document), title=document.get("title", str, ""))
