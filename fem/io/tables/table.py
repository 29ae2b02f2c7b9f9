"""Reads a table's file into columns of text, and records how it was understood."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, compress, islice, repeat
from operator import add
from pathlib import Path

from fem.core.errors import InputError, require
from fem.core.text import read_text
from fem.io.tables.cells import BLANKS, Row, is_comment, split_at_blanks, tidy
from fem.io.tables.layout import MOST_COLUMNS, SEPARATORS, Layout, find_layout, is_decoration

MOST_BYTES = 100_000_000
MOST_CELLS = 20_000_000
_END = "\0"  # a last line that no file holds: it is lost only in a quotation that never ends
_SUSPECT_STARTS = frozenset(["", " ", "\t", "#", "`", "=", "_", ":", _END, "\N{NO-BREAK SPACE}"])


@dataclass
class Remarks:
    """How an input was understood, for the output and the record. A warning is a doubt that may change the answer."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Table:
    """The cells of a file, still as text.

    Attributes
    ----------
    path : Path
        The file.
    separator : str
        A key of `SEPARATORS`.
    headings : list of Row
        The rows of names and units, from the top. There may be none.
    columns : list of list of str
        The cells below them, untidied. All columns are equally long.
    lines : list of int
        The line of each row in the file, from 1.
    titles : dict
        The text of the first lines above the headings, by line.
    decimal_mark : str
        "." or ",", once numbers have been read that hold one.
    passed_over : list of str
        A sentence for each part of the file that was left out.
    doubts : list of str
        A warning for each guess that may change the answer.
    """

    path: Path
    separator: str
    headings: list[Row]
    columns: list[list[str]]
    lines: list[int]
    titles: dict[int, str] = field(default_factory=dict)
    decimal_mark: str = ""
    passed_over: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def heading(self, column: int) -> str:
        """The text of all the headings above a column, which is counted from 0."""
        return " ".join(row.cell(column) for row in self.headings if row.cell(column))

    def row(self, index: int) -> Row:
        """A row of the body, counted from 0."""
        return Row(self.lines[index], [tidy(column[index]) for column in self.columns])

    def filled_columns(self) -> list[int]:
        """The columns that hold anything."""
        return [index for index, column in enumerate(self.columns) if any(map(str.strip, column))]

    def first_filled(self, column: int) -> int | None:
        """The first row that holds anything in a column."""
        return next(compress(range(len(self.lines)), map(str.strip, self.columns[column])), None)

    def pass_over(self, rows: Iterable[int], reason: str) -> None:
        """Leave rows out, and say that each was `reason`, such as "a total"."""
        left_out = sorted(set(rows))
        if not left_out:
            return
        self.passed_over.append(_passed_over_sentence([self.lines[row] for row in left_out], reason))
        is_kept = [True] * len(self.lines)
        for row in left_out:
            is_kept[row] = False
        self.columns = [list(compress(column, is_kept)) for column in self.columns]
        self.lines = list(compress(self.lines, is_kept))

    def description(self, meanings: dict[int, tuple[str, str]]) -> list[str]:
        """Sentences that say how the file was read.

        Parameters
        ----------
        meanings : dict
            For each column that was taken, what it was taken as, and in which unit, such as ("force", "in kN").
        """
        mark = {".": "point", ",": "comma", "": "none (whole numbers)"}[self.decimal_mark]
        used_columns = []
        for column, (name, unit) in meanings.items():
            heading = f" ({self.heading(column)!r})" if self.heading(column) else ""
            used_columns.append(f"{name} is column {column + 1}{heading}, {unit}")
        unused = [
            repr(self.heading(column)) if self.heading(column) else str(column + 1)
            for column in self.filled_columns()
            if column not in meanings
        ]
        name = self.path.name
        layout = (
            f"{name}: lines {self.lines[0]} to {self.lines[-1]} give {len(self.lines)} rows. "
            f"Separator: {SEPARATORS[self.separator]}. Decimal mark: {mark}."
        )
        columns = f"{name}: {'; '.join(used_columns)}."
        if unused:
            columns += f" Columns not used: {_first_few(unused)}."
        return [layout, columns, *(f"{name}: {sentence}" for sentence in self.passed_over)]


def _first_few(items: list[str]) -> str:
    if len(items) > 8:
        return f"{', '.join(items[:6])} and {len(items) - 6} more"
    return ", ".join(items)


