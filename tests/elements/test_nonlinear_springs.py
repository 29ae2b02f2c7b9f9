"""Springs that act one way, follow a curve, or have a gap or a preload."""

import numpy as np
import pytest

import fem
from tests.elements.test_connectors import BENDING, beams, imbalance
from tests.shapes import said

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
CANTILEVER = 3 * BENDING / 50**3
CURVE = [(0, 0), (1, 10), (2, 50), (4, 60)]


def sliding(*forces, **law):
    """A stiff block that slides along x, and that only a spring holds."""
    model = beams(fem.Spring("a_x0", component="x", name="spring", **law))
    held = fem.Fixed("b"), fem.Fixed("a_y0", "y")
    return model.solve(*(fem.Static(*held, fem.Force("a_x0", (force, 0))) for force in forces))


@pytest.mark.parametrize(
    ("law", "extensions"),
    [
        ({"stiffness": 10}, {20: 2, -20: -2}),
        ({"stiffness": 10, "gap": 3}, {20: 5, -20: -5}),
        ({"stiffness": 10, "acts": "tension", "gap": 300}, {0.1: 300.01, 20: 302}),
        ({"stiffness": 10, "acts": "compression", "preload": 5}, {-20: -1.5, -1: 0.4}),
        ({"stiffness": 10, "preload": 5}, {0: -0.5, -20: -2.5}),
        ({"curve": CURVE}, {5: 0.5, 55: 3, -30: -1.5, 0: 0}),
        ({"curve": CURVE, "preload": 30, "acts": "tension"}, {55: 1.5, 5: -1}),
        ({"curve": [(-1, -100), (0, 0), (1, 1)], "gap": 1}, {0.5: 1.5, -50: -1.5}),
        ({"curve": [(0, 0), (1, 10), (5, 10), (6, 30)]}, {20: 5.5, 5: 0.5}),
    ],
)
def test_a_body_on_a_spring_follows_its_law(law, extensions):
    result = sliding(*extensions, **law)
    ends = {state.step: state.connector("spring") for state in result.history}
    assert [state.extension for state in ends.values()] == pytest.approx(list(extensions.values()), abs=1e-5)
    assert [state.tension for state in ends.values()] == pytest.approx(list(extensions), abs=1e-5)
    assert result.reaction("spring").force[0] == pytest.approx(-list(extensions)[-1], abs=1e-5)
    assert imbalance(result) < 1e-4


def test_a_slack_spring_that_lets_a_loaded_body_go_is_named():
    with pytest.raises(fem.ConvergenceError, match=r"spring 'spring' is slack.*body 'a'.*translation along x"):
        sliding(-5, stiffness=10, acts="tension")


def test_an_unloaded_body_within_its_play_is_named():
    assert said(sliding(0, stiffness=10, gap=1), "the spring 'spring' is slack")


def test_a_spring_past_its_table_is_named():
    assert said(sliding(70, curve=CURVE), "past the end of its curve")


def test_a_load_past_the_peak_of_a_curve_finds_no_equilibrium():
    with pytest.raises(fem.ConvergenceError, match="spring"):
        sliding(20, curve=[(0, 0), (1, 10), (2, 10)])


@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_cantilever_meets_a_stop(finite_strain):
    stop = fem.Spring("a_x1", stiffness=50, component="y", acts="compression", gap=0.2)
    held = fem.Fixed("a_x0"), fem.Fixed("b")
    steps = (fem.Static(*held, fem.Force("a_x1", (0, force))) for force in (-0.5, -10, 1))
    ends = {state.step: state for state in beams(stop, finite_strain=finite_strain).solve(*steps).history}
    expected = [-0.5 / CANTILEVER, -(10 + 50 * 0.2) / (CANTILEVER + 50), 1 / CANTILEVER]
    assert [state.connector("spring_1").extension for state in ends.values()] == pytest.approx(expected, rel=0.01)


