"""The three studies with contact, on coarse meshes."""

import numpy as np
import pytest

import fem
from fem.handbook import threads
from studies import bearing_race, half_axle, threaded_joint
from studies.sources.bearing_race import hertz


def values(outcome):
    assert outcome.passed, [check for check in outcome.checks if check.passed is False]
    return {name: quantity.value for name, quantity in outcome.quantities.items()}


def test_hertz_s_stresses_are_those_of_the_published_bearing():
    found = hertz(150, 115_000)
    assert (*found.peak(0.3), *found.peak(0.3, shear=True), found.approach) == pytest.approx(
        (970.1, 1.529, 533.3, 1.627, 0.1047), rel=5e-4
    )
    assert hertz(150, 115_000, np.inf).stresses(0, 0.3)[0] == pytest.approx(-0.8 * hertz(150, 115_000, np.inf).pressure)


@pytest.mark.slow
def test_a_small_bearing_meshes_itself_and_its_pressure_is_smooth():
    outcome = bearing_race.study.run({"ball_diameter": 12, "load": "1 kN", "conformity": 0.56})
    found, exact, raceway = values(outcome), hertz(12, 1000, 0.56), outcome.result.contact("raceway")
    inside = 1 - (raceway.points[:, 0] / exact.a) ** 2 - (raceway.points[:, 1] / exact.b) ** 2
    assert np.abs(raceway.pressure / exact.pressure - np.sqrt(inside.clip(0)))[inside > 0.5].max() < 0.03
    assert found["least_ring_depth"] < 76.6 * 12 / 150
    assert outcome.result.description["solver"] == "multigrid"


@pytest.mark.slow
def test_a_soft_race_keeps_a_dent():
    found = values(bearing_race.study.run({"conformity": "inf", "yield_stress": 2000, "base_stress_limit": 1}))
    assert 0 < found["dent_depth"] < hertz(150, 115_000, np.inf).approach / 4
    assert found["regrinding_depth"] == 0


@pytest.mark.parametrize("settings", [{}, {"adhesive": True, "fit": "mean"}, {"friction": 1e6}])
def test_the_published_joint_agrees_with_the_independent_model(settings):
    outcome = threaded_joint.study.run(settings)
    assert values(outcome) and any(check.origin == "independent" and check.passed for check in outcome.checks)


def test_another_thread_loads_its_first_turn_most():
    found = values(threaded_joint.study.run({"diameter": 24, "pitch": 3, "turns": 4, "fit": "basic", "friction": 0.15}))
    assert np.argmax(found["turn_shares"]) == np.argmax(found["root_kt"]) == 0


def test_the_limits_of_size_follow_the_standard():
    assert threads.fitted_diameters(10, 1.25, "max") == pytest.approx((9.760, 9.042, 9.348, 8.912), abs=5e-4)
    for top, row in threads._BY_DIAMETER.items():
        for pitch, flanks in row.items():
            assert (*threads._BY_PITCH[pitch], *flanks) == pytest.approx(
                threads._by_formula(top / 2**0.5, pitch), rel=0.1
            )


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        (threaded_joint, {"fit": "basic", "adhesive": True}, "needs a clearance"),
        (threaded_joint, {"nut_diameter": 10.5}, "hole_diameter"),
        (threaded_joint, {"bolt_pitch_diameter": 9.5}, "would not go in"),
        (bearing_race, {"conformity": 0.5}, "0.503 or more"),
        (bearing_race, {"load": 5e7}, "too large"),
    ],
)
def test_impossible_parts_are_refused(study, settings, message):
    with pytest.raises(fem.InputError, match=message):
        study.study.run(settings)


def test_the_engaged_spline_carries_its_torque_unevenly():
    found = values(half_axle.study.run({"part": "joint", "design": "redesigned", "mesh_scale": 1.8, "refinements": 0}))
    assert found["load_sharing_factor"] > 1.2
    assert np.argmax(found["flank_pressure_along_tooth"]) == 0
