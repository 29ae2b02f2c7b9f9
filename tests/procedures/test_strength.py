"""Limit load, shakedown and linearisation on simple bodies, and stopping a solve."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import fem
from tests.meshes import STEEL, block, mirrors, model_of, rod

METAL = fem.Plastic(200e3, 0.3, 250, fem.LinearHardening(1e4))


def test_a_round_bar_s_limit_torque_ignores_hardening():
    found = fem.Model(rod(30, 10, 4), METAL).limit_load(
        fem.Static(fem.Fixed("left")), fem.Torque(fem.RemotePoint("right", rigid=True), 1)
    )
    shear = 250 / np.sqrt(3)
    assert found.factor == pytest.approx(2 / 3 * np.pi * 1e3 * shear, rel=0.01)
    assert found.first_yield == pytest.approx(np.pi / 2 * 1e3 * shear, rel=0.03)
    assert found.result.reaction("left").moment[2] == pytest.approx(-found.factor)


def test_a_steady_load_lowers_the_limit_along_the_yield_ellipse():
    mesh = block("quad8")
    found = model_of(mesh, METAL, "plane_stress").limit_load(
        fem.Static(*mirrors(mesh), fem.Pressure("y1", 150)), fem.Pressure("x1", -1)
    )
    assert found.factor == pytest.approx(-75 + np.sqrt(250**2 - 0.75 * 150**2), rel=1e-4) == found.first_yield


@pytest.mark.parametrize("solid", [False, True])
def test_simplices_find_prandtl_s_punch_pressure(solid):
    """Flow that is confined on all sides, which shows locking far more than a cylinder does."""
    with fem.Cad() as cad:
        face, side = cad.occ.addRectangle(0, -3, 0, 5, 3), "face" if solid else "edge"
        parts, _ = cad.occ.fragment([(2, face)], [(0, cad.occ.addPoint(1, 0, 0))])
        if solid:
            cad.occ.extrude([part for part in parts if part[0] == 2], 0, 0, 0.15)
            cad.name("planes", side, lambda x, y, z: np.ptp(z) < 1e-9)
        cad.name("punch", side, lambda x, y, z=0: x < 1.001, y=0)
        cad.name("middle", side, x=0)
        cad.name("ground", side, lambda x, y, z=0: (y < -2.999) | (x > 4.999))
        cad.name("rim", "edge" if solid else "point", x=1, y=0)
        cad.refine("rim", 0.04, growth=0.35)
        mesh = cad.mesh(0.8)
    held = [fem.Fixed("ground"), fem.Symmetry("middle"), *([fem.Fixed("planes", "z")] if solid else [])]
    found = model_of(mesh, METAL).limit_load(fem.Static(*held), fem.Pressure("punch", 1))
    assert found.factor == pytest.approx((2 + np.pi) * 250 / np.sqrt(3), rel=0.02)


def test_a_cyclic_motion_alternates_past_twice_the_yield_strain():
    mesh = block("quad8")
    found = model_of(mesh, METAL, "plane_stress").shakedown(
        fem.Static(*mirrors(mesh)), fem.Prescribed("y1", y=250 / 200e3)
    )
    assert (found.first_yield, found.factor) == pytest.approx((1, 2))
    assert (found.verdict, found.limit) == ("alternating plasticity", None)
    assert found.result.mean("residual_stress_yy") == pytest.approx(-250)
    assert found.result.mean("elastic_von_mises") == pytest.approx(500)


def test_chaboche_s_law_ratchets_under_a_mean_stress_and_prager_s_does_not():
    mesh, regimes = block("quad", divisions=(1, 1, 1)), []
    for rule in (fem.ChabocheHardening([(5e4, 200)]), fem.KinematicHardening(5e4)):
        model = model_of(mesh, fem.Plastic(200e3, 0.3, 200, rule), "plane_stress")
        regimes.append(
            model.cycle(fem.Static(*mirrors(mesh), fem.Pressure("x1", 180)), fem.Pressure("x1", -500)).regime
        )
    assert regimes == ["ratcheting", "alternating plasticity"]


def test_what_cannot_collapse_is_refused():
    mesh = block("quad8")
    held = fem.Static(*mirrors(mesh))
    with pytest.raises(fem.InputError, match="can yield"):
        model_of(mesh, STEEL).limit_load(held, fem.Pressure("x1", 1))
    with pytest.raises(fem.InputError, match="cannot collapse"):
        model_of(mesh, METAL).limit_load(held, fem.Prescribed("x1", x=1))
    with pytest.raises(fem.InputError, match="steady step"):
        model_of(mesh, METAL).shakedown(held, fem.Fixed("x1"))
    with pytest.raises(fem.ConvergenceError, match="no collapse"):
        model_of(mesh, METAL).limit_load(fem.Static(*mirrors(mesh), fem.Symmetry("y1")), fem.Pressure("x1", 1))


def test_linearisation_splits_a_beam_s_stress_and_judges_it():
    model, held = model_of(block("quad8"), STEEL, "plane_stress"), (fem.Fixed("x0", "x"), fem.Fixed("corner", "y"))
    steps = [fem.Static(*held, fem.Force("x1", (100, 0)), fem.Moment("x1", sign * 25)) for sign in (1, -1)]
    line, other = (state.linearise((1, 0), (1, 1)) for state in model.solve(*steps).history)
    assert (line.membrane[0], line.bending[0], np.abs(line.peak).max()) == pytest.approx((100, 150, 0), abs=1e-4)
    found = line.assess(150, other=other)
    assert [row.stress for row in found] == pytest.approx([100, 250, 300])
    assert [(row.limit, row.met) for row in found] == [(150, True), (225, False), (450, True)]
    assert [row.limit for row in line.assess(150, local=True)] == [225, 450]


SCRIPT = """
import fem
from geometries import SteppedShaft

def solve(p):
    model = fem.Model(SteppedShaft([20], [40]).mesh(5), fem.Plastic(2e5, 0.3, 250))
    return model.solve(fem.Static(fem.Fixed("left"), fem.Torque("right", {torque}), increments={increments}))

study = fem.Study("twist", solve)
"""


def start(folder, **values):
    (folder / "twist.py").write_text(SCRIPT.format(**values))
    command = [sys.executable, "-m", "fem", "run", folder / "twist.py", "--out", folder / "out", "--no-report"]
    # A test runner that was started in the background passes on an ignored Ctrl-C.
    return subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )


def test_ctrl_c_saves_the_increments_that_converged(tmp_path):
    with start(tmp_path, torque=2e5, increments=10_000) as run:
        next(line for line in run.stderr if "torque 100 N mm" in line)
        run.send_signal(signal.SIGINT)
        said = run.stderr.read()
    assert run.returncode == 130 and "Traceback" not in said
    kept = fem.Result.load(tmp_path / "out")
    assert len(kept.history) >= 4
    assert f"torque {2e5 * kept.fraction:.4g} N mm" in said.splitlines()[-1]


def test_collapse_ends_the_command_with_status_1_and_saves(tmp_path):
    with start(tmp_path, torque=5e5, increments=4) as run:
        said = run.stderr.read()
    assert run.returncode == 1 and "Traceback" not in said and "collapses" in said
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert not record["model"]["complete"] and record["history"][1]["fraction"] == 0.5
    assert fem.Result.load(tmp_path / "out").peak("equivalent_plastic_strain").value > 0
