"""Finds a table's separator and its headings, from the first lines of the file."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import islice

from fem.io.tables.cells import BLANKS, ONE_COLUMN, Row, is_comment, is_missing, is_number, split_at_blanks, tidy
from fem.io.tables.unit_words import is_row_of_units

# Among equals the first is taken. A comma and a blank come last, since they also occur within numbers.
SEPARATORS = {
    ";": "semicolon",
    "\t": "tab",
    "|": "vertical bar",
    ONE_COLUMN: "none (one column)",
    ",": "comma",
    BLANKS: "blanks",
}
MOST_COLUMNS = 2000
_SAMPLE_LINES = 2000
_SAMPLE_ROWS = 300
_LONGEST_HEADING = 200
_MOST_SUBHEADINGS = 3
_FARTHEST_HEADING = 50  # rows below a title that looks like one


@dataclass(frozen=True)
class Layout:
    """One way to read a file.

    `headings` are the rows that head the columns, from the top, and `known_count` the headings that the caller
    knew. `body` is a sample of the rows below them, and starts after the line `last_head_line`.
    """

    separator: str
    headings: list[Row]
    known_count: int
    last_head_line: int
    body: list[Row]


def is_decoration(text: str) -> bool:
    """Whether a line is a rule, or the fence round a table that was copied from Markdown."""
    return bool(re.fullmatch(r"```\w*|[-=_:+|,;\s]*(---|===|___)[-=_:+|,;\s]*", text.strip()))


def _heading_at_blanks(line: str, width: int) -> list[str]:
    """Split a line of headings at blanks, keeping a unit with its name. If that gives over `width`, it stays whole."""
    line = re.sub(r"^#+\s*", "", line.strip())
    if "  " in line or "\t" in line:
        return re.split(r"[ \t]{2,}|\t", line)
    cells = re.findall(r'"[^"]*"|[(\[][^)\]]*[)\]]|\S+(?: [(\[][^)\]]*[)\]])?', line[:10_000])
    if len(cells) > width:
        cells = re.split(r"(?<=[)\]]) ", line)  # "strain rate (1/s) flow stress (MPa)"
    return cells if len(cells) <= width else [line]


def _sample(lines: list[str], separator: str, first_line: int) -> list[Row]:
    """The first rows that hold anything."""
    texts = lines[first_line:_SAMPLE_LINES]
    if separator == BLANKS:
        split = ((index, split_at_blanks(text)) for index, text in enumerate(texts, 1))
    else:
        reader = csv.reader((f"{text}\n" for text in texts), delimiter=separator, skipinitialspace=True)
        split = ((reader.line_num, cells) for cells in reader)
    rows = (Row(first_line + index, [tidy(cell) for cell in cells[: MOST_COLUMNS + 1]]) for index, cells in split)
    return list(islice((row for row in rows if row.filled and not is_decoration(lines[row.line - 1])), _SAMPLE_ROWS))


def _is_data(row: Row, least_numbers: int) -> bool:
    return sum(map(is_number, row.cells)) >= least_numbers and not is_comment(row.cells)


def _may_be_data(row: Row) -> bool:
    """Whether a row holds a mistyped number or the mark of a missing one, and so is no heading."""
    if is_comment(row.cells):
        return False
    return any(is_missing(cell) or re.match(r"\W{0,2}\d(?! ?/)", cell) for cell in row.cells)


def _may_be_units(row: Row) -> bool:
    marked = [cell for cell in row.filled if len(cell) <= 3 or re.search(r"^[(\[]|^\S+/\S+$|-1$|¹$", cell)]
    return 2 * len(marked) >= len(row.filled)


def _is_fused(cell: str) -> bool:
    """Whether a cell is several numbers, as it is under the wrong separator."""
    if re.search(r"\d ?[;|] ?[-+.]?\d", cell):
        return True
    parts = [part for part in re.split(r"[,;| ]", cell) if part]
    return bool(parts) and all(map(is_number, parts)) and (not is_number(cell) or cell.endswith(","))


class _Candidate:
    """The file's first rows as they read with one separator."""

    def __init__(
        self, lines: list[str], first_line: int, separator: str, is_heading: Callable[[str], bool], least_numbers: int
    ) -> None:
        self.separator = separator
        self.rows = _sample(lines, separator, first_line)
        self._width = max((len(row.cells) for row in self.rows if _is_data(row, 2)), default=1)
        self._lines = lines
        self._is_heading = is_heading
        self._least_numbers = least_numbers

    def _as_heading(self, row: Row) -> Row:
        """Read a row as headings, which a program may have written as a comment."""
        if self.separator == BLANKS:
            return Row(row.line, [tidy(cell) for cell in _heading_at_blanks(self._lines[row.line - 1], self._width)])
        return Row(row.line, [re.sub(r"^#+ ?(?=\w)", "", row.cells[0]), *row.cells[1:]])

    def _known_count(self, row: Row) -> int:
        """The number of a row's cells that the caller knows as headings."""
        if all(map(is_number, row.filled)):
            return 0
        cells = self._as_heading(row).filled
        if len(cells) < self._least_numbers:
            return 0
        return sum(self._is_heading(cell) for cell in cells if len(cell) <= _LONGEST_HEADING)

    def _known_heading(self) -> tuple[int, int]:
        """The index of the row with the most known headings, and their count."""
        best_index = 0
        best_score = (0, False, 0)
        is_above_data = True
        for index, row in enumerate(self.rows):
            if best_score[0] and index > best_index + _FARTHEST_HEADING:
                break
            score = self._known_count(row), not any(map(is_number, row.cells)), len(row.filled)
            is_nearer = score == best_score and is_above_data and self._least_numbers > 0
            if score[0] and (score > best_score or is_nearer):
                best_index = index
                best_score = score
                is_above_data = True
            elif _is_data(row, 1):
                is_above_data = False
        return best_index, best_score[0]

    def _is_subheading(self, row: Row) -> bool:
        """Whether a row continues the headings. Over a single column, text with a digit may be a damaged value."""
        return not _may_be_data(row) and not (len(row.filled) == 1 and re.search(r"(?<![\w^-])\d(?!/)", row.filled[0]))

    def _with_row_above(self, index: int) -> list[Row]:
        """A row of headings, with the row above it if one of them holds the units of the other."""
        row = self._as_heading(self.rows[index])
        if index == 0 or _is_data(self.rows[index - 1], 1):
            return [row]
        above = self._as_heading(self.rows[index - 1])
        is_as_wide = len(above.filled) >= len(row.filled) > 1
        if self._least_numbers and is_as_wide and (_may_be_units(row) or _may_be_units(above)):
            return [above, row]
        is_aligned = self.separator != BLANKS or len(above.filled) == len(row.filled)
        if is_aligned and is_row_of_units(above):
            return [above, row]
        return [row]

    def _under_known_headings(self, index: int, known_count: int) -> Layout:
        end = index + 1
        headings = self._with_row_above(index)
        if self._least_numbers:
            while end < min(len(self.rows), index + 1 + _MOST_SUBHEADINGS) and self._is_subheading(self.rows[end]):
                if not is_comment(self.rows[end].cells):
                    headings.append(self._as_heading(self.rows[end]))
                end += 1
        return Layout(self.separator, headings, known_count, self.rows[end - 1].line, self.rows[end:])

    def _under_any_headings(self) -> Layout:
        """The layout whose body starts at the first row of numbers, or at the damaged rows just above that."""
        rows = self.rows
        start = next((index for index, row in enumerate(rows) if _is_data(row, self._least_numbers)), None)
        if start is None:
            start = next((index for index, row in enumerate(rows) if _may_be_data(row)), len(rows))
        while start and (_may_be_data(rows[start - 1]) or self._is_damaged_first_value(start - 1)):
            start -= 1
        if start == 0:
            return Layout(self.separator, [], 0, rows[0].line - 1, rows)
        headings = self._with_row_above(start - 1)
        body = rows[start:]
        if is_comment(rows[start - 1].cells) and body and not 1 < len(headings[-1].filled) == len(body[0].filled):
            headings = []
        return Layout(self.separator, headings, 0, rows[start - 1].line, body)

    def _is_damaged_first_value(self, index: int) -> bool:
        row = self.rows[index]
        return index > 0 and self._least_numbers == 1 and not is_comment(row.cells) and not self._is_subheading(row)

    def layout(self) -> Layout:
        index, known_count = self._known_heading()
        above = self.rows[index - 1].filled if index else []
        if self._least_numbers and len(above) == len(self.rows[index].filled) and all(map(is_number, above)):
            known_count = 0  # it stands amid the data, and is refused there
        if known_count or not self._least_numbers:
            return self._under_known_headings(index, known_count)
        return self._under_any_headings()