def _passed_over_sentence(lines: list[int], reason: str) -> str:
    if len(lines) == 1:
        return f"line {lines[0]} is {reason}, and was passed over."
    return f"lines {_first_few(list(map(str, lines)))} were passed over, each as {reason}."


def _unending_quotation(path: Path, line: int) -> InputError:
    return InputError(f"{path}, line {line}: a quotation mark opens a cell and does not close it. Remove the mark.")


def _quoted_rows(
    path: Path, lines: list[str], start: int, separator: str, width: int
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line and cells. A stray quotation mark, which would hide later rows in one cell, is refused."""
    texts = map(add, chain(islice(lines, start, None), [_END]), repeat("\n"))
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    line = start
    try:
        for cells in reader:
            first_line = line + 1
            line = start + reader.line_num
            if line > first_line:
                hidden = [text for cell in cells for text in cell.split("\n")[1:]]
                if line > len(lines) or any(
                    text[:1] in "-0123456789" and text.count(separator) >= max(width - 1, 1) for text in hidden
                ):
                    raise _unending_quotation(path, first_line)
            if line <= len(lines):
                yield line, cells
    except csv.Error:
        raise _unending_quotation(path, line + 1) from None


def _rows(
    path: Path, lines: list[str], layout: Layout, width: int, has_quotes: bool
) -> Iterator[tuple[int, list[str]]]:
    start = layout.last_head_line
    if layout.separator == BLANKS:
        return enumerate(map(split_at_blanks, islice(lines, start, None)), start + 1)
    if has_quotes:
        return _quoted_rows(path, lines, start, layout.separator, width)
    return enumerate(map(str.split, islice(lines, start, None), repeat(layout.separator)), start + 1)


def _read_body(path: Path, lines: list[str], layout: Layout, has_quotes: bool) -> Table:
    sample = [*layout.headings, *(row for row in layout.body if not is_comment(row.cells))]
    width = max((len(row.cells) for row in sample), default=1)
    require(
        width <= MOST_COLUMNS, f"{path} has over {MOST_COLUMNS} columns, which is the limit. Put each point in a row."
    )
    require(
        width * (len(lines) - lines.count("")) <= MOST_CELLS,
        f"{path} has over {MOST_CELLS:,} cells, which is the limit. Remove the columns that are not needed.",
    )
    cells: list[str] = []
    row_lines = []
    comment_lines = []
    for line, row in _rows(path, lines, layout, width, has_quotes):
        if len(row) != width or row[0][:1] in _SUSPECT_STARTS or row[0][:2] == "--":  # most rows need none of this
            if not "".join(row).strip() or (not row[-1][-1:].isdigit() and is_decoration(lines[line - 1])):
                continue
            if is_comment(row):
                comment_lines.append(line)
                continue
            if "".join(row[width:]).strip():
                raise InputError(f"{path}, line {line} has more cells than the lines above it. Correct it.")
            row = row[:width] + [""] * (width - len(row))
        cells += row
        row_lines.append(line)
    table = Table(path, layout.separator, layout.headings, [cells[column::width] for column in range(width)], row_lines)
    first_line = layout.headings[0].line if layout.headings else layout.last_head_line + 1
    title_lines = [line for line, text in enumerate(lines[: first_line - 1], 1) if text.strip(' \t,;|"')]
    table.titles = {line: lines[line - 1] for line in title_lines[:100]}
    if title_lines:
        table.passed_over.append(_passed_over_sentence(title_lines, "a title"))
    if comment_lines:
        table.passed_over.append(_passed_over_sentence(comment_lines, "a comment"))
    return table


def read_table(path: Path, is_heading: Callable[[str], bool], least_numbers: int) -> Table:
    """A table in any usual encoding and with any usual separator, less its titles, comments and empty rows.

    Parameters
    ----------
    path : Path
        The file, of at most 100 MB.
    is_heading : callable
        Whether a cell is a heading that the caller knows. The row with most of those heads the table; where there
        is none, the row above the first numbers does.
    least_numbers : int
        How many numbers a row must hold. With 0 the cells may be any text, and the headings are a single row, or
        that and a row of units above it.
    """
    text = read_text(path, MOST_BYTES)
    lines = text.split("\n")
    layout = find_layout(lines, is_heading, least_numbers)
    if layout is None:
        raise InputError(f"{path} holds only empty cells, or no cells at all. Save the table again as CSV.")
    return _read_body(path, lines, layout, '"' in text)
