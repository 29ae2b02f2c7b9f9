"""Elastic and compression-only supports, and inertia relief, against closed forms."""

import numpy as np
import pytest

import fem
from benchmarks.lug import lug_mesh
from tests.meshes import STEEL, block, rod, two_bars
from tests.shapes import annulus, grid, said, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
BACKENDS = pytest.mark.parametrize("backend", ["core", "scikit-fem"])
DENSITY = 8e-9


@BACKENDS
def test_a_long_beam_on_a_foundation_sinks_as_hetenyi_says(backend):
    beam = grid((-600, 600, 120), (0, 4, 1)).named("middle", "point", lambda x, y: x == 0)
    step = fem.Static(fem.ElasticSupport("y0", 0.05), fem.Force("middle", (0, -1)))
    result = sheet(beam, backend=backend).solve(step)
    decay = (0.05 / (4 * 200e3 * 4**3 / 12)) ** 0.25
    assert result.probe("displacement_y", (0, 2)) == pytest.approx(-decay / (2 * 0.05), rel=3e-3)
    assert result.reaction("y0").force == pytest.approx([0, 1, 0], abs=1e-7)
    assert said(result, "nothing stops translation along x")


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("shear_ratio", [0, 0.5])
def test_the_total_stiffness_of_a_bore_holds_across_its_axis(solver, shear_ratio):
    bush = fem.ElasticSupport("bore", total_stiffness="0.2 kN/mm", shear_ratio=shear_ratio)
    result = fem.Model(rod(20, bore=5), STEEL, solver=solver).solve(fem.Static(bush, fem.Force("skin", (3, 4, 0))))
    assert result.mean("displacement", "bore") == pytest.approx([0.015, 0.02, 0], abs=3e-5)
    assert bool(said(result, "rotation about z")) == (not shear_ratio)


def test_the_facets_of_a_coarse_bore_neither_stop_it_turning_nor_let_it_tilt():
    step = fem.Static(fem.ElasticSupport("bore", 100), fem.Moment("root", (0, 500, 0)))
    result = fem.Model(lug_mesh(6, solid=True, order=1), STEEL).solve(step)
    assert said(result, "nothing stops translation along z or rotation about z")
    assert result.reaction("bore").moment == pytest.approx([0, -500, 0], abs=1e-3)


def test_a_stiff_block_bounces_on_its_foundation():
    step = fem.Static(
        fem.ElasticSupport("z0", total_stiffness=1e-2, shear_ratio=1), fem.Sliding("x0"), fem.Sliding("y0")
    )
    modes = fem.Model(block("hexahedron20"), STEEL).modes(step, count=1)
    assert modes.frequencies[0] == pytest.approx(np.sqrt(1e-2 / (2 * DENSITY)) / (2 * np.pi), rel=1e-5)
    assert not modes.result.warnings


@pytest.mark.parametrize("support", [fem.ElasticSupport("y0", 5), fem.CompressionOnly("y0")])
def test_a_load_along_a_slippery_support_is_refused(support):
    with pytest.raises(fem.InputError, match="translation along x, and the loads drive it"):
        sheet(grid((0, 10, 4), (0, 2, 1))).solve(fem.Static(support, fem.Force("y1", (1, -9))))


@BACKENDS
def test_a_stiff_footing_lifts_off_outside_the_kern(backend):
    """A rigid block on a soft layer bears on a triangle of length 3 (b/2 - e)."""
    mesh = grid((-30, 30, 30), (-0.2, 4, 21)).named("layer", "face", lambda x, y: y < 1e-9)
    mesh = mesh.named("block", "face", lambda x, y: y > -1e-9)
    laws = {"layer": fem.Elastic(1, 0), "block": fem.Elastic(1e6, 0)}
    loads = fem.Force("y1", (0, -0.01)), fem.Moment("y1", -0.01 * 20)
    result = sheet(mesh, laws, backend=backend).solve(fem.Static(fem.CompressionOnly("y0"), *loads))
    pressures = result.probe("contact_pressure", [(-5, -0.2), (15, -0.2), (25, -0.2)])
    assert pressures == pytest.approx(2 * 0.01 / 30 * np.array([0, 15, 25]) / 30, rel=0.01, abs=1e-9)
    assert result.reaction("y0").force[1] == pytest.approx(0.01)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_a_solid_lug_hangs_on_its_pin_with_no_other_support(solver):
    model = fem.Model(lug_mesh(4, solid=True).moved((5, 6, 7)), fem.Elastic(210e3, 0.3), solver=solver)
    result = model.solve(fem.Static(fem.CompressionOnly("bore"), fem.Force("root", (-20e3, 0, 0))))
    assert result.reaction("bore").force == pytest.approx([20e3, 0, 0], abs=0.01)
    assert result.mean("displacement_x", "root") == pytest.approx(-0.03608, rel=0.02)  # NGSolve's, in plane stress
    assert result.probe("contact_gap", (-10, 6, 12)) > 0


