"""Finds units elsewhere than at the end of a heading: among its words, in a title, or in a column of their own."""

import re
from collections.abc import Sequence

from fem.core.units import is_unit
from fem.io.tables.cells import Row, is_number, tidy
from fem.io.tables.headings import bare_unit

# Pint knows many common words, such as "at", "in" and "rod". These spellings are units wherever they stand.
PERCENT = r"%|(?i:per ?cent|pct|prozent)"
_LOAD_UNITS = (
    r"(?:[kKM]|da)?N(?:[-*·. ]?[mc]?m|/mm?[2²]?)?|(?i:kn(?:m)?|[kmg]pa|[km]bar|lbf|lbs?|kgf?|[pk]si|kips?|ton(?:ne)?s?)"
    r"|Pa|кН|МПа|кгс"
)
_OTHER_UNITS = r"[cmuµμ]m|inch(?:es)?|rpm|(?:1|%)/(?:s|min|h)|per (?:min(?:ute)?|hour)"
_LETTER = r"[^\W\d_]"
_LOAD_UNIT = re.compile(
    rf"%(?!/)|‰|(?<!{_LETTER})(?:{PERCENT}|{_LOAD_UNITS})(?:(?=_?(?:pk|peak|rms)\b)|(?!{_LETTER}|[\d/°]))"
    r"|(?<=[(\[])bar\b|\bbar(?=[)\]])"
)
_ANY_UNIT = re.compile(rf"(?<!{_LETTER})(?:{_OTHER_UNITS})(?!\w)|{_LOAD_UNIT.pattern}")
_UNIT_HEADING = re.compile(
    r"(?<![a-z])(?:units?|uom|unités?|unidad|unità)(?![a-z])|einheit|^ед\b|единиц", re.IGNORECASE
)


def _mentions(pattern: re.Pattern[str], text: str) -> list[str]:
    text = text[:1000]
    return [match[0] for match in pattern.finditer(text) if not re.search(r"\b\d+ ?$", text[: match.start()])]


def load_units_in(text: str) -> list[str]:
    """The units of loads among other words, as in "pull (kN peak)". That of a figure, as in "50 kN cell", is none."""
    return _mentions(_LOAD_UNIT, text)


def units_in(text: str) -> list[str]:
    """As `load_units_in`, with those of lengths and rates."""
    return _mentions(_ANY_UNIT, text)


def is_unit_heading(text: str) -> bool:
    """Whether a heading holds the word "unit", in one of several languages."""
    return bool(_UNIT_HEADING.search(text))


def is_row_of_units(row: Row) -> bool:
    """Whether a row holds units, and is no title. A lone word such as "bar" is a title."""
    texts = [bare_unit(cell) for cell in row.filled if not is_number(cell) and len(cell) < 50]
    units = [text for text in texts if is_unit(text)]
    if not units or any(map(is_number, row.cells)):
        return False
    is_marked = is_unit_heading(row.filled[0]) or any(cell[0] in "([" for cell in row.filled)
    is_plain = any(_ANY_UNIT.match(text) or re.search(r"[/^*°]", text) for text in units)
    return is_marked or is_plain or (len(units) == len(row.filled) and (len(units) > 1 or not row.cells[0]))


def listed_units(heading: str, cells: Sequence[str]) -> dict[str, int]:
    """Each unit in a column of units, with its first row. There are none where units A and B are two machines."""
    sample = {bare_unit(tidy(cell)) for cell in cells[:100]} - {""}
    if is_unit_heading(heading):
        sample = {text for text in sample if not re.fullmatch(r"[A-MO-Z]|\d+", text)}
        holds_units = any(map(is_unit, sample))
    else:
        holds_units = bool(sample - {"N"}) and all(_ANY_UNIT.match(text) and is_unit(text) for text in sample)
    if not holds_units:
        return {}
    first_rows: dict[str, int] = {}
    for cell in list(dict.fromkeys(cells))[:100]:
        if cell.strip():
            first_rows.setdefault(bare_unit(tidy(cell)), cells.index(cell))
    return first_rows
