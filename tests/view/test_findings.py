"""The report's verdict, hot spots, supports, balance and inputs, as they read and as they are drawn."""

import base64
import html
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fem
from fem.io.results.folder import read_record, write_record, write_result
from fem.view import legend
from fem.view.drawing import write_report
from fem.view.formatting import shown, typeset, without_noise
from fem.view.spot_pictures import Stage, viewpoint
from fem.view.state import State
from tests.bar_job import draw_stand_ins, write_job
from tests.browser import CHROMIUM, Browser
from tests.meshes import block
from tests.viewed import known

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
SAMPLES = Path(__file__).parents[1] / "samples"
BRACKET = Path(__file__).parents[2] / "examples" / "bracket.step"
JOB = f"""format = 1
[part]
file = "{BRACKET.as_posix()}"
size = 20
[[materials]]
name = "S355"
[[supports]]
type = "fixed"
region = {{ plane = {{ x = 0 }} }}
[[loads]]
type = "force"
region = [6]
value = [0, 0, "-1.2 kN"]
"""


def spot(value, location, **more):
    usual = {"error_estimate": 0.1, "region": None, "step": "1", "kind": "notch", "singular": False, "artefact": False}
    return {
        "value": value,
        "location": location,
        **usual,
        "peak": value,
        "method": "",
        "frame": 0,
        "radius": 0.5,
        **more,
    }


def requirement(status, assumed=False):
    row = {"name": "safety factor", "value": 1.9, "error_estimate": None, "limit": 1.5, "unit": "", "sense": "at least"}
    return {**row, "status": status, "assumed": assumed}


