"""report.html: one page that needs no other file."""

import base64
from pathlib import Path
from typing import Any

from fem.post.extremes import step_quantities
from fem.view.formatting import compared, shown


def page(record: dict[str, Any], pictures: Path, trouble: str | None, view: dict[str, Any]) -> str:
    """Return the report's HTML.

    `record` is result.json. `trouble` names the figures that are not in the folder `pictures`, and says why.
    `view` is the data of the 3D view.
    """
    import jinja2

    figures = [
        {**figure, "data": base64.b64encode((pictures / figure["file"]).read_bytes()).decode()}
        for figure in record["report"]["figures"]
        if (pictures / figure["file"]).is_file()
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(shown=shown, compared=compared)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    by_step = step_quantities(record["quantities"])
    failed = [check for check in record["checks"] if not check["passed"]]
    return environment.get_template("report.html").render(
        **record, figures=figures, failed=failed, trouble=trouble, view=view, by_step=by_step
    )
