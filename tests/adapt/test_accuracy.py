"""Error estimates on one mesh, and the loop that refines. `partfem verify` holds the proof on known answers."""

import json
from functools import partial

import numpy as np
import pytest
import pyvista

import fem
from benchmarks.accuracy import l_shape
from benchmarks.exact_stresses import CASES
from fem.adapt.marking import next_sizes
from fem.cli import main
from fem.post.error import CellErrors
from tests.meshes import STEEL, block, distorted, mirrors, model_of, rod, two_bars

SQUARES = ["triangle", "quad", "triangle6", "quad8", "quad9", "tetra10", "hexahedron", "hexahedron20"]


@pytest.mark.parametrize("cell", SQUARES)
def test_an_exact_stress_has_no_error(cell):
    mesh = distorted(block(cell))
    result = model_of(mesh).solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -100)))
    assert result.cell_errors.max() < 1e-4
    assert result.peak().error_estimate < 1e-4
    assert not result.peak().singular


@pytest.mark.parametrize("cell", SQUARES)
def test_the_cells_errors_are_near_the_true_ones_and_fall_at_their_rate(cell):
    """The motion is the gradient of a harmonic function, so it is in equilibrium and keeps the volume."""
    motion = {"x": lambda x, y, z=0: 1e-4 * np.exp(x) * np.sin(y), "y": lambda x, y, z=0: 1e-4 * np.exp(x) * np.cos(y)}
    totals = []
    for count in (4, 8):
        mesh = block(cell, (1, 1, 1), (count,) * 3)
        held = fem.Prescribed("outside", **motion, **({"z": 0} if mesh.dim == 3 else {}))
        result = model_of(mesh).solve(fem.Static(held))
        totals.append(result.energy_error)
    kind = mesh.blocks[0].type
    places, weights = kind.quadrature(2 * kind.order + 1)
    slopes = np.einsum(
        "qnd,cqde->cqne", kind.gradients(places), np.linalg.inv(mesh.blocks[0].jacobians(mesh.points, places))
    )
    gradient = np.einsum("cni,cqne->cqie", result.field("displacement")[mesh.blocks[0].nodes, : mesh.dim], slopes)
    x, y = np.moveaxis(kind.values(places) @ mesh.points[mesh.blocks[0].nodes], -1, 0)[:2]
    exact = np.zeros_like(gradient)
    exact[..., :2, :2] = np.moveaxis(
        1e-4 * np.exp(x) * [[np.sin(y), np.cos(y)], [np.cos(y), -np.sin(y)]], (0, 1), (2, 3)
    )
    miss = np.pad((gradient + gradient.swapaxes(2, 3)) / 2 - exact, [(0, 0)] * 2 + [(0, 3 - mesh.dim)] * 2)
    miss += np.trace(miss, axis1=2, axis2=3)[..., None, None] * np.eye(3) * STEEL.poisson / (1 - 2 * STEEL.poisson)
    true = np.sqrt(((miss**2).sum(axis=(2, 3)) @ weights).sum() / ((exact**2).sum(axis=(2, 3)) @ weights).sum())
    assert 0.5 < totals[1] / true < 2
    assert totals[0] / totals[1] == pytest.approx(2**kind.order, rel=0.25)


def test_the_jump_between_two_materials_is_no_error():
    laws = {"soft": fem.Elastic(70e3, 0), "hard": fem.Elastic(210e3, 0)}
    mesh = two_bars().named("outside", "face", lambda x, y, z: x > -1)
    result = fem.Model(mesh, laws).solve(fem.Static(fem.Prescribed("outside", x=0, y=lambda x, y, z: 1e-3 * y, z=0)))
    assert np.ptp(result.field("stress_yy")) == pytest.approx(140)
    assert result.cell_errors.max() < 1e-4


def test_the_errors_are_stored_and_read_back(tmp_path):
    result = l_shape(5)
    result.save(tmp_path)
    loaded, grid = fem.Result.load(tmp_path), pyvista.read(tmp_path / "result.vtu")
    assert np.array_equal(grid.cell_data["error"], result.cell_errors)
    assert loaded.energy_error == result.energy_error > 0
    assert str(loaded.peak()) == str(result.peak())
    assert "+/-" in str(result.peak())


def test_one_solve_tells_a_sharp_corner_and_its_remedy():
    outcome = fem.Outcome(l_shape())
    assert outcome.record()["quantities"]["peak_von_mises"].keys() == {"value", "unit", "singular"}
    assert "a sharp re-entrant corner at (50, 50)" in outcome.verdict
    assert "real radius" in outcome.verdict


