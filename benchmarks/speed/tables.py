"""The report as Markdown."""

from collections.abc import Iterator, Sequence
from typing import Any

from benchmarks.page.rows import table_row

_VERDICTS = {True: "met", False: "**missed**", None: "not judged"}


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join([table_row(*header), "|---" * len(header) + "|", *(table_row(*row) for row in rows)])


def _answer(measurement: dict[str, Any]) -> str:
    if "difference" in measurement:
        difference = f"{float(measurement['difference']):.0e}"
        return difference if measurement["agrees"] else f"{difference}, **disagrees**"
    return "stopped at the limit" if measurement["stopped"] else measurement["failure"]


def _times(name: str, entry: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    for program, measurement in entry["programs"].items():
        if measurement["failure"]:
            seconds = "failed"
        elif measurement["stopped"]:
            seconds = f"over {measurement['median_seconds']:.3g}"
        else:
            seconds = f"{measurement['median_seconds']:.3g}"
        memory = f"{measurement['peak_gigabytes']:.2f}" if "peak_gigabytes" in measurement else ""
        label = f"{program} {measurement['version']}"
        yield (
            name,
            f"{entry['unknowns']:,}",
            label,
            seconds,
            str(len(measurement["seconds"])),
            memory,
            _answer(measurement),
        )


def markdown(report: dict[str, Any]) -> str:
    cases = report["cases"].items()
    full = report["scale"] == 1
    times = [row for name, entry in cases for row in _times(name, entry)]
    targets = [
        (name, target["wanted"], target["reached"], _VERDICTS[target["met"] if full else None])
        for name, entry in cases
        for target in entry["targets"]
    ]
    phases = [
        (name, ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in entry["phases"].items()))
        for name, entry in cases
        if entry["phases"]
    ]
    heading = f"{report['machine']}; {report['threads']} threads or ranks."
    if not full:
        heading += " Targets apply at full size."
    parts = [
        heading,
        _table(("case", "DOFs", "program", "median seconds", "runs", "peak GB", "answer's difference"), times),
        _table(("case", "target", "reached", "result"), targets),
        _table(("case", "partfem's seconds by phase"), phases),
    ]
    return "\n\n".join(parts) + "\n"
