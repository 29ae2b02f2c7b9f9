"""Steps with amplitudes, written as decks. CalculiX must pass through our states at the tables' rows."""

import numpy as np
import pytest

import fem
from benchmarks import calculix
from tests.io.abaqus.test_export import HELD, MIRRORS, NEAR, PULL, SAME, needs_ccx, solid

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
HARDENING = fem.Plastic(2e5, 0.3, 200, fem.LinearHardening(1e4))


@pytest.fixture
def deck(tmp_path):
    return tmp_path / "model.inp"


def assert_agrees_at(times, deck, model, *steps, tolerance):
    """`times` are the total times at which the deck's steps end."""
    calculix.run(model.write_deck(deck, *steps))
    count = len(model.mesh.points)
    history = model.solve(*steps).history
    ours = []
    for time in times:
        state = min(history, key=lambda state: abs(state.time - time))
        assert state.time == pytest.approx(time, abs=1e-9)
        ours.append(state.field("displacement")[:count])
    theirs = np.array(calculix.fields(deck, "DISP", count))
    assert theirs.shape == np.shape(ours)
    assert np.abs(theirs - ours).max() < tolerance * np.abs(ours).max()
    return theirs


@needs_ccx
def test_a_plastic_load_cycle(deck):
    model = solid(HARDENING, "hexahedron")
    cycle = fem.Pressure("x1", -100).with_amplitude([(0, 0), (1, 3), (3, -3.2), (5, 3.4), (6, 0)])
    step = fem.Static(*MIRRORS, cycle, duration=6, increments=24)
    displacements = assert_agrees_at([1, 3, 5, 6], deck, model, step, tolerance=NEAR)
    # The yield stress rises from 200 to 300, 320 and 340, so the plastic strain is (100 - 20 + 20) / 1e4.
    assert displacements[-1, :, 0].max() == pytest.approx(2 * 0.01, rel=NEAR)


@needs_ccx
def test_a_plastic_cycle_of_motion_beside_a_ramped_load(deck):
    motion = fem.Prescribed("x1", x=0.01).with_amplitude([(0, 0), (0.25, 1), (0.75, -1), (1, 0.2)])
    step = fem.Static(*MIRRORS, motion, fem.Pressure("y1", 80), increments=40)
    assert_agrees_at(
        [0.25, 0.75, 1, 2], deck, solid(HARDENING, "hexahedron"), step, fem.Static(*MIRRORS), tolerance=NEAR
    )


@needs_ccx
def test_loads_with_different_amplitudes_meet_on_one_face(deck):
    loads = (
        fem.Pressure("y1", 5).with_amplitude([(0, 0), (0.3, 1), (1, -1)]),
        fem.Pressure("y1", 3).with_amplitude([(0, 0), (0.6, -2), (2, 0)]),
        fem.Temperature(lambda x, y, z: 50 * x * y).with_amplitude([(0, 0), (0.3, 1), (0.6, 0)]),
        fem.Spin(1e5, axis="y").with_amplitude([(0.3, 0), (1, 1)]),
        PULL,
    )
    assert_agrees_at([0.3, 0.6, 1], deck, solid(), fem.Static(HELD, *loads), tolerance=SAME)


@needs_ccx
@pytest.mark.parametrize(("first_factor", "state_count"), [(1, 4), (-2, 5)], ids=["continuous", "jump"])
def test_an_amplitude_takes_the_place_of_the_earlier_load_and_others_fade(deck, first_factor, state_count):
    pressure = fem.Pressure("y1", 5)
    tabulated = pressure.with_amplitude([(0, first_factor), (0.5, 3), (1, 2)])
    steps = fem.Static(HELD, pressure, PULL), fem.Static(HELD, tabulated), fem.Static(HELD, PULL)
    model = solid()
    calculix.run(model.write_deck(deck, *steps))
    count = len(model.mesh.points)
    ours = np.array([state.field("displacement")[:count] for state in model.solve(*steps).history])
    theirs = np.array(calculix.fields(deck, "DISP", count))
    assert len(theirs) == len(ours) == state_count
    assert np.abs(theirs - ours).max() < SAME * np.abs(ours).max()


@needs_ccx
def test_a_ramped_load_beside_an_amplitude_of_its_kind_goes_on_from_the_earlier_one(deck):
    ripple = fem.Pressure("y1", 2).with_amplitude([(0, 0), (0.5, 1), (1, 0)])
    steps = fem.Static(HELD, fem.Pressure("y1", 5)), fem.Static(HELD, fem.Pressure("y1", 9), ripple)
    assert_agrees_at([1, 1.5, 2], deck, solid(), *steps, tolerance=SAME)


@needs_ccx
def test_a_remote_rotation_follows_its_table_while_another_motion_ramps(deck):
    point = fem.RemotePoint("x1", rigid=True)
    twist = fem.Prescribed(point, rx=0.002).with_amplitude([(0, 0), (0.4, 1), (1, 0)])
    steps = (
        fem.Static(HELD, fem.Prescribed(point, rx=0, y=0.001)),
        fem.Static(HELD, twist, fem.Prescribed(point, y=-0.003)),
    )
    assert_agrees_at([1, 1.4, 2], deck, solid(), *steps, tolerance=SAME)


@needs_ccx
def test_creep_under_a_load_that_rises_and_falls(deck):
    model = solid(fem.Norton(2e5, 0.3, 1e-14, 4), "hexahedron")
    pulse = fem.Pressure("x1", -200).with_amplitude([(0, 0), (100, 1), (200, 0)])
    assert_agrees_at([100, 200], deck, model, fem.Static(*MIRRORS, pulse, duration=200, increments=80), tolerance=0.03)


def test_a_support_that_changes_beside_an_amplitude_is_refused(deck):
    pulse = fem.Pressure("y1", 5).with_amplitude([(0, 0), (0.5, 1), (1, 0)])
    prop = fem.Fixed("x1", "y")
    for before, during in (([], [prop]), ([prop], [])):
        with pytest.raises(fem.InputError, match="adds or drops another support"):
            solid().write_deck(deck, fem.Static(HELD, PULL, *before), fem.Static(HELD, pulse, *during))


def test_buckling_under_an_amplitude_is_refused_as_in_the_model(deck):
    with pytest.raises(fem.InputError, match="can have no amplitude"):
        solid().write_deck(deck, fem.Static(HELD, PULL.with_amplitude([(0, 0), (1, 2)])), buckling=1)
