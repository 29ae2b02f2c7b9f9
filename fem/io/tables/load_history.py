"""Reads a load history: a row for each instant, and a column for each load case."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.core.units import conversion_factor, is_unit
from fem.io.tables import (
    PERCENT,
    Remarks,
    Table,
    bare_unit,
    doubt_units_in_titles,
    load_units_in,
    read_columns,
    read_table,
    require_headings,
    split_heading,
    unit_column_error,
    unit_columns,
)

_REMEDY = "Head each load's column with the name of its step."
_TIME_HEADING = re.compile(
    r"(time\w*|t|zeit|temps|tiempo|tempo|tijd|время|elapsed|clock|date\w*|datum|index|idx|samples?|row|no|nr|unnamed"
    r"|s|ms|secs?|seconds|minutes?|hours?)\b(?!.*[:=] ?\d)|([#№]|cycles?|increment|frame)$"
)
_LOAD_HEADING = re.compile(
    r"\b(force|load(?! (step|case|cycle)$)|torque|moment|pressure|factor|bending|torsion|[fm][xyz])\b"
)
_LAST_WORD_UNIT = re.compile(r"(?:(?<=[ _])(?:%|[kKM]?N(?:mm?)?|[kMG]?Pa|bar|lbf|kgf|[pk]si)|(?<!\d)%)$")
_SCALE = re.compile(r"(?:\bx|[*\N{MULTIPLICATION SIGN}]) ?10|\b10(?:\^|\*\*|[²³⁶])|\b1[eE][-+]?\d|thousand")


def _key(text: str) -> str:
    """The form in which names are compared: in lower case, with single blanks for hyphens and underscores."""
    return " ".join(re.sub(r"[-_]", " ", text).casefold().split())


def _words(text: str) -> str:
    return _key(re.sub(r"\W", " ", text))


def _name_and_unit(heading: str, keys: Sequence[str]) -> tuple[str, str]:
    """Split a heading such as "pull (kN)", and also "pull_kN" if that is a step's name with a unit."""
    if _key(heading) in keys:
        return _key(heading), ""
    name, unit = split_heading(heading)
    match = re.fullmatch(r"(.+)[ _](\S+)", heading)
    if match and _key(name) not in keys and _key(match[1]) in keys and is_unit(match[2]):
        name, unit = match.groups()
    return _key(name), unit


def _headed_columns(table: Table, key: str, keys: Sequence[str]) -> list[int]:
    """The columns that are headed by a step's name. The bare name takes precedence over the name with a unit."""
    cells = [(column, cell) for row in table.headings for column, cell in enumerate(row.cells) if cell]
    exact = {column for column, cell in cells if _key(cell) == key}
    return sorted(exact or {column for column, cell in cells if _name_and_unit(cell, keys)[0] == key})


def _columns_by_name(table: Table, keys: list[str]) -> list[int] | None:
    """The column of each step, or None unless each heads one. Other columns, such as a time, are left out."""
    matches = [_headed_columns(table, key, keys) for key in keys]
    if not all(matches) or len(set(keys)) < len(keys):
        return None
    if len(table.filled_columns()) > 1 and max(len(row.filled) for row in table.headings) < 2:
        return None  # a title
    for key, columns in zip(keys, matches, strict=True):
        require(len(columns) == 1, f"{table.path}: {len(columns)} columns are headed {key!r}. Keep one.")
    require_headings(table)
    return [columns[0] for columns in matches]


def _step_meant(heading: str, keys: Sequence[str]) -> str | None:
    """The one step that a heading such as "pull load" or "pul" speaks of."""
    words = _words(heading)
    mentioned = [key for key in keys if key and f" {key} " in f" {words} "]
    mentioned = [key for key in mentioned if not any(key != other and key in other for other in mentioned)]
    mentioned = mentioned or get_close_matches(_name_and_unit(heading, keys)[0], filter(None, keys), cutoff=0.75)
    return mentioned[0] if len(set(mentioned)) == 1 else None


def _is_time_column(table: Table, column: int) -> bool:
    """Whether a column's heading, or its lack of one among headed columns, marks it as a time or an index."""
    for row in table.headings:
        name, unit = split_heading(row.cell(column))
        if _TIME_HEADING.match(_key(bare_unit(name))) or unit.lower() in ("s", "ms", "sec", "min", "h"):
            return not _LOAD_HEADING.search(_key(name))
    is_headed = [bool(table.heading(other)) for other in table.filled_columns()]
    return is_headed[:1] == [False] and len(is_headed) > 1 and all(is_headed[1:]) and not table.heading(column)


