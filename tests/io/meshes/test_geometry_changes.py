"""Remedies for a geometry that gmsh cannot mesh, small features, rounded corners, and edges as regions."""

import os
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import fem
from fem.core.child import allow, call_apart
from fem.handbook.notches import shoulder_fillet
from fem.io.meshes import retries
from fem.io.meshes.geometry_files import Meshing, mesh_geometry
from fem.mesh.cad.failures import MeshingError
from fem.mesh.cad.sizing import Sizing, imposing
from fem.mesh.cad.trials import Trials
from tests.mesh.test_cad_meshing import size_near
from tests.meshes import STEEL, read_here

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
PARTS = Path(os.environ.get("PARTFEM_TEST_FILES", "no-such-folder"), "parts")
SHAFT = """Cylinder(1) = {0, 0, 0, 60, 0, 0, 15}; Cylinder(2) = {60, 0, 0, 60, 0, 0, 10};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};"""
STAIRS = """Box(1) = {0, 0, 0, 60, 10, 10}; Box(2) = {0, 0, 0, 40, 10, 11}; Box(3) = {0, 0, 0, 20, 10, 30};
BooleanUnion(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};"""
PLATE = """Box(1) = {0, 0, 0, 100, 40, 10}; Fillet{1}{1}{1.5}
Cylinder(2) = {20, 20, 0, 0, 0, 10, 0.8}; Cylinder(3) = {60, 20, 0, 0, 0, 10, 5};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};
Physical Surface("bottom") = Surface In BoundingBox{-1, -1, -1, 101, 41, 1};"""
PAIR = "Box(1) = {0, 0, 0, 20, 10, 10}; Cylinder(2) = {20, 5, 5, 10, 0, 0, 3};"
SPANDREL = 1 - np.pi / 4


def script(folder, text):
    path = folder / "part.geo"
    path.write_text(f'SetFactory("OpenCASCADE");\n{text}\n')
    return path


def centre_of(mesh, name):
    points = mesh.points[mesh.nodes(name)]
    return (points.min(axis=0) + points.max(axis=0)) / 2


@pytest.mark.parametrize("settings", retries.REMEDIES[1:5], ids=lambda settings: settings.remedy)
def test_every_remedy_keeps_the_regions_and_the_local_sizes(tmp_path, settings):
    path = script(tmp_path, PAIR)
    options = Meshing(size=8, refine=((np.array([[0.0, 0, 0]]), 0.3),), edges=True)
    first, _ = mesh_geometry(path, options, retries.REMEDIES[0])
    mesh, _ = (
        call_apart(MeshingError("It crashed."), mesh_geometry, path, options, settings)
        if settings.by_netgen
        else mesh_geometry(path, options, settings)
    )
    assert mesh.topology.bodies.max() == 0
    assert size_near(mesh, (0, 0, 0)) < 0.7
    for name in set(first.regions) - {"off_geometry"}:
        assert mesh.measure(name) == pytest.approx(first.measure(name), rel=5e-3), name
        assert centre_of(mesh, name) == pytest.approx(centre_of(first, name), abs=0.2), name


@pytest.mark.slow
def test_after_crashes_netgen_meshes_and_a_remesh_starts_there(tmp_path):
    path = script(tmp_path, PAIR)
    attempts = []

    def gmsh_crashes(crashed, function, path, options, settings, *files):
        attempts.append(settings)
        if not settings.by_netgen:
            raise crashed
        return call_apart(crashed, function, path, options, settings, *files)

    with mock.patch.object(retries, "call_apart", gmsh_crashes):
        with pytest.warns(fem.ModelWarning, match=r"crashed or stalled\), so Netgen meshed it"):
            first = fem.read(path, size=8)
        attempts.clear()
        with imposing(Sizing(1.0, first, 0.3 + 0.4 * np.linalg.norm(first.points - (10, 0, 5), axis=1))):
            second = fem.read(path, size=8)
    assert len(attempts) == 1
    assert size_near(second, (10, 0, 5)) < 0.5 * size_near(first, (10, 0, 5))


def spin():
    fem.announce("Starting")
    allow(0.1)
    end = time.process_time() + 60
    while time.process_time() < end:
        pass


