"""`partfem sweep`: solves many cases of a study or a job, or sizes one parameter to a limit."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from fem.cli.terminal import print_table, progress
from fem.core.errors import require
from fem.io.files.holding import naming_earlier
from fem.io.files.ownership import REPORT, SWEEP_RECORD
from fem.sweeps.case import label
from fem.sweeps.run import Sweep, sweep
from fem.sweeps.session import TABLE, default_folder
from fem.sweeps.sizing import size
from fem.sweeps.table import SINGULAR, columns_of
from fem.view.formatting import shown

_MOST_COLUMNS = 4
_MOST_ROWS = 60


def _pairs(flag: str, form: str, texts: list[str]) -> dict[str, str]:
    """Return the NAME=VALUE `texts` of `flag` as a dictionary. `form` shows the right spelling in a refusal."""
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        require(equals and name and value, f"{flag} takes {form}, not {text!r}.")
        require(name not in values, f"{flag} names {name} twice. Keep one.")
        values[name] = value
    return values


def _size_to_limit(options: Namespace, common: dict[str, Any]) -> tuple[Sweep, str]:
    """Run `--size`. Return its cases, and the name of the limited quantity."""
    require(not options.vary and not options.cases, "--size chooses its own cases. Leave out --vary and --cases.")
    require(
        len(options.at_least + options.at_most) == 1,
        "--size needs one limit: --at-least QUANTITY=VALUE, or --at-most QUANTITY=VALUE.",
    )
    ((parameter, bounds),) = _pairs("--size", "NAME=LOW:HIGH", [options.size]).items()
    require(bounds.count(":") == 1, f"--size takes NAME=LOW:HIGH, not {options.size!r}.")
    ((quantity, limit),) = _pairs("A limit", "QUANTITY=VALUE", options.at_least + options.at_most).items()
    common = {**common, "at_least" if options.at_least else "at_most": limit}
    return size(options.study, parameter, bounds.split(":"), quantity, step=options.step, **common), quantity


def _print_sweep(swept: Sweep, leading_quantity: str) -> None:
    names = list(swept.cases[0].values)
    cases = swept.cases[:_MOST_ROWS]
    all_columns = columns_of(names, swept.cases)
    columns = sorted(
        all_columns, key=lambda column: (column.quantity != leading_quantity, column.component is not None)
    )[:_MOST_COLUMNS]
    rows = [
        [
            *(shown(case.values[name], 7) for name in names),
            f"{case.status}, check failed" if case.failed_checks else case.status,
            *(column.shown(case) for column in columns),
        ]
        for case in cases
    ]
    print_table([*names, "status", *(f"{column.heading}, {column.unit}".rstrip(", ") for column in columns)], rows)
    if len(swept.cases) > len(cases):
        print(f"{len(swept.cases) - len(cases)} more cases are in {TABLE}.")
    for case in [case for case in swept.cases if not case.passed][:_MOST_ROWS]:
        print(f"{label(case.values)}: {case.reason or 'Failed checks: ' + '; '.join(case.failed_checks)}")
    for note in swept.notes:
        print(f"- {note}")
    case_warnings = dict.fromkeys(warning for case in swept.cases for warning in case.warnings)
    for warning in [*swept.warnings, *list(case_warnings)[:10]]:
        print(f"Warning: {warning}")
    if singular := [
        column.heading for column in all_columns if any(column.value(case) == SINGULAR for case in swept.cases)
    ]:
        print(f"Singular, and so without a number, in some or all cases: {', '.join(singular)}.")
    print(swept.verdict)


def sweep_command(options: Namespace) -> int:
    common = {
        "fixed": _pairs("--set", "NAME=VALUE", options.set),
        "report": not options.no_report,
        **{
            name: getattr(options, name)
            for name in ("out", "scheduler", "workers", "files", "accuracy", "max_unknowns")
        },
    }
    folder = Path(options.out or default_folder(Path(options.study).stem))
    with progress(), naming_earlier(folder / SWEEP_RECORD):
        if options.size:
            swept, leading_quantity = _size_to_limit(options, common)
        else:
            require(
                not (options.at_least or options.at_most or options.step),
                "--at-least, --at-most and --step belong to --size NAME=LOW:HIGH. Add it.",
            )
            vary = _pairs("--vary", "NAME=A,B,C", options.vary)
            swept = sweep(options.study, vary, cases=options.cases, **common)
            leading_quantity = ""
    _print_sweep(swept, leading_quantity)
    print(f"\nTable: {(swept.folder / TABLE).resolve()}")
    if not options.no_report:
        print(f"Report: {(swept.folder / REPORT).resolve()}")
    return 0 if swept.passed else 1
