"""A sweep's plots: each quantity that changes, against a parameter."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fem.sweeps.case import Case, label
from fem.sweeps.table import Column
from fem.sweeps.values import is_real
from fem.view.formatting import shown

_MOST_LINES = 10
_MOST_PLOTS = 48
_LEAST_SPAN = 0.05  # of an axis's values, so that the mesh's noise does not look like a trend


@dataclass(frozen=True)
class Limit:
    """What a sizing sought, and the `answer` that it found."""

    quantity: str
    value: float
    answer: float | None


def _lines(parameter: str, cases: Sequence[Case]) -> dict[str, list[Case]] | None:
    """Group the cases that differ only in `parameter`. None if such lines would be too many, or mere points."""
    lines: dict[str, list[Case]] = {}
    for case in cases:
        lines.setdefault(label({name: value for name, value in case.values.items() if name != parameter}), []).append(
            case
        )
    return lines if len(lines) <= _MOST_LINES and len(lines) < len(cases) else None


def _draw(column: Column, parameter: str, unit: str, cases: Sequence[Case], limit: Limit | None) -> bytes:
    """Return a PNG of a column against a parameter."""
    import matplotlib
    from matplotlib.figure import Figure

    plotted = [case for case in cases if is_real(column.value(case))]
    is_numeric = all(is_real(case.values[parameter]) for case in plotted)
    lines = _lines(parameter, plotted)

    def abscissa(case: Case) -> Any:
        return case.values[parameter] if is_numeric else shown(case.values[parameter], 7)[:30]

    with matplotlib.rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        figure = Figure(figsize=(5.6, 3.9), dpi=120, layout="constrained")
        axes = figure.subplots()
        for name, line in (lines or {"": plotted}).items():
            line = sorted(line, key=abscissa) if is_numeric else line
            errors = [error if is_real(error := column.error(case)) else 0 for case in line]
            axes.errorbar(
                [abscissa(case) for case in line],
                [column.value(case) for case in line],
                errors if any(errors) else None,
                fmt="o-" if lines and is_numeric else "o",
                markersize=4.5,
                capsize=3,
                label=name[:60],
            )
        if doubtful := [case for case in plotted if case.failed_checks]:
            points = [abscissa(case) for case in doubtful], [column.value(case) for case in doubtful]
            axes.plot(*points, "o", color="#b3261e", markersize=11, fillstyle="none", label="a check failed")
        if limit and limit.quantity == column.quantity:
            axes.axhline(limit.value, color="#b3261e", linestyle="--", linewidth=1, label=f"limit, {limit.value:g}")
        if limit and limit.answer is not None:
            axes.axvline(limit.answer, color="#1b6e35", linestyle=":", label=f"{parameter}={limit.answer:g}")
        axes.set(xlabel=f"{parameter}, {unit}".rstrip(", "), ylabel=f"{column.heading}, {column.unit}".rstrip(", "))
        low, high = axes.get_ylim()
        if (padding := _LEAST_SPAN * max(abs(low), abs(high)) - (high - low)) > 0:
            axes.set_ylim(low - padding / 2, high + padding / 2)
        axes.grid(alpha=0.3)
        if names := axes.get_legend_handles_labels()[1]:
            legend_columns = 2 if max(map(len, names)) < 32 else 1
            figure.legend(frameon=False, loc="outside upper center", ncols=legend_columns, fontsize="small")
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
    return picture.getvalue()


def _changes(column: Column, cases: Sequence[Case]) -> bool:
    values = [value for case in cases if is_real(value := column.value(case))]
    return len(values) > 1 and max(values) - min(values) > 1e-7 * max(map(abs, values))


def plots(
    units: Mapping[str, str], columns: Sequence[Column], cases: Sequence[Case], limit: Limit | None
) -> Iterator[tuple[str, bytes]]:
    """Yield titles and PNGs. A grid is drawn against its longest numeric parameter, and other cases against each."""
    solved = [case for case in cases if not case.reason]
    counts = {name: len({str(case.values[name]) for case in solved}) for name in units}
    ranked = sorted(
        (name for name in units if counts[name] > 1),
        key=lambda name: (not all(is_real(case.values[name]) for case in solved), -counts[name]),
    )
    x_parameters = ranked[:1] if ranked and _lines(ranked[0], solved) else ranked
    changing_columns = [
        column
        for column in columns
        if _changes(column, solved) and not column.quantity.partition("@")[0].endswith("_location")
    ]
    changing_columns.sort(
        key=lambda column: (not limit or column.quantity != limit.quantity, column.component is not None)
    )
    for column, parameter in [(column, parameter) for column in changing_columns for parameter in x_parameters][
        :_MOST_PLOTS
    ]:
        yield f"{column.heading} against {parameter}", _draw(column, parameter, units[parameter], solved, limit)
