"""What a job's report says of its inputs, beyond what the model itself knows."""

from typing import Any

from fem.io.job.document import Entry


def job_inputs(job: Entry) -> dict[str, Any]:
    """Return the name of the part's file, if the job has one."""
    part = job.table("part")
    return {"file": part.file("file").name} if "file" in part.values else {}
