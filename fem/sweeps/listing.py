"""Reads a table of cases: a parameter in each column, and a case in each row."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fem.core.errors import InputError, require
from fem.core.progress import announce
from fem.core.units import is_unit, require_one_meaning
from fem.io.tables import (
    Remarks,
    Row,
    Table,
    bare_unit,
    doubt_units_in_titles,
    is_number,
    is_unit_heading,
    pass_over_commented_rows,
    pass_over_totals,
    read_numbers,
    read_table,
    refuse_unlabelled_total,
    split_figure,
    split_heading,
    tidy,
)
from fem.sweeps.values import MOST_CASES, is_real, with_unit

_REMARKS = ("case", "label", "note", "notes", "comment", "comments", "remark", "remarks", "#")


@dataclass
class _Column:
    """The parameter that heads a column, and the unit of its bare numbers."""

    name: str
    unit: str


def _parameter_columns(table: Table, parameter_named: Callable[[str], str]) -> dict[int, _Column]:
    heading_row = table.headings[-1]
    where = f"{table.path}, line {heading_row.line}"
    columns: dict[int, _Column] = {}
    for index, cell in enumerate(heading_row.cells):
        words, unit = split_heading(cell)
        try:
            name = parameter_named(words)
        except InputError as error:
            if not cell or cell.lower() in _REMARKS:
                continue
            raise InputError(f"{where}: {error} Head each column with one, or with 'note'.") from None
        require(
            all(name != column.name for column in columns.values()),
            f"{where}: two columns are headed {name}. Keep one.",
        )
        require(
            not unit or is_unit(unit),
            f"{where}: {unit!r} in {cell!r} is not a unit. Write it like 'force (kN)', or give the values in N, mm "
            "and s.",
        )
        columns[index] = _Column(name, unit)
    require(columns, f"{where} names no parameter. Head each column with one.")
    return columns


def _set_units(table: Table, columns: dict[int, _Column], line: int, units: dict[int, str]) -> None:
    for index, column in columns.items():
        require(
            not units[index] or column.unit in ("", units[index]),
            f"{table.path}, line {line}: {column.name} has two units. Keep one.",
        )
        column.unit = units[index] or column.unit


def _take_units_above(table: Table, columns: dict[int, _Column]) -> None:
    """Take the columns' units from a row above the names, which its first cell may label."""
    for row in table.headings[:-1]:
        units = {index: "" if is_unit_heading(row.cell(index)) else bare_unit(row.cell(index)) for index in columns}
        for index, unit in units.items():
            require(
                not unit or is_unit(unit),
                f"{table.path}, line {row.line} could be a title or a row of units, but {unit!r} above "
                f"{columns[index].name} is not a unit. Correct it, or delete the line.",
            )
        _set_units(table, columns, row.line, units)


def _take_units_below(table: Table, columns: dict[int, _Column]) -> None:
    """If the first row holds units, make it a row of the headings."""
    if len(table.lines) < 2:
        return
    row = table.row(0)
    below = table.row(1)
    units = {index: bare_unit(row.cell(index)) for index in columns}
    for index, unit in units.items():
        if split_figure(row.cell(index)) and not (unit.startswith("1/") and is_unit(unit)):
            return
        if unit and not (is_number(below.cell(index)) and is_unit(unit)):
            return
    _set_units(table, columns, row.line, units)
    table.headings.append(row)
    del table.lines[0]
    for cells in table.columns:
        del cells[0]


def _require_complete(table: Table, heading_row: Row, columns: dict[int, _Column]) -> None:
    first_headed = min(
        index for index, cell in enumerate(heading_row.cells) if cell
    )  # columns before it number the rows
    for row in map(table.row, range(len(table.lines))):
        where = f"{table.path}, line {row.line}"
        require(
            not any(
                cell and not heading_row.cell(index) for index, cell in enumerate(row.cells) if index > first_headed
            ),
            f"{where} has a value under no heading. If commas are its decimal marks, save it with semicolons.",
        )
        for index, column in columns.items():
            require(row.cell(index), f"{where}: {column.name} has no value. Give it one, or delete the line.")


