"""The rows that a case's run gives the page's tables, and whether a row that was written before still holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf, isfinite

from fem import Check
from fem.post.report_items import KINDS
from fem.study.verification import CaseRun
from fem.view.formatting import compared, shown

PASS = "pass"
FAIL = "**FAIL**"
MISS = "**miss**"
WITHIN = "within"
_MOST_SOURCES = 3
# Machines and libraries differ in the last digits. A figure may drift by this fraction of its tolerance or target,
# or, where it has neither, by this fraction of its size.
_DRIFT_OF_LIMIT = 0.05
_DRIFT_OF_SIZE = 1e-3

Cells = tuple[str, ...]


@dataclass(frozen=True)
class Row:
    """One line of a table, whose `section` is a kind of check, "misses", "context" or "errors".

    Each of `bounds` is the cells at the low and at the high end of the drift that a rerun may show.
    """

    section: str
    case: str
    cells: Cells
    bounds: Sequence[tuple[Cells, Cells]] = field(default=(), compare=False)

    def admits(self, written: "Row") -> bool:
        """Whether the row `written` on the page says what this one does, within the drift."""
        if (written.section, written.case, len(written.cells)) != (self.section, self.case, len(self.cells)):
            return False
        return written == self or any(all(map(_between, written.cells, low, high)) for low, high in self.bounds)


def _between(cell: str, low: str, high: str) -> bool:
    """Whether a cell is the same text as a bound, or a number between the two with their unit."""
    if cell in (low, high):
        return True
    numbers, _, units = zip(*(text.partition(" ") for text in (cell, low, high)), strict=True)
    try:
        value, *ends = map(float, numbers)
    except ValueError:
        return False
    return len(set(units)) == 1 and min(ends) <= value <= max(ends)


def cell_texts(*texts: str) -> Cells:
    """Put each text on one line, with no bar that would end its cell."""
    return tuple(" ".join(text.split()).replace("|", "&#124;") for text in texts)


def table_row(*cells: str) -> str:
    return f"| {' | '.join(cell_texts(*cells))} |"


def _drifted(check: Check) -> tuple[Check, Check]:
    limit = check.target if check.tolerance is None else check.tolerance
    if limit is None:
        drift = _DRIFT_OF_SIZE * max(abs(check.computed), abs(check.reference))
    else:
        drift = _DRIFT_OF_LIMIT * limit * (1 if check.absolute else abs(check.reference))
    return replace(check, computed=check.computed - drift), replace(check, computed=check.computed + drift)


def _difference_and_limit(check: Check) -> tuple[str, str]:
    difference, limit = compared(check.record())
    if not (check.absolute and check.unit):
        return difference, limit
    unit = "points" if check.unit == "%" else check.unit
    return f"{difference} {unit}", f"{limit} {unit}"


def _utilisation(check: Check) -> float:
    """The fraction of its tolerance that a check's difference takes."""
    if check.tolerance and isfinite(check.difference):
        return abs(check.difference) / check.tolerance
    return 0.0 if check.passed else inf


def _judged_row(case: str, kind: str, checks: Sequence[Check]) -> Row:
    """Return the row of the check that is nearest its tolerance. In a rerun a close rival may take its place."""
    sources = list(dict.fromkeys(check.source for check in checks))
    if len(sources) > _MOST_SOURCES:
        sources[_MOST_SOURCES - 1 :] = [f"{len(sources) - _MOST_SOURCES + 1} more"]
    passed = sum(bool(check.passed) for check in checks)
    result = PASS if passed == len(checks) else FAIL

    def cells(check: Check) -> Cells:
        count = f"{passed} of {len(checks)}"
        return cell_texts("; ".join(sources), count, check.name, *_difference_and_limit(check), result)

    worst = max(checks, key=_utilisation)
    rivals = [check for check in checks if _utilisation(check) >= _utilisation(worst) - _DRIFT_OF_LIMIT]
    return Row(kind, case, cells(worst), [(cells(low), cells(high)) for low, high in map(_drifted, rivals)])


def _unjudged_row(case: str, check: Check) -> Row:
    def cells(drifted: Check) -> Cells:
        difference, target = _difference_and_limit(drifted)
        name = f"{check.name}, {check.unit}" if check.unit else check.name
        values = shown(float(drifted.computed)), shown(float(check.reference))
        standing = () if check.target is None else (target, MISS if check.known_miss else WITHIN)
        return cell_texts(name, check.kind, *values, check.source, difference, *standing, check.note)

    low, high = _drifted(check)
    return Row("context" if check.target is None else "misses", case, cells(check), [(cells(low), cells(high))])


def rows_of(run: CaseRun) -> list[Row]:
    """A row for each kind of check that the case judges, and one for each comparison that it does not.

    Misprints are left out, since they have a table of their own.
    """
    if run.error:
        return [Row("errors", run.name, cell_texts(FAIL, run.error))]
    rows = []
    for kind in KINDS:
        if judged := [check for check in run.checks if check.kind == kind and check.passed is not None]:
            rows.append(_judged_row(run.name, kind, judged))
    for check in run.checks:
        if check.passed is None and not (check.target is None and check.note.startswith("A misprint")):
            rows.append(_unjudged_row(run.name, check))
    return rows


def count_of(row: Row) -> tuple[int, int]:
    """How many checks of a judged row pass, and how many it has."""
    count = re.fullmatch(r"(\d+) of (\d+)", row.cells[1])
    return (int(count[1]), int(count[2])) if count else (0, 0)
