"""A rod in a sleeve under a stiff cap: two springs side by side, whose closed forms are exact."""

import numpy as np
import pytest

import fem
from tests.bolts.joints import PRELOAD, YOUNG, rod_in_sleeve

ROD = YOUNG * np.pi * 25 / 40
SLEEVE = YOUNG * np.pi * 64 / 40
FACTOR = ROD / (ROD + SLEEVE)
SERIES = ROD * SLEEVE / (ROD + SLEEVE)
HELD = fem.Fixed("base", "y")
PULL = fem.Force("top", (0, 10e3))
pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


def model(rod=None, bolt=None, stretch=1, **options):
    plain = fem.Elastic(YOUNG, 0, expansion=0, density=1e-15)
    laws = {"rod": rod or plain, "sleeve": plain, "cap": fem.Elastic(1e6 * YOUNG, 0, expansion=0, density=1e-6)}
    bolts = [fem.Bolt("b", "rod", **({"preload": PRELOAD} if bolt is None else bolt))]
    mesh = rod_in_sleeve()
    mesh = fem.Mesh(mesh.points * [1, stretch], mesh.cells, mesh.regions)
    return fem.Model(mesh, laws, formulation="axisymmetric", bolts=bolts, **options)


def forces(result):
    return {label: state.bolt_forces["b"] for label, state in result.step_ends().items()}


@pytest.mark.parametrize("backend", ["core", "scikit-fem"])
def test_the_preload_is_met_and_locked(backend):
    result = model(backend=backend).solve(fem.Static(HELD), fem.Static(HELD, PULL), fem.Static(HELD))
    assert list(forces(result).values()) == pytest.approx([PRELOAD, PRELOAD + FACTOR * 10e3, PRELOAD], rel=1e-5)
    assert result.bolt_shortenings["b"] == pytest.approx(PRELOAD / SERIES, rel=1e-4)
    shank = result.probe("stress_yy", [(2, y) for y in np.linspace(1, 39, 20)])
    assert shank == pytest.approx(PRELOAD / (25 * np.pi), rel=1e-4)


def test_a_tightening_step_is_put_ahead_of_a_prescribed_motion():
    result = model().solve(fem.Static(fem.Prescribed("base", y=0.3), PULL, name="service"))
    assert forces(result) == pytest.approx({"tightening": PRELOAD, "service": PRELOAD + FACTOR * 10e3}, rel=1e-5)
    assert result.step_ends()["tightening"].probe("displacement_y", (2, 0)) == pytest.approx(0, abs=1e-12)
    assert any("was put first" in note for note in result.description["notes"])


def test_each_load_case_starts_from_the_tightened_joint():
    rod = fem.Plastic(YOUNG, 0, 300)
    cases = {"overload": fem.Force("top", (0, 30e3)), "pull": PULL}
    result = model(rod).solve_cases(cases, fem.Static(HELD), {"back": {"pull": -1}})
    expected = [PRELOAD, 300 * 25 * np.pi, PRELOAD + FACTOR * 10e3, PRELOAD - FACTOR * 10e3]
    assert list(forces(result).values()) == pytest.approx(expected, rel=2e-3)


def test_a_bolt_that_has_yielded_loses_preload():
    result = model(fem.Plastic(YOUNG, 0, 300)).solve(fem.Static(HELD, fem.Force("top", (0, 30e3))), fem.Static(HELD))
    assert result.bolt_forces["b"] == pytest.approx(300 * 25 * np.pi - FACTOR * 30e3, rel=2e-3)


def test_a_bolt_relaxes_by_creep():
    rate = 1e-9
    # The cap keeps the rod's end from contracting, which matters little in a long one.
    result = model(fem.Norton(YOUNG, 0, rate, 1), stretch=20).solve(fem.Hold(HELD, duration=5000, accuracy=1e-4))
    decay = np.exp(-rate * 5000 * 40 * SERIES / (25 * np.pi))
    assert list(forces(result).values()) == pytest.approx([PRELOAD, PRELOAD * decay], rel=5e-3)


def test_heat_and_embedding_each_take_their_length():
    rod = fem.Elastic(YOUNG, 0, expansion=1e-5)
    result = model(rod, {"preload": PRELOAD, "embedding": "10 um"}).solve(fem.Static(HELD, fem.Temperature(50)))
    expected = PRELOAD - SERIES * np.array([0, 0.01, 0.01 + 50 * 1e-5 * 40])
    assert list(forces(result).values()) == pytest.approx(expected, rel=1e-4)


