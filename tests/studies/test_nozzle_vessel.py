import numpy as np
import pytest

import fem
from geometries import NozzleVessel
from studies import nozzle_diagrams
from studies.nozzle_vessel import study


@pytest.mark.parametrize("bore", [160, 400, 800])
@pytest.mark.parametrize("wall", [6, 16])
@pytest.mark.parametrize(("weld", "length", "half"), [(10, 1600, False), (2, 5000, True), (30, 900, False)])
def test_the_junction_meshes_over_its_range(bore, wall, weld, length, half):
    mesh = NozzleVessel(nozzle_diameter=bore, nozzle_thickness=wall, weld_radius=weld, half_length=length).mesh(
        half=half
    )
    assert mesh.quality.min() > 0.1
    assert mesh.topology.bodies.max() == 0
    ring = np.pi * (816**2 - 800**2) / 2
    assert mesh.measure("vessel_end") == pytest.approx((1 + half) * ring, rel=1e-4)
    cuts = sum(mesh.measure(name) for name in ("vessel_end", "nozzle_end", "y_plane", *["x_plane"] * (not half)))
    skin = mesh.named("skin", "face", lambda x, y, z: y > -1).measure("skin")
    assert skin - cuts == pytest.approx(2 * mesh.measure("inside"), rel=0.025)  # no crack between the blocks


@pytest.mark.slow
def test_the_default_junction_shakes_down_at_twice_first_yield():
    outcome = study.run({"mesh_scale": 1.3})
    found = {name: quantity.value for name, quantity in outcome.quantities.items()}
    assert outcome.passed
    assert found["shakedown_pressure"] == pytest.approx(2 * 1.163, rel=0.03)
    assert found["shakedown_pressure"] < found["limit_pressure"] < 2 / np.sqrt(3) * 220 * np.log(816 / 800)


def test_the_ends_take_the_whole_moment():
    outcome = study.run({"load_case": "moment", "analysis": "elastic", "moment": "20 kN*m", "mesh_scale": 1.6})
    assert outcome.result.reaction("vessel_end").moment[1] == pytest.approx(-1e7, rel=1e-3)
    assert abs(outcome.result.reaction("anchor").force[0]) < 1


def test_a_larger_nozzle_shakes_down_at_a_smaller_share_of_the_code_s_pressure():
    outcome = nozzle_diagrams.study.run({"diagram": "bores", "points": 2, "mesh_scale": 2.5})
    small, large = outcome.quantities["shakedown_ratios"].value
    assert small > 1 > large


def test_a_nozzle_as_wide_as_the_vessel_is_refused():
    with pytest.raises(fem.InputError, match="nozzle_diameter"):
        study.run({"nozzle_diameter": 1600})
