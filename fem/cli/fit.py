"""`partfem fit`: fits the power law and Perzyna's to points of strain rate and flow stress; or rubber's laws."""

import json
from argparse import Namespace
from pathlib import Path

import numpy as np

from fem.cli.fit_rubber import fit_rubber_command
from fem.cli.terminal import print_table
from fem.core.errors import require
from fem.io.files.holding import naming_earlier, staged
from fem.io.results.constants import FILE, FORMAT
from fem.io.tables.flow_points import read_flow_points
from fem.materials.fitting import fit_flow_laws
from fem.materials.hyperelastic import TESTS
from fem.post.report_items import Chart, Series, plain
from fem.view.charts import draw_chart
from fem.view.formatting import shown

_UNITS = {"consistency": "MPa s^m", "rate_exponent": "", "threshold_stress": "MPa"}


def fit_command(options: Namespace) -> int:
    folder = Path(options.out or Path("results", "fit"))
    if any(getattr(options, name) is not None for name in ("law", "terms", *TESTS)):
        return fit_rubber_command(options, folder)
    require(options.file, "Give a table: of strain rate and stress, or of rubber with --uniaxial, for example.")
    with naming_earlier(folder / FILE):
        points = read_flow_points(Path(options.file))
        fits = fit_flow_laws(points.rates, points.stresses)
    rates = np.geomspace(points.rates.min(), points.rates.max())
    record = {"format": FORMAT, "rates": points.rates, "stresses": points.stresses, "notes": points.notes}
    laws = {
        law: {**{name: estimate._asdict() for name, estimate in fit.constants.items()}, "scatter": fit.scatter}
        for law, fit in fits.items()
    }
    series = [
        Series("test points", points.rates, points.stresses, "points"),
        *(Series(law, rates, fit.stress(rates)) for law, fit in fits.items()),
    ]
    with staged(folder) as scratch:
        (scratch / FILE).write_text(json.dumps(plain(record | laws), indent=1) + "\n", encoding="utf-8")
        draw_chart(
            plain(Chart("", "strain rate, 1/s", "flow stress, MPa", series, logarithmic="xy")), scratch / "fit.png"
        )
    print(f"{len(points.rates)} points.", *points.notes, sep="\n")
    rows = [
        (law, name, shown(estimate.value, 5), f"{shown(estimate.low)} to {shown(estimate.high)}", _UNITS[name])
        for law, fit in fits.items()
        for name, estimate in fit.constants.items()
    ]
    print_table(("law", "constant", "value", "95 % interval", "unit"), rows)
    for law, fit in fits.items():
        caveat = " A constant lies at its bound, so the intervals are rough." if fit.at_bound else ""
        print(f"The points scatter by {fit.scatter:.2g} MPa about the {law} law.{caveat}")
    print(
        f'\nPlot: {folder / "fit.png"}\nTo use them: partfem run membrane --set "constants={folder / FILE}" --set '
        "law=perzyna"
    )
    return 0
