"""Refuses a table whose last rows have no label, but hold a sum or other statistics of the rows above them."""

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError
from fem.io.tables.cells import is_number, kind_of, tidy
from fem.io.tables.summary_labels import DEVIATIONS, Statistic
from fem.io.tables.table import Table
from fem.io.tables.totals import PRINTED_PRECISION, holds_statistic, prints_as

_MOST_UNLABELLED = 6  # rows of statistics under the data


def _matching_statistics(table: Table, values: dict[int, Floats], count: int) -> list[set[str]]:
    """For each row after the first `count`, the statistics of those that it holds in every column."""
    statistics: list[tuple[str, Statistic]] = [("sum", np.sum), ("mean", np.mean), ("count", len)]
    statistics += [("extreme", np.max), ("extreme", np.min), *(("deviation", function) for function in DEVIATIONS)]
    names: list[set[str]] = [set() for _ in table.lines[count:]]
    for name, statistic in statistics:
        expected = {column: statistic(cells[:count]) for column, cells in values.items()}
        for row, row_names in enumerate(names, count):
            if any(cells[row] for cells in values.values()) and all(
                prints_as(table.columns[column][row], cells[row], expected[column]) for column, cells in values.items()
            ):
                row_names.add(name)
    return names


def _has_gap_after(table: Table, count: int) -> bool:
    """Whether the first gap in the table's lines comes after its first `count` rows."""
    lines = table.lines
    return lines[count] > lines[count - 1] + 1 and lines[count - 1] - lines[0] == count - 1


def _has_larger_value_after(values: dict[int, Floats], count: int) -> bool:
    """Whether a row after the first `count` holds a larger number than any of those, in some column."""
    return any(np.abs(cells[count:]).max() > np.abs(cells[:count]).max() for cells in values.values())


def _refuse_block_of_statistics(table: Table, values: dict[int, Floats]) -> None:
    """Refuse last rows such as a sum and a mean. With no empty line above them, one match could be chance."""
    other_columns = [column for column in table.filled_columns() if column not in values]
    for count in range(max(len(table.lines) - _MOST_UNLABELLED, 3), len(table.lines)):
        rows_above = list(range(count)) if count < 1000 else []
        if any(
            kind_of(tidy(table.columns[column][count])) == "number"
            and not (rows_above and holds_statistic(table, [column], count, rows_above, np.sum))
            for column in other_columns
        ):
            continue  # its time runs on
        names = _matching_statistics(table, values, count)
        all_names = set().union(*names)
        if _has_gap_after(table, count):
            is_block = "sum" in names[0] or (all(names) and bool(all_names & {"sum", "mean", "deviation"}))
        else:
            is_distinct = len(all_names & {"sum", "mean", "deviation"}) > 1 and len(names) > 1
            has_fractions = any((cells[count:] % 1).any() for cells in values.values())
            is_block = (
                count > 3 and all(names) and is_distinct and (_has_larger_value_after(values, count) or has_fractions)
            )
        if is_block:
            raise InputError(
                f"{table.path}, line {table.lines[count]}: the rows from here on hold a sum, a mean or other "
                "statistics of the lines above them. Delete them. If they are data, add a column that numbers the rows."
            )


def _refuse_last_sum(table: Table, values: dict[int, Floats]) -> None:
    """Refuse a last row that is the sum of the others, if it is set apart from them or larger than any."""
    count = len(table.lines) - 1
    last = table.row(-1)
    rows_before = [table.row(index) for index in range(max(count - 5, 0), count)]
    other_columns = [column for column in table.filled_columns() if column not in values]
    is_marked = _has_gap_after(table, count) or any(
        len({kind_of(row.cells[column]) for row in rows_before}) == 1
        and kind_of(last.cells[column]) not in (kind_of(rows_before[0].cells[column]), "number")
        for column in other_columns
    )
    if not all(
        np.isclose(cells[-1], cells[:-1].sum(), rtol=PRINTED_PRECISION, atol=1e-12) for cells in values.values()
    ):
        return
    if not is_marked:
        index_continues = any(
            is_number(last.cells[column]) and not holds_statistic(table, [column], count, list(range(count)), np.sum)
            for column in other_columns
        )
        if count < 4 or not _has_larger_value_after(values, count) or index_continues:
            return
    raise InputError(
        f"{table.path}, line {last.line} is the sum of the lines above it, and could be a row of totals. Delete it. If "
        "it is data, add a column that numbers the rows."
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