def test_a_clamp_is_singular_in_bending_and_not_in_torsion():
    def twisted():
        return fem.Model(rod.__wrapped__(length=10, size=7), STEEL).solve(
            fem.Static(fem.Fixed("left"), fem.Torque("right", 1e5))
        )

    outcome = fem.converge(twisted, "3%")
    peak = outcome.quantities["peak_von_mises"]
    assert outcome.passed
    assert not peak.singular
    assert abs(peak.value - np.sqrt(3) * 1e5 / (np.pi * 500)) < 2 * peak.error_estimate
    bent = fem.Model(rod(), STEEL).solve(fem.Static(fem.Fixed("left"), fem.Force("right", (100, 0, 0))))
    assert bent.peak().singular.startswith("a clamped edge")


def test_a_safety_factor_at_a_singular_peak_is_singular_and_the_rest_converge():
    def solve():
        result = l_shape()
        far = fem.Quantity(result.probe("stress_yy", (0, 70)), "MPa")
        return fem.Outcome(result, quantities={"safety": fem.Quantity(355 / result.peak().value), "far": far})

    outcome = fem.converge(solve)
    assert outcome.passed
    assert outcome.quantities["safety"].singular
    assert outcome.quantities["far"].error_estimate < 0.01 * abs(outcome.quantities["far"].value)


def test_rounding_errors_in_the_solution_do_not_change_the_next_mesh():
    result = l_shape(5)
    errors = result.frames[-1].errors
    noise = 1 + 1e-11 * np.random.default_rng(0).normal(size=len(errors.energy))
    exact, noisy = (
        next_sizes(result.mesh, CellErrors(errors.stress, errors.energy * factor), [], 0.01, 4)[0]
        for factor in (1, noise)
    )
    assert np.ptp(exact.sizes) > 1
    assert np.array_equal(exact.sizes, noisy.sizes)


def test_the_limit_on_size_ends_the_loop_with_what_was_reached():
    outcome = fem.converge(CASES["round hole"].solve, "0.1%", max_unknowns=2500)
    assert not outcome.passed
    assert "was not reached" in outcome.notes[0]
    assert "the limit is 2,500" in outcome.notes[0]
    assert outcome.quantities["answer"].error_estimate > 0.003


def test_a_mesh_that_does_not_change_is_not_called_converged():
    result = l_shape(5)
    outcome = fem.converge(lambda: result)
    assert not outcome.passed
    assert "does not get finer" in outcome.notes[0]


def test_a_part_that_is_moved_after_meshing_is_refined_throughout():
    def solve():
        mesh = l_shape(20).mesh.moved((500, 0))
        step = fem.Static(fem.Fixed(fem.RemotePoint("top")), fem.Force("end", (0, -1000)))
        return fem.Model(mesh, STEEL, formulation="plane_stress").solve(step)

    moved, still = (fem.converge(each, "2%") for each in (solve, partial(l_shape, 20)))
    assert "finer throughout" in moved.notes[0]
    assert moved.quantities["peak_von_mises"].value == pytest.approx(still.quantities["peak_von_mises"].value, rel=0.02)


def test_a_failure_on_a_finer_mesh_keeps_the_one_before():
    done = []

    def solve():
        if len(done) == 2:
            raise fem.ConvergenceError("No equilibrium.")
        done.append(l_shape(5))
        return done[-1]

    outcome = fem.converge(solve)
    assert outcome.result is done[-1]
    assert not outcome.passed


JOB = """format = 1
analysis = { formulation = "plane_stress" }
part = { file = "%s", unit = "cm" }
materials = { name = "S355" }
supports = [{type = "symmetry", region = {plane = {x = 0}}}, {type = "symmetry", region = {plane = {y = 0}}}]
loads = { type = "traction", region = { plane = { y = 1000 } }, value = [0, 10] }
"""
GEO = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 100, 100}; Disk(2) = {0, 0, 0, 1};
BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }
"""


def test_the_command_refines_a_job(tmp_path, capsys):
    (tmp_path / "plate.geo").write_text(GEO)
    (tmp_path / "job.toml").write_text(JOB % "plate.geo")
    assert main(["solve", str(tmp_path / "job.toml"), "--accuracy", "1%", "--no-report", "--out", str(tmp_path)]) == 0
    record = json.loads((tmp_path / "result.json").read_text())
    peak = record["quantities"]["peak_von_mises"]
    assert abs(peak["value"] - 30) < 2 * peak["error_estimate"] < 0.6
    assert "Convergence" in [figure["title"] for figure in record["report"]["figures"]]
    assert "finer where" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--accuracy", "1"], "Write it as 1%"),
        (["--accuracy", "fine"], "Cannot read"),
        (["--max-unknowns", "9"], "accuracy too"),
    ],
)
def test_a_bad_accuracy_is_refused(options, words, capsys):
    assert main(["run", "half-axle", *options]) == 2
    assert words in capsys.readouterr().err


def test_a_mesh_file_cannot_be_refined():
    with pytest.raises(fem.InputError, match="a mesh already"):
        fem.read_job("tests/samples/job_1/creep.toml").run(accuracy="1%")
