"""Adapts the links of a page that reads well in the repository to the site."""

import importlib.util
import posixpath
import re
from pathlib import Path

import fem
from tools.manual.markdown import rewrite_prose
from tools.manual.python_reference import public_names

_LINK = re.compile(r"\[([^\[\]]*)\]\((?!https?:)([^)#]+)(#[^)]*)?\)")
# Headings and links are matched first, so that the code within them is left alone.
_CODE_OUTSIDE_LINKS = re.compile(r"^#.*$|\[[^\[\]]*\]\([^)]*\)|`([^`]+)`", re.M)


def within_site(text: str, source: Path, docs: Path, page: str) -> str:
    """Make the links of the file `source` relative to `page`. A link to a file outside `docs` keeps its words alone."""

    def relink(link: re.Match[str]) -> str:
        target = (source.parent / link[2]).resolve()
        if not target.exists():
            raise ValueError(f"{source} links to {link[2]}, which does not exist.")
        if not target.is_relative_to(docs):
            return link[1]
        return f"[{link[1]}]({_relative(target.relative_to(docs).as_posix(), page)}{link[3] or ''})"

    return rewrite_prose(text, lambda prose: _LINK.sub(relink, prose))


def to_reference(text: str, page: str) -> str:
    """Link each public name in backticks to the Python reference. An unknown `fem.Name` is an error."""
    targets = {public.path: public for public in public_names()}
    targets |= {public.name: public for public in public_names() if public.name[0].isupper()}

    def link(span: re.Match[str]) -> str:
        name = re.match(r"[\w.]*", span[1] or "")
        assert name is not None
        parts = name[0].split(".")
        for length in range(len(parts), 0, -1):
            if public := targets.get(".".join(parts[:length])):
                return f"[{span[0]}]({_relative(public.page, page)}#{public.path})"
        if parts[0] == "fem" and len(parts) > 1 and not _exists_in_fem(parts[1]):
            raise ValueError(f"{page} refers to {name[0]}, which does not exist.")
        return span[0]

    return rewrite_prose(text, lambda prose: _CODE_OUTSIDE_LINKS.sub(link, prose))


def _exists_in_fem(name: str) -> bool:
    return not name or hasattr(fem, name) or importlib.util.find_spec(f"fem.{name}") is not None


def _relative(target: str, page: str) -> str:
    return posixpath.relpath(target, posixpath.dirname(page) or ".")