def words_of(folder):
    page = re.sub(r"<(style|script).*?</\1>", "", write_report(folder).read_text(encoding="utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub("<.*?>", " ", page, flags=re.S)).split())


@pytest.fixture
def bar(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw_stand_ins(monkeypatch)
    fem.read_job(write_job()).run(out="o", report=False)
    return Path("o")


def test_a_job_reads_in_an_engineers_words(tmp_path, monkeypatch):
    draw_stand_ins(monkeypatch)
    (tmp_path / "job.toml").write_text(JOB)
    fem.read_job(tmp_path / "job.toml").run(out=tmp_path / "o", report=False)
    words = words_of(tmp_path / "o")
    mass = 7.85e-6 * (40 * (1400 + 64 - 16 * np.pi) - 490 * np.pi)
    assert float(re.search(r"bracket.step . S355 . (\S+) kg as modelled . \d{4}-\d\d-\d\d", words)[1]) == pytest.approx(
        mass, rel=1e-3
    )
    assert "Young's modulus 210000 MPa; Poisson's ratio 0.3; density 7850 kg/m\u00b3" in words
    assert "A Fixed face 2 held in every direction B Force face 6 (0, 0, -1200) N" in words
    assert "reaction at face 2 0 0 1200 24000 -86400 0 All reactions" in words
    assert "Out of balance 0 0 0 0 0 0 In balance" in words
    assert not re.search(r"\w_\w|\w\(|\]\.|\de-\d", words)


@pytest.mark.parametrize(
    ("rows", "colour", "heading"),
    [
        ([requirement("met")], "good", "Requirements met"),
        ([requirement("met", assumed=True)], "good", "Design stress below yield; no requirement was stated"),
        ([requirement("met"), requirement("marginal")], "marginal", "Marginal"),
        ([requirement("marginal"), requirement("not met")], "bad", "Requirements not met"),
    ],
)
def test_the_worst_requirement_gives_the_verdict(bar, rows, colour, heading):
    write_record(bar, {**read_record(bar), "requirements": rows})
    words = words_of(bar)
    assert heading in words and "safety factor 1.9 not known at least 1.5" in words
    assert f'class="verdict {colour}"' in (bar / "report.html").read_text(encoding="utf-8")


def test_a_reaction_that_is_one_percent_short_raises_the_alarm(bar):
    record = read_record(bar)
    reaction = next(row for row in record["model"]["balance"][-1]["rows"] if row["source"] == "reaction")
    reaction["force"][0] *= 0.99
    write_record(bar, {**record, "requirements": [requirement("met")]})
    words = words_of(bar)
    assert "do not balance" in words and "is 1 % of the loads" in words
    assert "Not proven" in words and "Requirements met" not in words


def test_a_result_cut_down_to_its_last_step_has_that_steps_balance(tmp_path, monkeypatch):
    draw_stand_ins(monkeypatch)
    steps = [fem.Static(fem.Fixed("x0"), fem.Force("x1", (force, 0, 0))) for force in (70, 30)]
    result = fem.Model(block("hexahedron"), fem.material("steel")).solve(*steps)
    words = words_of(replace(result, frames=result.frames[1:]).save(tmp_path))
    assert "at the end of step 2" in words and "All loads 30 0 0" in words


def test_a_result_of_the_first_release_still_gives_a_report(tmp_path, monkeypatch):
    draw_stand_ins(monkeypatch)
    shutil.copytree(SAMPLES / "format_1", tmp_path / "o")
    record = read_record(tmp_path / "o")
    words = words_of(tmp_path / "o")
    assert record["model"]["steps"][0]["conditions"][0] in words and "reaction, " in words


@pytest.fixture(scope="module")
def spotted(tmp_path_factory):
    """The stress rises to 6 MPa at (2, 1, 1), and the design stress is 4 MPa. The second hot spot is buried."""
    folder = tmp_path_factory.mktemp("spotted")
    result = known(block("tetra10"))
    quantities = {"design_von_mises": fem.Quantity(4.0, "MPa", 0.1)}
    outcome = fem.Outcome(result, quantities=quantities, figures=[fem.Picture("Stress")])
    spots = [spot(4.0, [2, 1, 1], singular=True, peak=6.0, method="linearised", length=2.0), spot(1.5, [1, 0.5, 0.5])]
    write_result(folder, result, {"study": None, "parameters": {}, **outcome.record(), "hot_spots": spots})
    return folder, words_of(folder)


def magenta(path):
    red, green, blue = np.moveaxis(np.asarray(Image.open(path).convert("RGB")).astype(int), 2, 0)
    return (red > 130) & (green < 30) & (blue > 110)


def test_hot_spots_are_listed_and_drawn_on_the_design_stresss_scale(spotted):
    folder, words = spotted
    assert "1 4 \u00b1 0.1 notch (2, 1, 1) linearised, length 2 mm. The peak is singular: 6 MPa on this mesh" in words
    assert "ends at the design stress, 4 MPa. Magenta marks what is above the scale, up to 6 MPa" in words
    overview, corner, buried = (magenta(path) for path in sorted(folder.glob("figure_*")))
    assert 0.01 < overview[:, :1200].mean() < 0.2
    assert corner[345:375, 395:450].mean() > 0.5  # just under the spot
    assert not buried[280:380, 380:480].any()


def test_the_viewers_scale_and_tour_follow_the_findings(spotted):
    record = read_record(spotted[0])
    state = State(fem.Result.load(spotted[0]), fem.Picture("", "displacement"), 4.0, record["hot_spots"])
    assert state.hot_spot_list == ["1: 4 MPa, notch", "2: 1.5 MPa, notch"]
    state.next_hot_spot(np.array([0.0, 0.0, 1.0]))
    assert (state.reading, state.limits) == ("Hot spot 1: von Mises stress = 6 MPa at (2, 1, 1)", (0, 4))
    state.next_hot_spot(np.array([0.0, 0.0, 1.0]))
    assert state.reading == "Hot spot 2: von Mises stress = 1.5 MPa at (1, 0.5, 0.5)" and state.cut is not None


def test_a_close_up_looks_from_outside_and_cuts_a_deep_bore_open():
    with fem.Cad() as cad:
        cad.occ.cut([(3, cad.occ.addBox(-5, -5, 0, 10, 10, 40))], [(3, cad.occ.addCylinder(0, 0, 0, 0, 0, 40, 2))])
        mesh = cad.mesh(4, per_circle=8)
    stage = Stage(known(mesh))
    eye, cut = viewpoint(stage, *stage.locate((-5, 0, 20)), 3.0)
    assert cut is None and eye[0] < -0.5
    point, node = stage.locate((2, 0, 20))
    eye, cut = viewpoint(stage, point, node, 1.5)  # close in, the opposite wall is taken away
    assert eye[0] < -0.9 and abs(cut[0][0]) < 0.5 and cut[1] @ eye > 0.9
    eye, cut = viewpoint(stage, point, node, 6.0)  # from further off, the bore is cut across
    assert abs(cut[1][2]) > 0.99 and cut[0] == pytest.approx(point) and cut[1] @ eye > 0.9


@pytest.mark.slow
@pytest.mark.skipif(not (CHROMIUM and shutil.which("pdftotext")), reason="needs Chromium and pdftotext")
def test_the_page_prints_on_a4_without_its_controls(spotted, tmp_path):
    browser = Browser(tmp_path)
    try:
        browser.open(spotted[0] / "report.html")
        printed = browser.send("Page.printToPDF", preferCSSPageSize=True)["data"]
        assert not browser.errors
    finally:
        browser.close()
    (tmp_path / "report.pdf").write_bytes(base64.b64decode(printed))
    text = subprocess.run(["pdftotext", "-bbox", tmp_path / "report.pdf", "-"], capture_output=True, text=True).stdout
    assert [round(float(side)) for side in re.search(r'page width="(\S+)" height="(\S+)"', text).groups()] == [595, 842]
    assert "linearised" in text and "Reset" not in text and "Drag" not in text


def test_ticks_are_round_between_the_true_ends():
    assert legend.ticks_of((0.0, 119.437)) == [0, 20, 40, 60, 80, 100, 119.4]
    assert legend.ticks_of((-0.0312, 0.0207)) == [-0.0312, -0.02, -0.01, 0, 0.01, 0.0207]


def test_rounding_errors_read_as_zero_and_small_values_do_not():
    assert shown([-2.2e-8, 0.5, 1200.0]) == "0, 0.5, 1200"
    assert shown([1e-9, 2e-9]) == "1e-09, 2e-09"
    assert typeset("1.2e-05 N*mm^2, 1.5e+05") == "1.2 \u00d7 10\u207b\u2075 N mm\u00b2, 150000"
    quantities = {"side": {"value": [1e-8, 2e-9], "unit": "N"}, "strain": {"value": 1e-8, "unit": ""}}
    record = {"model": {"balance": [{"scale": 1e3, "reach": 10}]}, "quantities": quantities}
    assert [quantity["value"] for quantity in without_noise(record).values()] == [[0, 0], 1e-8]