def test_a_torque_gives_the_preload_and_the_proof_load_is_watched():
    result = model(bolt={"torque": "60 N*m", "property_class": "8.8"}).solve(fem.Static(HELD))
    lever = 0.16 * 1.5 + 0.58 * 9.026 * 0.12 + 0.12 * (14.63 + 11) / 4
    assert result.bolt_forces["b"] == pytest.approx(60e3 / lever, rel=1e-4)
    assert any("beyond the proof load of 3363" in warning for warning in result.warnings)


def test_modes_and_harmonics_see_a_locked_bolt():
    mass = 1e-6 * np.pi * 100 * 4
    response = model().harmonic(fem.Static(HELD, PULL), frequencies=[1000])
    expected = 10e3 / (ROD + SLEEVE - mass * (2000 * np.pi) ** 2)
    assert abs(response.result(1000).probe("displacement_y", (2, 44))) == pytest.approx(expected, rel=2e-3)
    frequency = np.sqrt((ROD + SLEEVE) / mass) / (2 * np.pi)
    assert model().modes(fem.Static(HELD), count=1).frequencies[0] == pytest.approx(frequency, rel=2e-3)


def test_a_stored_result_keeps_its_bolts(tmp_path):
    result = model().solve(fem.Static(HELD, PULL))
    assert forces(fem.Result.load(result.save(tmp_path / "joint"))) == forces(result)


def test_a_limit_load_starts_from_the_tightened_joint():
    strength = 1.5 * PRELOAD / (25 * np.pi)
    plastic = fem.Plastic(YOUNG, 0, strength)
    laws = {"rod": plastic, "sleeve": plastic, "cap": fem.Elastic(1e3 * YOUNG, 0)}
    joint = fem.Model(rod_in_sleeve(), laws, formulation="axisymmetric", bolts=[fem.Bolt("b", "rod", preload=PRELOAD)])
    limit = joint.limit_load(fem.Static(HELD), PULL)
    assert limit.first_yield == pytest.approx(0.5 * PRELOAD / FACTOR / 10e3, rel=0.01)
    assert forces(limit.result)["steady"] == pytest.approx(PRELOAD, rel=1e-5)
    quantities = fem.Outcome(limit.result).quantities
    assert quantities["b_force@limit"].value == pytest.approx(1.5 * PRELOAD, rel=0.05)
    assert "b_stress_amplitude" not in quantities
    assert 1 <= limit.factor * 10e3 / (strength * np.pi * (25 + 64)) < 1.1  # the cap restrains their ends


def test_what_cannot_take_a_bolt_says_so():
    with pytest.raises(fem.InputError, match="take no preloaded bolts"):
        model(fem.Plastic(YOUNG, 0, 300)).shakedown(fem.Static(HELD), PULL)
    with pytest.raises(fem.InputError, match="not held at both ends"):
        model().solve(fem.Static(fem.Fixed("top")))
    plane = fem.Model(
        rod_in_sleeve(), fem.Elastic(YOUNG, 0), formulation="plane_strain", bolts=[fem.Bolt("b", "rod", 1)]
    )
    with pytest.raises(fem.InputError, match="A bolt is round"):
        plane.solve(fem.Static(HELD))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"body": "rod"}, "either a preload or a torque"),
        ({"preload": 1}, "one of: its body"),
        ({"body": "rod", "preload": -5}, "preload"),
        ({"body": "rod", "preload": 1, "size": "M11"}, "no bolt size"),
        ({"body": "rod", "preload": 1, "size": "M10x40"}, "Leave out the length"),
        ({"body": "rod", "preload": 1, "property_class": "9.9"}, "property class"),
        ({"body": "rod", "preload": 1, "embedding": 10}, "10 um"),
        ({"body": "rod", "preload": 1, "young": 1}, "for a bolt element"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(fem.InputError, match=message):
        fem.Bolt("b", **arguments)


def test_a_submodel_does_not_take_the_shortening_for_strain():
    result = model().solve(fem.Static(HELD))
    stress = PRELOAD / (25 * np.pi)
    assert result.probe("stress_yy", (2, 14)) == pytest.approx(stress, rel=1e-4)
    assert result.probe_error("stress_yy", (2, 14)) < 1e-3 * stress
