"""The report as Markdown."""

from collections.abc import Iterator, Sequence
from typing import Any

from benchmarks.page.rows import table_row

_VERDICTS = {True: "met", False: "**missed**", None: "not judged"}


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join([table_row(*header), "|---" * len(header) + "|", *(table_row(*row) for row in rows)])


def _answer(found: dict[str, Any]) -> str:
    if "difference" in found:
        return f"{float(found['difference']):.0e}" + ", **disagrees**" * (not found["agrees"])
    return "stopped at the limit" if found["stopped"] else found["failure"]


def _times(name: str, entry: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    for program, found in entry["programs"].items():
        seconds = "failed" if found["failure"] else f"{'over ' * found['stopped']}{found['median_seconds']:.3g}"
        memory = f"{found['peak_gigabytes']:.2f}" if "peak_gigabytes" in found else ""
        who = f"{program} {found['version']}"
        yield name, f"{entry['unknowns']:,}", who, seconds, str(len(found["seconds"])), memory, _answer(found)


def markdown(report: dict[str, Any]) -> str:
    cases = report["cases"].items()
    full = report["scale"] == 1
    times = [row for name, entry in cases for row in _times(name, entry)]
    targets = [
        (name, found["wanted"], found["reached"], _VERDICTS[found["met"] if full else None])
        for name, entry in cases
        for found in entry["targets"]
    ]
    phases = [
        (name, ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in entry["phases"].items()))
        for name, entry in cases
        if entry["phases"]
    ]
    parts = [
        f"{report['machine']}; {report['threads']} threads or ranks." + " Targets apply at full size." * (not full),
        _table(("case", "unknowns", "program", "median seconds", "runs", "peak GB", "answer's difference"), times),
        _table(("case", "target", "reached", "result"), targets),
        _table(("case", "partfem's seconds by phase"), phases),
    ]
    return "\n\n".join(parts) + "\n"
