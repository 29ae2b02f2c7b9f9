"""Converts a table's cells to numbers, with one decimal mark for the whole table.

A column is searched as one text with a cell on each line, since a loop over a million cells would take seconds.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError
from fem.core.units import LARGEST, is_unit
from fem.io.tables.cells import number_pattern, plain_signs, tidy
from fem.io.tables.headings import split_heading
from fem.io.tables.table import Table

_OTHER_MARK = {".": ",", ",": "."}
_ITEM_NUMBER_HEADING = re.compile(r"\b(?:pos|item|no|nr|id|step|case|version|date|datum)\b|[#№]", re.IGNORECASE)
_PLAIN_CHARACTERS = b"0123456789+-eE\n"


@dataclass(frozen=True)
class _Cell:
    line: int
    text: str


class _Column:
    """A column as one text, with a cell on each line. `lines` are the cells' lines in the file."""

    def __init__(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        self.lines = lines
        self.text = "\n".join(map(str.strip, cells))
        if self.text.count("\n") >= len(cells) or '"' in self.text:
            self.text = "\n".join(map(tidy, cells))
        if not self.text.isascii():
            self.text = re.sub(r"[^\S\n]", " ", plain_signs(self.text))

    def find(self, pattern: str) -> _Cell | None:
        """The first cell that starts with the pattern."""
        match = re.search(f"\n(?:{pattern})", f"\n{self.text}", re.MULTILINE)
        if match is None:
            return None
        start = match.start()
        return _Cell(self.lines[self.text.count("\n", 0, start)], self.text[start : start + 60].partition("\n")[0])


def _first_cell(columns: Sequence[_Column], mark: str, pattern: str) -> _Cell | None:
    """The first cell with the pattern, in the columns that hold the mark."""
    cells = [column.find(pattern) for column in columns if mark in column.text]
    return min(filter(None, cells), key=lambda cell: cell.line, default=None)


def _ambiguous_pattern(mark: str) -> str:
    """The pattern of a number such as 1.200, whose mark may be a decimal one or group thousands."""
    return rf"[-+]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}$"


def _proven_marks(columns: Sequence[_Column]) -> dict[str, _Cell]:
    """Each decimal mark that a number proves, with the first such number."""
    proven = {}
    for mark in _OTHER_MARK:
        cell = _first_cell(
            columns, mark, rf"(?=.*{re.escape(mark)})(?!{_ambiguous_pattern(mark)}){number_pattern(mark)}$"
        )
        if cell:
            proven[mark] = cell
    return proven


def _groups_thousands(columns: Sequence[_Column], mark: str) -> bool:
    """Whether a number such as 1.234,5 or 1.234.567 proves that `mark` groups thousands."""
    escaped = re.escape(mark)
    return bool(_first_cell(columns, mark, rf"(?=.*{escaped}.*[.,]){number_pattern(_OTHER_MARK[mark])}$"))


def _point_is_doubtful(table: Table, columns: Sequence[_Column], has_other_points: bool) -> bool:
    """Whether the points may mark thousands, in a table in which each has three digits after it.

    Where commas part the columns, thousands are not marked by points. Semicolons go with either custom, unless
    other columns have points. Otherwise the point is a decimal one, unless the column's whole numbers speak against it:
    800 beside 2.513, or 2 beside 2.500.
    """
    if table.separator == "," or (table.separator == ";" and not has_other_points):
        return table.separator == ";"
    for column in columns:
        if "." in column.text and column.find(r"[-+]?\d{3}$"):
            return True
        if column.find(r".*\.\d\d0$") and column.find(r"[-+]?\d{1,3}$"):
            return True
    return False


def _may_be_labels(column: _Column, heading: str) -> bool:
    """Whether its points may be those of clock times, dates or item numbers, as in 12.30, 24.12 and 1.2."""
    if "," in column.text:
        return False
    if _ITEM_NUMBER_HEADING.search(heading):
        return True
    unit = split_heading(heading)[1]
    is_measured = is_unit(unit) and not re.fullmatch(r"h|hr|hours?|min|[hm]+\.[ms]+", unit)
    return not is_measured and not column.find(r"[-+.]|.*[eE]|0\.\d$|0\.\d{3}|\d+\.(?:[6-9]\d$|\d{5})")


def _marks_in_table(table: Table) -> tuple[list[str], bool]:
    """The marks that the table's numeric columns prove, and whether any has a point that may be a decimal one.

    A time of 0.5 shows the mark as well as a load does. A date, a clock time or a label shows nothing.
    """
    columns = {index: _Column(cells[:1000], table.lines) for index, cells in enumerate(table.columns)}
    non_numeric_pattern = f"(?!(?:{number_pattern('.')}|{number_pattern(',')})$)"
    numeric = {index: column for index, column in columns.items() if not column.find(non_numeric_pattern)}
    measured = [column for index, column in numeric.items() if not _may_be_labels(column, table.heading(index))]
    return list(_proven_marks(measured)), list(_proven_marks(list(numeric.values()))) == ["."]


def _decimal_mark(table: Table, columns: Sequence[_Column], may_use_other_columns: bool) -> str:
    """Choose "." or ",". A number that could be read either way is refused, or gives a warning."""
    proven = _proven_marks(columns)
    if len(proven) > 1:
        first, second = sorted(proven.values(), key=lambda cell: cell.line)
        raise InputError(
            f"{table.path}, line {second.line}: {second.text!r} has another decimal mark than {first.text!r} on line "
            f"{first.line}. Use one mark."
        )
    marks = list(proven) or [_OTHER_MARK[mark] for mark in _OTHER_MARK if _groups_thousands(columns, mark)]
    has_other_points = False
    if not marks and may_use_other_columns:
        marks, has_other_points = _marks_in_table(table)
    if len(marks) == 1:
        decimal_mark = marks[0]
    elif _point_is_doubtful(table, columns, has_other_points):
        decimal_mark = ""
    else:
        decimal_mark = "."
    for mark in _OTHER_MARK:
        cell = None if mark == decimal_mark else _first_cell(columns, mark, _ambiguous_pattern(mark))
        if cell and not _groups_thousands(columns, mark):
            raise InputError(
                f"{table.path}, line {cell.line}: {cell.text!r} could be a decimal or thousands. Write "
                f"{cell.text.replace(mark, '')} or {cell.text}0, and use one decimal mark throughout."
            )
    if len(marks) != 1 and table.separator != "," and (cell := _first_cell(columns, ".", _ambiguous_pattern("."))):
        table.doubts.append(
            f"{table.path.name}: every point has three digits after it, as in {cell.text!r} on line {cell.line}, and "
            "was taken for a decimal point. If it marks thousands, remove it."
        )
    return decimal_mark or "."


def _not_a_number(table: Table, column: _Column, decimal_mark: str) -> InputError | None:
    cell = column.find(f"(?!{number_pattern(decimal_mark)}$)")
    if cell is None:
        return None
    cause = f"{cell.text!r} is not a number" if cell.text else "a value is missing"
    return InputError(f"{table.path}, line {cell.line}: {cause}. Correct it, or delete the line.")


def _values(table: Table, column: _Column, decimal_mark: str) -> Floats:
    text = column.text
    if text.encode().translate(None, _PLAIN_CHARACTERS + decimal_mark.encode()):
        if error := _not_a_number(table, column, decimal_mark):
            raise error
        for grouping in (" ", "'", _OTHER_MARK[decimal_mark]):
            text = text.replace(grouping, "")
    try:
        values = np.fromiter(map(float, text.replace(",", ".").split("\n")), float)
    except ValueError as error:
        raise _not_a_number(table, column, decimal_mark) or error from None
    if np.abs(values).max() > LARGEST:
        line = column.lines[int(np.abs(values).argmax())]
        raise InputError(f"{table.path}, line {line}: a value is over {LARGEST:g} in size. Check its digits.")
    return values


def read_numbers(
    table: Table, cells: Sequence[tuple[Sequence[str], Sequence[int]]], alone: bool = False
) -> list[Floats]:
    """The values of some of a table's cells. This sets its `decimal_mark`.

    Parameters
    ----------
    table : Table
        Where the cells are from.
    cells : sequence
        For each column, its cells and their lines. None is empty.
    alone : bool
        Whether the table's other columns are text, and so say nothing about the decimal mark.
    """
    columns = [_Column(texts, lines) for texts, lines in cells]
    decimal_mark = _decimal_mark(table, columns, not alone)
    if any(decimal_mark in column.text for column in columns):
        table.decimal_mark = decimal_mark
    return [_values(table, column, decimal_mark) for column in columns]
