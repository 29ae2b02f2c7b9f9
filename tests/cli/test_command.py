"""The command, as a user meets it."""

import json
import os
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest

from fem.cli import main

SCRIPT = """
import fem

def solve(p):
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 40, 10, 10)
        cad.name("wall", "face", x=0)
        cad.name("tip", "face", x=40)
        mesh = cad.mesh(5)
    step = fem.Static(fem.Fixed("wall"), fem.Force("tip", (0, p.force, 0)))
    result = fem.Model(mesh, fem.Elastic(2e5, 0.3)).solve(step)
    check = fem.Check("bending", result.probe("stress_xx", (20, 0, 5)), 120.0, 0.02, "exact", "M/W")
    return fem.Outcome(result, verdict="<script>alert(1)</script> [bold]", checks=[check])

study = fem.Study("beam", solve, [fem.Parameter("force", 1000.0, "N", "on the tip")])
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beam.py").write_text(SCRIPT)
    return "beam.py"


def test_help_loads_no_heavy_library():
    code = "import sys, fem.cli; fem.cli.main([]); assert not {'numpy', 'numba', 'pint', 'gmsh'} & set(sys.modules)"
    assert b"verify" in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout


def test_list_gives_studies_and_parameters(capsys):
    assert main(["list"]) == main(["list", "half-axle"]) == 0
    printed = capsys.readouterr().out
    assert "half-axle" in printed
    assert "35 (original), 40 (redesigned)" in printed


def test_a_users_study_gets_a_report(script, tmp_path, capsys):
    assert main(["run", script, "--set", "force=1 kN"]) == 0
    folder = tmp_path / "results" / "beam"
    assert str(folder / "report.html") in capsys.readouterr().out
    page = (folder / "report.html").read_text()
    assert "<script>alert" not in page
    assert "&lt;script&gt;" in page
    assert page.count("data:image/png") == 5
    picture = matplotlib.image.imread(next(folder.glob("figure_1_*.png")))[:, :1100, :3]
    assert (np.ptp(picture, axis=2) > 0.2).mean() > 0.1  # the part is there, in colour
    assert main(["view", str(folder), "--field", "displacement", "--screenshot", "u.png"]) == 0
    assert (tmp_path / "u.png").stat().st_size > 10_000


def test_a_failed_check_gives_status_1(script, tmp_path):
    assert main(["run", script, "--set", "force=2000", "--no-report", "--out", "out"]) == 1
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["result.json", "result.vtu"]
    assert json.loads((tmp_path / "out" / "result.json").read_text())["checks"][0]["passed"] is False


def test_without_opengl_the_results_are_saved(script, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fem.view.drawing._RENDER", ("-c", "import os; os.abort()"))
    assert main(["run", script, "--out", "out"]) == 0
    assert "no working OpenGL" in capsys.readouterr().err
    assert "could not be drawn" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run half-axel", "Did you mean 'half-axle'"),
        ("run half-axle --set torqe=1", "Did you mean 'torque'"),
        ("run half-axle --set torque=5mm", "not a unit for torque"),
        ("run half-axle --set teeth=2.5", "whole number"),
        ("run half-axle --set torque", "NAME=VALUE"),
        ("run half-axle --set part=shaft --set neck_diameter=60", "neck"),
        ("run half-axle --set teeth=40", "teeth"),
        ("run missing.py", "no file"),
        ("verify lame", "Unknown benchmark"),
        ("view nowhere", "holds no result.json"),
    ],
)
def test_refused_input_gives_status_2_and_no_folder(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert not os.listdir(tmp_path)


def test_a_slip_in_a_script_is_given_by_line(tmp_path, capsys):
    (tmp_path / "slip.py").write_text("import fem\nfem.Elastik\n")
    assert main(["run", str(tmp_path / "slip.py")]) == 2
    assert "line 2: AttributeError" in capsys.readouterr().err
