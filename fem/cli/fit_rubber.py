"""`partfem fit` for rubber: fits the hyperelastic laws to tables of standard tests."""

import json
from argparse import Namespace
from pathlib import Path

import numpy as np

from fem.cli.terminal import print_table
from fem.core.errors import InputError, require
from fem.io.files.holding import naming_earlier, staged
from fem.io.results.constants import FILE, FORMAT
from fem.io.tables.rubber_points import RubberPoints, read_rubber_points
from fem.materials.hyperelastic import TESTS
from fem.materials.rubber_fitting import LAWS, RubberFit, fit_rubber
from fem.post.report_items import Chart, Series, plain
from fem.view.charts import draw_chart
from fem.view.formatting import shown


def _files(options: Namespace) -> dict[str, Path]:
    require(not (options.file and options.uniaxial), "A file without a flag is the uniaxial test. Give only one.")
    names = {test: getattr(options, test) for test in TESTS} | {"uniaxial": options.uniaxial or options.file}
    files = {test: Path(name) for test, name in names.items() if name}
    require(files, "Give the table of a test, with --uniaxial, --equibiaxial or --planar.")
    return files


def _fits(options: Namespace, tests: dict[str, RubberPoints]) -> tuple[list[RubberFit], list[str]]:
    """Those of the chosen law or of all, and why any was left out."""
    points = {test: (each.stretches, each.stresses) for test, each in tests.items()}
    fits = []
    refusals = []
    for law in [options.law] if options.law else LAWS:
        try:
            fits.append(fit_rubber(law, terms=3 if options.terms is None else options.terms, **points))
        except InputError as error:
            refusals.append(str(error))
    require(fits, "".join(refusals[:1]))
    return fits, refusals


def _chart(fit: RubberFit, tests: dict[str, RubberPoints]) -> Chart:
    material = fit.material()
    series = []
    for test, points in tests.items():
        stretches = np.linspace(min(points.stretches.min(), 1), max(points.stretches.max(), 1), 100)
        series.append(Series(f"{test} test", points.stretches, points.stresses, "points"))
        series.append(Series(f"{test}, {fit.law}", stretches, material.nominal_stress(stretches, test)))
    return Chart("", "stretch", "nominal stress, MPa", series)


def _constants(fit: RubberFit) -> str:
    """As a job takes them."""
    texts = {
        name: f"[{', '.join(f'{each:.5g}' for each in value)}]" if isinstance(value, list) else f"{value:.5g}"
        for name, value in fit.constants.items()
    }
    return ", ".join(f"{name} = {text}" for name, text in texts.items())


def fit_rubber_command(options: Namespace, folder: Path) -> int:
    with naming_earlier(folder / FILE):
        tests = {test: read_rubber_points(path) for test, path in _files(options).items()}
        fits, refusals = _fits(options, tests)
        charts = {f"fit_{fit.law}.png": _chart(fit, tests) for fit in fits}
    # A stable law comes first, and then one that the tests settle.
    best = min(fits, key=lambda fit: (len(fit.warnings), round(fit.scatter, 3)))
    charts["fit.png"] = charts.pop(f"fit_{best.law}.png")
    record = {"format": FORMAT, "tests": tests, **{fit.law: fit for fit in fits}}
    with staged(folder) as scratch:
        (scratch / FILE).write_text(json.dumps(plain(record), indent=1) + "\n", encoding="utf-8")
        for name, chart in charts.items():
            draw_chart(plain(chart), scratch / name)
    print(*(note for points in tests.values() for note in points.notes), sep="\n")
    rows = [(fit.law, f"{fit.scatter:.1%}", shown(fit.material().shear_modulus), _constants(fit)) for fit in fits]
    print_table(("law", "mean error", "shear modulus, MPa", "constants, MPa"), rows)
    for warning in (*refusals, *(warning for fit in fits for warning in fit.warnings)):
        print(f"Warning: {warning}")
    print(
        f"The tests cover principal stretches from {best.stretches[0]:.3g} to {best.stretches[1]:.3g}.\n\n"
        f"Plot of {best.law}: {folder / 'fit.png'}\nTo use it in a job, with the path from the job's folder:\n"
        f'[[materials]]\ntype = "{best.law}"\nconstants = {json.dumps((folder / FILE).as_posix())}'
    )
    return 0
