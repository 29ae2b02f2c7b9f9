"""A sweep's table, sweep.csv."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fem.sweeps.case import Case
from fem.sweeps.values import is_real
from fem.view.formatting import shown

SINGULAR = "singular"
_MOST_COMPONENTS = 9
_RESERVED_HEADINGS = ("status", "reason", "checks", "failed_checks", "warnings", "folder")


@dataclass(frozen=True)
class Column:
    """A quantity, or one `component` of a short list."""

    heading: str
    quantity: str
    component: int | None
    unit: str

    def value(self, case: Case) -> Any:
        record = case.quantities.get(self.quantity, {})
        value = record.get("value")
        if record.get(SINGULAR):
            return SINGULAR
        if self.component is None:
            return f"{len(value)} values" if isinstance(value, list) else value
        return value[self.component] if isinstance(value, list) and self.component < len(value) else None

    def error(self, case: Case) -> Any:
        record = case.quantities.get(self.quantity, {})
        return None if record.get(SINGULAR) else record.get("error_estimate")

    def shown(self, case: Case) -> str:
        error = self.error(case)
        return shown(self.value(case), 5) + ("" if error is None else f" +/- {shown(error, 2)}")


def columns_of(names: Sequence[str], cases: Sequence[Case]) -> list[Column]:
    """Return the columns of the cases' quantities. One with the name of another column gains `_result`."""
    records_by_name: dict[str, list[Mapping[str, Any]]] = {}
    for case in cases:
        for name, quantity in case.quantities.items():
            records_by_name.setdefault(name, []).append(quantity)
    columns = []
    for name, records in records_by_name.items():
        heading = f"{name}_result" if name in (*names, *_RESERVED_HEADINGS) else name
        unit = records[0]["unit"]
        sizes = [len(record["value"]) if isinstance(record["value"], list) else 0 for record in records]
        if min(sizes) > 0 and max(sizes) <= _MOST_COMPONENTS:
            columns += [Column(f"{heading}.{k + 1}", name, k, unit) for k in range(max(sizes))]
        else:
            columns.append(Column(heading, name, None, unit))
    return columns


def _cell(value: Any) -> str:
    """Return a cell's text, with an apostrophe wherever a spreadsheet that splits at , or ; would start a formula."""
    if is_real(value):
        return repr(value).removesuffix(".0")
    return re.sub(r'(^|; ?)(?="*[-=+@])', r"\1'", " ".join(shown(value, 14).split()))


def _checks_cell(case: Case) -> str:
    if case.failed_checks:
        return "failed"
    return "passed" if case.checks else ""


def csv_bytes(names: Sequence[str], cases: Sequence[Case]) -> bytes:
    """Return the table, with a row for each case. `names` are the varied parameters."""
    table: dict[str, list[Any]] = {}
    for name in names:
        heading = f"{name}_parameter" if name in _RESERVED_HEADINGS else name
        table[heading] = [case.values[name] for case in cases]
    table |= {"status": [case.status for case in cases], "reason": [case.reason for case in cases]}
    columns = columns_of(names, cases)
    taken = {*table, *(column.heading for column in columns)}
    for column in columns:
        table[column.heading] = [column.value(case) for case in cases]
        if any(column.error(case) is not None for case in cases):
            heading = f"{column.heading}_error"
            if heading in taken:
                heading += "_estimate"
            table[heading] = [column.error(case) for case in cases]
    table |= {
        "checks": [_checks_cell(case) for case in cases],
        "failed_checks": ["; ".join(case.failed_checks) for case in cases],
        "warnings": [" ".join(case.warnings) for case in cases],
        "folder": [case.folder and case.folder.name for case in cases],
    }
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(_cell, row) for row in (table, *zip(*table.values(), strict=True))
    )
    # Excel takes a file without the mark to be in the local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", errors="replace")
