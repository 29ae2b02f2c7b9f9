"""A job's [[bolts]]."""

from fem.core.errors import require
from fem.io.job.arguments import build
from fem.io.job.document import Entry
from fem.io.job.regions import Regions
from fem.io.job.tables import BOLT
from fem.structure.bolts import Bolt, check_bolts

_REGION_KEYS = ("hole", "seats", "thread")


def refuse_scaled_cases(job: Entry) -> None:
    """Refuse a fatigue assessment that adds or scales steps, since each of them holds the preload."""
    fatigue = job.table("fatigue")
    with fatigue.placed():
        require(
            not (job.tables("bolts") and fatigue.values) or "states" in fatigue.values,
            "Every step holds the bolts' preload, so steps cannot be scaled or added. Give each extreme of the load a "
            "step, and list those as states.",
        )
        states = fatigue.values.get("states", [])
        require(
            not job.tables("bolts") or (isinstance(states, list) and all(isinstance(step, str) for step in states)),
            "With bolts, a step may be put first. Name the steps, and list the states by name.",
        )


def bolts_of(job: Entry, regions: Regions) -> list[Bolt]:
    """Return the job's bolts."""
    refuse_scaled_cases(job)
    bolts: list[Bolt] = []
    probes = [entry.values.get("name") for entry in job.tables("probes")]
    for entry in job.tables("bolts"):
        entry.allow(BOLT.keys, BOLT.required)
        supplied = {key: regions.name(entry, key) for key in _REGION_KEYS if key in entry.values}
        bolts.append(build(entry, BOLT, regions, supplied))
        with entry.placed():
            check_bolts(bolts, regions.mesh)
            quantity = f"{bolts[-1].name}_force"
            require(
                quantity not in probes, f"The bolt's name gives the quantity {quantity}. Rename the probe of that name."
            )
    return bolts
