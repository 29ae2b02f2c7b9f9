"""Reads a laboratory's table of a rubber's nominal stress against its strain or stretch."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.core.units import number
from fem.io.tables import (
    Table,
    bare_unit,
    doubt_units_in_titles,
    read_columns,
    read_table,
    split_heading,
    unit_column_error,
    unit_columns,
)

_NAMES = {
    "stretch": re.compile(r"stretch|lambda|λ|extension[ _]ratio", re.IGNORECASE),
    "strain": re.compile(r"strain(?![ _]?rate)|dehnung|elongation|^eps|ε", re.IGNORECASE),
    "stress": re.compile(r"stress|spannung|sigma|σ", re.IGNORECASE),  # noqa: RUF001
}
_NOT_NOMINAL = re.compile(r"(?<![a-z])(true|cauchy|log|ln(?![a-z])|hencky|green|wahre)", re.IGNORECASE)
_PLAIN_WORDS = re.compile(r"nominal|engineering|eng\.?|nom\.?|tensile|uniaxial|equibiaxial|biaxial|planar|ratio", re.I)
_LARGEST_STRAIN = 15.0


@dataclass(frozen=True)
class RubberPoints:
    """Stretches, and their nominal stresses in MPa. `notes` say how the file was understood."""

    stretches: Floats
    stresses: Floats
    notes: list[str]


def _is_heading(text: str) -> bool:
    return any(pattern.search(text) for pattern in _NAMES.values())


def _column(table: Table, *kinds: str) -> tuple[int, str]:
    """The one column of the first of these kinds that the table has, and that kind."""
    for kind in kinds:
        named = [column for column in table.filled_columns() if _NAMES[kind].search(table.heading(column))]
        nominal = [column for column in named if not _NOT_NOMINAL.search(table.heading(column))]
        require(len(nominal) < 2, f"{table.path} has {len(nominal)} columns of {kind}. Give each test its own file.")
        if nominal:
            return nominal[0], kind
    raise InputError(
        f"{table.path} has no column headed as a nominal {' or '.join(kinds)}. Head the columns like 'strain (%)' or "
        "'stretch', and 'stress (MPa)'. True or logarithmic values must be converted first."
    )


def _unit(heading: str, kind: str) -> str:
    """What stands in brackets; or else what follows the name, as in "stress_kPa"."""
    if unit := split_heading(heading)[1]:
        is_qualifier = _PLAIN_WORDS.fullmatch(unit)
        return "" if is_qualifier else unit
    return bare_unit(_PLAIN_WORDS.sub("", _NAMES[kind].split(heading)[-1]).strip(" _,"))


def _factor(table: Table, column: int, kind: str) -> tuple[float, str]:
    """The factor on a column's numbers, and its unit in words."""
    heading = table.heading(column)
    unit = _unit(heading, kind)
    if not unit:
        return 1.0, "taken to be in MPa" if kind == "stress" else "taken as a plain ratio"
    spelling = {"mpa": "MPa", "kpa": "kPa", "percent": "%", "pct": "%"}.get(unit.lower(), unit)
    try:
        return number(f"1 {spelling}", "MPa" if kind == "stress" else "", kind), f"in {spelling}"
    except InputError:
        raise InputError(
            f"{table.path}: {unit!r} in the heading {heading!r} is no unit of {kind}. Give the force over the first "
            "area, as in 'stress (MPa)', and the change of length over the first length, as in 'strain (%)'."
        ) from None


def read_rubber_points(path: Path) -> RubberPoints:
    """The points of one test, from a table whose headings name the strain or the stretch, and the stress."""
    table = read_table(path, _is_heading, 2)
    strain_column, measure = _column(table, "stretch", "strain")
    stress_column, _ = _column(table, "stress")
    require(strain_column != stress_column, f"{path}: one heading names both strain and stress. Give each its own.")
    columns = [strain_column, stress_column]
    strain_factor, strain_words = _factor(table, strain_column, measure)
    stress_factor, stress_words = _factor(table, stress_column, "stress")
    strains, stresses = read_columns(table, columns)
    for unit_column in unit_columns(table, columns):
        for unit in filter(None, unit_column.lines):
            raise unit_column_error(table, unit_column, unit)
    if "taken" in stress_words:
        doubt_units_in_titles(table, lambda unit: unit != "MPa")
    stretches = strain_factor * strains + (measure == "strain")
    require(
        stretches.max() < 1 + _LARGEST_STRAIN and stretches.min() > 0,
        f"{path}: a {measure} runs from {strains.min():g} to {strains.max():g}, which no rubber reaches. If that is in "
        f"percent, head it '{measure} (%)'; if it is a strain, head it so.",
    )
    is_unloaded = np.abs(stresses) <= 1e-3 * np.abs(stresses).max()
    require(
        not (is_unloaded & np.isclose(stretches, 2)).any(),
        f"{path}: there is no stress at a strain of 1, so that column seems to hold stretches. Head it 'stretch'.",
    )
    meanings = {strain_column: (f"the {measure}", strain_words), stress_column: ("the nominal stress", stress_words)}
    return RubberPoints(stretches, stress_factor * stresses, [*table.description(meanings), *table.doubts])
