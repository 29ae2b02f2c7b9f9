"""The one reader of users' tables, as spreadsheets and instruments save them. docs/reference/input.md gives its rules.

`read_table` finds the separator and the headings. Its caller chooses columns by those, and `read_columns` gives
their numbers. Whatever was taken or passed over is written down in the table's `description`.
"""

from fem.io.tables.cells import Row, is_missing, is_number, split_figure, tidy
from fem.io.tables.columns import read_columns, require_headings
from fem.io.tables.comments import pass_over_commented_rows
from fem.io.tables.headings import bare_unit, split_heading
from fem.io.tables.numbers import read_numbers
from fem.io.tables.table import Remarks, Table, read_table
from fem.io.tables.totals import pass_over_totals
from fem.io.tables.unconverted_units import doubt_units_in_titles, unit_column_error, unit_columns
from fem.io.tables.unit_words import PERCENT, is_unit_heading, load_units_in
from fem.io.tables.unlabelled_totals import refuse_unlabelled_total

__all__ = [
    "PERCENT",
    "Remarks",
    "Row",
    "Table",
    "bare_unit",
    "doubt_units_in_titles",
    "is_missing",
    "is_number",
    "is_unit_heading",
    "load_units_in",
    "pass_over_commented_rows",
    "pass_over_totals",
    "read_columns",
    "read_numbers",
    "read_table",
    "refuse_unlabelled_total",
    "require_headings",
    "split_figure",
    "split_heading",
    "tidy",
    "unit_column_error",
    "unit_columns",
]
