"""Connectors together with other features."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fem
from fem.solvers.restart import RestartLog, logging_to
from tests.elements.test_connectors import BEAM, TILT, beams, imbalance, rings
from tests.elements.test_nonlinear_springs import CANTILEVER
from tests.shapes import grid, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
HELD = fem.Fixed("a_x0"), fem.Fixed("b")


def stop():
    return fem.Spring("a_x1", stiffness=50, component="y", acts="compression", name="stop")


def test_load_cases_are_not_superposed_over_a_one_way_spring():
    cases = {"up": fem.Force("a_x1", (0, 1)), "down": fem.Force("a_x1", (0, -3))}
    result = beams(stop()).solve_cases(cases, fem.Static(*HELD), {"both": {"up": 1, "down": 1}})
    tensions = [state.connector("stop").tension for state in result.history]
    assert tensions == pytest.approx(np.array([0, -3, -2]) * 50 / (50 + CANTILEVER), rel=1e-3)


def test_a_saved_result_keeps_its_connectors(tmp_path):
    result = beams(stop()).solve(*(fem.Static(*HELD, fem.Force("a_x1", (0, force))) for force in (-1, -2)))
    loaded = fem.Result.load(result.save(tmp_path / "result"))
    assert [state.connector("stop").tension for state in loaded.history] == [
        state.connector("stop").tension for state in result.history
    ]


def test_a_ring_rests_on_a_stop_with_a_gap():
    support = fem.Spring("y0", stiffness=1000, component="y", acts="compression", gap=0.3)
    model = fem.Model(grid((5, 10, 1), (0, 4, 1)), BEAM, formulation="axisymmetric", elements=[support])
    result = model.solve(fem.Static(fem.Force("y1", (0, -200))))
    assert result.mean("displacement_y", "y0") == pytest.approx(-0.5)


@pytest.mark.parametrize("force", [-1, 1])
def test_a_hinged_bar_goes_either_to_its_contact_or_to_its_cable(force):
    cable = fem.Spring("a_x1", ground=(50, -30), stiffness=20, acts="tension", gap=0.05, name="cable")
    floor = fem.Contact("a_y0", fem.RigidSphere((40, -11.02), 10), name="floor")
    model = beams(fem.Hinge("a_x0"), cable, contacts=[floor])
    result = model.solve(fem.Static(fem.Fixed("b"), fem.Force("a_x1", (0, force))))
    assert result.connector("cable").tension == pytest.approx(max(force, 0), abs=1e-6)
    assert result.reaction("floor").force[1] == pytest.approx(max(-force, 0) * 50 / 40, rel=0.03, abs=1e-6)


@pytest.mark.slow
def test_a_hinge_doubles_a_cantilevers_limit_load():
    """Two cantilevers that a hinge joins collapse at twice the load of one."""
    material = fem.Plastic(200e3, 0, 250)
    factors = []
    for elements in ([], [fem.Hinge("a_x1", "b_x0", name="knee")]):
        model = fem.Model(beams().mesh, material, formulation="plane_stress", elements=elements)
        limit = model.limit_load(fem.Static(fem.Fixed("a_x0"), fem.Fixed("b_x1")), fem.Force("a_x1", (0, -1)))
        factors.append(limit.factor)
    assert limit.result.connector("knee").force[1] == pytest.approx(limit.factor / 2, rel=1e-4)
    assert factors[1] == pytest.approx(2 * factors[0], rel=5e-3)


@pytest.mark.slow
def test_the_other_back_end_turns_a_hinge_along_its_curve():
    hinge = fem.Hinge("x0", curve=[(0, 0), (0.5, 5e3), (1, 3e4)])
    model = sheet(grid((0, 20, 2), (0, 10, 1)), BEAM, elements=[hinge], finite_strain=True, backend="scikit-fem")
    result = model.solve(fem.Static(fem.Moment(fem.RemotePoint("x1"), 2e4), increments=4))
    assert result.connector("hinge_1").angle == pytest.approx(0.8, rel=1e-5)


@pytest.mark.slow
def test_a_pin_turns_past_half_a_turn_on_a_base_that_has_turned():
    base = fem.RemotePoint("out_1", rigid=True)
    pin = fem.Pin(["in_0", "in_1"], torsion_stiffness=3e5, axial_stiffness=1e4, name="pin")
    vector = 0.8 * TILT[:, 0]
    held = fem.Prescribed(base, x=0, y=0, z=0, rx=vector[0], ry=vector[1], rz=vector[2])
    axis = Rotation.from_rotvec(vector).apply(TILT[:, 2])
    rim = fem.RemotePoint("out_0")
    loads = fem.Moment(rim, 1e6 * axis), fem.Force(rim, 2e4 * axis)
    model = fem.Model(rings(), BEAM, elements=[pin], finite_strain=True)
    result = model.solve(fem.Static(held, increments=2), fem.Static(held, *loads, increments=8))
    state = result.connector("pin")
    assert (state.angle, state.extension) == pytest.approx((10 / 3, 2), rel=1e-4)
    assert state.moment == pytest.approx(-1e6 * axis, rel=1e-4)
    assert imbalance(result) < 1e-5 * 1e6


@pytest.mark.slow
def test_multigrid_converges_with_an_oblique_spring():
    spring = fem.Spring("x1", ground=(10, 1e-7, 30), stiffness=5000)
    mesh = grid((0, 40, 10), (-5, 5, 3), (-5, 5, 3))
    step = fem.Static(fem.Fixed("x0"), fem.Force("x1", (0, 0, -100)))
    results = [fem.Model(mesh, BEAM, elements=[spring], solver=name).solve(step) for name in ("multigrid", "direct")]
    assert results[0].connector("spring_1").tension == pytest.approx(results[1].connector("spring_1").tension, rel=1e-5)


def test_a_pin_with_soft_springs_between_distributing_points_is_solved():
    pin = fem.Pin(["in_0", "in_1"], torsion_stiffness=100, axial_stiffness=10, name="pin")
    step = fem.Static(fem.Fixed("out_1"), fem.Force("out_0", 5 * TILT[:, 2]))
    assert fem.Model(rings(), BEAM, elements=[pin]).solve(step).connector("pin").extension == pytest.approx(0.5)


@pytest.mark.slow
def test_a_turned_state_is_resumed(tmp_path):
    hinge = fem.Hinge("x0", curve=[(0, 0), (0.5, 5e4), (1, 3e5)], rigid=True)
    model = sheet(grid((0, 20, 2), (0, 10, 1)), BEAM, elements=[hinge], finite_strain=True)
    step = fem.Static(fem.Moment(fem.RemotePoint("x1"), 2e4), increments=2)
    for resume in (False, True):
        with logging_to(log := RestartLog(tmp_path, resume)):
            result = model.solve(step)
    assert log.restored == len(result.frames)
    assert result.connector("hinge_1").angle == pytest.approx(0.2)