def _likelihood(layout: Layout, least_numbers: int, lines: list[str]) -> tuple[int, ...]:
    """A key that is greater for the likelier separator. Each item counts only where those before it are equal."""
    body = [row for row in layout.body if not is_comment(row.cells)]
    fused_count = sum(any(map(_is_fused, row.cells)) for row in body)
    split_count = sum(len(row.cells) > 1 for row in body)
    heading = max(layout.headings, key=lambda row: len(row.filled), default=Row(0, []))
    if layout.separator == ONE_COLUMN:
        is_possible = least_numbers < 2
        is_headed = layout.known_count > 0
    else:
        is_possible = 3 * split_count >= max(len(body), 1) or (layout.known_count > 1 and layout.separator != BLANKS)
        is_headed = len(heading.filled) > 1
        if is_headed and split_count < len(body) and " " in lines[heading.line - 1].strip():
            is_headed = layout.separator not in (",", BLANKS)  # "load, kN" over numbers of which some have a comma
    known_count = min(layout.known_count, least_numbers or MOST_COLUMNS)
    splits_cleanly = 2 * fused_count <= len(body) or (layout.separator in ";\t|" and layout.known_count > 1)
    return is_possible, splits_cleanly, known_count, is_headed, -fused_count


def find_layout(lines: list[str], is_heading: Callable[[str], bool], least_numbers: int) -> Layout | None:
    """The likeliest reading of a file's lines, or None if they hold nothing. See `read_table` for the arguments."""
    declared = re.fullmatch(r'"?sep=([;,|\t])"?[;,]*', lines[0].strip(" "), re.IGNORECASE)
    is_heading = cache(is_heading)
    layouts = []
    for separator in [declared[1]] if declared else SEPARATORS:
        try:
            candidate = _Candidate(lines, 1 if declared else 0, separator, is_heading, least_numbers)
        except csv.Error:  # a cell has no end
            continue
        if not candidate.rows:
            return None
        layouts.append(candidate.layout())
    return max(layouts, key=lambda layout: _likelihood(layout, least_numbers, lines), default=None)
