"""Tells rows that were commented out, as in "#2,50", from rows whose labels are "#1" and "#2"."""

import re

from fem.io.tables.cells import is_missing, tidy
from fem.io.tables.summary_labels import labelled_rows
from fem.io.tables.table import Table


def _unmarked_starts(table: Table, marked: set[int]) -> list[str]:
    """The first cells of some rows of data that have no mark. Totals and closing lines are not among them."""
    cells = table.columns[0]
    indices = [index for index in range(min(len(cells), len(marked) + 100)) if index not in marked]
    least_filled = min(len(table.columns), 2)
    rows = [row for row in map(table.row, indices[:100]) if row.cells[0] and len(row.filled) >= least_filled]
    summaries = labelled_rows([row.cells[0] for row in rows])
    starts = [row.cells[0] for index, row in enumerate(rows) if index not in summaries]
    return [start for start in starts if not is_missing(start)]


def pass_over_commented_rows(table: Table) -> None:
    """Leave out the rows that start with "#" where others do not. Among words, "#2" stays, with a warning."""
    if "#" not in "".join(table.columns[0]):
        return
    starts = {row: tidy(cell) for row, cell in enumerate(table.columns[0]) if cell.lstrip().startswith("#")}
    starts = {row: start for row, start in starts.items() if not is_missing(start)}
    unmarked_starts = _unmarked_starts(table, set(starts))
    if not starts or not unmarked_starts:
        return
    if all(re.match(r"\W?\d", start) for start in unmarked_starts):
        commented = [row for row, start in starts.items() if not re.match(r"#[A-Z]{3}", start)]  # as in #VALUE
    else:
        commented = [row for row, start in starts.items() if not re.match(r"#\d", start)]
        if labelled := sorted(set(starts) - set(commented)):
            table.doubts.append(
                f"{table.path.name}: {starts[labelled[0]]!r} on line {table.lines[labelled[0]]} was taken for a label, "
                "and its row for data. To comment a row out, put a blank after the #."
            )
    if 2 * len(commented) > len(table.lines):
        table.doubts.append(
            f"{table.path.name}: most rows start with #, as line {table.lines[commented[0]]} does, and were passed "
            "over as comments. If they are data, remove the #."
        )
    table.pass_over(commented, "a row that is commented out")
