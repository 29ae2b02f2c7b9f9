import numpy as np
import pytest

import fem
from fem.handbook.frames import ClosedFrame
from fem.handbook.narrow_beams import torsion_constant
from geometries import MillHousing
from studies.mill_housing import study
from studies.sources import mill_housing as source


def test_the_mill_s_frame_agrees_with_calculix_within_its_estimates():
    outcome = study.run({"mesh_scale": 1.6})
    assert outcome.passed
    for name, known in (("beam_stress", 127.3), ("corner_von_mises", 86.93), ("buckling_factor", 137.2)):
        found = outcome.quantities[name]
        assert abs(found.value - known) <= found.error_estimate < 0.1 * known
    assert outcome.quantities["post_stress"].value == pytest.approx(52.99, rel=1e-3)
    assert "all within" in outcome.verdict
    assert any("out of its plane" in note for note in outcome.notes)


def test_a_slender_frame_is_held_to_the_formulas():
    outcome = study.run({"thickness": 40, "post_width": 40, "beam_height": 40, "load": 8000, "mesh_scale": 2.5})
    assert [check.passed for check in outcome.checks if check.name in ("post_stress", "beam_stress")] == [True, True]
    assert "over the allowable 150 MPa in the beams." in outcome.verdict


@pytest.mark.parametrize(("post", "beam", "radius"), [(400, 500, 100), (70, 630, 2), (300, 60, 500)])
def test_the_blocks_fill_the_frame_and_leave_no_crack(post, beam, radius):
    part = MillHousing(3000, 2000, 200, post, beam, radius, 100)
    area = 2 * (3000 * post + 2000 * beam) + (4 - np.pi) * radius**2
    for mesh, share in ((part.whole(2), 1), (part.eighth(2), 1 / 8)):
        assert mesh.measure() == pytest.approx(share * 200 * area, rel=1e-3)
        assert mesh.measure("corner") == pytest.approx(share * 200 * 2 * np.pi * radius, rel=1e-3)
    skin = part.whole(2).named("skin", "face", lambda x, y, z: z < 1e3).measure("skin")
    assert skin == pytest.approx(2 * area + 200 * (20_000 - (8 - 2 * np.pi) * radius), rel=1e-3)


@pytest.mark.parametrize("load", [1e3, 4e6, 3e7])
def test_sizing_brings_both_stresses_to_the_allowable_one(load):
    sized = ClosedFrame(3000, 2000, 200, 400, 500).sized(load, 150)
    assert (sized.post_stress(load), sized.beam_stress(load), sized.thickness) == pytest.approx((150, 150, 200))


def test_one_wrong_stiffness_ratio_explains_both_misprinted_stresses():
    moment = 4e6 * 2000 / (8 * (1 + source.misprinted_ratio()))
    assert (4e6 * 2000 / 4 - moment) / (300 * 500**2 / 6) == pytest.approx(142.8, abs=0.05)


def test_the_torsion_constant_is_that_of_the_tables():
    assert [torsion_constant(1, side) / side for side in (1, 2, 10)] == pytest.approx([0.141, 0.229, 0.312], abs=5e-4)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"post_width": 2000}, "posts leave no window"),
        ({"beam_height": 3000}, "beams leave no window"),
        ({"corner_radius": 800}, "does not fit"),
        ({"load_width": 1500}, "reaches the window's corners"),
        ({"thickness": 2}, "too slender"),
    ],
)
def test_an_impossible_frame_is_refused(given, words):
    with pytest.raises(fem.InputError, match=words):
        study.run(given)
