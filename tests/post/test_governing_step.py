"""The headline, the safety factor and the warnings cover the whole history, and each step has its own figures."""

from pathlib import Path

import numpy as np
import pytest

import fem
from fem.cli import main
from fem.view.web import web_view
from tests.bar_job import MESH, draw_stand_ins, record_of
from tests.shapes import grid, said, sheet, strip

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")

# A bar of 100 mm^2, 100 mm long.
BAR = """format = 1
part = { file = "bar.inp" }
regions = { wall = { plane = { x = 0 } }, tip = { plane = { x = 100 } } }
materials = { young = 200000, poisson = 0, yield_stress = 355 }
supports = { type = "fixed", region = "wall" }
"""
PROBES = """
[[probes]]
name = "middle"
point = [50, 5, 5]
field = "stress_xx"

[[probes]]
name = "wall"
type = "reaction"
region = "wall"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bar.inp").write_text(MESH)


def pull(force, name=None, more=""):
    named = f'name = "{name}"\n' if name else ""
    return f'[[steps]]\n{named}{more}loads = [{{ type = "force", region = "tip", value = [{force}, 0, 0] }}]\n'


def solved(text, **options):
    Path("job.toml").write_text(text)
    return fem.read_job("job.toml").run(**options)


def values(outcome):
    return {name: quantity.value for name, quantity in outcome.quantities.items()}


@pytest.mark.parametrize("worst", [0, 1, 2])
def test_the_worst_step_gives_the_headline(worst):
    forces = [2000, -1000, 3000]
    forces[worst] = -50_000
    outcome = solved(BAR + "".join(map(pull, forces, "abc")) + PROBES)
    figures, name = values(outcome), "abc"[worst]
    assert figures["peak_von_mises"] == pytest.approx(500)
    assert figures["least_safety_factor"] == pytest.approx(0.71)
    assert outcome.quantities["peak_von_mises"].step == outcome.quantities["least_safety_factor"].step == name
    assert "is 500" in outcome.verdict and f"in step {worst + 1} ({name})" in outcome.verdict
    assert "yields" in outcome.notes[0]
    assert outcome.figures[0].frame == [0, 1, -1][worst]
    # A probe, and the result itself, read the last state.
    assert figures["middle"] == pytest.approx(forces[-1] / 100)
    assert outcome.result.peak().value == pytest.approx(abs(forces[-1]) / 100)
    for label, force in zip("abc", forces, strict=True):
        assert figures[f"middle@{label}"] == pytest.approx(force / 100)
        assert figures[f"wall_force@{label}"] == pytest.approx([-force, 0, 0], abs=1e-6)
        assert figures[f"least_safety_factor@{label}"] == pytest.approx(35_500 / abs(force))
        assert figures[f"peak_displacement@{label}"] == pytest.approx(abs(force) / 200_000)


def test_the_3d_view_shows_the_governing_step():
    outcome = solved(BAR + pull(50_000) + pull(2000))
    (shape,) = web_view(outcome.result, outcome.figures[0])["frames"]
    assert shape["fields"][0]["range"] == pytest.approx((500, 500))


def test_the_terminal_and_the_report_give_each_step(capsys, monkeypatch):
    draw_stand_ins(monkeypatch)
    Path("job.toml").write_text(BAR + pull(150_000, "<b>proof") + pull(2000) + PROBES)
    assert main(["solve", "job.toml", "--out", "o"]) == 0
    printed, page = capsys.readouterr().out, Path("o/report.html").read_text()
    assert "4.2 times the yield stress in step 1 (<b>proof)" in printed
    assert "peak_displacement is that of the last state. The largest is 0.75 mm in step 1" in printed
    for text, force in ((printed, "-1.5e+05"), (page, "-150000")):
        assert f"({force}, 0, 0)" in text and "(-2000, 0, 0)" in text and "middle@" not in text
    assert "<b>proof" not in page
    quantities = record_of("o")["quantities"]
    assert (quantities["middle@2"]["value"], quantities["peak_von_mises"]["step"]) == (pytest.approx(20), "<b>proof")


def test_steps_that_share_a_name_or_are_named_as_numbers_stay_apart():
    outcome = solved(BAR + "[analysis]\nrepeat = 2\n" + pull(1000, "on") + pull(500, "1") + PROBES)
    stresses = {name: value for name, value in values(outcome).items() if name.startswith("middle@")}
    assert stresses == pytest.approx({"middle@1": 10, "middle@2": 5, "middle@on": 10, "middle@4": 5})


def test_a_long_history_is_listed_by_its_ends_and_its_worst_step(monkeypatch):
    monkeypatch.setattr("fem.post.extremes.MOST_STEPS", 4)
    outcome = solved(BAR + "".join(map(pull, [1, 2, 3, 900, 5, 6, 7])))
    assert [name[-1] for name in outcome.quantities if name.startswith("peak_von_mises@")] == list("12467")
    assert "Only the first and last 2 steps" in outcome.tables[0].note


def test_a_support_of_one_step_has_no_reaction_in_the_others():
    held = '[[steps]]\nsupports = [{ type = "prescribed", region = "tip", x = 0.1 }]\n'
    outcome = solved(BAR + held + pull(100) + '[[probes]]\nname = "jack"\ntype = "reaction"\nregion = "tip"\n')
    assert values(outcome)["jack_force@1"] == pytest.approx([20_000, 0, 0], abs=1e-6)
    assert "jack_force@2" not in outcome.quantities


def test_a_peak_within_a_step_is_found():
    """A bar that is stretched at once and then relaxes has its peak at the start of the hold."""
    model = sheet(strip(), fem.Norton(200e3, 0, 1e-12, 3))
    result = model.solve(fem.Hold(fem.Fixed("x0"), fem.Prescribed("x1", x=0.1), duration=1000, accuracy=0.02))
    outcome = fem.Outcome(result)
    assert result.peak().value < 60
    assert outcome.quantities["peak_von_mises"].value == pytest.approx(200, rel=1e-4)
    assert "of the way through" in outcome.verdict


def test_python_finds_the_governing_state_and_the_steps_ends():
    wall = fem.Fixed("x0")
    steps = [
        fem.Static(wall, fem.Force("x1", (force, 0)), increments=2, name=name) for force, name in ((40, "a"), (4, None))
    ]
    sheet(strip(), fem.Elastic(30, 0)).solve(*steps).save("saved")
    result = fem.Result.load("saved")
    assert result.governing().peak().value == pytest.approx(10)
    assert {label: state.peak().value for label, state in result.step_ends().items()} == pytest.approx(
        {"a": 10, "2": 1}
    )
    assert said(result, "Strains reach 33% in step 1 (a)")
    assert "is 10" in record_of("saved")["report"]["verdict"]


def test_each_body_is_held_to_its_own_yield_stress_in_each_step():
    """The stress is largest in one step, and the safety least in the other."""
    mesh = (
        grid((0, 2, 2), (0, 1, 1)).named("soft", "face", lambda x, y: x <= 1).named("hard", "face", lambda x, y: x >= 1)
    )
    model = sheet(mesh, {"soft": fem.Elastic(2e5, 0, yield_stress=100), "hard": fem.Elastic(2e5, 0, yield_stress=900)})
    middle = mesh.named("middle", "point", lambda x, y: x == 1)
    model = sheet(middle, {section.name: section.material for section in model.sections})
    result = model.solve(
        fem.Static(fem.Fixed("x0"), fem.Force("x1", (80, 0))),
        fem.Static(fem.Fixed("x0"), fem.Fixed("middle"), fem.Force("x1", (300, 0))),
    )
    assert (result.governing().step, result.governing("safety_factor").step) == (2, 1)


def test_a_deck_reports_its_worst_step_by_its_own_names():
    step = "*STEP, NAME={}\n*STATIC\n*CLOAD\nTIP, 1, {}\n*END STEP\n"
    Path("deck.inp").write_text(
        MESH + "*NSET, NSET=WALL\n1, 4, 7, 10\n*NSET, NSET=TIP\n3, 6, 9, 12\n*MATERIAL, NAME=S\n*ELASTIC\n2e5, 0\n"
        "*SOLID SECTION, ELSET=BAR, MATERIAL=S\n*BOUNDARY\nWALL, 1, 3\n"
        + step.format("Proof", 12_500)
        + step.format("Use", 500)
    )
    assert main(["solve", "deck.inp", "--out", "o", "--no-report", "--dialect", "CalculiX"]) == 0
    record = record_of("o")
    peaks = {name: each["value"] for name, each in record["quantities"].items() if name.startswith("peak_von_mises@")}
    assert peaks == pytest.approx({"peak_von_mises@Proof": 500, "peak_von_mises@Use": 20})
    assert record["quantities"]["peak_von_mises"]["value"] == pytest.approx(500)
    assert record["model"]["dialect"] == "calculix"
    assert "MPa" not in str(record["report"]) and "N*mm" not in str(record["report"])


def test_a_job_has_no_dialect(capsys):
    Path("job.toml").write_text(BAR)
    assert main(["solve", "job.toml", "--dialect", "abaqus"]) == 2
    assert "--dialect is for an .inp deck" in capsys.readouterr().err


def test_refining_follows_the_governing_step_when_the_last_has_no_load():
    """Kirsch's hole, in a plate twenty times as wide."""
    Path("plate.geo").write_text(
        'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 40, 40};\nDisk(2) = {0, 0, 0, 1};\n'
        "BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }\n"
    )
    job = """format = 1
part = { file = "plate.geo", size = 10 }
materials = { name = "S355" }
analysis = { formulation = "plane_stress" }
regions = { left = { plane = { x = 0 } }, bottom = { plane = { y = 0 } } }
supports = [{ type = "symmetry", region = "left" }, { type = "symmetry", region = "bottom" }]
steps = [{ loads = [{ type = "pressure", region = { plane = { x = 40 } }, value = -100 }] }, {}]
"""
    outcome = solved(job, accuracy="1%", max_unknowns=30_000)
    assert outcome.passed
    assert values(outcome)["peak_von_mises"] == pytest.approx(300, rel=0.01)
    assert "in step 1" in outcome.verdict


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ('name = "wall"\ntype = "reaction"\nregion = "wall"', "wall_force"),
        ('name = "cut"\ntype = "section"\npoint = [50, 5, 5]\nnormal = "x"', "cut_moment"),
        ('name = "top"', "top_location"),
        ('name = "line"\ntype = "linearise"\nstart = [50, 0, 5]\nend = [50, 10, 5]', "line_membrane"),
        ('name = "other"', "peak_von_mises_location"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_no_probe_hides_another_quantity(first, second, order):
    probes = [first, f'name = "{second}"\npoint = [50, 5, 5]'][::order]
    with pytest.raises(fem.InputError, match=f"'{second}' is taken"):
        solved(BAR + "".join(f"[[probes]]\n{probe}\n" for probe in probes))


DISC = """format = 1
part = { file = "disc.geo", size = 5 }
materials = { type = "plastic", young = 210000, poisson = 0.3, yield_stress = 355, density = "7850 kg/m^3" }
analysis = { type = "limit_load", formulation = "axisymmetric" }
supports = { type = "symmetry", region = { plane = { y = 0 } } }

[[loads]]
type = "spin"
speed = "10000 rpm"
"""


def test_the_factor_on_a_spin_comes_with_its_speed():
    Path("disc.geo").write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {20, 0, 0, 80, 2};\n')
    alone = solved(DISC)
    # Tresca's burst speed is a lower bound for von Mises's, which is at most 7.5 % higher.
    tresca = np.sqrt(3 * 355 * 80 / (7.85e-9 * (100**3 - 20**3))) * 30 / np.pi
    speed = values(alone)["limit_speed"]
    assert tresca < speed < 1.075 * tresca
    assert f"{speed:.5g} rpm" in alone.verdict and "The factor multiplies the square of the speed." in alone.notes
    assert not [note for note in alone.notes if "on the support" in note]
    # The disc bursts at that speed, however the load is divided.
    divided = solved(DISC + '[[loads]]\ntype = "spin"\nspeed = "20000 rpm"\nsteady = true\n')
    assert values(divided)["limit_speed"] == pytest.approx(speed, rel=2e-3)
    assert values(divided)["limit_factor"] == pytest.approx(values(alone)["limit_factor"] - 4, rel=5e-3)
    with pytest.raises(fem.InputError, match="'limit_speed' is taken"):
        solved(DISC + '[[probes]]\nname = "limit_speed"\n')


def test_a_relaxing_stress_is_largest_at_the_start_of_its_step():
    creeping = BAR.replace("yield_stress = 355", 'type = "norton", coefficient = 1e-14, exponent = 4')
    held = '[[steps]]\nhold = true\nduration = 10000\nloads = [{ type = "prescribed", region = "tip", x = 0.2 }]\n'
    outcome = solved(creeping + held)
    assert outcome.quantities["peak_von_mises"].value == pytest.approx(400)
    assert "at the start of step 1" in outcome.verdict
