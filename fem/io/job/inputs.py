"""What a job's report says of its inputs, beyond what the model itself knows."""

from typing import Any

from fem.io.job.document import Entry


def _material_names(job: Entry) -> dict[str, str]:
    """Return the name of each common material, by its body's region, or by "all"."""
    names = {}
    for entry in job.tables("materials"):
        body = entry.values.get("body", "all")
        if "name" in entry.values:
            names[body if isinstance(body, str) else f"{entry.label}.body"] = str(entry.values["name"])
    return names


def job_inputs(job: Entry) -> dict[str, Any]:
    """Return the names of the job's file and of its materials and, if it has a part, that part's file and unit."""
    inputs: dict[str, Any] = {"job": job.path.name, "materials": _material_names(job)}
    part = job.table("part")
    if "file" in part.values:
        inputs["file"] = part.file("file").name
    if "unit" in part.values:
        inputs["unit"] = str(part.values["unit"])
    return inputs