def test_a_child_shows_its_progress_and_is_stopped_when_it_stalls():
    lines = []
    with fem.show_progress(lines.append), pytest.raises(fem.InputError, match="It was stopped after"):
        call_apart(fem.InputError("It stalled."), spin)
    assert lines == ["Starting"]


def test_a_face_on_which_gmsh_stalls_is_refused_with_its_place_and_a_picture(tmp_path, monkeypatch):
    """The outline crosses itself at (10, 6.67). The stall is simulated, with the last line of gmsh's log."""
    monkeypatch.chdir(tmp_path)
    corners = [(0, 0), (30, 20), (30, 0), (0, 10)]
    text = "".join(f"Point({k}) = {{{x}, {y}, 0}};" for k, (x, y) in enumerate(corners, 1))
    text += "".join(f"Line({k}) = {{{k}, {k % 4 + 1}}};" for k in range(1, 5))
    path = script(tmp_path, text + "Curve Loop(1) = {1:4}; Plane Surface(1) = {1};")

    def stalls(crashed, function, *arguments):
        if function is mesh_geometry:
            arguments[-1].write_text("Info: Meshing surface 1 (Plane, Frontal-Delaunay)")
            raise crashed
        return function(*arguments)

    monkeypatch.setattr(retries, "call_apart", stalls)
    with pytest.raises(fem.InputError, match=r"on face_1, near \((9\.9|10).*, 6\.\d+, 0\).*part_meshing_failure.png"):
        fem.read(path)
    assert (tmp_path / "part_meshing_failure.png").read_bytes().startswith(b"\x89PNG")


def test_a_trial_that_ended_its_process_is_not_made_again(tmp_path):
    def works(changes):
        if 2 in changes:
            raise SystemExit
        return 0 not in changes

    for _ in range(5):
        try:
            accepted = Trials(tmp_path / "journal").feasible("corners", 5, works, 20)
        except SystemExit:
            continue
    assert accepted == [1, 3, 4]


def test_small_features_are_removed_and_the_other_faces_keep_their_names(tmp_path):
    path = script(tmp_path, PLATE)
    whole, _ = read_here(path)
    mesh, notes = read_here(path, remove_features=2)
    assert mesh.measure("bottom") == pytest.approx(4000 - 25 * np.pi, rel=1e-4)
    assert "a hole at (20, 20, 5)" in notes and "a rounding at" in notes
    removed = {name for name in whole.regions if name.startswith("face") and name not in mesh.regions}
    assert sorted(whole.measure(name) for name in removed) == pytest.approx([7.5 * np.pi, 16 * np.pi], rel=2e-3)
    for name in set(mesh.regions) - {"off_geometry"}:
        assert centre_of(mesh, name) == pytest.approx(centre_of(whole, name), abs=0.8), name
    assert "no feature of up to 0.5 mm" in read_here(path, remove_features=0.5)[1]


def test_a_corner_that_cannot_be_rounded_does_not_lose_the_others(tmp_path):
    path = script(tmp_path, STAIRS)
    sharp, _ = read_here(path)
    mesh, notes = read_here(path, corner_radius=3)
    assert mesh.measure() - sharp.measure() == pytest.approx(SPANDREL * 3**2 * 10, rel=2e-3)
    assert mesh.measure("rounded_corners") == pytest.approx(np.pi / 2 * 3 * 10, rel=1e-3)
    assert "were rounded, in mm: R3 at (20, 5, 11)" in notes and "stay sharp: R3 at (40, 5, 10)" in notes
    for name in sharp.regions:
        assert centre_of(mesh, name) == pytest.approx(centre_of(sharp, name), abs=1.6), name


def test_chosen_corners_get_their_own_radius(tmp_path):
    path = script(tmp_path, STAIRS)
    sharp, _ = read_here(path, edges=True)
    names = {tuple(centre_of(sharp, name).round(6)): name for name in sharp.regions}
    pair = f"{names[20, 5, 20.5]}, {names[30, 5, 11]}"
    for radii, squares in (({pair: 2}, 4), ({names[20, 5, 11]: "0.2 cm", "all": 0.5}, 4.25)):
        mesh, _ = read_here(path, corner_radius=radii)
        assert mesh.measure() - sharp.measure() == pytest.approx(SPANDREL * squares * 10, rel=2e-3)
    with pytest.raises(fem.InputError, match="no sharp re-entrant corner"):
        read_here(path, corner_radius={names[60, 5, 5]: 1})