def test_a_bar_settles_on_those_of_its_stops_that_statics_chooses():
    gaps = {0: 0.5, 20: 0.1, 50: 2.0}
    stops = [
        fem.Spring("a_y0", stiffness=1, component="y", acts="compression", gap=gap, at=(x, -1), name=f"at_{x}")
        for x, gap in gaps.items()
    ]
    load = fem.Force(fem.RemotePoint("a_y0", at=(26, -1)), (0, -0.1))
    result = beams(*stops).solve(fem.Static(fem.Fixed("b"), fem.Fixed(fem.RemotePoint("a_x0"), "x"), load))
    assert [result.connector(f"at_{x}").tension for x in gaps] == pytest.approx([0, -0.08, -0.02], abs=1e-7)


@pytest.mark.slow
def test_a_lever_swings_far_before_it_meets_its_stop():
    stop = fem.Spring("a_x0", stiffness=1e4, component="rz", acts="tension", gap="40 deg")
    model = beams(fem.Hinge("a_x0"), stop, finite_strain=True)
    result = model.solve(fem.Static(fem.Fixed("b"), fem.Force("a_x1", (0, 0.2))))
    angle = np.radians(40)
    assert result.connector("hinge_1").angle - angle == pytest.approx(10 * np.cos(angle) / 1e4, rel=5e-3)


@pytest.mark.slow
def test_a_two_bar_truss_snaps_through():
    apex = fem.Node("apex", "y", at=(0, 30))
    bars = [fem.Spring(apex, ground=(x, 0), stiffness=2) for x in (-40, 40)]
    model = beams(*bars, finite_strain=True)
    result = model.solve(fem.Static(fem.Fixed("a"), fem.Fixed("b"), fem.Prescribed(apex, y=-70), increments=7))
    for state in result.history:
        height = 30 + state.remote_motion("apex")[1]
        assert state.reaction("apex").force[1] == pytest.approx(4 * height * (1 - 50 / np.hypot(40, height)), abs=1e-7)


def tip_mass(spring):
    return beams(spring, fem.Mass(fem.RemotePoint("a_x1"), 1e-3))


@pytest.mark.parametrize(("deflection", "slope"), [(0.5, 10), (1.5, 40)])
def test_vibration_takes_the_slope_under_the_steady_load(deflection, slope):
    spring = fem.Spring("a_x1", curve=CURVE, component="y")
    held = fem.Fixed("a_x0"), fem.Fixed("b")
    force = CANTILEVER * deflection + np.interp(deflection, *np.transpose(CURVE))
    steady = fem.Static(*held, fem.Force("a_x1", (0, force)))
    frequency = tip_mass(spring).modes(steady, count=1).frequencies[0]
    assert 2 * np.pi * frequency == pytest.approx(np.sqrt((CANTILEVER + slope) / 1e-3), rel=2e-3)
    response = tip_mass(spring).harmonic(steady, fem.Static(*held, fem.Force("a_x1", (0, 1))), frequencies=[0.01])
    assert response.force(spring)[0].real == pytest.approx(-slope / (CANTILEVER + slope), rel=2e-3)


def test_a_preloaded_cable_stiffens_its_end_sideways_and_a_slack_one_is_named():
    held = fem.Static(fem.Fixed("a_x0"), fem.Fixed("b"))
    free = tip_mass(fem.Spring("a_x1", ground=(60, 0), stiffness=1, acts="tension")).modes(held, count=1)
    assert said(free.result, "taken as slack")
    taut = tip_mass(fem.Spring("a_x1", ground=(60, 0), stiffness=1, acts="tension", preload=5)).modes(held, count=1)
    added = 1e-3 * (2 * np.pi) ** 2 * (taut.frequencies[0] ** 2 - free.frequencies[0] ** 2)
    assert added == pytest.approx(5 / 10 + 1.2 * 5 / 50, rel=5e-3)  # the cable's tension, and the beam's