def _columns_in_order(table: Table, keys: list[str]) -> list[int]:
    """Take all the columns as the steps in order, and refuse the table if a heading speaks against that."""
    columns = table.filled_columns()
    count = len(keys)
    if count > 1 and not table.headings and sorted(map(_key, table.row(0).filled)) == sorted(keys):
        raise InputError(
            f"{table.path}, line {table.lines[0]} could be the steps' names or their first factors. Head the columns "
            f"like '{keys[0]} (-)'."
        )
    if len(columns) != count:
        first_extra_row = table.first_filled(columns[count]) if len(columns) > count else None
        raise InputError(
            f"{table.path}, line {table.lines[first_extra_row or 0]}: each line needs one number for each load case, "
            f"so {count}, and no time or count. Remove other columns, or head each load's with the name of its step."
        )
    heading_words = f" {_words(' '.join(cell for row in table.headings[-1:] for cell in row.cells))} "
    positions = [heading_words.find(f" {key} ") for key in keys if key and f" {key} " in heading_words]
    if len(positions) > 1 and positions != sorted(positions) and not table.heading(columns[-1]):
        raise InputError(f"{table.path}: its heading names the steps in another order than cases does. {_REMEDY}")
    for column, key in zip(columns, keys, strict=True):
        meant = _step_meant(table.heading(column), keys)
        if meant != key and (meant is not None or _is_time_column(table, column)):
            raise InputError(
                f"{table.path}: column {column + 1}, headed {table.heading(column)!r}, does not look like the load "
                f"that its place would make it. {_REMEDY}"
            )
    _warn_of_numbered_headings(table, columns)
    return columns


def _warn_of_numbered_headings(table: Table, columns: list[int]) -> None:
    """Warn of headings such as "case 2" and "case 1", which suggest another order than that of the columns."""
    matches = [re.fullmatch(r"(\D+)(\d{1,6})", split_heading(table.heading(column))[0]) for column in columns]
    numbers = [int(match[2]) for match in matches if match and matches[0] and match[1] == matches[0][1]]
    if len(numbers) == len(columns) and numbers != sorted(numbers):
        table.doubts.append(
            f"{table.path.name}: the columns were taken by their places, and not by the numbers in their headings. "
            f"{_REMEDY}"
        )


def _only_rises(values: Floats) -> bool:
    """Whether values rise as a logger's time does, which may repeat, and may start before its trigger."""
    steps = np.diff(values)
    least_rises = 5 if (steps == 0).any() else 2
    if not (steps >= 0).all() or np.count_nonzero(steps) < least_rises:
        return False
    return bool(values[0] >= 0) or (len(values) > 3 and _is_evenly_spaced(values))


def _is_evenly_spaced(values: Floats) -> bool:
    return bool(np.allclose(np.diff(values), values[1] - values[0], rtol=0.05, atol=0))


def _refuse_time_columns(table: Table, keys: list[str], columns: list[int], values: list[Floats]) -> None:
    """Refuse a column that was taken by its position and only ever rises, since it may be the time.

    Where all columns rise, the history may as well be a ramp, and there is only a warning.
    """
    rises = [_only_rises(column_values) for column_values in values]
    for column, column_values, is_rising in zip(columns, values, rises, strict=True):
        heading = table.heading(column)
        if not is_rising or _LOAD_HEADING.search(_key(heading)) or _step_meant(heading, keys):
            continue
        if column == columns[0] or _is_evenly_spaced(column_values):
            doubt = (
                f"column {column + 1} only rises, from {column_values[0]:g} to {column_values[-1]:g}, so it could be a "
                f"time and not a load. {_REMEDY}"
            )
            require(all(rises), f"{table.path}: {doubt}")
            if len(column_values) > 3 or len(columns) > 1:
                table.doubts.append(f"{table.path.name}: {doubt}")
            return


def _unit_of(table: Table, column: int, keys: list[str]) -> str:
    """The unit or the scale in a column's heading or in a row under it, or ""."""
    for index, row in enumerate(table.headings):
        name, unit = _name_and_unit(row.cell(column), keys)
        if not unit and (index > 0 or row.cell(column)[:1] in "([") and name not in keys:
            unit = bare_unit(row.cell(column))
        if unit and (is_unit(unit) or _SCALE.search(unit)):
            return unit
        if name not in keys and (last_word := _LAST_WORD_UNIT.search(row.cell(column))):
            return last_word[0]
    return ""