def test_a_sharp_shoulder_with_its_real_radius_gives_the_notch_stress_in_tension(tmp_path):
    """CalculiX converges to 1.823 for this shaft, whose fillet is as high as its step: see benchmarks/shoulder.py."""
    section = """Rectangle(1) = {0, 0, 0, 25, 50}; Rectangle(2) = {0, 0, 0, 20, 100};
    BooleanUnion(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};"""
    mesh, _ = read_here(script(tmp_path, section), corner_radius=5, refine={"rounded_corners": 0.2})
    mesh = mesh.named("back", "edge", lambda x, y: y < 1e-6).named("tip", "edge", lambda x, y: y > 100 - 1e-6)
    step = fem.Static(fem.Fixed("back"), fem.Pressure("tip", -1))
    result = fem.Model(mesh, STEEL, formulation="axisymmetric").solve(step)
    assert result.peak("principal_stress_1", "rounded_corners").value == pytest.approx(1.823, rel=0.01)


@pytest.mark.slow
def test_a_sharp_shoulder_with_its_real_radius_gives_the_published_notch_stress_in_torsion(tmp_path):
    """The fit to Peterson's chart is good to a few per cent."""
    mesh, _ = read_here(script(tmp_path, SHAFT), corner_radius=2, refine={"rounded_corners": 0.6})
    mesh = mesh.named("back", "face", lambda x, y, z: x < 1e-6).named("tip", "face", lambda x, y, z: x > 120 - 1e-6)
    result = fem.Model(mesh, STEEL).solve(fem.Static(fem.Fixed("back"), fem.Moment("tip", (np.pi * 20**3 / 16, 0, 0))))
    peak = result.peak("principal_stress_1", "rounded_corners").value
    assert peak == pytest.approx(shoulder_fillet("torsion", 30, 20, 2), rel=0.05)


@pytest.mark.parametrize("join", [True, False])
def test_rounding_one_body_keeps_the_faces_and_the_joints_of_all(tmp_path, join):
    path = script(tmp_path, SHAFT + "Box(9) = {-10, -20, -20, 10, 40, 40};")
    sharp, _ = read_here(path, join=join)
    mesh, _ = read_here(path, join=join, corner_radius=4)
    assert mesh.topology.bodies.max() == (0 if join else 1)
    assert mesh.measure("rounded_corners") == pytest.approx(np.pi**2 * 4 * (14 - 8 / np.pi), rel=2e-3)
    for name in set(sharp.regions) - {"off_geometry"}:
        assert centre_of(mesh, name) == pytest.approx(centre_of(sharp, name), abs=2.1), name


def test_edges_and_points_are_regions_on_request(tmp_path):
    path = script(tmp_path, "Box(1) = {0, 0, 0, 30, 20, 10};")
    mesh, _ = read_here(path, edges=True)
    assert sorted(mesh.measure(f"edge_{number}") for number in range(1, 13)) == pytest.approx(
        np.repeat([10, 20, 30], 4)
    )
    assert len({tuple(centre_of(mesh, f"point_{number}")) for number in range(1, 9)}) == 8
    assert [name for name in read_here(path, edges=["edge_3"])[0].regions if "edge" in name] == ["edge_3"]
    with pytest.raises(fem.InputError, match=r"edges = \['edge_3'\]"):
        read_here(path)[0].region("edge_3")
    with pytest.raises(fem.InputError, match="Unknown edge or point 'edge_13'"):
        read_here(path, edges=["edge_13"])


@pytest.mark.slow
@pytest.mark.skipif(not PARTS.is_dir(), reason="PARTFEM_TEST_FILES has no parts")
@pytest.mark.parametrize("name", ["impeller", "u_joint"])
def test_real_parts_get_a_modest_first_mesh(name):
    mesh = fem.read(PARTS / f"{name}.step")
    assert mesh.points.size < 200_000
    assert mesh.quality.min() > 0


@pytest.mark.slow
@pytest.mark.skipif(not PARTS.is_dir(), reason="PARTFEM_TEST_FILES has no parts")
def test_a_broken_gear_is_refused_with_its_place(tmp_path, monkeypatch):
    path = (PARTS / "gear.step").resolve()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fem.InputError, match=r"on face_1, near \(.*, 0\).*gear_meshing_failure.png"):
        fem.read(path)
