"""Splits a table's lines into cells, and tells what a cell holds."""

import re
from dataclasses import dataclass

from fem.core.units import is_unit

BLANKS = " "
"""As a separator: any run of blanks and tabs."""
ONE_COLUMN = "\0"
"""As a separator: none. No text file holds this character."""

_PLAIN_SIGNS = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}
_has_word = re.compile(r"[A-DF-Za-df-z]").search
_MISSING = re.compile(r"#[^\W\d][\w/]*[!?]|#n/?[av]|#+|[-+]?(nan|inf(inity)?|n/?a|null|none)", re.IGNORECASE)


def number_pattern(decimal_mark: str) -> str:
    """The pattern of a number with this decimal mark. The other mark, a blank or an apostrophe may group thousands."""
    mark = re.escape(decimal_mark)
    grouping = "[ ',]" if decimal_mark == "." else "[ '.]"
    return rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?"


_NUMBER = re.compile(f"{number_pattern('.')}|{number_pattern(',')}")


@dataclass(frozen=True)
class Row:
    """The cells of the row that ends on `line`, counted from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in a column, or "" beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]


def plain_signs(text: str) -> str:
    """Replace typographic minus signs and apostrophes by those of ASCII, and remove zero-width spaces."""
    for sign, plain in _PLAIN_SIGNS.items():
        text = text.replace(sign, plain)
    return text


def tidy(cell: str) -> str:
    """Normalise a cell: single blanks, ASCII signs, and no enclosing quotation marks."""
    cell = " ".join(plain_signs(cell).split())
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].strip()
    return cell


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether it is a program's mark of a missing number, such as NaN or #DIV/0!."""
    return bool(_MISSING.fullmatch(cell))


def kind_of(cell: str) -> str:
    """One of "empty", "text" and "number". A date or a time counts as a number."""
    if not cell:
        return "empty"
    return "number" if re.match(r"\W?\d", cell) else "text"


def is_comment(cells: list[str]) -> bool:
    """Whether a row is a comment. A label such as "#3" and a mark such as "#N/A" start none."""
    first = cells[0].strip()
    if re.match(r"#+\s|#$", first):
        return True
    return len(cells) == 1 and bool(re.match(r"#+\D", first)) and not is_missing(first)


def split_figure(cell: str) -> tuple[str, str] | None:
    """The number and the unit, perhaps "", of a cell such as "1,5 kN". None if the cell is other text."""
    if is_number(cell):
        return cell, ""
    match = re.fullmatch(r"([-+.,'\d ]*\d(?:[eE][-+]?\d+)?) ?(.+?)", cell[:200])
    if match is None:
        return None
    digits, unit = match.groups()
    if digits.endswith(" 1") and unit.startswith("/"):  # as in "5 1/s"
        digits = digits[:-2]
        unit = f"1{unit}"
    if is_number(digits) and is_unit(unit):
        return digits, unit
    return None


def split_at_blanks(line: str) -> list[str]:
    """Split a line at its blanks, but not at no-break spaces.

    A line with wide gaps keeps its words together, as in "specimen A  0.1  25".
    """
    if line.isascii() and not _has_word(line):
        return line.split()
    line = line.strip()
    if "  " in line or "\t" in line:
        return re.split(r"[ \t]{2,}|\t|(?<=\d) (?=[-+.\d])", line)
    return line.split(" ")
