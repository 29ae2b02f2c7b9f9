"""A job file as a study."""

import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fem.adapt.for_design import PartOutcome
from fem.constraints.constraint import Support
from fem.contact.joints.connected_bodies import excuse_connected
from fem.core.errors import InputError, ModelWarning, require
from fem.core.units import number
from fem.dofs.constraint_handler import INERTIA
from fem.io.job import dynamics, parts, tables
from fem.io.job.arguments import arguments
from fem.io.job.assembly import assembly_of, joined_pairs, telling_faults
from fem.io.job.bolts import bolts_of
from fem.io.job.cases import load_case_steps, with_envelope_findings
from fem.io.job.design import DesignTable, design_table
from fem.io.job.document import Entry
from fem.io.job.families import LOADS, USER_ANALYSES, normalised
from fem.io.job.fatigue import FatigueJob
from fem.io.job.findings import job_outcome, strength_findings
from fem.io.job.inputs import job_inputs
from fem.io.job.keys import TableKeys, keys_of
from fem.io.job.model import is_system, model_of, option_tables
from fem.io.job.probes import Probe, rehearse
from fem.io.job.regions import Regions, meshed
from fem.loads.bearing import Bearing
from fem.loads.body import Gravity
from fem.loads.force import Force
from fem.materials.hyperelastic import Hyperelastic
from fem.mesh.cad.sizing import MeshedPart
from fem.mesh.mesh import NoMesh
from fem.post.accelerations import acceleration_quantities
from fem.post.outcome import Outcome
from fem.post.report_items import Quantity
from fem.procedures.model import System
from fem.solvers.steps import Static
from fem.structure.structure import Structure
from fem.study.study import Study


def _modelling_warnings(model: Structure, conditions: list[Any]) -> list[str]:
    """Return warnings of the mistakes that a job makes more easily than a script."""
    messages = []
    mesh = model.mesh
    has_default_elements = sum(len(cells) for _, cells in model.chosen_elements) < mesh.cell_count
    if has_default_elements and mesh.blocks[0].type.order == 1 and "tetra" not in mesh.cells:
        is_seal = model.pairs and any(isinstance(section.material, Hyperelastic) for section in model.sections)
        other = "a finer mesh" if is_seal else "order = 2"  # contact may wrinkle second-order rubber
        messages.append(
            f"First-order cells are too stiff in bending unless they are many and well shaped. Compare with {other}."
        )
    for load in conditions:
        if isinstance(load, Gravity) and 9.7 < np.linalg.norm(load.acceleration) <= 10:
            messages.append('A bare acceleration is in mm/s^2. For gravity write 9810, or "9.81 m/s^2".')
        if isinstance(load, Force) and isinstance(load.region, str) and mesh.region(load.region).dim == 0:
            messages.append(
                f"The force on {load.region!r} is shared equally by its nodes, and the stress there has no limit."
            )
    return list(dict.fromkeys(messages))


def _loads(job: Entry, regions: Regions, is_varying: bool) -> tuple[list[Any], list[Any]]:
    """Return the job's steady loads, and those that its analysis varies."""
    if not is_varying:
        return [parts.condition(entry, LOADS, regions) for entry in job.tables("loads")], []
    steady_loads = []
    varied_loads = []
    for entry in job.tables("loads"):
        load = parts.condition(entry, LOADS, regions, tables.STEADY)
        if entry.get("steady", bool, False):
            steady_loads.append(load)
        else:
            varied_loads.append(load)
    return steady_loads, varied_loads


def _analysis_options(analysis: Entry, table: TableKeys, regions: Regions) -> dict[str, Any]:
    """Return the keyword arguments of the analysis's method."""
    options = arguments(analysis, table.minus("supports"), regions)
    if "supports" in analysis.values:
        options["supports"] = Static(*parts.supports(analysis, regions))
    return options


