"""A sweep's report.html: one page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fem.io.files.ownership import RECORD, REPORT
from fem.sweeps.case import Case, label
from fem.sweeps.plots import Limit, plots
from fem.sweeps.table import SINGULAR, columns_of
from fem.view.formatting import shown


def _link(case: Case) -> str:
    assert case.folder
    return f"{case.folder.name}/{REPORT if (case.folder / REPORT).is_file() else RECORD}"


def page(record: Mapping[str, Any], cases: Sequence[Case], limit: Limit | None) -> str:
    """Return the HTML. `record` is what sweep.json holds."""
    import jinja2

    columns = columns_of(list(record["varied"]), cases)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(shown=shown, label=label, link=_link)
    return environment.get_template("page.html").render(
        record,
        cases=cases,
        columns=columns,
        singular=[column.heading for column in columns if any(column.value(case) == SINGULAR for case in cases)],
        warnings=list(dict.fromkeys(warning for case in cases for warning in case.warnings))[:20],
        plots=[
            (title, base64.b64encode(png).decode()) for title, png in plots(record["varied"], columns, cases, limit)
        ],
    )
