"""Reads and writes the few pieces of Markdown that the build needs."""

import re
from collections.abc import Callable, Iterable, Sequence

_FENCED_BLOCK = re.compile(r"(^ *```.*?^ *```$)", re.M | re.S)
_CODE_SPAN = re.compile(r"(`[^`]*`)")


def title_of(page: str) -> str:
    """Return the text of a page's first heading."""
    heading = re.search(r"^# (.+)$", page, re.M)
    if heading is None:
        raise ValueError(f"A page needs a title, and this has none: {page[:60]!r}")
    return heading[1].replace("`", "")


def rewrite_prose(page: str, rewrite: Callable[[str], str]) -> str:
    """Apply `rewrite` to everything outside the fenced blocks of code."""
    parts = _FENCED_BLOCK.split(page)
    parts[::2] = map(rewrite, parts[::2])
    return "".join(parts)


def escaped(text: str) -> str:
    """Return plain text on one line, with no character that Markdown would act on. Spans of code are kept."""
    parts = _CODE_SPAN.split(" ".join(text.split()))
    parts[::2] = [re.sub(r"([*|\[\]\\])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of plain text."""
    lines = [headings, ["---"] * len(headings), *([escaped(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