def _analysis_keys(analysis: Entry) -> TableKeys:
    """Return the keys of a method of `Model`, or else of a user's `Analysis`."""
    with analysis.placed("type"):
        name = normalised(analysis.get("type", str, "static"))
        if name in tables.ANALYSES:
            return tables.ANALYSES[name]
        table = keys_of(USER_ANALYSES.find(name, tables.ANALYSES))
        taken = " and ".join(sorted(table.keys.keys() & {"type", "repeat", "supports", *tables.MODEL.keys}))
        require(not taken, f"The analysis {name!r} has the parameter {taken}, which [analysis] uses itself. Rename it.")
        return table


def _with_probes(outcome: Outcome, probes: list[Probe], warnings: list[str]) -> Outcome:
    """Return the outcome of a user's analysis, with what the job itself has to say."""
    require(isinstance(outcome, Outcome), f"An analysis's run must return a fem.Outcome, not {type(outcome).__name__}.")
    result: Any = outcome.result
    result.description["warnings"][:0] = warnings
    quantities = dict(outcome.quantities)
    for probe in probes:
        try:
            measured = probe.measure(result)
            require(quantities.keys().isdisjoint(measured), "The analysis gives a quantity of its name.")
            quantities |= measured
        except InputError as error:  # the solve is worth more than one probe
            result.description["warnings"].append(f"The probe {probe.name!r} was left out. {error}")
    outcome.quantities = quantities
    return outcome


def _solve(job: Entry, mesh_part: Callable[[], tuple[Regions, list[str]]], design: DesignTable) -> Outcome:
    analysis = job.table("analysis")
    analysis_keys = _analysis_keys(analysis)
    analysis.allow(["type", *tables.MODEL.keys, *analysis_keys.keys], analysis_keys.required)
    is_users = isinstance(analysis_keys.function, type)
    method = "solve" if is_users else analysis_keys.function.__name__
    model_options = option_tables(job)
    notes: list[str] = []
    if is_system(job):
        with analysis.placed("type"):
            require(hasattr(System, method), 'A job without [part] needs type = "modal" or "harmonic".')
        regions = Regions(job, NoMesh())
        material = None
    else:
        regions, notes = mesh_part()
        material = parts.materials(job, regions)

    bolts = bolts_of(job, regions)
    pairs = joined_pairs(job, regions, notes)
    supports = parts.supports(job, regions)
    steady_loads, varied_loads = _loads(job, regions, is_varying=method != "solve")
    common_conditions = [*supports, *steady_loads]
    steps = [parts.step(entry, common_conditions, regions) for entry in job.tables("steps")]
    steps = load_case_steps(job, common_conditions, regions, is_static=method == "solve" and not is_users) or steps
    conditions = [*common_conditions, *varied_loads, *(condition for step in steps for condition in step.conditions)]

    supported_regions = [condition.region for condition in conditions if isinstance(condition, Support)]
    connection_names = [pair.name for pair in pairs]
    connection_names += [entry.values["name"] for entry in job.tables("elements") if "name" in entry.values]
    if any(getattr(condition, "relieves_inertia", False) for condition in conditions):
        connection_names.append(INERTIA)
    probes = [Probe(entry, regions, supported_regions, connection_names) for entry in job.tables("probes")]
    fatigue = FatigueJob(job, regions, steps, common_conditions) if "fatigue" in job.values else None
    formulation = job.table("model").values.get("formulation", analysis.values.get("formulation"))
    rehearse(probes, regions.mesh, formulation, fatigue.fields if fatigue else (), method)

    lumped_elements = [parts.lumped_element(entry, regions) for entry in job.tables("elements")]
    if regions.assembly:
        excuse_connected(regions.assembly.findings, regions.mesh, [*lumped_elements, *bolts], notes)
    with job.placed("steps"):
        require(
            method == "solve" or method in dynamics.METHODS or len(steps) < 2,
            "This analysis makes its own steps, after one for the steady loads. Give at most one of [[steps]].",
        )
    options = _analysis_options(analysis, analysis_keys, regions)  # first, since they may add regions to the mesh
    model = model_of(model_options, regions, material, pairs, lumped_elements, bolts)
    notes += _modelling_warnings(model, conditions)
    scales_cases = job.table("fatigue").values.keys() & {"reversed", "rotating", "history"}
    if scales_cases and any(
        isinstance(condition, Bearing) or getattr(condition, "seat", None) for condition in conditions
    ):
        notes.append(
            "A bearing load or a compression-only support acts on another side when its load reverses, which a "
            "negative factor on a load case misses. For fatigue there, solve each direction and give them as states."
        )
    with analysis.placed():
        repeat = analysis.get("repeat", int, 1)
        require(1 <= repeat <= 10_000, "repeat must be between 1 and 10 000.")
    steps = steps or [Static(*common_conditions)]

    if is_users:
        with analysis.placed():
            users_analysis = analysis_keys.function(**options)
        return _with_probes(users_analysis.run(model, *steps), probes, notes)
    if method in dynamics.METHODS:
        with analysis.placed():
            outcome = dynamics.analyse(model, method, options, supports, steps, varied_loads, probes)
        outcome.result.description["warnings"][:0] = notes
        return outcome
    verdict = ""
    quantities: dict[str, Quantity] = {}
    if method == "solve":
        result = model.solve(*steps * repeat, **options)
        quantities = acceleration_quantities(result)
    else:
        strength = getattr(model, method)(*steps, *varied_loads, **options)
        result = strength.result
        verdict, quantities = strength_findings(strength)
    if not np.any(result.field("displacement")) and len(result.frames) == 1:
        notes.append("Nothing moves: the job has no load, or its loads act on its supports.")
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    result = replace(result, description={**result.description, "warnings": notes + result.warnings})
    if fatigue:
        result = fatigue.rated(result)
    outcome = job_outcome(result, probes, conditions, verdict, quantities, design.critical_distance)
    outcome = with_envelope_findings(outcome)
    return fatigue.reported(outcome) if fatigue else outcome


