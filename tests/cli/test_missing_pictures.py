"""One picture that fails costs no other, and the report names it."""

import html
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fem
from tests.bar_job import draw_stand_ins, write_job

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


@pytest.fixture
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return fem.read_job(write_job()).run().result


def report(result, figures):
    """The numbers of the figures that were drawn, and the page."""
    with pytest.raises(fem.PictureError, match="The results are saved"):
        fem.Study("bar", lambda _: fem.Outcome(result, figures=figures)).run(out="o")
    drawn = sorted(int(path.name.split("_")[1]) for path in Path("o").glob("figure_*"))
    return drawn, html.unescape(Path("o/report.html").read_text(encoding="utf-8"))


def test_a_cut_through_an_outer_face_keeps_the_part_and_a_bad_picture_costs_no_other(result):
    figures = [
        fem.Picture("No such field", "contact_pressure"),
        fem.Picture("Beside the part", cut=((0, 0, -5), "z")),
        fem.Picture("On the lower face", cut=((0, 0, 0), "z")),
    ]
    drawn, page = report(result, figures)
    assert drawn == [3, 4, 5]  # the last are the estimated error, and the supports and loads
    assert '"No such field" (' in page
    assert '"Beside the part" (The cut takes the whole part away' in page
    pixels = np.asarray(Image.open("o/figure_3_on_the_lower_face.png"))[:, :1100]
    assert (np.ptp(pixels, axis=2) > 40).mean() > 0.05


def test_a_crash_or_a_bad_chart_costs_one_picture(result, monkeypatch):
    draw_stand_ins(monkeypatch, crash_on=2)
    chart = fem.Chart("Words", "x", "y", [fem.Series("line", ["a"], [1])])
    drawn, page = report(result, [fem.Picture("First"), fem.Picture("Second"), fem.Picture("Third"), chart])
    assert drawn == [1, 3, 5, 6]
    assert '"Second" (the process that drew it' in page
    assert '"Words" (ValueError' in page
