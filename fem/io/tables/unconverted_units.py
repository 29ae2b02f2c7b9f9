"""Checks on the units that a table states outside its headings, which are not converted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fem.core.errors import InputError
from fem.io.tables.cells import is_number, tidy
from fem.io.tables.table import Table
from fem.io.tables.unit_words import listed_units, units_in


@dataclass(frozen=True)
class UnitColumn:
    """A column of units. `lines` has the first line of each, and `owner` is the column of numbers just before it."""

    column: int
    lines: dict[str, int]
    owner: int | None


def unit_columns(table: Table, columns: Sequence[int]) -> list[UnitColumn]:
    """The columns of units that may apply to the `columns` that are read. Of several, each applies to its owner."""
    candidates = []
    for column, cells in enumerate(table.columns):
        rows = {} if column in columns else listed_units(table.heading(column), cells)
        if rows:
            has_owner = column > 0 and any(is_number(tidy(cell)) for cell in table.columns[column - 1][:10])
            lines = {unit: table.lines[row] for unit, row in rows.items()}
            candidates.append(UnitColumn(column, lines, column - 1 if has_owner else None))
    owners = {unit_column.owner for unit_column in candidates}
    return [unit_column for unit_column in candidates if unit_column.owner in columns or not owners.issuperset(columns)]


def unit_column_error(table: Table, unit_column: UnitColumn, unit: str) -> InputError:
    """The refusal of a column of units, at the first line with `unit`."""
    return InputError(
        f"{table.path}, line {unit_column.lines[unit]}: column {unit_column.column + 1} gives the unit "
        f"{unit or '-'!r}, but a column of units is not converted. Give each column's values in one unit, put that in "
        "its heading, and delete the column of units."
    )


def doubt_units_in_titles(table: Table, matters: Callable[[str], bool]) -> None:
    """Warn of a title such as "Forces in kN". `matters` says whether a unit would change values that have none."""
    for line, title in table.titles.items():
        if unit := next(filter(matters, units_in(title)), None):
            table.doubts.append(
                f"{table.path.name}: line {line} speaks of {unit}, but is a title and sets no unit. If values are in "
                f"{unit}, put that in their column's heading."
            )
            return
