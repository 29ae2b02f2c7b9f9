"""Rows of totals and means, which a spreadsheet holds under its data."""

import re
from collections.abc import Sequence

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError
from fem.io.tables.cells import is_number, kind_of, tidy
from fem.io.tables.summary_labels import (
    COUNT,
    DEVIATIONS,
    SHORT_NAMES,
    SPREAD,
    STATISTICS,
    TOTAL,
    Label,
    Statistic,
    labelled_rows,
)
from fem.io.tables.table import Table

_PRINTED_PRECISION = 2e-3
_MOST_LABELS = 20  # more than these are the names of states, such as "min" and "max" in turn
_MOST_UNLABELLED = 6  # rows of statistics under the data


def _roughly(cell: str) -> float:
    """A cell's number before the table's decimal mark is known, or NaN."""
    digits = re.match(r"[-+.,'\d ]*(?:[eE][-+]?\d+)?", tidy(cell))
    text = re.sub(r"[ ']|[.,](?=.*[.,])", "", digits[0] if digits else "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _holds_labels(column: Sequence[str], summaries: Sequence[int]) -> bool:
    """Whether the other rows hold words too. Among times or empty cells, a word marks a row that is no data."""
    others = [cell for index, cell in enumerate(column[:100]) if index not in summaries]
    return 2 * sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in others) >= len(others)


def _prints_as(cell: str, value: float, exact: float) -> bool:
    """Whether a cell's `value` is `exact`, rounded to the cell's decimals if it has two digits or more."""
    decimals = re.search(r"[.,](\d+)$", cell.strip())
    half_digit = 0.5 * 10.0 ** -len(decimals[1]) if decimals else 0.0
    rounding = half_digit if abs(value) >= 20 * half_digit else 0.0
    return bool(abs(value - exact) <= max(_PRINTED_PRECISION * abs(exact), rounding))


def _sums_up(table: Table, columns: Sequence[int], row: int, data: list[int], statistic: Statistic) -> bool:
    """Whether a row holds the statistic of the rows `data`, in each column where it has a number."""
    matches = []
    for column in columns:
        value = _roughly(table.columns[column][row])
        if np.isfinite(value):
            above = np.array([_roughly(table.columns[column][index]) for index in data])
            with np.errstate(all="ignore"):
                matches.append(
                    np.isfinite(exact := statistic(above)) and _prints_as(table.columns[column][row], value, exact)
                )
    return all(matches)


def _is_state(label: Label, is_among_words: bool) -> bool:
    """Whether a label such as "max torque" is likelier to name a row of data."""
    return is_among_words and label.is_qualified and label.word.startswith(("max", "min"))


def _short_statistics(word: str) -> list[Statistic]:
    return next((ways for words, ways in SHORT_NAMES.items() if re.fullmatch(words, word)), [])


def _without_states(table: Table, labels: dict[int, Label]) -> dict[int, Label]:
    """Among words, a short name such as "N" or "range" may label a statistic only once, and under all the data."""
    end = len(table.lines)
    while end - 1 in labels:
        end -= 1
    words = [label.word for label in labels.values()] if len(labels) <= _MOST_LABELS else []
    return {
        row: label
        for row, label in labels.items()
        if not _short_statistics(label.word) or (row >= end and words.count(label.word) == 1)
    }


def _is_summary(table: Table, columns: Sequence[int], row: int, labels: dict[int, Label], is_among_words: bool) -> bool:
    """Whether a labelled row sums up the others. If its label and its numbers leave that open, it is refused."""
    label, is_qualified = labels[row]
    summaries = {index for index, other in labels.items() if index == row or not _is_state(other, is_among_words)}
    data = [index for index in range(row if row > 1 else len(table.lines)) if index not in summaries]
    statistic = next((how for words, how in STATISTICS.items() if re.fullmatch(words, label)), None)
    if len(data) < 2:
        return False
    if re.fullmatch(TOTAL, label):
        is_sum = _sums_up(table, columns, row, data, np.sum)
        if is_sum and not is_qualified:  # a "total load" may be the sum of two others, and a true row all the same
            return True
        block = list(range(max((index + 1 for index in summaries if index < row), default=0), row))
        if is_qualified and not is_sum and not (len(block) > 1 and _sums_up(table, columns, row, block, np.sum)):
            return False
    elif statistic is None:
        if re.fullmatch(SPREAD, label) or (not is_among_words and re.fullmatch(rf"{COUNT}|std|s\.?d", label)):
            return True
        if not is_among_words:
            return False  # it is refused as a row with no time
        is_match = len(data) > 2 and any(_sums_up(table, columns, row, data, how) for how in _short_statistics(label))
        if not is_match and (label != "count" or is_qualified):
            return False
    elif not is_among_words:
        if _sums_up(table, columns, row, data, statistic):
            return True
    elif len(data) < 3 or not _sums_up(table, columns, row, data, statistic):
        return False
    words = f"{label} ..." if is_qualified else label
    raise InputError(
        f"{table.path}, line {table.lines[row]}: the row {words!r} could be data, or could sum up the other rows. "
        "Delete it, or label it as they are."
    )


def _is_remark(table: Table, columns: Sequence[int], first: int, row: int, label: Label) -> bool:
    """Whether a word beyond the column `first` is a note on a true row, as "max" is beside a time and a load."""
    has_time = first not in columns and kind_of(tidy(table.columns[first][row])) == "number"
    return label.is_qualified or (has_time and not re.fullmatch(TOTAL, label.word))


