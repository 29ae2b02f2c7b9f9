"""Gathers the written and the generated pages in build/manual, has zensical render them, and checks the result."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from tools.manual import links, listings, python_reference
from tools.manual.markdown import title_of

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
DOCS = ROOT / "docs"
BUILD = ROOT / "build" / "manual"
SECTIONS = {
    "tutorials": "Tutorials",
    "how-to": "How-to",
    "theory": "Theory",
    "studies": "Studies",
    "reference": "Reference",
}
# In the repository each of these pages is a short introduction. The site adds the listing to it.
LISTINGS = {
    "reference/python.md": python_reference.index,
    "reference/job-keys.md": listings.job_keys,
    "reference/command.md": listings.command_options,
    "studies/parameters.md": listings.study_parameters,
}
_NETWORK_RESOURCE = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)')


def gather_pages() -> dict[str, str]:
    """Return the text of every page by its path. They are in the order of the README's table, and then by name."""
    readme = ROOT / "README.md"
    contents = readme.read_text(encoding="utf-8").partition("## Manual")[2]
    listed = re.findall(r"\(docs/([^)#]+\.md)", contents)
    present = sorted(file.relative_to(DOCS).as_posix() for file in DOCS.rglob("*.md"))
    sources = {"index.md": readme} | {page: DOCS / page for page in [*listed, *present]}
    pages = {}
    for page, source in sources.items():
        text = links.within_site(source.read_text(encoding="utf-8"), source, DOCS, page)
        if page in LISTINGS:
            text += f"\n{LISTINGS[page]()}\n"
        pages[page] = links.to_reference(text, page)
    return pages | python_reference.pages()


def navigation(pages: Mapping[str, str]) -> str:
    """Return the menu as TOML: a tab for each folder, one for the Python reference, and one for each other page."""
    tabs: dict[str, list[str]] = {title: [] for title in ("Home", *SECTIONS.values(), "Python")}
    for page, text in pages.items():
        if page == "index.md":
            tab = "Home"
        elif page.startswith(python_reference.FOLDER):
            tab = "Python"
        else:
            tab = SECTIONS.get(page.partition("/")[0], title_of(text))
        tabs.setdefault(tab, []).append(f"{{ {json.dumps(title_of(text))} = {json.dumps(page)} }}")
    lines = [f"  {{ {json.dumps(tab)} = [{', '.join(entries)}] }},\n" for tab, entries in tabs.items()]
    return f"nav = [\n{''.join(lines)}]\n"


def faults(html: Path) -> Iterator[str]:
    """Yield each public name that the built site lacks, and each resource that it would load from the network."""
    texts = {file: file.read_text(encoding="utf-8") for file in html.rglob("*.html")}
    for public in python_reference.public_names():
        text = texts.get((html / public.page).with_suffix(".html"), "")
        for anchor in public.anchors():
            if f'id="{anchor}"' not in text:
                yield f"The reference lacks {anchor}."
    for file, text in texts.items():
        for address in _NETWORK_RESOURCE.findall(text):
            yield f"{file.relative_to(html)} loads {address} from the network."


def _write_sources(pages: Mapping[str, str]) -> None:
    shutil.rmtree(BUILD, ignore_errors=True)
    shutil.copytree(DOCS, BUILD / "pages")
    shutil.copy(HERE / "style.css", BUILD / "pages")
    for page, text in pages.items():
        file = BUILD / "pages" / page
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, encoding="utf-8")
    settings = (HERE / "zensical.toml").read_text(encoding="utf-8")
    settings = settings.replace("[project]\n", f"[project]\n{navigation(pages)}")
    (BUILD / "zensical.toml").write_text(settings, encoding="utf-8")


def _enable_search_from_disk(html: Path) -> None:
    """Write the script that the theme asks for when there is no server.

    A browser will not load the index or start a worker from a file. The theme's own remedy comes from the network.
    """
    index = (html / "search.json").read_text(encoding="utf-8")
    (worker,) = html.glob("assets/javascripts/workers/search*.js")
    source = json.dumps(worker.read_text(encoding="utf-8"))
    script = f"""var __index = {index};
Worker = class extends Worker {{
  constructor() {{ super(URL.createObjectURL(new Blob([{source}]))); }}
}};
"""
    (html / "search.js").write_text(script, encoding="utf-8")


def main() -> int:
    """Build the site. The exit status is 1 if a link is broken or a public name is missing."""
    try:
        _write_sources(gather_pages())
    except ValueError as error:
        print(error, file=sys.stderr)
        return 1
    if subprocess.run([sys.executable, "-m", "zensical", "build", "--strict"], cwd=BUILD).returncode:
        return 1
    _enable_search_from_disk(BUILD / "html")
    problems = list(faults(BUILD / "html"))
    if problems:
        print(*problems, sep="\n", file=sys.stderr)
        return 1
    print(f"The manual is at {BUILD / 'html' / 'index.html'}")
    return 0
