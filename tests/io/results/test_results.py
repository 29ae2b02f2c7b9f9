"""Probes, and the result folder."""

import json
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fem
from tests.meshes import PLANE, SOLID, STEEL, block, mirrors, model_of, moved, rod, two_bars

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="module")
def stretched():
    """Far from the origin, with u = (0, 0, z/1000) from its left end."""
    mesh = moved(rod(), rod().points + 5000)
    return fem.Model(mesh, fem.Elastic(1e5, 0)).solve(fem.Static(fem.Fixed("left"), fem.Prescribed("right", z=0.06)))


@given(radius=st.floats(0, 10), angle=st.floats(0, 7), height=st.floats(0, 60))
def test_any_point_of_a_curved_body_can_be_probed(stretched, radius, angle, height):
    point = 5000 + np.array([radius * np.cos(angle), radius * np.sin(angle), height])
    assert stretched.probe("displacement_z", point) == approx(height / 1000, abs=1e-5)


def test_a_path_runs_from_start_to_end(stretched):
    path = stretched.path("displacement_z", (5010, 5000, 5000), (5010, 5000, 5060), 7)
    assert path.distance == approx(np.arange(7) * 10)
    assert path.values == approx(path.distance / 1000, abs=1e-5)


def test_an_oblique_section_carries_the_axial_force(stretched):
    assert stretched.section((5000, 5000, 5030), (1, 0, 2), by="stress").force == approx(
        [0, 0, 100 * np.pi * 100], abs=60
    )


def test_the_peak_knows_its_place(stretched):
    peak = stretched.peak("displacement")
    assert (peak.value, peak.point[2]) == approx((0.06, 5060))
    assert "right" in peak.regions
    assert stretched.peak("displacement", away_from="right", distance=20).point[2] < 5041


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_a_history_is_saved_and_loaded_whole(cell, tmp_path):
    mesh = block(cell)
    result = model_of(mesh).solve(fem.Static(fem.Fixed("x0"), fem.Force("x1", (1, 2)), increments=2))
    loaded = fem.Result.load(result.save(tmp_path / "a folder" / "ось"))
    for before, after in zip(result.history, loaded.history, strict=True):
        assert np.array_equal(before.field("stress"), after.field("stress"))
        assert np.array_equal(before.reaction("x0").moment, after.reaction("x0").moment)
    assert loaded.mean("displacement_y", "x1") == result.mean("displacement_y", "x1")
    assert loaded.mesh.measure() == approx(2)


def test_other_programs_read_the_grid(tmp_path):
    materials = {"soft": fem.Elastic(1000, 0), "hard": fem.Elastic(3000, 0)}
    fem.Model(two_bars(), materials).solve(fem.Static(fem.Fixed("x0"), fem.Pressure("x1", 4))).save(tmp_path)
    grid, record = meshio.read(tmp_path / "result.vtu"), json.loads((tmp_path / "result.json").read_text())
    assert [cells.type for cells in grid.cells] == ["tetra10"]
    assert np.allclose(grid.point_data["stress"], [-4, 0, 0, 0, 0, 0], atol=1e-6)
    assert np.allclose(grid.point_data["von_mises"], 4)
    assert grid.point_data["displacement"].shape == (record["mesh"]["nodes"], 3)
    assert {"format", "study", "parameters", "mesh", "seconds", "versions", "quantities", "checks"} <= set(record)


def pulled(increments=1):
    mesh = block("quad8")
    return model_of(mesh, STEEL).solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -10), increments=increments))


def test_a_new_result_replaces_the_old_one_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    pulled(3).save(tmp_path)
    pulled().save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", "result.json", "result.vtu"]


def test_an_earlier_result_s_modes_go_with_it_but_a_user_s_folder_stays(tmp_path):
    result = pulled()
    fem.Study("shapes", lambda _: fem.Outcome(result, modes=result)).run(out=tmp_path, report=False)
    assert (tmp_path / "modes" / "result.vtu").exists()
    result.save(tmp_path)
    assert not (tmp_path / "modes").exists()
    result.save(tmp_path / "modes")
    result.save(tmp_path)
    assert (tmp_path / "modes" / "result.vtu").exists()


def test_a_failed_write_keeps_the_old_result(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    pulled(3).save(tmp_path)
    monkeypatch.setattr("fem.io.results.folder.write_record", full)
    with pytest.raises(fem.InputError, match="No space left"):
        pulled().save(tmp_path)
    assert len(fem.Result.load(tmp_path).history) == 3


def test_format_1_still_opens():
    result = fem.Result.load(SAMPLES / "format_1")
    assert [state.mean("stress_xx", "x1") for state in result.history] == approx([5, 10])
    assert result.reaction("x0").force == approx([-10, 0, 0])
    assert result.peak("safety_factor").value == approx(250 / (10 * np.sqrt(1 - 0.3 + 0.09)))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("result.json", b"", "Cannot read"),
        ("result.json", b"[1]", "not a partfem result"),
        ("result.json", b'{"format": 99}', "Upgrade partfem"),
        ("result.json", b'{"format": 1}', "incomplete"),
        ("result.vtu", b"<VTK", "damaged"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, name, content, message):
    shutil.copytree(SAMPLES / "format_1", tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(fem.InputError, match=message):
        fem.Result.load(tmp_path)