def pass_over_totals(table: Table, columns: Sequence[int]) -> None:
    """Leave out the rows that are labelled as a total or a mean, and refuse one that may or may not be such.

    Among other words, a label such as "max" may name a true row. There the numbers decide.

    Parameters
    ----------
    table : Table
        It loses those rows.
    columns : sequence of int
        The columns of numbers that will be read.
    """
    summaries: set[int] = set()
    first = min(table.filled_columns(), default=0)
    for index, column in enumerate(table.columns):
        labels = labelled_rows(column)
        if index > first:
            labels = {row: label for row, label in labels.items() if not _is_remark(table, columns, first, row, label)}
        is_among_words = _holds_labels(column, list(labels)[:100])
        if is_among_words:
            labels = _without_states(table, labels)
        for row, label in labels.items():
            if not any(re.search(r"\d", table.columns[other][row]) for other in columns):
                continue  # its numbers may be on the next line, so it is left to be refused
            is_total = not is_among_words and re.fullmatch(TOTAL, label.word)
            if is_total or (len(labels) <= _MOST_LABELS and _is_summary(table, columns, row, labels, is_among_words)):
                summaries.add(row)
    table.pass_over(summaries, "a total or a statistic")


def _statistics_in(table: Table, values: dict[int, Floats], count: int) -> list[set[str]]:
    """For each row after the first `count`, the statistics of those that it holds in every column."""
    statistics: list[tuple[str, Statistic]] = [("sum", np.sum), ("mean", np.mean), ("count", len)]
    statistics += [("extreme", np.max), ("extreme", np.min), *(("deviation", how) for how in DEVIATIONS)]
    names: list[set[str]] = [set() for _ in table.lines[count:]]
    for name, statistic in statistics:
        expected = {column: statistic(cells[:count]) for column, cells in values.items()}
        for row, row_names in enumerate(names, count):
            if any(cells[row] for cells in values.values()) and all(
                _prints_as(table.columns[column][row], cells[row], expected[column]) for column, cells in values.items()
            ):
                row_names.add(name)
    return names


def _is_set_off(table: Table, count: int) -> bool:
    """Whether the first gap in the table's lines comes after its first `count` rows."""
    lines = table.lines
    return lines[count] > lines[count - 1] + 1 and lines[count - 1] - lines[0] == count - 1


def _stands_out(values: dict[int, Floats], count: int) -> bool:
    """Whether a row after the first `count` holds a larger number than any of those, in some column."""
    return any(np.abs(cells[count:]).max() > np.abs(cells[:count]).max() for cells in values.values())


def _refuse_block_of_statistics(table: Table, values: dict[int, Floats]) -> None:
    """Refuse last rows such as a sum and a mean. With no empty line above them, one match could be chance."""
    others = [column for column in table.filled_columns() if column not in values]
    for count in range(max(len(table.lines) - _MOST_UNLABELLED, 3), len(table.lines)):
        above = list(range(count)) if count < 1000 else []
        if any(
            kind_of(tidy(table.columns[column][count])) == "number"
            and not (above and _sums_up(table, [column], count, above, np.sum))
            for column in others
        ):
            continue  # its time runs on
        names = _statistics_in(table, values, count)
        together = set().union(*names)
        if _is_set_off(table, count):
            is_block = "sum" in names[0] or (all(names) and bool(together & {"sum", "mean", "deviation"}))
        else:
            is_distinct = len(together & {"sum", "mean", "deviation"}) > 1 and len(names) > 1
            has_fractions = any((cells[count:] % 1).any() for cells in values.values())
            is_block = count > 3 and all(names) and is_distinct and (_stands_out(values, count) or has_fractions)
        if is_block:
            raise InputError(
                f"{table.path}, line {table.lines[count]}: the rows from here on hold a sum, a mean or other "
                "statistics of the lines above them. Delete them. If they are data, add a column that numbers the rows."
            )


def refuse_unlabelled_total(table: Table, values: dict[int, Floats]) -> None:
    """Refuse last rows that sum up those above them, unless their other cells show them to be data.

    Parameters
    ----------
    table : Table
        Without its labelled totals.
    values : dict
        The numbers of each column that was read.
    """
    if len(table.lines) > 2 and values:
        _refuse_last_sum(table, values)
        _refuse_block_of_statistics(table, values)


def _refuse_last_sum(table: Table, values: dict[int, Floats]) -> None:
    count = len(table.lines) - 1
    last = table.row(-1)
    before = [table.row(index) for index in range(max(count - 5, 0), count)]
    others = [column for column in table.filled_columns() if column not in values]
    is_marked = _is_set_off(table, count) or any(
        len({kind_of(row.cells[column]) for row in before}) == 1
        and kind_of(last.cells[column]) not in (kind_of(before[0].cells[column]), "number")
        for column in others
    )
    if not all(
        np.isclose(cells[-1], cells[:-1].sum(), rtol=_PRINTED_PRECISION, atol=1e-12) for cells in values.values()
    ):
        return
    if not is_marked:
        counts_on = any(
            is_number(last.cells[column]) and not _sums_up(table, [column], count, list(range(count)), np.sum)
            for column in others
        )
        if count < 4 or not _stands_out(values, count) or counts_on:
            return
    raise InputError(
        f"{table.path}, line {last.line} is the sum of the lines above it, and could be a row of totals. Delete it. If "
        "it is data, add a column that numbers the rows."
    )