def test_of_two_pins_in_one_support_each_pushes_on_one_side():
    with fem.Cad() as cad:
        holes = [(3, cad.occ.addCylinder(x, 0, 0, 0, 0, 4, 4)) for x in (-15, 15)]
        cad.occ.cut([(3, cad.occ.addBox(-30, -10, 0, 60, 20, 4))], holes)
        cad.name("holes", "face", lambda x, y, z: np.hypot(abs(x) - 15, y) < 4.01)
        cad.name("left", "face", lambda x, y, z: np.hypot(x + 15, y) < 4.01)
        cad.name("right", "face", lambda x, y, z: np.hypot(x - 15, y) < 4.01)
        cad.name("top", "face", y=10)
        mesh = cad.mesh(6)
    step = fem.Static(fem.CompressionOnly("holes"), fem.Force("top", (0, -1000, 0)))
    result = fem.Model(mesh, STEEL).solve(step)
    assert result.reaction("holes").force == pytest.approx([0, 1000, 0], abs=1e-3)
    contact = result.contact("holes")
    assert not contact.pressure[contact.points[:, 1] < -3].any()
    pins = [fem.CompressionOnly(name) for name in ("left", "right")]
    apart = fem.Model(mesh, STEEL).solve(fem.Static(*pins, *step.loads))
    assert apart.reaction("left").force[1] == pytest.approx(500, rel=1e-6)
    assert result.field("displacement") == pytest.approx(apart.field("displacement"), abs=1e-8)
    with pytest.raises(fem.InputError, match="flat or one cylinder at finite strain"):
        fem.Model(mesh, STEEL, finite_strain=True).solve(step)


def test_a_compression_only_support_never_pulls_and_lasts_through_all_steps():
    model = sheet(grid((0, 10, 4), (0, 2, 1)))
    floor = fem.CompressionOnly("y0")
    with pytest.raises(fem.ConvergenceError, match="floats away"):
        model.solve(fem.Static(floor, fem.Force("y1", (0, 9))))
    with pytest.raises(fem.InputError, match="missing from a step"):
        model.solve(fem.Static(floor), fem.Static(fem.Fixed("x0")))
    assert not model.pairs


@BACKENDS
def test_a_free_bar_that_is_pulled_has_a_linear_stress(backend):
    model = sheet(grid((0, 100, 5), (0, 4, 1)), fem.Elastic(200e3, 0, density=DENSITY), backend=backend)
    result = model.solve(fem.Static(fem.InertiaRelief(), fem.Force("x1", (40, 0))))
    assert result.probe("stress_xx", [(0, 2), (30, 2), (100, 2)]) == pytest.approx([0, 3, 10], abs=1e-6)
    [motion] = result.accelerations
    assert motion.linear == pytest.approx([40 / (400 * DENSITY), 0, 0])
    assert motion.centre == pytest.approx([50, 2, 0])
    assert result.reaction("inertia").force == pytest.approx([-40, 0, 0], abs=1e-6)
    assert result.mean("displacement_x") == pytest.approx(0, abs=1e-12)
    assert not result.warnings


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_a_free_solid_with_a_point_mass_obeys_newton_and_euler(solver):
    mesh = grid((0, 40, 8), (-3, 3, 2), (-2, 2, 1))
    mass = 960 * DENSITY
    weight = fem.Mass(fem.RemotePoint("x0"), mass)
    step = fem.Static(fem.InertiaRelief(), fem.Force("x1", (0, 2, 3)))
    [motion] = fem.Model(mesh, STEEL, elements=[weight], solver=solver).solve(step).accelerations
    inertias = mass * (np.array([40**2 + 4**2, 40**2 + 6**2]) / 12 + 2 * 10**2)
    assert motion.mass == pytest.approx(2 * mass)
    assert motion.centre == pytest.approx([10, 0, 0])
    assert motion.linear == pytest.approx(np.array([0, 2, 3]) / (2 * mass))
    assert motion.angular == pytest.approx([0, *(np.array([-90, 60]) / inertias)])


def test_a_hinged_bar_swings_and_its_hinge_takes_half_the_load():
    """The hinge of a slender bar that is pushed at its tip reacts with F/2, along the force."""
    hinge = fem.RemotePoint("x0")
    step = fem.Static(fem.Fixed(hinge, "x y"), fem.InertiaRelief(), fem.Force("x1", (0, 1)))
    result = sheet(grid((0, 100, 10), (-1, 1, 1)), STEEL).solve(step)
    mass = 200 * DENSITY
    angular = 100 / (mass * (100**2 / 3 + 2**2 / 12))
    assert result.accelerations[0].angular[2] == pytest.approx(angular)
    assert result.reaction("x0").force[1] == pytest.approx(mass * 50 * angular - 1)


def test_free_fall_is_free_of_stress_and_the_acceleration_is_stored(tmp_path):
    result = fem.Model(block("tetra10"), STEEL).solve(fem.Static(fem.InertiaRelief(), fem.Gravity((0, 0, -9810))))
    assert result.peak().value < 1e-6 * DENSITY * 9810
    assert fem.Result.load(result.save(tmp_path / "fall")).accelerations[0].linear == pytest.approx([0, 0, -9810])


def test_loose_bodies_each_have_their_own_acceleration():
    step = fem.Static(fem.InertiaRelief(), fem.Fixed("x0"), fem.Force("x1", (8e-3, 0, 0)))
    motions = fem.Model(two_bars(joined=False), STEEL).solve(step).accelerations
    assert sorted(motion.linear[0] for motion in motions) == pytest.approx([0, 8e-3 / DENSITY])


def test_inertia_relief_needs_a_density_and_something_free():
    ring = annulus(10, 20)
    with pytest.raises(fem.InputError, match="Inertia relief needs the density"):
        sheet(ring, fem.Elastic(1, 0)).solve(fem.Static(fem.InertiaRelief()))
    assert said(sheet(ring).solve(fem.Static(fem.InertiaRelief(), fem.Fixed("in"))), "does nothing")


@pytest.mark.parametrize("support", [fem.ElasticSupport("z0", 5), fem.CompressionOnly("z0"), fem.InertiaRelief()])
def test_a_deck_refuses_them_by_name(support, tmp_path):
    with pytest.raises(fem.InputError, match=f"cannot express (the )?{type(support).__name__}"):
        fem.Model(block("tetra10"), STEEL).write_deck(tmp_path / "a.inp", fem.Static(support, fem.Pressure("z1", 1)))
