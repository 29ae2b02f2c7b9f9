"""A job's rubber whose constants are those of a fit."""

from fem.core.errors import require
from fem.io.job.arguments import arguments
from fem.io.job.document import Entry
from fem.io.job.keys import TableKeys
from fem.io.job.regions import Regions
from fem.io.results.rubber_constants import read_rubber_fit
from fem.materials.hyperelastic import Hyperelastic
from fem.materials.rubber_fitting import LAWS


def fitted_rubber(entry: Entry, cls: type, table: TableKeys, regions: Regions) -> Hyperelastic:
    """Return the law of this class from the file that `constants` names, with the table's other keys."""
    entry.allow(["type", *table.keys])
    with entry.placed("constants"):
        fit = read_rubber_fit(entry.file("constants"), next(name for name, law in LAWS.items() if law is cls))
        twice = " and ".join(name for name in (*fit.constants, "shore_a") if name in entry.values)
        require(not twice, f"The fit gives the law's constants. Remove {twice}, or remove constants.")
    options = arguments(entry, table, regions)
    with entry.placed():
        return fit.material(**options)
