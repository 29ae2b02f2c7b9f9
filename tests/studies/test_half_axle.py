"""The half-axle study, without its refinement of the peak."""

import pytest

from studies.half_axle import study


@pytest.mark.parametrize(
    ("values", "judged"),
    [
        ({}, "groove: shear by formula"),
        ({"design": "redesigned", "groove_length": 80, "groove_diameter": 42, "torque": "600 N*m"}, "section_shear"),
        ({"part": "shaft"}, "neck_fillet_kt"),
    ],
)
def test_the_model_agrees_with_the_formulas(values, judged):
    outcome = study.run({**values, "refinements": 0, "root_radius": 0.4})
    passed = {check.name for check in outcome.checks if check.passed}
    assert outcome.passed
    assert {"section_torque", "flank_pressure", judged} <= passed
    found = {name: quantity.value for name, quantity in outcome.quantities.items()}
    assert ("section_fatigue_safety" in passed) == bool(values)  # the default groove is too short for the formula
    assert 1 < found["peak_fatigue_safety"] < 0.8 * found["section_fatigue_safety"]
    assert any(check.source == "Savov" for check in outcome.checks) == ("torque" not in values)
