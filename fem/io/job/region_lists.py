"""A key that lists several regions, each of which stays one of its own, as a pin's bores do."""

from copy import copy
from typing import TYPE_CHECKING, Any

from fem.io.job.document import Entry

if TYPE_CHECKING:
    from fem.io.job.regions import Regions


def listed_regions(entry: Entry, key: str, regions: "Regions") -> list[Any]:
    """Return a region's name or a remote point for each item, which may be all that a key of one region takes."""
    items = copy(entry)
    items.values = {f"{key}_{number}": item for number, item in enumerate(entry.values[key], start=1)}
    return [regions.name(items, name) for name in items.values]
