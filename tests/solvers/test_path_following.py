"""Path following, and the ordinary step that meets a limit point."""

from functools import cache

import numpy as np
import pytest

import fem
from benchmarks.lame import quarter_ring, wall
from benchmarks.path_following import RISE, SPAN, YOUNG, arch, arch_conditions, arch_load
from fem.solvers.arc_length import ArcLength
from tests.meshes import block, mirrors, model_of

OFFSET = np.sqrt((RISE**2 - 1 / 3) / 3)
LIMIT = arch_load(RISE - OFFSET)
CROWN = (SPAN / 2, RISE)


@cache
def arch_model(backend="core"):
    material = fem.Elastic(YOUNG, 0, density=8e-9, expansion=1e-5)
    return fem.Model(arch(RISE, 10), material, formulation="plane_stress", finite_strain=True, backend=backend)


def snap(reference=1.0, **options):
    return fem.PathFollowing(*arch_conditions(reference * LIMIT), until=fem.Moved(CROWN, y=-3), **options)


@pytest.mark.parametrize("reference", [1e-3, 1, 300])
def test_the_path_does_not_depend_on_the_size_of_the_reference_load(reference):
    result = arch_model().solve(snap(reference, increments=4))
    curve = result.load_curve()
    assert reference * LIMIT * curve.factors == pytest.approx(
        [arch_load(-sag) for sag in curve.displacements], abs=0.01 * LIMIT
    )
    assert -curve.displacements[curve.limits] == pytest.approx([RISE - OFFSET, RISE + OFFSET], rel=5e-3)
    assert curve.displacements[-1] == pytest.approx(-3, rel=2e-4)
    assert [state.load_factor for state in result.history] == list(curve.factors[1:])
    assert len(result.frames) < 45


@pytest.mark.slow
def test_a_higher_arch_loops_and_is_not_retraced():
    """Under a point load its crown snaps back. The path is symmetric about the arch's chord, and so are its limits."""
    model = fem.Model(arch(4, 8), fem.Elastic(YOUNG, 0), formulation="plane_stress", finite_strain=True)
    conditions = fem.Fixed("hinge"), fem.Symmetry("crown"), fem.Force("crown", (0, -10))
    curve = model.solve(fem.PathFollowing(*conditions, until=fem.Moved((SPAN / 2, 4), y=-9), increments=5)).load_curve()
    sags = -curve.displacements[curve.limits]
    assert len(sags) > 2
    assert sags + sags[::-1] == pytest.approx(8, rel=0.05)


def test_the_curve_is_stored(tmp_path):
    result = arch_model().solve(fem.PathFollowing(*arch_conditions(10 * LIMIT), most_increments=7))
    loaded = fem.Result.load(result.save(tmp_path))
    assert len(result.frames) == 7
    assert loaded.load_curve().factors == pytest.approx(result.load_curve().factors)
    assert loaded.load_factor == result.load_factor


@pytest.mark.parametrize("overload", [1.02, pytest.param(10, marks=pytest.mark.slow), 200])
def test_an_ordinary_step_stops_at_the_limit_and_names_path_following(overload):
    with pytest.raises(fem.ConvergenceError, match="path following") as failure:
        arch_model().solve(fem.Static(*arch_conditions(overload * LIMIT)))
    assert overload * failure.value.result.fraction == pytest.approx(1, abs=max(0.01, 5e-4 * overload))


@pytest.mark.slow
def test_a_step_that_ends_on_an_event_does_not_jump_either():
    step = fem.Static(*arch_conditions(3 * LIMIT), until=fem.Moved(CROWN, y=-3.1))
    with pytest.raises(fem.ConvergenceError, match="path following"):
        arch_model().solve(step)


@pytest.mark.slow
def test_steps_before_and_after_and_the_other_back_end():
    before = fem.Static(*arch_conditions(LIMIT / 2))
    through = fem.PathFollowing(*arch_conditions(1.5 * LIMIT), increments=3)
    result = arch_model("scikit-fem").solve(before, through, fem.Static(*arch_conditions(0.0), increments=4))
    assert result.load_curve(2).limit_factor == pytest.approx(0.5, abs=0.01)
    # Unloaded, it stays snapped.
    assert arch_load(-result.probe("displacement_y", CROWN)) == pytest.approx(0, abs=0.01 * LIMIT)
    assert result.probe("displacement_y", CROWN) < -RISE


def test_a_hardening_bar_peaks_where_considere_says():
    """Its nominal stress is (yield + hardening x plastic strain) / stretch."""
    mesh = block("quad", divisions=(1, 1))
    steel = fem.Plastic(1e6, 0.3, 400, fem.LinearHardening(500))
    model = model_of(mesh, steel, "axisymmetric", finite_strain=True)
    step = fem.PathFollowing(fem.Symmetry("y0"), fem.Force("y1", (0, 4000)), until=fem.Moved((0, 1), y=0.4))
    curve = model.solve(step).load_curve()
    assert curve.limit_load == pytest.approx(4 * np.pi * 500 * np.exp(-0.2), rel=1e-3)
    assert curve.displacements[curve.limits[0]] == pytest.approx(np.expm1(0.2), rel=0.01)


def test_a_tube_that_does_not_harden_reaches_its_plateau_at_small_strain():
    model = fem.Model(wall(10, 20, 2, 2, quads=True), fem.Plastic(200e3, 0.3, 250), formulation="axisymmetric")
    conditions = fem.Symmetry("bottom"), fem.Symmetry("top"), fem.Pressure("bore", 300)
    curve = model.solve(fem.PathFollowing(*conditions, until=fem.Moved((10, 0), x=0.5), increments=5)).load_curve()
    assert curve.loads[-1] == pytest.approx(2 / np.sqrt(3) * 250 * np.log(2), rel=1e-3)
    assert curve.limit_load is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The pair")
