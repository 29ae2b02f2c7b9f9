"""Load cases, their combinations and their envelope."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fem
from tests.bar_job import MESH
from tests.shapes import annulus, grid, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
BAR = grid((0, 100, 5), (-5, 5, 1))
HELD = fem.Static(fem.Fixed("x0"))
ELASTIC = fem.Elastic(200e3, 0, density=1e-8, expansion=1e-5)
JOB = """format = 1
part = { file = "bar.inp" }
materials = { young = 200000, poisson = 0, density = 1e-8 }
supports = { type = "fixed", region = { plane = { x = 0 } } }
loads = { type = "force", region = { plane = { x = 100 } }, value = [100, 0, 0] }
probes = { name = "root", type = "reaction", region = { plane = { x = 0 } } }

[[cases]]
name = "pull"
loads = { type = "force", region = { plane = { x = 100 } }, value = ["2 kN", 0, 0] }

[[cases]]
name = "push"
alone = false
loads = { type = "pressure", region = { plane = { x = 100 } }, value = 30 }

[[combinations]]
name = "worst"
factors = { pull = -1, push = 1.5 }

[[combinations]]
name = "mild"
factors = { pull = 1, push = 0.5 }
"""


def test_the_envelope_of_pull_and_bending_is_that_of_beam_theory():
    cases = {"pull": fem.Force("x1", (100, 0)), "bend": [fem.Moment("x1", -500)]}
    combinations = {"up": {"pull": 2, "bend": 1.5}, "down": {"pull": 1, "bend": -1}}
    result = sheet(BAR, ELASTIC).solve_cases(cases, HELD, combinations)
    envelope = result.envelope("stress_xx")
    top, bottom = (int(np.linalg.norm(BAR.points - (50, y), axis=1).argmin()) for y in (5, -5))
    assert envelope.cases == ["pull", "bend", "up", "down"]
    assert envelope.maximum[[top, bottom]] == pytest.approx([65, 40])
    assert envelope.minimum[[top, bottom]] == pytest.approx([-20, -30])
    assert envelope.maximum_case[[top, bottom]].tolist() == [2, 3]
    assert envelope.minimum_case[[top, bottom]].tolist() == [3, 1]
    assert result.probe("envelope_von_mises", (50, 5)) == pytest.approx(65)
    assert result.probe("envelope_case", (50, -5)) == 4
    assert result.label_of(result.governing()) == "up"
    assert [frame.iterations for frame in result.frames] == [1, 1, 0, 0]  # the sums are in equilibrium


def test_every_kind_of_load_takes_its_factor_and_common_loads_take_none():
    cases = {
        "formula": fem.Traction("x1", lambda x, y: (2 + 0 * y, 0)),
        "weight": fem.Gravity((1e6, 0)),
        "spin": fem.Spin(100, axis="y"),
        "heat": fem.Temperature(10),
    }
    common = fem.Static(fem.Fixed("x0", "x"), fem.Fixed("y0", "y"), fem.Force("x1", (7, 0)))
    factors = {"all": {"formula": -2, "weight": 3, "spin": 4, "heat": 5}}
    result = sheet(BAR, ELASTIC).solve_cases(cases, common, factors, alone=[])
    assert len(result.step_ends()) == 1
    assert -result.reaction("x0").force[0] == pytest.approx(7 - 2 * 20 + 3 * 10 + 4 * 1e-5 * 1e4 * 50)
    assert result.probe("displacement_y", (50, 5)) == pytest.approx(5 * 10 * 1e-5 * 10)


def test_cases_that_cancel_leave_no_stress():
    cases = {"a": fem.Force("x1", (0, 3)), "b": fem.Force("x1", (0, 1))}
    result = sheet(BAR, ELASTIC).solve_cases(cases, HELD, {"nil": {"a": 1, "b": -3}, "none": {"a": 0}})
    assert result.step_ends()["nil"].peak().value < 1e-7
    assert result.peak().value < 1e-7


def test_a_reversed_bearing_load_presses_on_the_other_side():
    held = fem.Static(fem.Fixed("out"))
    result = sheet(annulus(10, 20, across=4)).solve_cases(
        {"pin": fem.Bearing("in", (100, 0))}, held, {"back": {"pin": -1}}
    )
    crest = 2 * 100 / (np.pi * 10)
    assert result.probe("stress_xx", [(-10, 0), (10, 0)]) == pytest.approx([-crest, 0], abs=0.03 * crest)


@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_case_that_yields_leaves_nothing_to_the_next(finite_strain, tmp_path):
    material = fem.Plastic(200e3, 0, 200, fem.LinearHardening(20e3))
    model = sheet(BAR, material, finite_strain=finite_strain)
    held = fem.Static(fem.Symmetry("x0"), fem.Symmetry("y0"))
    result = model.solve_cases({"pull": fem.Force("x1", (1000, 0))}, held, {"proof": {"pull": 3}, "use": {"pull": 1.5}})
    strains = [state.peak("equivalent_plastic_strain").value for state in result.step_ends().values()]
    assert strains == pytest.approx([0, 100 / 20e3, 0], rel=0.03)
    assert not result.warnings


@pytest.mark.parametrize(
    ("cases", "combinations", "words"),
    [
        ({"a": fem.Fixed("x1")}, {}, "lists loads only"),
        ({"a": []}, {}, "has no load"),
        ({"1": fem.Pressure("x1", 1)}, {}, "name in words"),
        ({"a": fem.Pressure("x1", 1)}, {"a": {"a": 1}}, "a case and a combination"),
        ({"a": fem.Pressure("x1", 1)}, {"b": {"c": 1}}, "Unknown load case 'c'"),
        ({"a": fem.Pressure("x1", 1).with_amplitude([(0, 1)])}, {}, "no amplitude"),
    ],
)
def test_bad_cases_are_refused(cases, combinations, words):
    with pytest.raises(fem.InputError, match=words):
        sheet(BAR).solve_cases(cases, HELD, combinations)


def test_a_process_that_only_draws_knows_the_envelopes_fields():
    code = "from fem.post.report_items import Picture; Picture('', 'envelope_case')"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def run(text, folder, **options):
    Path(folder, "bar.inp").write_text(MESH)
    Path(folder, "job.toml").write_text(text)
    return fem.read_job(folder / "job.toml").run(**options)


def test_a_job_reports_each_case_and_stores_the_envelope(tmp_path):
    outcome = run(JOB, tmp_path)
    quantities = outcome.quantities
    stresses = [quantities[f"peak_von_mises@{name}"].value for name in ("pull", "worst", "mild")]
    assert stresses == pytest.approx([21, 64, 6])
    assert "peak_von_mises@push" not in quantities
    assert quantities["peak_von_mises"].step == "worst"
    assert quantities["root_force@worst"].value[0] == pytest.approx(6400)
    [table] = [table for table in outcome.tables if table.title == "Envelope"]
    assert table.rows[0][1:3] == [pytest.approx(64), "worst"]
    assert {"envelope_von_mises", "envelope_case"} <= {getattr(figure, "field", "") for figure in outcome.figures}
    stored = fem.Result.load(outcome.result.save(tmp_path / "out"))
    assert stored.field("envelope_principal_stress_1") == pytest.approx(21)
    assert stored.envelope("stress_xx").minimum == pytest.approx(-64)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("push = 0.5", "shove = 0.5", "Unknown load case 'shove'"),
        ('name = "mild"', 'name = "pull"', "already a case"),
        ("format = 1", 'format = 1\nanalysis = { type = "buckling" }', "for a static analysis"),
        ("format = 1", "format = 1\nsteps = [{ increments = 2 }]", "has no ..steps"),
    ],
)
def test_a_job_with_bad_cases_is_refused(old, new, words, tmp_path):
    with pytest.raises(fem.InputError, match=words):
        run(JOB.replace(old, new), tmp_path)


def test_a_job_probes_the_envelope_and_rates_fatigue_by_its_cases(tmp_path):
    text = JOB.replace('name = "root", type = "reaction"', 'name = "most", field = "envelope_von_mises"')
    quantities = run(f'{text}[fatigue]\nlimit = 210\nreversed = "pull"\ntensile_strength = 500\n', tmp_path).quantities
    assert quantities["most"].value == pytest.approx(64)
    assert quantities["fatigue_safety"].value == pytest.approx(10)


def test_a_job_gives_the_acceleration_of_each_case(tmp_path):
    text = JOB.replace('type = "fixed", region = { plane = { x = 0 } }', 'type = "inertia_relief"')
    quantities = run(text.replace("region = { plane = { x = 0 } }", 'region = "inertia"'), tmp_path).quantities
    assert quantities["acceleration@pull"].value == pytest.approx([2100 / 1e-4, 0, 0])
    assert quantities["root_force@worst"].value[0] == pytest.approx(6400)
