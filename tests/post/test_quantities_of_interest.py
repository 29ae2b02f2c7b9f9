"""What is read from a result reaches the refinement loop through its mesh; and the estimates from one mesh."""

import gc
import weakref

import numpy as np
import pytest

import fem
from benchmarks.accuracy import l_shape
from fem.post.quantities_of_interest import quantities_of_interest
from tests.meshes import STEEL


def cantilever(cell="quad9", formulation="plane_stress"):
    mesh = fem.from_grids([np.dstack(np.mgrid[0:101:2.5, 0:11:2.5][:, :41, :5])], cell)
    mesh = mesh.named("wall", "edge", lambda x, y: x == 0).named("tip", "edge", lambda x, y: x == 100)
    return fem.Model(mesh.named("base", "edge", lambda x, y: y == 0), fem.Elastic(210e3, 0), formulation=formulation)


def bent(model, force=10):
    return model.solve(fem.Static(fem.Fixed("wall"), fem.Force("tip", (0, -force))))


def test_a_bare_number_from_a_solve_that_is_not_returned_is_still_known_to_be_singular():
    def solve():
        sharp = l_shape()
        step = fem.Static(fem.Fixed(fem.RemotePoint("top")), fem.Force("end", (0, -1)))
        returned = fem.Model(sharp.mesh, STEEL, formulation="plane_stress").solve(step)
        quantities = {"corner": fem.Quantity(sharp.peak().value, "MPa")}
        return fem.Outcome(returned, verdict="Done.", quantities=quantities, figures=[fem.Picture("Stress")])

    assert fem.converge(solve, "5%").quantities["corner"].singular


def test_a_probe_steers_the_mesh_unless_it_is_told_not_to():
    result = bent(cantilever())
    errors = quantities_of_interest(result.mesh).point_errors
    result.probe("stress_xx", (50, 10), refine=False)
    result.probe("displacement", (50, 10))
    assert not errors.any()
    result.probe("stress_xx", (50, 10))
    assert result.mesh.points[errors > 0].tolist() == [[50, 10]]


def test_the_record_is_bounded_and_keeps_neither_results_nor_its_mesh_alive(monkeypatch):
    monkeypatch.setattr("fem.post.quantities_of_interest._BASE_CAPACITY", 0)
    result = bent(cantilever())
    interest = quantities_of_interest(result.mesh)
    for _ in range(3):
        result.peak()
    assert len(interest.peaks) == 1
    for distance in range(80):
        last = result.peak(away_from="wall", distance=distance)
    assert 1 < len(interest.peaks) < 50
    assert interest.peaks[-1].value == last.value
    mesh = weakref.ref(result.mesh)
    del result, last
    gc.collect()
    assert mesh() is None


def test_the_estimates_from_one_mesh_cover_the_errors_of_stiff_cells():
    result = bent(cantilever("quad"))
    assert 0.1 < abs(result.probe("stress_xx", (50, 10)) - 30) < result.probe_error("stress_xx", (50, 10))
    timoshenko = 10 * 100**3 / (3 * 210e3 * 1000 / 12) + 10 * 100 / (5 / 6 * 105e3 * 10)
    assert 0.01 < 1 + result.mean("displacement_y", "tip") / timoshenko < 1.5 * result.stiffness_error
    with pytest.raises(fem.InputError, match="no error estimate on one mesh"):
        result.probe_error("displacement_y", (50, 10))


def test_the_volume_is_that_of_the_plate_or_of_the_whole_ring():
    assert bent(cantilever()).volume() == pytest.approx(1000)
    disc = cantilever(formulation="axisymmetric").solve(fem.Static(fem.Fixed("base", "y"), fem.Pressure("tip", 1)))
    assert disc.volume() == pytest.approx(np.pi * 100**2 * 10)
    with pytest.raises(fem.InputError, match="not a body"):
        disc.volume("tip")
