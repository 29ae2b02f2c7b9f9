"""Whatever carries a force turns with it: remote arms, springs, seats, contact, couples and spinning mass."""

from math import pi, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

import fem
from fem.loads.follower import follower_force
from fem.solvers.static_analysis import StaticAnalysis
from tests.shapes import annulus, grid, sheet, strip

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
RIGIDITY = 200e3 * 4**3 / 12


def column_with_an_arm(arm, rigidity=RIGIDITY):
    """Timoshenko and Gere: k a tan(k L) = 1."""
    return rigidity * brentq(lambda k: k * arm * np.sin(100 * k) - np.cos(100 * k), 1e-6, 0.0314) ** 2


@pytest.mark.parametrize("rigid", [True, False])
@pytest.mark.parametrize("arm", [0, 50, -50])
def test_a_column_loaded_through_an_arm(arm, rigid):
    point = fem.RemotePoint("x1", at=(100 + arm, 0), rigid=rigid)
    factors = sheet(strip()).buckling(fem.Static(fem.Fixed("x0"), fem.Force(point, (-1, 0))), count=1).factors
    assert factors[0] == pytest.approx(column_with_an_arm(arm), rel=5e-3)


def test_a_solid_bar_loaded_through_an_arm_buckles_both_ways():
    model = fem.Model(grid((0, 100, 10), (-2, 2, 1), (-1.5, 1.5, 1)), fem.Elastic(200e3, 0))
    step = fem.Static(fem.Fixed("x0"), fem.Force(fem.RemotePoint("x1", at=(160, 0, 0)), (-1, 0, 0)))
    expected = [column_with_an_arm(60, 200e3 * inertia) for inertia in (4 * 3**3 / 12, 3 * 4**3 / 12)]
    assert model.buckling(step, count=2).factors == pytest.approx(expected, rel=5e-3)


def test_a_support_at_the_end_of_an_arm_turns_it_too():
    """The clamped end is pushed, and the arm's end holds the column along its axis only."""
    point = fem.RemotePoint("x1", at=(150, 0), rigid=True)
    step = fem.Static(fem.Fixed("x0", "y"), fem.Prescribed("x0", x=1e-3), fem.Fixed(point, "x"))
    buckled = sheet(strip()).buckling(step, count=1)
    assert buckled.factors[0] * buckled.static.reaction("x0").force[0] == pytest.approx(
        column_with_an_arm(50), rel=5e-3
    )


def test_a_spring_on_an_arm_turns_it_too():
    spring = fem.Spring(fem.RemotePoint("x1", rigid=True), stiffness=1e3, component="x", at=(150, 0))
    step = fem.Static(fem.Fixed("x0", "y"), fem.Prescribed("x0", x=1e-3))
    buckled = sheet(strip(), elements=[spring]).buckling(step, count=1)
    assert buckled.factors[0] * buckled.static.reaction("x0").force[0] == pytest.approx(
        column_with_an_arm(50), rel=5e-3
    )


def test_a_pendulum_swings_by_its_whole_length():
    bob, pivot = fem.RemotePoint("x1", at=(300, 0), rigid=True), fem.RemotePoint("x0", rigid=True)
    parts = [fem.Mass(bob, "1 kg"), fem.Spring(pivot, stiffness=1, component="rz")]
    modes = sheet(strip(), elements=parts).modes(fem.Static(fem.Fixed(pivot, "xy"), fem.Gravity((9810, 0))), count=1)
    assert modes.frequencies[0] == pytest.approx(sqrt(9810 / 300) / (2 * pi), rel=2e-3)


def test_a_pinned_column_on_flexible_points_has_prestressed_modes():
    """Only wide rows hold it, and the compression makes its free rotation look unstable without them."""
    ends = fem.RemotePoint("x0"), fem.RemotePoint("x1")
    mesh, euler = grid((0, 200, 20), (-2, 2, 12)), pi**2 * RIGIDITY / 200**2
    held = fem.Fixed(ends[0], "xy"), fem.Fixed(ends[1], "y")
    idle, pressed = (
        sheet(mesh).modes(fem.Static(*held, fem.Force(ends[1], (-load, 0))), count=1).frequencies[0]
        for load in (0, euler / 2)
    )
    assert pressed / idle == pytest.approx(sqrt(0.5), rel=2e-3)


