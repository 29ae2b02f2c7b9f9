"""Writes the page from a run of the cases, or checks it against one."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping, Sequence
from difflib import unified_diff
from functools import partial
from inspect import getdoc
from pathlib import Path

from benchmarks.page.rows import Row, rows_of
from benchmarks.page.text import page, read_rows
from fem import Check
from fem.cli import registry
from fem.core.errors import InputError, choose, require
from fem.io.files.staging import staged_file
from fem.study.verification import CaseRun, load_runs, run_case, verified

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "verification.md"


def _docstring(name: str) -> str:
    try:
        return getdoc(registry.benchmark(name)) or ""
    except (ImportError, AttributeError) as error:
        print(f"{name} cannot be loaded: {error}. Check its entry point, and install again.", file=sys.stderr)
        return "Cannot be loaded."


def _solve(name: str) -> Sequence[Check]:
    return registry.benchmark(name)()


def _runs(chosen: Sequence[str], saved: Sequence[Path] | None) -> Iterator[CaseRun]:
    """Yield the run of each chosen case: solved now, or read from the files `saved`."""
    stored = {run.name: run for file in saved or () for run in load_runs(file)}
    for name in chosen:
        if saved:
            run = stored.get(name, CaseRun(name, skipped=f"{' or '.join(map(str, saved))} holds no run of it."))
        else:
            run = run_case(name, partial(_solve, name))
        if run.skipped:
            print(f"{name}: skipped. {run.skipped}", flush=True)
        elif run.failures:
            print(f"{name}: FAIL. {run.error or '; '.join(run.failures)}", flush=True)
        elif not saved:
            print(f"{name}: pass", flush=True)
        yield run


def _renewed(rows: Sequence[Row], run: CaseRun) -> list[Row]:
    """Replace a case's rows by those of its run. A case that was skipped keeps the rows that it had."""
    if run.skipped:
        return list(rows)
    return [row for row in rows if row.case != run.name] + rows_of(run)


def _replace(file: Path, text: str) -> None:
    with staged_file(file) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def _agrees(file: Path, docstrings: Mapping[str, str], rows: Sequence[Row]) -> bool:
    """Whether the page is the one that `rows` give, but for their drift. If not, the lines that differ are printed."""
    text = file.read_text(encoding="utf-8")
    written = read_rows(text)
    expected = page(docstrings, [next(filter(row.admits, written), row) for row in rows])
    if text == expected:
        print(f"{file} agrees with the run.")
        return True
    print(*unified_diff(text.splitlines(), expected.splitlines(), str(file), "the run", n=0, lineterm=""), sep="\n")
    print(f"{file} disagrees with the run. If the run is right, give the same command without --check.")
    return False


def _carry_out(options: Namespace) -> bool:
    """The page is written after each case, so that an interrupted run keeps its rows."""
    file: Path = options.page
    names = registry.names(registry.BENCHMARKS)
    require(names, "No benchmark is installed. Run pip install --editable . in the checkout.")
    chosen = [choose("benchmark", name.lower().replace("_", "-"), names) for name in options.names] or names
    require(file.parent.is_dir(), f"There is no folder {file.parent}. Run this in a checkout, or give --page.")
    rows = []
    if file.exists() or options.check:
        text = file.read_text(encoding="utf-8")
        require(text.startswith("# Verification\n"), f"{file} is not the verification page. Give another --page.")
        rows = [row for row in read_rows(text) if row.case in names]
    docstrings = {name: _docstring(name) for name in names}
    runs = []
    for run in _runs([] if options.no_run else chosen, options.saved):
        runs.append(run)
        rows = _renewed(rows, run)
        if not (options.check or options.saved):
            _replace(file, page(docstrings, rows))
    passed = options.no_run or verified(runs, may_skip=False)
    if options.check:
        if any(run.skipped for run in runs):
            print(f"{file} cannot be checked, since cases were skipped.")
            return False
        return _agrees(file, docstrings, rows) and passed
    _replace(file, page(docstrings, rows))
    print(f"Written: {file}")
    return passed


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a case failed or was skipped or the page disagrees, and 2 if the input was refused."""
    parser = ArgumentParser("python -m benchmarks.page", description="Run the benchmarks and write their page.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="run only these cases, and keep the other rows")
    parser.add_argument("--no-run", action="store_true", help="keep every row, and renew the notes and the misprints")
    parser.add_argument(
        "--from",
        dest="saved",
        type=Path,
        action="append",
        metavar="FILE",
        help="take a run from partfem verify --save; may be repeated",
    )
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if the page disagrees")
    parser.add_argument("--page", type=Path, default=PAGE, metavar="FILE", help="by default the manual's page")
    options = parser.parse_args(arguments)
    if options.no_run and (options.names or options.saved):
        parser.error("--no-run takes no run. Leave out either it, or the names and --from.")
    try:
        return 0 if _carry_out(options) else 1
    except (InputError, OSError, UnicodeDecodeError) as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. A page that was being written holds the cases that had finished.", file=sys.stderr)
        return 130