def _words_beside_name(table: Table, column: int, key: str) -> str:
    """A column's heading without its step's name, which may hold a unit, as "50% load" does."""
    name = "[-_ ]+".join(map(re.escape, key.split()))
    return re.sub(rf"(?i)(?<![^\W_]){name}(?![^\W_])", "~", table.heading(column)) if name else table.heading(column)


def _warn_of_unit(table: Table, name: str, unit: str, source: str) -> None:
    table.doubts.append(
        f"{table.path.name}: the column of {name} {source} {unit}, but its values are taken as factors on the step's "
        f"loads. That is right only if the step applies 1 {unit}."
    )


def _scale_among_words(table: Table, column: int, name: str, words: str) -> tuple[float, str]:
    """The factor and the unit of a heading such as "pull (% of rated)" or "pull (kN peak)"."""
    units = load_units_in(words)
    dimensional = [unit for unit in units if not re.fullmatch(PERCENT, unit)]
    is_comment = column == 0 and words.startswith("%")  # as MATLAB writes one
    where = f"{table.path.name}: the column of {name} is headed {table.heading(column)!r}"
    if scale := _SCALE.search(words):
        _warn_of_unit(table, name, re.split(r"[)\]]", words[scale.start() :])[0], "is headed in")
    elif dimensional:
        _warn_of_unit(table, name, dimensional[0], "is headed in")
    elif units and not is_comment:
        table.doubts.append(f"{where}, so its values were divided by 100. The step must apply the load that is 100 %.")
        return 0.01, "%"
    elif "%" in words:
        table.doubts.append(
            f"{where}, but its values are taken as factors and not as percentages. If they are percentages, head it "
            f"'{name} (%)'."
        )
    return 1.0, ""


def _scale_of(table: Table, column: int, name: str, key: str, keys: list[str]) -> tuple[float, str]:
    """The factor on a column's values, and the unit that was converted, or "". Any other unit gives a warning."""
    unit = _unit_of(table, column, keys)
    if not unit:
        return _scale_among_words(table, column, name, _words_beside_name(table, column, key))
    try:
        return conversion_factor(unit, "", name), unit
    except InputError:
        _warn_of_unit(table, name, unit, "is headed in")
        return 1.0, ""


def _check_unit_columns(table: Table, names: dict[int, str], keys: list[str]) -> None:
    """Refuse a column of several units. One unit throughout gives a warning, unless the heading has it too."""
    for unit_column in unit_columns(table, list(names)):
        units = list(unit_column.lines)
        if unit_column.owner not in names and not any(map(load_units_in, units)):
            continue
        if len(units) > 1:
            raise unit_column_error(table, unit_column, units[1])
        for column in [unit_column.owner] if unit_column.owner in names else names:
            if units[0] and units[0] != _unit_of(table, column, keys):
                _warn_of_unit(
                    table, names[column], units[0], f"has column {unit_column.column + 1} beside it with the unit"
                )


def read_history(path: Path, names: Sequence[str], remarks: Remarks | None = None) -> list[list[float]]:
    """The factors on each load case, at each instant.

    Parameters
    ----------
    path : Path
        A table. Columns are taken by their headings if those name the cases, and otherwise in order.
    names : sequence of str
        The cases' names; "" for one that has none.
    remarks : Remarks, optional
        Gains how the file was read.
    """
    remarks = remarks or Remarks()
    keys = [_key(name) for name in names]
    table = read_table(path, lambda cell: _name_and_unit(cell, keys)[0] in filter(None, keys), len(keys))
    require(table.lines, f"{path} holds no numbers. Give a row for each instant.")
    named_columns = _columns_by_name(table, keys)
    columns = named_columns or _columns_in_order(table, keys)
    values = read_columns(table, columns)
    if not named_columns:
        _refuse_time_columns(table, keys, columns, values)
    meanings = {}
    for index, column in enumerate(columns):
        name = names[index] or f"load case {index + 1}"
        factor, unit = _scale_of(table, column, name, keys[index], keys)
        values[index] *= factor
        meaning = "a factor on the step's loads" + (f", in {unit}" if unit else "")
        if not named_columns and len(columns) > 1:
            meaning += ", taken by its place"
        meanings[column] = name, meaning
    _check_unit_columns(table, {column: name for column, (name, _) in meanings.items()}, keys)
    if not any(_unit_of(table, column, keys) or load_units_in(table.heading(column)) for column in columns):
        doubt_units_in_titles(table, lambda unit: bool(load_units_in(unit)))
    remarks.notes += table.description(meanings)
    remarks.warnings += table.doubts
    return [column_values.tolist() for column_values in values]
