"""sweep.csv."""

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
_OWN = ("status", "reason", "checks", "failed_checks", "warnings", "folder")


@dataclass(frozen=True)
class Column:
    """A quantity, or one `component` of a short list."""

    heading: str
    quantity: str
    component: int | None
    unit: str

    def value(self, case: Case) -> Any:
        found = case.quantities.get(self.quantity, {})
        value = found.get("value")
        if found.get(SINGULAR):
            return SINGULAR
        if self.component is None:
            return f"{len(value)} values" if isinstance(value, list) else value
        return value[self.component] if isinstance(value, list) and self.component < len(value) else None

    def error(self, case: Case) -> Any:
        found = case.quantities.get(self.quantity, {})
        return None if found.get(SINGULAR) else found.get("error_estimate")

    def shown(self, case: Case) -> str:
        error = self.error(case)
        return shown(self.value(case), 5) + ("" if error is None else f" +/- {shown(error, 2)}")


def columns_of(names: Sequence[str], cases: Sequence[Case]) -> list[Column]:
    """A quantity that has the name of another column gains `_result`."""
    found: dict[str, list[Mapping[str, Any]]] = {}
    for case in cases:
        for name, quantity in case.quantities.items():
            found.setdefault(name, []).append(quantity)
    columns = []
    for name, all_found in found.items():
        heading = name + "_result" * (name in (*names, *_OWN))
        unit = all_found[0]["unit"]
        sizes = [len(one["value"]) if isinstance(one["value"], list) else 0 for one in all_found]
        if min(sizes) > 0 and max(sizes) <= _MOST_COMPONENTS:
            columns += [Column(f"{heading}.{k + 1}", name, k, unit) for k in range(max(sizes))]
        else:
            columns.append(Column(heading, name, None, unit))
    return columns


def _cell(value: Any) -> str:
    """Text gains an apostrophe wherever a spreadsheet, splitting at commas or semicolons, would start a formula."""
    if is_real(value):
        return repr(value).removesuffix(".0")
    return re.sub(r'(^|; ?)(?="*[-=+@])', r"\1'", " ".join(shown(value, 14).split()))


def csv_bytes(names: Sequence[str], cases: Sequence[Case]) -> bytes:
    table: dict[str, list[Any]] = {
        name + "_parameter" * (name in _OWN): [case.values[name] for case in cases] for name in names
    }
    table |= {"status": [case.status for case in cases], "reason": [case.reason for case in cases]}
    columns = columns_of(names, cases)
    taken = {*table, *(column.heading for column in columns)}
    for column in columns:
        table[column.heading] = [column.value(case) for case in cases]
        if any(column.error(case) is not None for case in cases):
            heading = f"{column.heading}_error"
            table[heading + "_estimate" * (heading in taken)] = [column.error(case) for case in cases]
    table |= {
        "checks": ["failed" if case.failed_checks else "passed" if case.checks else "" for case in cases],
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
