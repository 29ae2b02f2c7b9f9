"""The text of a deck. CalculiX reads only 20 characters of a number and 132 of a line, and ignores the rest."""

import re
from collections.abc import Iterable, Iterator, Sequence
from textwrap import wrap

from fem.core.arrays import Floats, Ints

Lines = Iterator[str]
_LONGEST_NAME = 40


def real(value: float) -> str:
    return f"{value:.13g}"


def reals(*values: float) -> str:
    return ",".join(map(real, values))


def wrapped(fields: Sequence[str], per_line: int) -> Lines:
    return (",".join(fields[start : start + per_line]) for start in range(0, len(fields), per_line))


def constants(values: Iterable[float]) -> Lines:
    """Return data lines of eight numbers, which leaves room for nine figures."""
    return wrapped([f"{value:.9g}" for value in values], 8)


def members(indices: Ints) -> Lines:
    """Return the data lines of a set. A deck counts from 1."""
    return wrapped([str(number) for number in (indices + 1).tolist()], 12)


def by_node(nodes: Ints, values: Floats) -> Lines:
    return (f"{node + 1},{reals(*row)}" for node, row in zip(nodes.tolist(), values.tolist(), strict=True))


def comment(text: str) -> Lines:
    return (f"** {line}" for line in wrap(text.encode("ascii", "replace").decode(), 100))


def card(keyword: str, data: Iterable[str]) -> Lines:
    """Yield a keyword line and its data lines; nothing, if there is no data."""
    lines = iter(data)
    if (first := next(lines, None)) is not None:
        yield from (keyword, first)
        yield from lines


class Names:
    """Hands out names that a deck allows, and that differ even when their case is ignored."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, wanted: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]", "_", wanted)[:_LONGEST_NAME]
        if not stem[:1].isalpha():
            stem = f"set_{stem}"
        name = stem
        copies = 1
        while name.upper() in self._taken:
            copies += 1
            name = f"{stem}_{copies}"
        self._taken.add(name.upper())
        return name