def _read_figures(table: Table, columns: dict[int, _Column], cases: list[dict[str, Any]]) -> dict[int, str]:
    """Put numbers with their units in place of the cases' text, and give words for each column's unit."""
    figures: dict[int, dict[int, tuple[str, str]]] = {}
    for index, column in columns.items():
        for row, case in enumerate(cases):
            text = case[column.name]
            if figure := split_figure(text):
                figures.setdefault(index, {})[row] = figure
            elif column.unit and text.startswith("["):
                raise InputError(
                    f"{table.path}, line {table.lines[row]}: the heading's {column.unit} does not reach into {text}. "
                    f"Give each component a column, such as {column.name}.1."
                )
    cells = [
        ([digits for digits, _ in figures_by_row.values()], [table.lines[row] for row in figures_by_row])
        for figures_by_row in figures.values()
    ]
    values = dict(zip(figures, read_numbers(table, cells, alone=True), strict=True))
    unit_words = {}
    whole_columns = {}
    for index, figures_by_row in figures.items():
        column = columns[index]
        units = [unit or column.unit for _, unit in figures_by_row.values()]
        for row, value, unit in zip(figures_by_row, values[index].tolist(), units, strict=True):
            require_one_meaning(unit, f"{column.name} ({table.path}, line {table.lines[row]})")
            cases[row][column.name] = with_unit(int(value) if value.is_integer() else value, unit)
        unit_words[index] = "in " + " or ".join(unit or "its own unit" for unit in dict.fromkeys(units))
        if len(figures_by_row) == len(cases) and len(set(units)) == 1:
            whole_columns[index] = values[index]
    refuse_unlabelled_total(table, whole_columns)
    return unit_words


def read_cases(
    path: Path, find: Callable[[str], str], is_text: Callable[[str], bool], remarks: Remarks | None = None
) -> list[dict[str, Any]]:
    """Return each case's values, by parameter. How the file was read is announced at once, ahead of a long sweep.

    Parameters
    ----------
    path : Path
        A table whose headings are parameters, perhaps with units.
    find : callable
        Gives a parameter's name, or refuses it.
    is_text : callable
        Whether a parameter takes text. Its cells stay text, as does any cell that is no number.
    remarks : Remarks, optional
        Gains how the file was read.
    """

    def parameter_named(words: str) -> str:
        try:
            return find(words)
        except InputError:
            return find(words.lower().replace(" ", "_"))

    def is_heading(cell: str) -> bool:
        try:
            return bool(parameter_named(split_heading(cell)[0]))
        except InputError:
            return False

    table = read_table(path, is_heading, 0)
    columns = _parameter_columns(table, parameter_named)
    heading_row = table.headings[-1]
    _take_units_above(table, columns)
    pass_over_commented_rows(table)
    _take_units_below(table, columns)
    count = len(table.lines)
    require(count <= MOST_CASES, f"{path} has {count:,} cases, and {MOST_CASES:,} is the limit. Split it.")
    table.pass_over([row for row in range(count) if table.row(row).filled == heading_row.filled], "the headings again")
    numeric = {index: column for index, column in columns.items() if not is_text(column.name)}
    if numeric:
        pass_over_totals(table, list(numeric))
    require(table.lines, f"{path} has headings and no case. Put a case on each line under them.")
    _require_complete(table, heading_row, columns)
    cases: list[dict[str, Any]] = [
        {column.name: tidy(table.columns[index][row]) for index, column in columns.items()}
        for row in range(len(table.lines))
    ]
    unit_words = _read_figures(table, numeric, cases)
    if any(is_real(case[column.name]) for case in cases for column in numeric.values()):
        stated_units = " ".join(unit_words.values()).split()
        doubt_units_in_titles(table, lambda unit: unit not in ("N", "mm", "MPa", "1/s", *stated_units))
    notes = table.description(
        {index: (column.name, unit_words.get(index, "as text")) for index, column in columns.items()}
    )
    for note in [*notes, *table.doubts]:
        announce(note)
    if remarks:
        remarks.notes += notes
        remarks.warnings += table.doubts
    return cases