def _outcome(job: Entry, design: DesignTable) -> Outcome:
    """Solve the job on one mesh. Its outcome keeps that mesh, from which the next may be made."""
    meshings: list[tuple[Regions, list[str]]] = []

    def mesh_part() -> tuple[Regions, list[str]]:
        regions, notes = meshed(job)
        meshings.append((regions, list(notes)))
        return regions, notes

    with telling_faults(meshings):
        outcome = _solve(job, mesh_part, design)
    outcome.result.description["inputs"] = job_inputs(job)
    part = None
    for regions, notes in meshings:
        part = MeshedPart(regions.mesh, notes, number(job.table("part").values.get("min_size", 0), "mm", "min_size"))
        part = replace(part, assembly=regions.assembly)
        outcome.result.description.update(assembly_of(regions))
    outcome.requirements = design.requirements
    return PartOutcome(**{field.name: getattr(outcome, field.name) for field in fields(Outcome)}, part=part)


def read_job(path: str | PathLike[str], changes: dict[str, Any] | None = None) -> Study:
    """Read a job file as a study without parameters: ``fem.read_job("shaft.toml").run(out="shaft")``.

    The file's syntax and its top-level keys are checked at once, and its tables when the study runs.

    Parameters
    ----------
    path : str or path
        The job, in TOML. The files that it names are relative to it.
    changes : dict, optional
        Values to use in place of the file's, by their dotted paths, which count from 1:
        ``{"loads.1.value": "50 MPa"}``.

    Returns
    -------
    Study
        Named after the file. Its `run` solves the job.
    """
    document = Entry.open(Path(path))
    for dotted, value in (changes or {}).items():
        document.change(dotted, value)
    document.allow(tables.JOB.keys, () if is_system(document) else tables.JOB.required)
    design = design_table(document)
    return Study(
        Path(path).stem,
        lambda _: _outcome(document, design),
        title=document.get("title", str, ""),
        default_accuracy=design.accuracy,
        time_limit=design.time_limit,
    )
