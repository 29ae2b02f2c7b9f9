"""A job's model: its mesh, materials, pairs and lumped elements, with the options of [model]."""

from typing import Any

from fem.core.errors import require
from fem.io.job import tables
from fem.io.job.arguments import arguments
from fem.io.job.document import Entry
from fem.io.job.regions import Regions
from fem.procedures.model import Model, System

_NEED_A_PART = ("refine", "regions", "remote_points", "materials", "contacts", "model", "fatigue")


def is_system(job: Entry) -> bool:
    """Return whether the job has only lumped elements on nodes, and no mesh."""
    return "part" not in job.values and "nodes" in job.values and not job.values.keys() & _NEED_A_PART


def model_table(job: Entry) -> Entry:
    """Return the table that holds the model's options: [model] if there is one, and otherwise [analysis]."""
    analysis = job.table("analysis")
    if "model" not in job.values:
        return analysis
    for key in analysis.values:
        with analysis.placed(key):
            require(key not in tables.MODEL.keys, f"The job has a [model] table. Move {key} there.")
    entry = job.table("model")
    entry.allow(tables.MODEL.keys)
    return entry


def model_of(entry: Entry, regions: Regions, material: Any, pairs: list[Any], lumped_elements: list[Any]) -> Any:
    """Return the `Model`, or the `System` if there is no mesh. `entry` holds the options."""
    mesh = regions.mesh
    with entry.placed("finite_strain"):
        finite_strain = entry.values.get("finite_strain", False)
        require(
            isinstance(finite_strain, bool) or finite_strain == "green",
            'finite_strain must be true or false, without quotes, or "green".',
        )
    options = arguments(entry, tables.MODEL, regions)
    with entry.placed():
        if not mesh.cell_count:
            require(not options, f"{', '.join(options)}: a job without [part] has no such option. Remove it.")
            return System(*lumped_elements)
        if callable(options.get("initial_temperature")):
            options["initial_temperature"] = options["initial_temperature"](*mesh.points.T)
        return Model(mesh, material, contacts=pairs, elements=lumped_elements, **options)
