"""Line charts, drawn without a display."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from fem.view.formatting import shown, typeset
from fem.view.wording import quantity_words

_STYLES = {"line": "-", "dashed": "--", "points": "o", "both": "o-"}


def with_worded_labels(chart: dict[str, Any], quantities: Collection[str]) -> dict[str, Any]:
    """Return a chart whose curves have words in place of the names of these quantities."""

    def worded(label: object) -> str:
        return " ".join(quantity_words(word) if word in quantities else word for word in str(label).split(" "))

    return {**chart, "series": [{**series, "label": worded(series["label"])} for series in chart["series"]]}


def draw_chart(chart: dict[str, Any], path: Path) -> None:
    """Write a chart to a picture file. `chart` is a `Chart` as result.json holds it."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, MaxNLocator

    with matplotlib.rc_context(
        {"text.parse_math": False, "axes.formatter.useoffset": False, "axes.formatter.limits": (-5, 8)}
    ):
        figure = Figure(figsize=(9, 4.4), dpi=130, layout="constrained")
        axes = figure.subplots()
        for series in chart["series"]:
            x, y = ([float(value) for value in series[key]] for key in "xy")
            axes.plot(x, y, _STYLES[series["style"]], label=series["label"], markersize=5)
        axes.set(xlabel=typeset(chart["x_label"]), ylabel=typeset(chart["y_label"]))
        for name in chart.get("logarithmic", ""):
            axes.set(**{f"{name}scale": "log"})
            axis = getattr(axes, f"{name}axis")  # its usual labels are mathematical text, which is turned off
            axis.set_major_formatter(lambda value, _: typeset(shown(float(value), 7)))
            axis.set_minor_formatter("")
            if (ratio := max(axis.get_view_interval()) / min(axis.get_view_interval())) < 300:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if ratio > 8 else MaxNLocator(7, steps=(1, 2, 5)))
        has_integer_x = all(isinstance(x, int) for series in chart["series"] for x in series["x"])
        if has_integer_x and axes.get_xscale() == "linear":
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=(1, 2, 5), integer=True))
        axes.grid(alpha=0.3)
        figure.legend(frameon=False, loc="outside upper center", ncols=4 if len(chart["series"]) == 4 else 3)
        figure.savefig(path)
