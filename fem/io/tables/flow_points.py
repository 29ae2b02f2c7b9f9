"""Reads a laboratory's table of flow stress against strain rate."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.io.tables import (
    Table,
    doubt_units_in_titles,
    is_missing,
    is_number,
    read_columns,
    read_table,
    require_headings,
    tidy,
    unit_column_error,
    unit_columns,
)
from fem.io.tables.flow_headings import (
    QUANTITIES,
    choose_columns,
    factor_of,
    has_unit,
    is_heading,
    is_shear,
    is_temperature,
    scale_of,
)

_TEMPERATURE_SCATTER = 6.0  # degrees: standards for hot tensile tests allow 3 either way


@dataclass(frozen=True)
class FlowPoints:
    """Strain rates in 1/s, and their flow stresses in MPa. `notes` say how the file was understood."""

    rates: Floats
    stresses: Floats
    notes: list[str]


def _numeric_columns(table: Table) -> list[int]:
    """The columns that hold a number in most rows of data."""
    rows = [table.row(index) for index in range(min(len(table.lines), 1000))]
    rows = [row for row in rows if sum(map(is_number, row.cells)) >= 2]
    require(
        rows,
        f"{table.path}, line {max(table.lines[-1:], default=1)}: no line up to here holds two numbers. Give a strain "
        "rate and a stress on each.",
    )
    return [
        column
        for column in range(len(table.columns))
        if 2 * sum(is_number(row.cells[column]) for row in rows) > len(rows)
    ]


def _temperature(cell: str) -> tuple[float | None, str]:
    """The number in a cell such as "850 °C", if it has one, and its other letters."""
    match = re.fullmatch(r"([-+]?\d+(?:[.,]\d+)?)(.*)", re.sub(r"^([1-9])[., ](?=\d{3}(?!\d))", r"\1", cell))
    letters = re.sub(r"deg|[°º ]", "", (match[2] if match else cell).lower().replace("℃", "c"))
    return float(match[1].replace(",", ".")) if match else None, letters


def _require_one_temperature(table: Table, column: int) -> None:
    """Refuse a table whose temperature changes by more than a thermocouple's scatter, which is noted.

    Values under 10 may be homologous temperatures, and must be equal.
    """
    lowest = np.inf
    highest = -np.inf
    spellings: set[str] = set()
    has_words = False
    for line, cell in zip(table.lines, map(tidy, table.columns[column]), strict=True):
        if not cell.strip("-") or is_missing(cell):
            continue
        degrees, letters = _temperature(cell)
        if degrees is None:
            has_words = True
        else:
            lowest = min(lowest, degrees)
            highest = max(highest, degrees)
        if letters:
            spellings.add(letters)
        scatter = _TEMPERATURE_SCATTER if max(abs(lowest), abs(highest)) >= 10 else 0
        is_word_among_numbers = has_words and np.isfinite(lowest)
        require(
            highest - lowest <= scatter and len(spellings) < 2 and not is_word_among_numbers,
            f"{table.path}, line {line}: the temperature changes, to {cell!r} in column {column + 1}. Fit each "
            "temperature from a file of its own.",
        )
    if highest > lowest:
        table.doubts.append(
            f"{table.path.name}: the temperatures in column {column + 1}, from {lowest:g} to {highest:g}, were taken "
            "for one."
        )


def _check_unconverted_units(table: Table, columns: list[int], factors: list[float]) -> None:
    """Refuse a column of units that contradicts the headings. Warn of a unit in a title, if they have none."""
    for unit_column in unit_columns(table, columns):
        for unit in filter(None, unit_column.lines):
            ratios = [
                stated / factor
                for quantity, factor in zip(QUANTITIES, factors, strict=True)
                if (stated := factor_of(unit, quantity))
            ]
            if np.allclose(ratios, 1) and (ratios or unit_column.owner not in columns):
                continue
            if unit_column.owner in (*columns, None):
                raise unit_column_error(table, unit_column, unit)
            table.doubts.append(
                f"{table.path.name}: the unit {unit} on line {unit_column.lines[unit]} was taken to be that of the "
                "column before it, which is not used. Put the units of the strain rate and the stress in their "
                "headings."
            )
    without_unit = [
        quantity
        for quantity, column in zip(QUANTITIES, columns, strict=True)
        if not has_unit(table.heading(column), quantity)
    ]
    doubt_units_in_titles(
        table, lambda unit: any(factor_of(unit, quantity) not in (None, 1) for quantity in without_unit)
    )


def read_flow_points(path: Path) -> FlowPoints:
    """The test points of a table whose headings name the strain rate and the stress, or their units."""
    table = read_table(path, is_heading, 2)
    headings = {column: table.heading(column) for column in _numeric_columns(table)}
    where = f"{path}, line {table.headings[0].line if table.headings else table.lines[0]}"
    if any(list(headings.values())[1:]):
        require_headings(table)
    columns = choose_columns(where, headings)
    scales = [scale_of(where, headings[column], quantity) for column, quantity in zip(columns, QUANTITIES, strict=True)]
    values = read_columns(table, columns)
    _check_unconverted_units(table, columns, [factor for factor, _ in scales])
    for column, texts in enumerate(table.columns):
        is_in_degrees = any(re.fullmatch(r"[-+\d., ]+(?:[°º] ?[CF]|℃|deg ?[CF])", tidy(text)) for text in texts[:100])
        heading = table.heading(column)
        if column not in columns and is_temperature(f"{heading} (°C)" if is_in_degrees else heading):
            _require_one_temperature(table, column)
    if any(is_shear(headings[column]) for column in columns):
        table.doubts.append(
            f"{path.name}: the headings speak of shear, but the values were taken as uniaxial. By von Mises, the "
            "uniaxial stress is sqrt(3) times the shear stress, and the rate the engineering shear rate over sqrt(3)."
        )
    meanings = {}
    for column, quantity, column_values, (factor, unit_text) in zip(columns, QUANTITIES, values, scales, strict=True):
        row = int(np.argmax(column_values <= 0))
        require(
            column_values[row] > 0,
            f"{path}, line {table.lines[row]}: the {quantity.name} is {column_values[row]:g}, and must be positive. "
            "Correct it, or delete the line.",
        )
        column_values *= factor
        meanings[column] = f"the {quantity.name}", unit_text
    rates, stresses = values
    rate_count = len(np.unique(rates))
    require(
        rate_count >= 4,
        f"{path}, line {table.lines[-1]}: the table ends with too few points, at {rate_count} different rates. Give "
        "at least 4.",
    )
    return FlowPoints(rates, stresses, [*table.description(meanings), *table.doubts])
