"""Reads whole columns of a table as numbers, and refuses anything else in them."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.io.tables.cells import BLANKS, ONE_COLUMN, Row, is_number
from fem.io.tables.comments import pass_over_commented_rows
from fem.io.tables.logger_rows import refuse_logger_rows
from fem.io.tables.numbers import read_numbers
from fem.io.tables.table import Table
from fem.io.tables.totals import pass_over_totals
from fem.io.tables.unlabelled_totals import refuse_unlabelled_total


def require_headings(table: Table) -> None:
    """Refuse a value to the right of the headings, since a split number would move the values after it."""
    width = max((len(row.cells) for row in table.headings), default=0)
    last_headed = max((column for column in range(width) if table.heading(column)), default=0)
    for column in range(last_headed + 1, len(table.columns)):
        row = table.first_filled(column)
        if row is None:
            continue
        may_be_decimals = column == last_headed + 1 and table.columns[column][row].isdigit()
        if column >= width or (may_be_decimals and table.separator == ","):
            raise InputError(
                f"{table.path}, line {table.lines[row]} has more values than there are headings. Decimal commas, or "
                "blanks within numbers, make more cells of one: save the table with semicolons."
            )


def _is_footer(row: Row, columns: Sequence[int]) -> bool:
    """Whether a last row is closing text, and not data.

    Cells that all hold digits are damaged values. With one column to go by, so is all but a line of words.
    """
    cells = [row.cells[column] for column in columns]
    if any(map(is_number, cells)) or all(re.search(r"\d", cell) for cell in cells):
        return False
    if is_number(row.cells[0]) and any(cells):  # an instant at which the gauges read "OVER"
        return False
    return len(cells) > 1 or (not any(map(is_number, row.cells)) and " " in " ".join(row.filled))


def _pass_over_footer(table: Table, columns: Sequence[int]) -> None:
    end = len(table.lines)
    while end and _is_footer(table.row(end - 1), columns):
        end -= 1
    require(end, f"{table.path} holds no numbers in the columns that are needed. Check its headings.")
    table.pass_over(range(end, len(table.lines)), "a closing line with no values")


def _require_aligned(table: Table) -> None:
    """Refuse a short row in a table separated by blanks, where an empty cell moves later values to the left."""
    column = table.columns[table.filled_columns()[-1]]
    if is_number(column[0]) or is_number(column[-1]):
        short_line = next((line for line, cell in zip(table.lines, column, strict=True) if not cell), None)
        require(short_line is None, f"{table.path}, line {short_line} has fewer values than other lines. Correct it.")


def _may_be_times(texts: list[str], must_be_even: bool) -> bool:
    """Whether they are whole numbers that rise: four or more in even steps, or else three or more in any."""
    if len(texts) < (4 if must_be_even else 3) or not all(re.fullmatch(r"\d{1,15}", text) for text in texts):
        return False
    steps = {int(later) - int(earlier) for earlier, later in pairwise(texts)}
    return min(steps) > 0 and (len(steps) == 1 or not must_be_even)


def _require_one_column(table: Table) -> None:
    """Refuse a single column if its cells could be two: "0,5" or "1 200" may be a time and a value."""
    cells = table.columns[0]
    for mark, name, meaning in ((",", "comma", "decimal mark"), (" ", "blank", "mark of thousands")):
        if not all(mark in cell.strip() for cell in cells):
            continue
        leading = [cell.strip().partition(mark)[0] for cell in cells[:100]]
        has_two_headings = mark == "," and re.search(r",\S", table.heading(0))
        if _may_be_times(leading, must_be_even=mark == ",") or not table.headings or has_two_headings:
            raise InputError(
                f"{table.path}: every line has a {name}, which could be a {meaning} or part two columns. Keep the one "
                f"column of values under its name, or write the numbers with no {name}."
            )


def read_columns(table: Table, columns: Sequence[int]) -> list[Floats]:
    """The numbers of each column. Comments, totals and closing lines are passed over; other odd cells are refused.

    Parameters
    ----------
    table : Table
        It loses the rows that are passed over.
    columns : sequence of int
        Counted from 0.
    """
    pass_over_commented_rows(table)
    pass_over_totals(table, columns)
    _pass_over_footer(table, columns)
    refuse_logger_rows(table, columns)
    if table.separator == BLANKS:
        _require_aligned(table)
    if table.separator == ONE_COLUMN:
        _require_one_column(table)
    values = read_numbers(table, [(table.columns[column], table.lines) for column in columns])
    refuse_unlabelled_total(table, dict(zip(columns, values, strict=True)))
    return values
