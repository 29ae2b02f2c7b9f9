"""A job's [[bolts]]."""

from fem.core.errors import require
from fem.io.job.arguments import build
from fem.io.job.document import Entry
from fem.io.job.keys import keys_of
from fem.io.job.regions import Regions
from fem.structure.bolts import Bolt, check_bolts

_REGION_KEYS = ("hole", "seats", "thread")
BOLT = keys_of(Bolt)
for _key in _REGION_KEYS:
    BOLT = BOLT.changed(_key, words="region")


def bolts_of(job: Entry, regions: Regions) -> list[Bolt]:
    """Return the job's bolts."""
    bolts: list[Bolt] = []
    probes = [entry.values.get("name") for entry in job.tables("probes")]
    for entry in job.tables("bolts"):
        entry.allow(BOLT.keys, BOLT.required)
        supplied = {key: regions.name(entry, key) for key in _REGION_KEYS if key in entry.values}
        bolts.append(build(entry, BOLT, regions, supplied))
        with entry.placed():
            check_bolts(bolts, regions.mesh)
            quantity = f"{bolts[-1].name}_force"
            require(quantity not in probes, f"The bolt's name gives the quantity {quantity}. Rename the probe of that name.")
    return bolts
