"""Splits the bulk data of a Nastran deck into entries: in small, large or free fields, with their continuations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fem.core.errors import require

_BEGIN = re.compile(r"^[ \t]*BEGIN\s+BULK.*$", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[-+]?[\d.][-+\d.ED]*")


@dataclass
class Entry:
    """An entry (card). `fields` start after its name. `awaits` is the marker of a continuation that never came."""

    name: str
    line: int
    fields: list[str] = field(default_factory=list)
    awaits: str = ""


class _Line(NamedTuple):
    number: int
    head: str
    """The first field: a name, or the marker of a continuation."""
    text: str


def _lines(text: str) -> Iterator[_Line]:
    """The lines of the bulk data, in capitals and without comments."""
    begin = _BEGIN.search(text)
    skipped = text.count("\n", 0, begin.end()) + 1 if begin else 0
    for number, full_line in enumerate(text.split("\n")[skipped:], start=skipped + 1):
        line = full_line.split("$")[0].rstrip().expandtabs(8).upper()
        if line.lstrip().startswith("ENDDATA"):
            return
        if "," in line[:80]:
            yield _Line(number, line.split(",")[0].strip(), line)
        elif line[:80].strip():
            yield _Line(number, line[:8].strip(), line[:80])  # Nastran reads no further
    require(not begin, "it has no ENDDATA, so it is cut short. Export it again.")


def _label(marker: str) -> str:
    """The marker without its leading + or *, which pairs a line with its continuation."""
    return marker.lstrip("+*").strip()


def _free_fields(text: str, count: int, following: str | None) -> tuple[list[str], str]:
    """The data of a line with commas, and its marker. `following` is the head of the next line, if that continues."""
    items = [item.strip() for item in text.split(",")[1:]]
    while len(items) > count and not items[-1]:
        items.pop()
    last = items[-1]
    is_marker = last.startswith(("+", "*")) and (last == following or not _NUMBER.fullmatch(last))
    if len(items) == count + 1:  # the marker's own place; without a continuation, a number there is data
        is_marker = is_marker or following is not None or not _NUMBER.fullmatch(last)
    if is_marker:
        return items[:-1], last
    return items, ""


def _fields(line: _Line, following: str | None) -> tuple[list[str], str]:
    """A line's data fields, filled up with empty ones, and its continuation marker."""
    is_large = line.head.startswith("*") or line.head.endswith("*")
    count = 4 if is_large else 8
    if "," in line.text:
        items, marker = _free_fields(line.text, count, following)
    else:
        width = 64 // count
        items = [line.text[start : start + width].strip() for start in range(8, 72, width)]
        marker = line.text[72:].strip()
        if not marker and "+" in line.text:  # some programs put it straight after the data
            last = max((index for index, item in enumerate(items) if item), default=0)
            if items[last].startswith("+") and (items[last] == following or not _NUMBER.fullmatch(items[last])):
                marker = items[last]
                items[last] = ""
    return items + [""] * (count - len(items)), marker


def _is_continuation(line: _Line, previous: _Line) -> bool:
    if not line.head[:1].isalpha():
        return not line.head.startswith("=")
    return "," in previous.text and previous.text.rsplit(",", 1)[1].strip() == line.head and line.head[-1].isdigit()


def entries(text: str) -> list[Entry]:
    """The entries after BEGIN BULK; all of them, in a file without that line.

    A continuation belongs to the line before it, unless its marker is that of another line, wherever that stands.
    """
    lines = list(_lines(text))
    continues = [_is_continuation(line, lines[max(index - 1, 0)]) for index, line in enumerate(lines)]
    heads = [line.head if is_continuation else None for line, is_continuation in zip(lines, continues, strict=True)]
    parsed = [_fields(line, following) for line, following in zip(lines, [*heads[1:], None], strict=False)]
    labels = [_label(marker) for _, marker in parsed]

    successors: dict[int, int] = {}
    displaced = []
    for index, head in enumerate(heads):
        if head is not None and index and _label(head) == labels[index - 1]:
            successors[index - 1] = index
        elif head is not None:
            displaced.append(index)
    open_labels = {label: index for index, label in enumerate(labels) if label and index not in successors}
    unpaired = []
    for index in displaced:
        parent = open_labels.pop(_label(lines[index].head), index)
        if parent == index:
            unpaired.append(index)
        else:
            successors[parent] = index
    for index in unpaired:
        require(
            index - 1 not in successors,
            f"line {lines[index].number}: no entry ends with the marker of this continuation. Correct the marker.",
        )
        successors[index - 1] = index

    bulk_entries = []
    for first, line in enumerate(lines):
        if continues[first]:
            continue
        entry = Entry(line.head.rstrip(" *"), line.number, parsed[first][0])
        last = first
        while last in successors:
            last = successors[last]
            entry.fields += parsed[last][0]
        entry.awaits = parsed[last][1]
        bulk_entries.append(entry)
    return bulk_entries
