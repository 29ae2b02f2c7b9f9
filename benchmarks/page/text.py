"""The page's words and tables, and reading the rows of a page that was written before."""

import re
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import NamedTuple

from benchmarks.misprints import misprints
from benchmarks.page.rows import MISS, Row, cell_texts, count_of, table_row
from fem.post.report_items import KINDS
from fem.view.formatting import KIND_TITLES

_OPENING = """\
# Verification

`partfem verify` runs every case and prints each comparison. `--list` names the cases, and `partfem verify NAME` runs
one. Those that end in `-model` run whole studies, and take most of the time. The comparisons are of four kinds, which
prove different things and are never added up."""
_LIMITS = """\
No model here is compared with a measurement on a real part. The NAFEMS values were read in the open sources named, not
in NAFEMS's own reports. "CalculiX on the same mesh" is run each time. "CalculiX 2.20" and "another finite-element
program" are recorded values, whose models are not in this repository.

The tests add patch tests and convergence rates for every cell type, rigid-body invariance, equilibrium, and a
comparison of every stiffness matrix with scikit-fem's own. [Speed](speed.md) has the timings."""
_RUNNING = """\
## Running it

`partfem verify` exits with 1 if a check is outside its tolerance, or if a case stops or judges nothing. A known miss
does not change the status. The three `calculix-` cases are skipped without `ccx`, which is said, and which fails the
run with `--no-skip`.

Do not edit this page: it is written from a run.

```sh
partfem verify --no-skip --save results/verify.json
python -m benchmarks.page --from results/verify.json --check    # exits with 1 if this page disagrees with that run
python -m benchmarks.page --from results/verify.json            # writes this page
```

Without `--from` the second command solves the cases itself: all, or those named, keeping the other rows. `--no-run`
renews the words alone. `--check` lets a figure drift by a twentieth of its tolerance or target, or else by 0.1 %."""
_MEANINGS = {
    "model": "a solved model agrees with a closed form, statics, a published value or another program",
    "formula": "our hand formulas give their source's numbers; nothing about the solver",
    "fit": "little, since some inputs were inferred from the very figures compared",
    "self": "consistency with another mesh, another method or a goal that we set; not that the answer is right",
}


class _Section(NamedTuple):
    title: str
    header: tuple[str, ...]
    opening: str = ""


_JUDGED = "source", "checks that pass", "the one nearest its tolerance", "difference", "tolerance", "result"
_UNJUDGED = "comparison", "kind", "computed", "reference", "source", "difference"
_SECTIONS = {
    "errors": _Section("Cases that stopped", ("result", "why")),
    "misses": _Section(
        "Known misses",
        (*_UNJUDGED, "target", "result", "likely reason"),
        "These comparisons are not judged, and never count as passes. The target is the agreement that was aimed at. "
        "The unjudged comparisons that meet their target are listed too.",
    ),
    **{kind: _Section(KIND_TITLES[kind], _JUDGED) for kind in KINDS},
    "context": _Section(
        "Context",
        (*_UNJUDGED, "why it is not judged"),
        "These references do not hold for exactly the model that is solved, so no agreement was aimed at.",
    ),
}


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join([table_row(*header), "|---" * len(header) + "|", *(table_row(*row) for row in rows)])


def misprints_section() -> str:
    opening = "The right values are computed by partfem's closed forms. No model is adjusted to match a misprint."
    table = _table(("source", "what", "printed", "right", "cause"), misprints())
    return f"## Misprints in the sources\n\n{opening}\n\n{table}"


def _summary(rows: Sequence[Row]) -> str:
    missed_kinds = [row.cells[1] for row in rows if row.section == "misses" and MISS in row.cells]
    lines = []
    for kind in KINDS:
        counts = [count_of(row) for row in rows if row.section == kind]
        passed = sum(count[0] for count in counts)
        judged = sum(count[1] for count in counts)
        title = f"{KIND_TITLES[kind]} (`{kind}`)"
        lines.append((title, _MEANINGS[kind], f"{passed} of {judged}", str(missed_kinds.count(kind))))
    return _table(("kind", "what agreement shows", "checks that pass", "known misses"), lines)


def page(docstrings: Mapping[str, str], rows: Sequence[Row]) -> str:
    """`docstrings` describe the cases, by name. A case that has no row is shown as not yet run."""
    parts = [_OPENING, _summary(rows)]
    if waiting := [f"`{name}`" for name in docstrings if not any(row.case == name for row in rows)]:
        parts.append(fill(f"Not yet run: {', '.join(waiting)}.", 120, break_on_hyphens=False))
    parts.append(_LIMITS)
    for key, section in _SECTIONS.items():
        lines = [
            (f"`{name}`", *row.cells) for name in docstrings for row in rows if (row.section, row.case) == (key, name)
        ]
        if lines:
            parts += [f"## {section.title}", fill(section.opening, 120), _table(("case", *section.header), lines)]
    cases = _table(("case", "compares"), [(f"`{name}`", docstring) for name, docstring in docstrings.items()])
    parts += [misprints_section(), "## The cases", cases, _RUNNING]
    return "\n\n".join(filter(None, parts)) + "\n"


def read_rows(text: str) -> list[Row]:
    """The rows of a page's tables of results. A line of the wrong width is left out."""
    keys = {section.title: key for key, section in _SECTIONS.items()}
    rows = []
    for part in text.split("\n## "):
        key = keys.get(part.partition("\n")[0])
        if key is None:
            continue
        for case, rest in re.findall(r"^\| `([^`]+)` \|(.*)\|$", part, re.M):
            cells = cell_texts(*rest.split("|"))
            if len(cells) == len(_SECTIONS[key].header):
                rows.append(Row(key, case, cells))
    return rows
