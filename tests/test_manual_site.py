"""What the site's build generates, and what it refuses. `make docs` runs the build itself."""

import pytest

import fem
from tools.manual import links, listings, markdown, python_reference, site


def test_every_public_name_is_on_one_page_of_the_reference():
    directives = [line for page in python_reference.pages().values() for line in page.splitlines() if ":::" in line]
    assert len(directives) == len(set(directives))
    assert {f"::: fem.{name}" for name in fem.__all__} < set(directives)
    assert {"::: geometries.SteppedShaft", "::: fem.handbook.hertz.point_contact"} < set(directives)


def test_a_missing_name_or_inherited_method_and_a_script_from_the_network_are_faults(tmp_path):
    page = tmp_path / "reference" / "python" / "results.html"
    page.parent.mkdir(parents=True)
    page.write_text('<h2 id="fem.Result"></h2><script src="https://example.invalid/a.js"></script>')
    faults = list(site.faults(tmp_path))
    assert "The reference lacks fem.Result." not in faults
    assert {"The reference lacks fem.Result.peak.", "The reference lacks fem.Pressure."} < set(faults)
    assert any("example.invalid/a.js" in fault for fault in faults)


def test_names_in_prose_lead_to_the_reference_and_code_is_left_alone():
    untouched = "\n# `Pressure`\n[`Pressure`](a.md) `size`\n```python\n`fem.Presure`\n```\n"
    linked = links.to_reference("`Pressure(face, 1)`" + untouched, "how-to/a.md")
    assert linked == "[`Pressure(face, 1)`](../reference/python/loads.md#fem.Pressure)" + untouched


def test_a_name_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match=r"fem\.Presure"):
        links.to_reference("Use `fem.Presure`.", "index.md")


def test_links_are_made_relative_to_the_site_and_a_broken_one_is_refused():
    readme = site.ROOT / "README.md"
    text = "[jobs](docs/how-to/jobs.md#regions) and [a job](examples/bracket.toml)"
    assert links.within_site(text, readme, site.DOCS, "index.md") == "[jobs](how-to/jobs.md#regions) and a job"
    with pytest.raises(ValueError, match=r"nowhere\.md"):
        links.within_site("[x](docs/nowhere.md)", readme, site.DOCS, "index.md")


def test_a_page_that_the_readme_does_not_list_is_in_the_menu():
    assert '{ "How-to" = [{ "Bolts" = "how-to/bolts.md" }] }' in site.navigation({"how-to/bolts.md": "# Bolts\n"})


def test_plain_text_cannot_break_a_table():
    assert markdown.escaped("|x| in N*m,\n`a*b` <c>") == r"\|x\| in N\*m, `a*b` &lt;c>"


@pytest.mark.parametrize(
    ("listing", "heading", "row"),
    [
        (listings.job_keys, "## part", "| `file` |"),
        (listings.study_parameters, "## half-axle", "| `root_radius` |"),
        (listings.command_options, "## partfem sweep", "| `--workers N` |"),
    ],
)
def test_a_listing_has_its_rows_under_their_heading(listing, heading, row):
    assert row in listing().partition(f"{heading}\n")[2].partition("\n## ")[0]
