"""Each load against a closed form or its resultant."""

import numpy as np
import pytest
import skfem
from pytest import approx
from skfem.helpers import dot

import fem
from tests.meshes import STEEL, block, mirrors, model_of, rod, two_bars

E, NU, DENSITY = STEEL.young, STEEL.poisson, STEEL.density


def cantilever(*loads):
    return fem.Model(rod(), STEEL).solve(fem.Static(fem.Fixed("left"), *loads))


def test_a_torque_twists_a_rod():
    result = cantilever(fem.Torque("right", "100 N*m"))
    polar = np.pi * 10**4 / 2
    assert result.probe("stress_yz", (10, 0, 30)) == approx(1e5 * 10 / polar, rel=0.01)
    assert result.probe("displacement_y", (10, 0, 60)) == approx(1e5 * 600 / (STEEL.shear_modulus * polar), rel=2e-3)
    assert result.reaction("left").moment == approx([0, 0, -1e5], abs=0.1)


def test_a_moment_bends_a_rod():
    result = cantilever(fem.Moment("right", (1e5, 0, 0)))
    assert result.probe("stress_zz", (0, 10, 30)) == approx(1e5 / (np.pi * 10**3 / 4), rel=0.01)
    assert result.reaction("left").force == approx([0, 0, 0], abs=1e-3)


def test_a_section_carries_the_loads_beyond_it():
    result = cantilever(fem.Force("right", (300, 0, 2000)), fem.Torque("right", 5000))
    section = result.section((0, 0, 31), "z", by="stress")
    assert section.force == approx([300, 0, 2000], abs=10)
    assert section.moment == approx([0, 300 * 29, 5000], abs=30)
    assert result.reaction("left").about((0, 0, 60)).moment == approx([0, 0, -5000], abs=0.1)
    assert result.residual < 1e-8
    assert result.imbalance < 1e-8


def test_a_column_shortens_under_its_weight():
    mesh = block("hexahedron20", (1, 1, 100), (1, 1, 4))
    light = fem.Elastic(E, 0, density="8000 kg/m^3")
    result = fem.Model(mesh, light).solve(fem.Static(fem.Fixed("z0"), fem.Gravity((0, 0, "-9.81 m/s^2"))))
    assert result.probe("displacement_z", (0, 0, 100)) == approx(-DENSITY * 9810 * 100**2 / (2 * E))
    assert result.reaction("z0").force[2] == approx(DENSITY * 9810 * 100)


def test_a_thin_disc_spins():
    model = model_of(block("quad9", (100, 1), (20, 1)), formulation="axisymmetric")
    result = model.solve(fem.Static(fem.Symmetry("y0"), fem.Spin("3000 rpm")))
    assert result.probe("stress_zz", (0, 0.5)) == approx((3 + NU) / 8 * DENSITY * (100 * np.pi * 100) ** 2, rel=2e-3)


@pytest.mark.parametrize(("formulation", "factor"), [("plane_stress", 1), ("plane_strain", 1 / (1 - NU)), ("solid", 1)])
def test_a_held_bar_is_heated(formulation, factor):
    mesh = block("tetra10" if formulation == "solid" else "triangle6")
    step = fem.Static(*mirrors(mesh), fem.Symmetry("x1"), fem.Temperature(100))
    assert np.allclose(model_of(mesh, formulation=formulation).solve(step).field("stress_xx"), -200 * factor)


def test_a_linear_temperature_makes_no_stress_in_a_free_body():
    mesh = block("tetra10")
    held = fem.Fixed(fem.RemotePoint("x0"))
    result = fem.Model(mesh, STEEL).solve(fem.Static(held, fem.Temperature(lambda x, y, z: 50 * x + 20 * z)))
    assert result.peak("von_mises").value < 1e-4
    assert result.probe("strain_yy", (2, 0, 0)) == approx(1e-3)


def test_loads_may_be_functions():
    step = fem.Static(
        fem.Fixed("x0"), fem.Pressure("y1", lambda x, y: 3 * x), fem.Traction("x1", lambda x, y: (y**2, 0))
    )
    reaction = model_of(block("quad8"), thickness=2).solve(step).reaction("x0")
    assert reaction.force == approx([-2 / 3, 12, 0])
    assert reaction.moment[2] == approx(16 + 0.5)


def test_stress_is_not_averaged_across_materials():
    materials = {"soft": fem.Elastic(1000, 0), "hard": fem.Elastic(3000, 0)}
    result = fem.Model(two_bars(), materials).solve(fem.Static(fem.Fixed("y0"), fem.Prescribed("y1", y=0.01)))
    assert result.probe("stress_yy", (1, 0.5, 0.5), "soft") == approx(10)
    assert result.probe("stress_yy", (1, 0.5, 0.5), "hard") == approx(30)
    assert set(result.field("stress_yy").round(5)) == {10, 30}


def test_a_users_forms_add_a_load_and_a_foundation():
    @skfem.LinearForm
    def push(v, w):
        return -w.pressure * dot(w.n, v)

    @skfem.BilinearForm
    def foundation(u, v, w):
        return 500 * u[0] * v[0]

    step = fem.Static(
        fem.Symmetry("y0"), fem.Symmetry("z0"), fem.Form(push, "x1", pressure=5), fem.Form(foundation, "x0")
    )
    result = fem.Model(block("tetra10"), STEEL).solve(step)
    assert result.probe("displacement_x", (2, 1, 1)) == approx(-5 / 500 - 5 * 2 / E)


def test_a_form_may_be_unsymmetric():
    @skfem.BilinearForm
    def coupling(u, v, w):
        return 1e3 * u[0] * v[1]

    mesh = block("quad9")
    step = fem.Static(*mirrors(mesh), fem.Prescribed("x1", x=0.01), fem.Form(coupling, "x1"))
    result = model_of(mesh).solve(step)
    carried = result.reaction("y0").force[1]
    assert 0.7 * 10 < carried <= 10 + 1e-9


def test_steps_ramp_from_where_the_last_one_ended():
    mesh = block("quad")
    steps = [fem.Static(*mirrors(mesh), fem.Pressure("x1", value), increments=2) for value in (10, -30)]
    history = model_of(mesh).solve(*steps, fem.Static(*mirrors(mesh))).history
    assert [state.mean("stress_xx") for state in history] == approx([-5, -10, 10, 30, 0], abs=1e-6)
    assert [state.time for state in history] == [0.5, 1, 1.5, 2, 3]


def test_a_dropped_support_lets_go_gradually():
    mesh = block("quad")
    first, second = fem.Static(*mirrors(mesh), fem.Prescribed("x1", x=0.02)), fem.Static(*mirrors(mesh), increments=2)
    history = model_of(mesh).solve(first, second).history
    assert [state.mean("displacement_x", "x1") for state in history] == approx([0.02, 0.01, 0], abs=1e-10)
