"""The gear shaft on one coarse mesh, and the stepped shaft's keyseats and grooves."""

from math import pi

import numpy as np
import pytest

import fem
from geometries import Groove, Keyseat, SteppedShaft
from studies.gear_shaft import study
from studies.sources.gear_shaft import Seat

COARSE = {"mesh_scale": 2, "refinements": 0, "keyseat_radius": 2, "keyseat_length": 24, "shoulder_fillet": 4}


def test_the_model_meets_statics_and_its_notches_cost_safety():
    outcome = study.run({**COARSE, "axial_force": -900, "radial_force": 0})
    found = {name: quantity.value for name, quantity in outcome.quantities.items()}
    assert outcome.passed
    assert found["reaction_a"] == pytest.approx([-900 * 117.5 / 130, -1700, -900], rel=1e-4)
    plain_end = Seat().torsion_safety(40, 1)
    assert plain_end / 1.6 < found["fatigue_safety"] < plain_end / 1.1
    assert found["key_driven_fatigue_safety"] < found["keyseat_fatigue_safety"]
    assert not any(check.source == "the course notes" for check in outcome.checks)


def test_the_required_diameter_has_the_required_safety():
    diameter = Seat().required_diameter(2.5, follow=(False, False))
    assert diameter == pytest.approx(50 * (2.5 / 7.167) ** (1 / 3), rel=1e-4)  # every stress goes as 1/d^3
    assert Seat().required_diameter(2.5, follow=(True, True)) < diameter


def test_a_keyseat_and_a_groove_have_their_sizes():
    seat = Keyseat(centre=20, length=24, width=10, depth=5, radius=2, angle=90)
    mesh = SteppedShaft([36], [70], keyseats=[seat], grooves=[Groove(55, 6, 3, 3)]).mesh(10, 3, keyseat_size=2)
    assert mesh.measure("keyseat_1_floor") == pytest.approx(14 * 6 + pi * 3**2, rel=1e-3)
    assert np.allclose(mesh.points[mesh.nodes("keyseat_1_floor"), 1], 13)
    assert mesh.measure("groove_1") == pytest.approx(2 * pi * (18 - 6 / pi) * 3 * pi, rel=5e-3)  # by Pappus


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"keyseat_depth": 30}, "does not fit a diameter"),
        ({"keyseat_length": 200}, "shorter than the seat"),
        ({"end_diameter": 48}, "diameters must grow"),
        ({"shear_psi": 0.5}, "Mean-stress factors"),
        ({"seat_diameter": 150}, "Give the factors"),
    ],
)
def test_an_impossible_shaft_is_refused(given, words):
    with pytest.raises(fem.InputError, match=words):
        study.run(given)
