"""A job's [design] table: what the part must meet, and how its stress to size by is found."""

from dataclasses import dataclass

from fem.core.errors import require
from fem.core.units import Value, positive
from fem.io.job import tables
from fem.io.job.document import Entry
from fem.io.meshes.files import is_geometry
from fem.mesh.cad.sizing import checked_accuracy
from fem.post.design.requirements import Requirements


@dataclass(frozen=True)
class DesignTable:
    """The table's values. `accuracy` is None if the job is to be solved on one mesh."""

    requirements: Requirements
    critical_distance: float | None
    accuracy: Value | None
    time_limit: float


def design_table(job: Entry) -> DesignTable:
    """Read the table. Without an `accuracy`, a geometry that is given no size refines itself."""
    entry = job.table("design")
    keys = tables.DESIGN.keys
    entry.allow(keys)
    values = {name: entry.values.get(name, key.default) for name, key in keys.items()}
    part = job.table("part").values
    can_refine = isinstance(part.get("file"), str) and is_geometry(part["file"])
    accuracy = values.pop("accuracy")
    with entry.placed("accuracy"):
        require(accuracy is not True, 'accuracy is a fraction, such as "2%", or false.')
        require(can_refine or not accuracy, "Only a geometry can be refined to an accuracy. Remove this key.")
        accuracy = accuracy and checked_accuracy(accuracy)
    if accuracy is None and can_refine and "size" not in part:
        accuracy = tables.DEFAULT_ACCURACY
    with entry.placed():
        distance = values.pop("critical_distance")
        distance = None if distance is None else positive(distance, "mm", "critical_distance")
        time_limit = positive(values.pop("time_limit"), "s", "time_limit")
        return DesignTable(Requirements(**values), distance, accuracy or None, time_limit)
