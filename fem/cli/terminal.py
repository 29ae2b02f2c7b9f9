"""Tables and progress in the terminal. Users' text is never read as markup."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fem.core.progress import show_progress
from fem.view.formatting import compared, kind_of, result_of, shown

_NUMERIC = ("computed", "reference", "difference", "tolerance", "value")


def _printable(text: str) -> str:
    """Return `text` as standard output will write it, so that the columns stay straight."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, errors="backslashreplace").decode(encoding)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title in header:
        table.add_column(title, justify="right" if title in _NUMERIC else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(cell)) if isinstance(cell, str) else cell for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 240)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().rstrip().splitlines()), end="\n\n", flush=True)


def print_checks(checks: Iterable[Mapping[str, Any]]) -> None:
    """Print a table of checks. For one that is not judged, the column of tolerances holds its target, if any."""
    styles = {"pass": "green", "FAIL": "bold red", "known miss": "yellow", "context": ""}
    rows: list[Any] = [
        (
            f"{check['name']}, {check['unit']}".rstrip(", "),
            kind_of(check),
            *(shown(check[key], 5) for key in ("computed", "reference")),
            *compared(check),
            Text(result_of(check), styles[result_of(check)]),
            f"{check['origin']}: {check['source']}" + (f". {check['note']}" if check["note"] else ""),
        )
        for check in checks
    ]
    if rows:
        print_table(("check", "kind", "computed", "reference", "difference", "tolerance", "result", "source"), rows)


@contextmanager
def progress(log: bool = True) -> Iterator[None]:
    """Show progress: a status line on a terminal; elsewhere, with `log`, a line on standard error for each message."""
    start = time.perf_counter()

    def stamped(message: str) -> str:
        return f"[{time.perf_counter() - start:5.1f} s] {message}"

    def write(message: str) -> None:
        if log:
            with suppress(OSError):  # a reader that has gone must not end the solve
                print(stamped(message), file=sys.stderr, flush=True)

    if sys.stderr.isatty():
        console = Console(stderr=True)
        spinner = "line" if console.options.ascii_only or console.legacy_windows else "dots"
        with (
            console.status("", spinner=spinner) as status,
            show_progress(lambda message: status.update(Text(stamped(message)))),
        ):
            yield
    else:
        with show_progress(write):
            yield
