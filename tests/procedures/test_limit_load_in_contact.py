"""Limit loads with contact: collapse, slip and lift-off."""

import numpy as np
import pytest

import fem
from tests.meshes import block, model_of

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
MILD = fem.Plastic(200e3, 0.3, 250)
PRESSED = fem.Static(fem.Fixed("y0"), fem.Pressure("back", 5))


def on_a_slab(friction, material=MILD):
    """A block of 20 x 10 x 1, which `PRESSED` loads with 100 N."""
    top = block("quad8", (20, 10, 1), (10, 2, 1)).moved((5, 10)).renamed(y0="sole", y1="back")
    mesh = fem.join({"block": top, "slab": block("quad8", (30, 10, 1), (7, 2, 1))})
    return model_of(mesh, material, "plane_stress", contacts=[fem.Contact("sole", "y1", friction=friction)])


@pytest.mark.parametrize(
    ("friction", "force", "factor", "mechanism", "tolerance"),
    [
        (0.2, (1, 0), 20, "slip", 1e-4),
        (0.2, (0, 1), 100, "lift-off", 1e-4),
        (2.0, (1, 0), 100 * (10 - 2 / 3) / 10, "lift-off", 1e-3),  # it tips a third of a face from its edge
        (0.2, (0, -1), 20 * 250 - 100, "plastic collapse", 0.01),
    ],
)
def test_a_pressed_block_gives_way(friction, force, factor, mechanism, tolerance):
    limit = on_a_slab(friction).limit_load(PRESSED, fem.Force("back", force))
    assert limit.factor == pytest.approx(factor, rel=tolerance)
    assert limit.mechanism == mechanism
    assert (limit.pair == "sole on y1") == (mechanism != "plastic collapse") == ("sole on y1" in limit.verdict)
    assert limit.result.reaction("y0").force[:2] == pytest.approx((0, 100) - limit.factor * np.array(force), abs=1e-3)


def test_the_interference_of_a_fit_is_not_scaled():
    shaft = block("quad8", (20, 10, 1), (4, 3, 1)).renamed(x1="seat", y1="end")
    hub = block("quad8", (20, 10, 1), (4, 2, 1), start=20).renamed(x0="bore", y0="shoulder")
    fit = fem.Contact("seat", "bore", friction=0.1, interference=0.02)
    model = model_of(fem.join({"shaft": shaft, "hub": hub}), fem.Elastic(200e3, 0), "axisymmetric", contacts=[fit])
    limit = model.limit_load(fem.Static(fem.Fixed("shoulder", "y")), fem.Force("end", (0, -1)))
    pressure = 200e3 * 0.02 / 20 * (1 - 0.5**2) / 2
    assert limit.mechanism == "slip"
    assert limit.factor == pytest.approx(0.1 * pressure * 2 * np.pi * 20 * 10, rel=0.01)


def test_first_yield_is_found_beyond_a_clearance():
    mesh = block("quad8", (2, 1, 1), (2, 1, 1))
    model = model_of(mesh, MILD, "plane_stress", contacts=[fem.Contact("y0", fem.RigidPlane((0, -0.5, 0), "y"))])
    limit = model.limit_load(fem.Static(fem.Symmetry("x0"), fem.Pressure("x1", 0)), fem.Pressure("y1", 10))
    assert [limit.first_yield, limit.factor] == pytest.approx([25, 25], rel=1e-4)
    assert not limit.result.warnings


@pytest.mark.slow
def test_a_pin_with_clearance_tears_the_net_section_of_a_lug():
    with fem.Cad() as cad:
        cad.occ.cut([(2, cad.occ.addRectangle(-60, 0, 0, 120, 20))], [(2, cad.occ.addDisk(0, 0, 0, 15, 15))])
        cad.name("bore", "edge", lambda x, y: np.hypot(x, y) < 15.01)
        cad.name("middle", "edge", y=0)
        cad.name("root", "edge", x=-60)
        cad.refine([(0, 17)], 0.7, within=4)
        lug = cad.mesh(4)
    with fem.Cad() as cad:
        cad.occ.intersect([(2, cad.occ.addRectangle(-20, 0, 0, 40, 20))], [(2, cad.occ.addDisk(0, 0, 0, 14.95, 14.95))])
        cad.name("rim", "edge", lambda x, y: np.hypot(x, y) > 14.9)
        cad.name("middle", "edge", y=0)
        pin = cad.mesh(3)
    materials = {"lug": MILD, "pin": fem.Elastic(200e3, 0.3)}
    model = model_of(
        fem.join({"lug": lug, "pin": pin}), materials, "plane_stress", contacts=[fem.Contact("bore", "rim")]
    )
    limit = model.limit_load(fem.Static(fem.Symmetry("middle"), fem.Symmetry("root")), fem.Force("pin", (250 * 5, 0)))
    assert limit.mechanism == "plastic collapse"
    assert 1 <= limit.factor < 1.07  # a round hole raises the net section's strength a little


def test_a_body_that_nothing_presses_down_has_no_limit_load():
    with pytest.raises(fem.ConvergenceError, match=r"next to none of the varied load.*'block' separates"):
        on_a_slab(0.2).limit_load(fem.Static(fem.Fixed("y0")), fem.Force("back", (0, 1)))


def test_shakedown_refuses_contact_by_name():
    with pytest.raises(fem.InputError, match="shakedown theorems do not hold with contact"):
        on_a_slab(0.2).shakedown(PRESSED, fem.Force("back", (1, 0)))