@pytest.mark.parametrize("friction", [0, 0.2])
def test_a_balloon_passes_its_peak_and_then_meets_a_wall(friction):
    mesh = quarter_ring(10, 20, 4).named("skin", "edge", lambda x, y: np.hypot(x, y) > 19.99)
    lid = fem.Contact("skin", fem.RigidPlane((0, 27), (0, -1)), friction=friction)
    model = fem.Model(mesh, fem.NeoHookean(0.5), formulation="axisymmetric", contacts=[lid])
    step = fem.PathFollowing(fem.Symmetry("y_plane"), fem.Pressure("bore", 1), until=fem.Moved((10, 0), x=20))
    result = model.solve(step)
    assert result.load_curve().limit_load == pytest.approx(0.8164, rel=3e-3)
    assert result.deformed_mesh.points[:, 1].max() == pytest.approx(27, abs=0.1)  # the gap is closed in the mean
    assert result.reaction(lid.name).force[1] < -10


@pytest.mark.slow
def test_a_factor_that_is_never_reached_is_a_failure_that_gives_the_limit():
    model = fem.Model(quarter_ring(10, 20, 5), fem.NeoHookean(0.5), formulation="axisymmetric")
    with pytest.raises(fem.ConvergenceError, match=r"limit point at a load of 96\.\d% \(pressure 0.81") as failure:
        model.solve(fem.PathFollowing(fem.Symmetry("y_plane"), fem.Pressure("bore", 0.85)))
    assert failure.value.result.load_curve().limit_load == pytest.approx(0.8164, rel=0.01)


def test_what_cannot_be_followed_is_refused(tmp_path):
    mesh = block("quad")
    pull = [*mirrors(mesh), fem.Pressure("x1", -1)]
    finite = model_of(mesh, finite_strain=True)
    for solve, words in (
        (lambda: fem.PathFollowing(fem.Prescribed("x1", x=1)), "needs a load"),
        (lambda: fem.PathFollowing(fem.Pressure("x1", 1).with_amplitude([(0, 0), (1, 1)])), "no amplitude"),
        (lambda: model_of(mesh).solve(fem.PathFollowing(*pull)), "finite_strain"),
        (lambda: finite.solve(fem.PathFollowing(*pull, fem.Prescribed("y1", y=0.1))), "no prescribed motion"),
        (lambda: finite.solve(fem.PathFollowing(*pull, fem.Temperature(5))), "no temperature"),
        (lambda: finite.solve(fem.Static(*pull), fem.PathFollowing(*pull)), "those of the step before"),
        (lambda: finite.solve(fem.Static(*pull)).load_curve(), "no load curve"),
        (lambda: finite.buckling(fem.PathFollowing(*pull)), "path following"),
        (lambda: finite.write_deck(tmp_path / "deck.inp", fem.PathFollowing(*pull)), "no path following"),
    ):
        with pytest.raises(fem.InputError, match=words):
            solve()


@pytest.mark.slow
def test_a_job_reports_the_limit_load_and_its_curve(tmp_path):
    (tmp_path / "shell.geo").write_text(
        'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 20};\nDisk(2) = {0, 0, 0, 10};\n'
        "Rectangle(3) = {0, 0, 0, 30, 30};\nBooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};\n"
        "BooleanIntersection(5) = {Surface{4}; Delete;}{Surface{3}; Delete;};\n"
        'Physical Surface("wall") = {5};\nPhysical Curve("bore") = Curve In BoundingBox{-1, -1, -1, 11, 11, 1};\n'
    )
    (tmp_path / "balloon.toml").write_text(
        """format = 1
        part = { file = "shell.geo", size = 4 }
        analysis = { formulation = "axisymmetric" }
        materials = [{ type = "neo_hookean", c10 = 0.5 }]
        supports = [{ type = "symmetry", region = { plane = { y = 0 } } }]
        [[steps]]
        type = "path_following"
        name = "blown"
        increments = 4
        until = { type = "moved", point = [10, 0], x = 12 }
        loads = [{ type = "pressure", region = "bore", value = "20 bar" }]
        """
    )
    outcome = fem.read_job(tmp_path / "balloon.toml").run()
    assert outcome.quantities["limit_load"].value == pytest.approx(0.8164, rel=3e-3)
    assert outcome.quantities["limit_factor@blown"].value == pytest.approx(0.4082, rel=3e-3)
    assert outcome.quantities["limit_displacement"].value == pytest.approx(8.28, rel=0.01)
    assert outcome.verdict.startswith("The limit load is a pressure on 'bore' of 0.81")
    assert isinstance(outcome.figures[0], fem.Chart)


@pytest.mark.slow
def test_a_stopped_path_resumes(tmp_path, monkeypatch):
    study = fem.Study("snap", lambda _: arch_model().solve(snap(increments=3)))
    expected = study.run().result.load_curve()
    accept = ArcLength.accept

    def stop_past_the_limit(procedure, *arguments):
        if procedure.limits:
            raise KeyboardInterrupt
        return accept(procedure, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ArcLength, "accept", stop_past_the_limit)
        study.run(out=tmp_path / "out", report=False)
    resumed = study.run(out=tmp_path / "out", report=False, resume=True)
    assert resumed.notes[-1].endswith("each checked for equilibrium.")
    assert resumed.result.load_curve().factors == pytest.approx(expected.factors, abs=1e-6)
