"""Leaves out the rows that are labelled as a total or a statistic, as a spreadsheet holds them under its data."""

import re
from collections.abc import Sequence

import numpy as np

from fem.core.errors import InputError
from fem.io.tables.cells import kind_of, tidy
from fem.io.tables.summary_labels import (
    COUNT,
    SHORT_NAMES,
    SPREAD,
    STATISTICS,
    TOTAL,
    Label,
    Statistic,
    labelled_rows,
)
from fem.io.tables.table import Table

PRINTED_PRECISION = 2e-3
_MOST_LABELS = 20  # more than these are the names of rows of data, such as "min" and "max" in turn


def _provisional_value(cell: str) -> float:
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


def prints_as(cell: str, value: float, exact: float) -> bool:
    """Whether a cell's `value` is `exact`, rounded to the cell's decimals if it has two digits or more."""
    decimals = re.search(r"[.,](\d+)$", cell.strip())
    half_digit = 0.5 * 10.0 ** -len(decimals[1]) if decimals else 0.0
    rounding = half_digit if abs(value) >= 20 * half_digit else 0.0
    return bool(abs(value - exact) <= max(PRINTED_PRECISION * abs(exact), rounding))


def holds_statistic(table: Table, columns: Sequence[int], row: int, data_rows: list[int], statistic: Statistic) -> bool:
    """Whether a row holds the statistic of `data_rows`, in each column where it has a number."""
    matches = []
    for column in columns:
        value = _provisional_value(table.columns[column][row])
        if np.isfinite(value):
            above = np.array([_provisional_value(table.columns[column][index]) for index in data_rows])
            with np.errstate(all="ignore"):
                exact = statistic(above)
                matches.append(np.isfinite(exact) and prints_as(table.columns[column][row], value, exact))
    return all(matches)


def _names_data_row(label: Label, is_among_words: bool) -> bool:
    """Whether a label such as "max torque" is likelier to name a row of data."""
    return is_among_words and label.is_qualified and label.word.startswith(("max", "min"))


def _short_statistics(word: str) -> list[Statistic]:
    return next((functions for words, functions in SHORT_NAMES.items() if re.fullmatch(words, word)), [])


def _without_data_rows(table: Table, labels: dict[int, Label]) -> dict[int, Label]:
    """Drop the labels that name data: among words, "N" or "range" is a statistic only once, under all the data."""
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
    summaries = {index for index, other in labels.items() if index == row or not _names_data_row(other, is_among_words)}
    data_rows = [index for index in range(row if row > 1 else len(table.lines)) if index not in summaries]
    statistic = next((function for words, function in STATISTICS.items() if re.fullmatch(words, label)), None)
    if len(data_rows) < 2:
        return False
    if re.fullmatch(TOTAL, label):
        is_sum = holds_statistic(table, columns, row, data_rows, np.sum)
        if is_sum and not is_qualified:  # a "total load" may be the sum of two others, and a true row all the same
            return True
        subtotal_rows = list(range(max((index + 1 for index in summaries if index < row), default=0), row))
        if is_qualified and not is_sum:
            is_subtotal = len(subtotal_rows) > 1 and holds_statistic(table, columns, row, subtotal_rows, np.sum)
            if not is_subtotal:
                return False
    elif statistic is None:
        if re.fullmatch(SPREAD, label) or (not is_among_words and re.fullmatch(rf"{COUNT}|std|s\.?d", label)):
            return True
        if not is_among_words:
            return False  # it is refused as a row with no time
        is_match = len(data_rows) > 2 and any(
            holds_statistic(table, columns, row, data_rows, function) for function in _short_statistics(label)
        )
        if not is_match and (label != "count" or is_qualified):
            return False
    elif not is_among_words:
        if holds_statistic(table, columns, row, data_rows, statistic):
            return True
    elif len(data_rows) < 3 or not holds_statistic(table, columns, row, data_rows, statistic):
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
            labels = _without_data_rows(table, labels)
        for row, label in labels.items():
            if not any(re.search(r"\d", table.columns[other][row]) for other in columns):
                continue  # its numbers may be on the next line, so it is left to be refused
            is_total = not is_among_words and re.fullmatch(TOTAL, label.word)
            if is_total or (len(labels) <= _MOST_LABELS and _is_summary(table, columns, row, labels, is_among_words)):
                summaries.add(row)
    table.pass_over(summaries, "a total or a statistic")