@pytest.mark.parametrize("swapped", [False, True])
def test_a_frictionless_fit_leaves_two_rings_frequencies_alone(swapped):
    """Their hoop forces cancel. Each ring alone has Hoppe's frequency."""
    mesh = fem.join({"a": annulus(48, 50, around=96, prefix="a_"), "b": annulus(50, 52, around=84, prefix="b_")})
    held = fem.Static(fem.Fixed(fem.RemotePoint("a_in")), fem.Fixed(fem.RemotePoint("b_out"), "rz"))
    sides = ("b_in", "a_out") if swapped else ("a_out", "b_in")
    loose, tight = (
        sheet(mesh, contacts=[fem.Contact(*sides, interference=overlap, flush=True)]).modes(held, count=1)
        for overlap in (0.002, 0.1)
    )
    hoppe = sqrt(200e3 * 4 / 12 / 7.8e-9 / 50**4 * 36 / 5) / (2 * pi)
    assert loose.frequencies[0] == pytest.approx(hoppe, rel=1e-2)
    assert tight.frequencies[0] == pytest.approx(loose.frequencies[0], rel=2e-3)


@pytest.mark.parametrize("seat", ["sliding", "cylindrical", "contact"])
def test_a_ring_pressed_into_a_smooth_seat_turns_as_freely_as_before(seat):
    hub = fem.RemotePoint("in")
    inertia = 7.8e-9 * pi / 2 * (50**4 - 46**4)
    supports = {"sliding": [fem.Sliding("out")], "cylindrical": [fem.Cylindrical("out", "radial")]}.get(seat, [])
    bore = fem.Contact("out", fem.RigidCylinder((0, 0), "z", 50, hollow=True), flush=True)
    spring = fem.Spring(hub, stiffness=2e4, component="rz")
    model = sheet(annulus(46, 50, around=48), elements=[spring], contacts=[] if supports else [bore])
    # The hoop stress alone would take 7e4 N mm a radian away.
    modes = model.modes(fem.Static(*supports, fem.Temperature(25)), count=1)
    assert modes.frequencies[0] == pytest.approx(sqrt(2e4 / inertia) / (2 * pi), rel=2e-2)


def test_a_moment_rolls_a_strip_into_a_quarter_circle():
    moment, radius = RIGIDITY / 8 * (pi / 2) / 100, 200 / pi
    model = sheet(strip(height=2, cells=40), finite_strain=True)
    result = model.solve(fem.Static(fem.Fixed("x0"), fem.Moment("x1", moment), increments=8))
    assert result.reaction("x0").moment[2] == pytest.approx(-moment, rel=1e-6)
    assert result.probe("displacement", (100, 0))[:2] == pytest.approx([radius - 100, radius], rel=2e-3)
    assert not result.warnings


@pytest.mark.parametrize(
    "torque",
    [
        fem.Torque("x1", 900),
        fem.Torque("x1", 900, axis="x", origin=(0, 0, 0)),
        fem.Torque("y1", 900, axis="x", origin=(0, 0, -10), by="pressure"),
    ],
    ids=["couple", "about an origin", "by pressure"],
)
def test_a_torque_keeps_its_size(torque):
    model = fem.Model(grid((0, 40, 4), (-2, 2, 1), (-2, 2, 1)), fem.Elastic(2000, 0.3), finite_strain=True)
    result = model.solve(fem.Static(fem.Fixed("x0"), torque, increments=4))
    origin = (0, 0, 0) if torque.origin is None else torque.origin
    assert result.peak("displacement").value > 2
    assert result.reaction("x0").about(origin).moment[0] == pytest.approx(-900, rel=1e-6)


