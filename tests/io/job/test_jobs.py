"""Job files, `inspect`, and the warnings of likely slips."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import fem
from fem.cli import main
from tests.meshes import STEEL, block, mirrors

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
EXAMPLES, SAMPLE = Path(__file__).parents[3] / "examples", Path(__file__).parents[2] / "samples" / "job_1"


def values(path):
    return {name: found.value for name, found in fem.read_job(path).run().quantities.items()}


def test_the_bracket_has_the_stress_of_a_pin_loaded_hole(tmp_path):
    job = (EXAMPLES / "bracket.toml").read_text().replace("[design]", "[design]\naccuracy = false")
    (tmp_path / "bracket.toml").write_text(job)
    (tmp_path / "bracket.step").write_bytes((EXAMPLES / "bracket.step").read_bytes())
    assert main(["solve", str(tmp_path / "bracket.toml"), "--out", str(tmp_path)]) == 0
    found = json.loads((tmp_path / "result.json").read_text())["quantities"]
    assert found["wall_force"]["value"] == pytest.approx([-12000, 0, 0], abs=0.01)
    assert 3 < found["hole_stress"]["value"] / (12000 / ((40 - 14) * 10)) < 4.2
    assert "Wall bracket" in (tmp_path / "report.html").read_text()


def test_the_press_fit_agrees_with_lame():
    overlap = 0.025 - 20 * 60 * (23.6e-6 - 12e-6)
    assert values(EXAMPLES / "press_fit.toml")["fit_pressure"] == pytest.approx(
        overlap / 20 / (0.7 / 210e3 + (5 / 3 + 0.33) / 69e3), rel=0.01
    )


def test_the_tube_agrees_with_the_closed_form():
    found = values(EXAMPLES / "tube.toml")
    assert found["limit_factor"] == pytest.approx(2 / np.sqrt(3) * 3.55 * np.log(2.5), rel=0.01)
    assert found["shakedown_factor"] == pytest.approx(2 / np.sqrt(3) * 3.55 * 0.84, rel=0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_the_stored_job_runs_as_windows_would_save_it(tmp_path, encoding):
    shutil.copy(SAMPLE / "cube.inp", tmp_path / "моя деталь.inp")
    text = (SAMPLE / "creep.toml").read_text().replace("cube.inp", "моя деталь.inp").replace("\n", "\r\n")
    (tmp_path / "job.toml").write_bytes(text.encode(encoding))
    assert values(tmp_path / "job.toml")["stretch"] == pytest.approx(10 * (100 / 200e3 + 1e-9 * 100**2 * 600), rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("poisson", "poison", r"line 16 \(materials\[1\]\): Unknown key 'poison'. Did you mean 'poisson'"),
        ("[[probes]]", "[[probe]]", "Did you mean 'probes'"),
        ('"200 GPa"', '"200 kN"', "'kN' is not a unit for young"),
        ('"200 GPa"', "200 GPa", "not valid TOML.*line 15"),
        ('"norton"', '"nortn"', "Did you mean 'norton'"),
        ("exponent = 2\n", "", "'exponent' is missing"),
        ("format = 1", "format = 2", "Upgrade"),
        ("format = 1", "", "format = 1"),
        ("hold = true", 'hold = "no"', "true or false"),
        ("x = 10", "x = 11", "No face lies"),
        ("cube.inp", "cub.inp", "no file"),
        ('"-1 kbar"', "\"__import__('os')\"", "Cannot read"),
        ('"displacement_x"', '"displacment_x"', "Did you mean"),
    ],
)
def test_a_slip_in_a_job_is_refused_with_its_place(tmp_path, old, new, message):
    shutil.copy(SAMPLE / "cube.inp", tmp_path)
    (tmp_path / "job.toml").write_text((SAMPLE / "creep.toml").read_text().replace(old, new))
    with pytest.raises(fem.InputError, match=message):
        values(tmp_path / "job.toml")


def test_inspect_describes_and_draws(tmp_path, capsys):
    assert main(["inspect", str(EXAMPLES / "bracket.step"), "--json", "--picture", str(tmp_path / "faces.png")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["volume"] == pytest.approx(40 * (1400 + 64 - 16 * np.pi) - 490 * np.pi, rel=1e-4)
    assert found["size"] == pytest.approx([90, 40, 60]) and "face_10" in found["regions"]
    assert (tmp_path / "faces.png").is_file()


@pytest.mark.parametrize(
    ("cell", "material", "pressure", "message"),
    [
        ("tetra10", fem.Elastic(2.1e11, 0.3), 1, "in Pa"),
        ("tetra10", fem.Elastic(210, 0.3, yield_stress=355), 1, "in GPa"),
        ("tetra10", fem.Elastic(2e5, 0.3, density=7850), 1, "kg/m"),
        ("tetra10", fem.Elastic(2e5, 0.3), 1e5, "small-strain"),
        ("tetra10", STEEL, 1000, "4 times the yield"),
        ("tetra", STEEL, 1, "too stiff"),
    ],
)
def test_likely_slips_draw_a_warning(cell, material, pressure, message):
    with pytest.warns(fem.ModelWarning, match=message):
        fem.Model(block(cell), material).solve(fem.Static(*mirrors(block(cell)), fem.Pressure("x1", pressure)))


@pytest.mark.parametrize("moves", range(6))
def test_a_failed_save_leaves_the_old_result_whole(tmp_path, monkeypatch, moves):
    mesh = block("hexahedron")
    old, new = (
        fem.Model(mesh, STEEL).solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", count), increments=count))
        for count in (2, 1)
    )
    old.save(tmp_path)
    before, calls, replace = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, iter(range(99)), os.replace

    def failing(*paths):
        if next(calls) == moves:
            raise OSError("the disk is full")
        replace(*paths)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(fem.InputError, match="disk is full"):
        new.save(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


BAR = 'SetFactory("OpenCASCADE");\nBox(1) = {0,0,0,100,10,10};\nBox(2) = {100,0,0,10,10,10};'
HELD = """format = 1
part = { file = "bar.geo", size = 12, join = JOIN }
materials = { name = "steel" }
supports = { type = "fixed", region = { plane = { x = 0 } } }
remote_points.tip = { region = { plane = { x = 110 } } }
loads = { type = "force", region = "tip", value = [0, 0, -100] }
"""


def bar(folder, text, join="true"):
    (folder / "bar.geo").write_text(BAR)
    (folder / "job.toml").write_text(HELD.replace("JOIN", join) + text)
    return values(folder / "job.toml")


def test_probes_balance_the_load_on_a_coarse_mesh(tmp_path):
    cuts = "".join(
        f'{{ name = "at{x}", type = "section", point = [{x}, 5, 5], normal = "x" }},' for x in (0, 3, 73, 110)
    )
    more = (
        '{ name = "wall", type = "reaction", region = { nearest = [0, 5, 5] } }, { name = "end", type = '
        '"motion", region = "tip" }'
    )
    found = bar(tmp_path, f"refine = {{ point = [50, 5, 10], size = 4 }}\nprobes = [{cuts} {more}]")
    for x in (0, 3, 73, 110):
        assert [*found[f"at{x}_force"], found[f"at{x}_moment"][1]] == pytest.approx(
            [0, 0, -100, 100 * (110 - x)], abs=1e-2
        )
    assert found["wall_force"][2] == pytest.approx(100)
    assert found["end_rotation"][1] == pytest.approx(100 * 110**2 / (2 * 210e3 * 1e4 / 12), rel=0.03)


def test_faces_that_coincide_are_told_apart_by_their_body(tmp_path):
    tie = 'contacts = {{ type = "tie", name = "it", first = {{ {0}{1} }}, second = {{ {0}{2} }} }}\n'
    for way in ("plane = { x = 100 }", "nearest = [100, 5, 5]"):
        text = (
            tie.format(way, ', body = "volume_1"', ', body = "volume_2"')
            + 'probes = { name = "it", type = "reaction", region = "it" }'
        )
        assert bar(tmp_path, text, "false")["it_force"][2] == pytest.approx(-100, rel=1e-4)
        with pytest.raises(fem.InputError, match="body"):
            bar(tmp_path, tie.format(way, "", ""), "false")


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ('name = "peak_von_mises"', "is taken"),
        ('name = "a", point = [50, 5, 12]', "outside the body"),
        ('name = "a", sense = "least"', "Unknown sense"),
    ],
)
def test_a_bad_probe_is_refused_before_the_solve(tmp_path, probe, message):
    lines = []
    with pytest.raises(fem.InputError, match=f"line 7.*{message}"), fem.show_progress(lines.append):
        bar(tmp_path, f"probes = {{ {probe} }}")
    assert not any("Step" in line for line in lines)
