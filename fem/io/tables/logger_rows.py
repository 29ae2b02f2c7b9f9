"""Refuses rows that hold numbers but no data: a logger's settings, or a word where the others have their time."""

import re
from collections.abc import Sequence

from fem.core.errors import InputError
from fem.io.tables.cells import is_missing, kind_of, tidy
from fem.io.tables.summary_labels import NUMERIC_CHARACTERS
from fem.io.tables.table import Table

_LABEL_HEADING = re.compile(r"(?!.*time).*(?:specimen|sample|probe|test|case|state|label|name|id\b)", re.IGNORECASE)
_TIME_STAMP = re.compile(r"\d:\d\d|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_SETTING = re.compile(
    r"(?:serial|s/n|seriennummer|firmware|channels?|(?:sampl(?:e|ing)|scan|data)[ _]?(?:rate|interval|freq\w*|period)"
    r"|abtastrate|sensitivity|gain|cal(?:ibration|\.)? factor|(?:sensor|device|logger)[ _]id)"
    r"(?:[ _]?(?:number|no|nr))?[ .:=]*(?:[(\[].*)?",
    re.IGNORECASE,
)


def _row_without_time(table: Table, column: int) -> int | None:
    """The first row with a word amid a column of numbers or dates, or else a last row with a word or a gap."""
    cells = table.columns[column]
    sample = [tidy(cell) for cell in cells[:100]]
    kinds = [kind_of(cell) for cell in sample]
    stamped = [row for row, cell in enumerate(sample) if _TIME_STAMP.search(cell)]
    is_stamped = len(stamped) > 1 and (2 * len(stamped) > len(sample) or stamped[0] + len(stamped) == len(sample))
    if is_stamped:
        for row, cell in enumerate(sample):
            if kinds[row] == "text" and row not in stamped and not is_missing(cell):
                return row
    holds_times = is_stamped or not _LABEL_HEADING.match(table.heading(column))
    if kinds.count("number") >= max(2, kinds.count("text")) and holds_times:
        text = "\n" + "\n".join(cells)
        if text.encode().translate(None, NUMERIC_CHARACTERS) and text.count("\n") == len(cells):
            for word in re.finditer(r"\n[ *]*([^\W\d].*)", text):
                if not is_missing(word[1].strip()):
                    return text.count("\n", 0, word.start())
    kinds = [kind_of(tidy(cell)) for cell in cells[-6:]]
    if len(kinds) > 2 and set(kinds[:-1]) == {"number"} and kinds[-1] != "number":
        return len(cells) - 1
    return None


def refuse_logger_rows(table: Table, columns: Sequence[int]) -> None:
    """Refuse a row such as "Serial,4711", or one with a word where the others have their time.

    `columns` are those that are read, and the time is the first column if that is not one of them.
    """
    first = table.filled_columns()[0]
    if first in columns:
        return
    for line, cell in zip(table.lines, map(tidy, table.columns[first][:100]), strict=False):
        if _SETTING.fullmatch(cell):
            raise InputError(
                f"{table.path}, line {line}: the row {cell!r} could be data, or a setting of the logger. Delete it, or "
                "give it another label."
            )
    row = _row_without_time(table, first)
    if row is not None:
        raise InputError(
            f"{table.path}, line {table.lines[row]} does not start with a number or a time as the other lines do, and "
            "could be a row of totals or a setting of the logger. Delete it, or complete it."
        )