@pytest.mark.parametrize(
    ("dim", "load"),
    [
        (2, fem.Moment("x1", 50)),
        (2, fem.Torque("y1", -50, origin=(-1, 0), by="pressure")),
        (2, fem.Spin(3e4)),
        (3, fem.Moment("x1", (20, -30, 50))),
        (3, fem.Torque("x1", 50, axis=(1, 0.2, 0), origin=(0, -1, 2))),
        (3, fem.Torque("y1", -50, axis="z", origin=(-1, 0, 0), by="pressure")),
        (3, fem.Spin(3e4, axis=(1, 2, 3))),
    ],
)
def test_a_follower_load_s_stiffness_is_the_derivative_of_its_force(dim, load):
    mesh, random = grid(*[(0, 2, 2), (0, 1, 1), (0, 1, 1)][:dim]), np.random.default_rng(0)
    steel = fem.Elastic(200e3, 0.3, density=7.8e-9)
    model = fem.Model(mesh, steel, formulation="plane_strain" if dim == 2 else None, finite_strain=True)
    analysis = StaticAnalysis(model, [step := fem.Static(fem.Fixed("x0"), load)], "direct")
    assembly, followers = analysis.assembly, analysis.loadings[step].followers
    motion, way = random.normal(0, 0.05, (2, assembly.size))
    matrix = assembly.pattern.zeros()
    terms = [each.add_stiffness(motion.reshape(-1, dim), size, matrix.data) for each, size in followers.items()]
    forwards, backwards = (follower_force(followers, analysis.dofs, motion + nudge * way) for nudge in (1e-6, -1e-6))
    slope = (forwards - backwards) / 2e-6
    assert np.abs(sum((term @ way for term in terms if term), matrix @ way) + slope).max() < 1e-6 * np.abs(slope).max()


def test_a_spinning_ring_s_load_grows_with_its_radius():
    """With no Poisson effect, E log(stretch) = density x (speed x radius x stretch)^2."""
    rubber = fem.Elastic(10, 0, density=1e-9)
    model = fem.Model(grid((99.5, 100.5, 1), (0, 1, 1)), rubber, formulation="axisymmetric", finite_strain=True)
    result = model.solve(fem.Static(fem.Symmetry("y0"), fem.Spin(330)))
    stretch = brentq(lambda s: 10 * np.log(s) - 1e-9 * (330 * 100 * s) ** 2, 1, 1.5)
    assert result.probe("displacement_x", (100, 0.5)) == pytest.approx(100 * (stretch - 1), rel=1e-3)


def test_a_spinning_shaft_buckles_at_its_critical_speed():
    """A cantilever whirls at its first natural frequency."""
    model = fem.Model(grid((0, 200, 10), (-2, 2, 1), (-2, 2, 1)), fem.Elastic(200e3, 0, density=7.8e-9))
    buckled = model.buckling(fem.Static(fem.Fixed("x0"), fem.Spin(100, axis="x")), count=1)
    natural = 1.8751**2 * sqrt(200e3 * 16 / 12 / 7.8e-9) / 200**2
    assert 100 * sqrt(buckled.factors[0]) == pytest.approx(natural, rel=3e-3)
    assert f"or {100 * sqrt(buckled.factors[0]) * 30 / pi:.5g} rpm" in buckled.outcome().verdict


def test_a_spinning_body_that_is_askew_needs_a_moment():
    point = fem.RemotePoint("x1")
    model = fem.Model(
        grid((0, 2, 1), (-1, 1, 1), (-1, 1, 1)),
        fem.Elastic(200e3, 0, density=1e-20),
        elements=[fem.Mass(point, inertia=(3, 1, 1))],
    )
    result = model.solve(fem.Static(fem.Fixed("x0"), fem.Spin(10, axis=(1, 1, 0))))
    assert result.reaction("x0").moment == pytest.approx([0, 0, -100 * (3 - 1) / 2], abs=1e-6)