def test_buckling_takes_a_stop_that_the_load_presses_and_warns_of_a_kink_ahead():
    guide = fem.Node("end", "xy", at=(150, 0))
    elements = [
        fem.RigidLink("b_x1", guide),
        fem.Spring(guide, curve=[(0, 0), (1, 0.1), (2, 1)], component="y", acts="tension"),
    ]
    step = fem.Static(fem.Fixed("a"), fem.Fixed("b"), fem.Force(guide, (-1, 0.05)))
    buckling = beams(*elements).buckling(step, count=1)
    assert buckling.factors[0] == pytest.approx(0.1 * 50)
    assert said(buckling.result, "changes its stiffness")


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({}, "either a stiffness or a curve"),
        ({"stiffness": 1, "acts": "pull"}, "tension"),
        ({"stiffness": 1, "gap": -1}, "gap cannot be negative"),
        ({"stiffness": 1, "gap": 1, "preload": 1}, "has no preload"),
        ({"stiffness": 1, "acts": "compression", "preload": -1}, "cannot be negative"),
        ({"stiffness": 1, "ground": (0, 0)}, "not both"),
        ({"curve": [1, 2]}, "rows of"),
        ({"curve": [(0, 0), (2, 1), (1, 3)]}, "Sort them"),
        ({"curve": [(0, 5), (1, 6)]}, r"through \(0, 0\)"),
        ({"curve": [(0, 0), (1, -6)]}, "one sign"),
        ({"curve": [(0, 0), (1, 6), (2, 6)], "preload": 7}, "never reaches"),
        ({"curve": [(-1, 0), (0, 0), (1, 6)], "acts": "compression"}, "no force in compression"),
        ({"second": "b_x1", "stiffness": 1, "acts": "tension"}, "come closer"),
    ],
)
def test_bad_input_is_refused(law, message):
    with pytest.raises(fem.InputError, match=message):
        sliding(1, **law)


def test_the_limit_theorems_are_refused():
    stop = fem.Spring("a_x1", stiffness=50, component="y", acts="compression")
    model = fem.Model(beams().mesh, fem.Plastic(200e3, 0.3, 250), formulation="plane_stress", elements=[stop])
    with pytest.raises(fem.InputError, match="spring that acts one way"):
        model.limit_load(fem.Static(fem.Fixed("a_x0"), fem.Fixed("b")), fem.Force("a_x1", (0, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_a_bar_on_random_springs_finds_the_least_energy(seed):
    """The bar's lower edge is rigid, so it has two degrees of freedom, and its energy is convex."""
    random = np.random.default_rng(seed)
    edge = fem.RemotePoint("a_y0", rigid=True)
    places = np.concatenate([[0, 50], random.uniform(0, 50, 6)])
    stiffnesses = 10 ** random.uniform(0, 5, 8)
    gaps = random.uniform(0, 0.5, 8) * (random.random(8) < 0.7 * (seed % 3 > 0))
    ways = ["both", "both", *random.choice(["tension", "compression"], 6)]
    springs = [
        fem.Spring(edge, stiffness=stiffness, component="y", acts=str(acts), gap=gap, at=(x, -1))
        for x, stiffness, gap, acts in zip(places, stiffnesses, gaps, ways, strict=True)
    ]
    loads = random.standard_normal((3, 2)) * [1, 20] * 10 ** random.uniform(-1, 2, (3, 1))
    held = fem.Fixed("b"), fem.Fixed(edge, "x")
    steps = (fem.Static(*held, fem.Force(edge, (0, force)), fem.Moment(edge, moment)) for force, moment in loads)
    ends = {state.step: state.remote_motion("a_y0") for state in beams(*springs).solve(*steps).history}
    for motion, load in zip(ends.values(), loads, strict=True):
        lifts = motion[1] + motion[5] * (places - 25)
        pulled = (lifts - gaps).clip(0) * (np.array(ways) != "compression")
        pressed = (lifts + gaps).clip(None, 0) * (np.array(ways) != "tension")
        tensions = stiffnesses * (pulled + pressed)
        assert [tensions.sum(), tensions @ (places - 25)] == pytest.approx(load, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("material", [fem.Elastic(200e3, 0), fem.Plastic(200e3, 0, 250)])
def test_a_very_stiff_stop_takes_few_iterations(material):
    stop = fem.Spring("a_x1", stiffness=1e7, component="y", acts="compression", gap=0.2)
    model = fem.Model(beams().mesh, material, formulation="plane_stress", elements=[stop])
    result = model.solve(fem.Static(fem.Fixed("a_x0"), fem.Fixed("b"), fem.Force("a_x1", (0, -2)), increments=1))
    assert result.connector("spring_1").tension == pytest.approx(0.2 * CANTILEVER - 2, rel=2e-3)
    assert sum(frame.iterations for frame in result.frames) <= 4
