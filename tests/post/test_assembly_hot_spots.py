"""Singular places, hot spots and refinement of models with ties and contact pairs."""

import numpy as np
import pytest

import fem
from benchmarks.lug import PULL, THICKNESS, lug_mesh
from fem.handbook import hertz
from fem.view.state import State

STEEL = fem.Elastic(210e3, 0.3, yield_stress=355)


def block(name, x, y, width, height, size):
    with fem.Cad() as cad:
        cad.occ.addRectangle(x, y, 0, width, height)
        for side, where in (("left", {"x": x}), ("right", {"x": x + width}), ("foot", {"y": y})):
            cad.name(f"{name}_{side}", "edge", **where)
        cad.name(f"{name}_top", "edge", y=y + height)
        return cad.mesh(size)


def stacked(pair, width, load, materials=STEEL):
    mesh = fem.join(
        {"post": block("post", 30 - width / 2, 10, width, 40, 0.9), "base": block("base", 0, 0, 60, 10, 1.1)}
    )
    model = fem.Model(mesh, materials, formulation="plane_stress", contacts=[pair])
    return model.solve(fem.Static(fem.Symmetry("base_foot"), fem.Fixed("base_left", "x"), *load))


@pytest.mark.parametrize("sides", [("post_foot", "base_top"), ("base_top", "post_foot")])
def test_a_tied_post_reads_as_one_piece_does(sides):
    load = [fem.Force("post_top", (50, 0))]
    tied = stacked(fem.Tie(*sides), 10, load).design_stress()
    with fem.Cad() as cad:
        cad.occ.fuse([(2, cad.occ.addRectangle(25, 10, 0, 10, 40))], [(2, cad.occ.addRectangle(0, 0, 0, 60, 10))])
        for name, where in (("foot", {"y": 0}), ("left", {"x": 0}), ("post_top", {"y": 50})):
            cad.name(name, "edge", **where)
        mesh = cad.mesh(1)
    step = fem.Static(fem.Symmetry("foot"), fem.Fixed("left", "x"), *load)
    whole = fem.Model(mesh, STEEL, formulation="plane_stress").solve(step).design_stress()
    assert tied.value == pytest.approx(whole.value, rel=0.03)
    assert tied.value == pytest.approx(50 * 40 / (10**2 / 6), rel=0.1)
    assert (tied.hot_spots[0].kind, tied.hot_spots[0].body) == ("sharp corner", "post")


def test_a_flush_seam_is_not_singular():
    result = stacked(fem.Tie("post_foot", "base_top"), 60, [fem.Force("post_top", (0, 600))])
    assert not any(spot.singular and spot.location[1] == 10 for spot in result.design_stress().hot_spots)


@pytest.mark.parametrize("sides", [("post_foot", "base_top"), ("base_top", "post_foot")])
def test_a_pressing_edge_is_singular_and_the_weaker_body_governs(sides):
    materials = {"post": fem.Elastic(210e3, 0.3, yield_stress=900), "base": fem.Elastic(210e3, 0.3, yield_stress=235)}
    load = [fem.Pressure("post_top", 100), fem.Fixed("post_top", "x")]
    result = stacked(fem.Contact(*sides), 10, load, materials)
    assert result.peak("contact_pressure").singular.startswith("a sharp edge in contact")
    stress = result.design_stress()
    assert stress.hot_spots[0].body == "base"
    assert stress.safety_factor == pytest.approx(235 / stress.hot_spots[0].value)
    assert stress.hot_spots[0].value == pytest.approx(100, rel=0.15)
    assert not result.peak("von_mises", "base_right").singular

    state = State(result, fem.Picture("", "contact_pressure"))
    state.toggle_exploded()
    mesh = state.solution.mesh
    assert mesh.points[mesh.nodes("post_foot"), 1].min() > mesh.points[mesh.nodes("base_top"), 1].max() + 1
    assert all(state.solution.field("contact_pressure")[mesh.nodes(side)].max() > 100 for side in sides)


@pytest.mark.filterwarnings("ignore::fem.ModelWarning")
def test_hertzs_peak_is_found_from_a_mesh_that_hides_it():
    def solve():
        with fem.Cad() as cad:
            disc = [(2, cad.occ.addDisk(0, 50, 0, 50, 50))]
            cad.occ.intersect(disc, [(2, cad.occ.addRectangle(0, 0, 0, 50, 50))])
            cad.name("rim", "edge", lambda x, y: np.hypot(x, y - 50) > 49.9)
            cad.name("back", "edge", y=50)
            cad.name("axis", "edge", x=0)
            roller = cad.mesh(8)
        mesh = fem.join({"roller": roller, "slab": block("slab", 0, -400, 400, 400, 40)})  # a half-space
        model = fem.Model(mesh, STEEL, formulation="plane_strain", contacts=[fem.Contact("rim", "slab_top")])
        supports = fem.Symmetry("axis"), fem.Symmetry("slab_left"), fem.Fixed("slab_foot")
        result = model.solve(fem.Static(*supports, fem.Force("back", (0, -1000))))
        return fem.Outcome(result, design=result.design_stress(), quantities={"force": fem.Quantity(1000, "N")})

    width, pressure = hertz.line_contact(2000, 1 / 50, hertz.contact_modulus(210e3, 0.3, 210e3, 0.3))
    stress = fem.converge(solve, "1%").design
    assert stress.value == pytest.approx(0.5575 * pressure, rel=0.02)
    assert abs(stress.hot_spots[0].location[1]) == pytest.approx(0.7 * width, rel=0.3)


def test_a_press_fit_has_lames_stress():
    def ring(name, inner, outer, size):
        return block(name, inner, 0, outer - inner, 10, size)

    mesh = fem.join({"shaft": ring("shaft", 10, 20, 1.3), "hub": ring("hub", 20, 40, 1)})
    pair = fem.Contact("hub_left", "shaft_right", interference=0.02)
    model = fem.Model(mesh, fem.Elastic(210e3, 0), formulation="axisymmetric", contacts=[pair])
    result = model.solve(fem.Static(fem.Symmetry("hub_foot"), fem.Symmetry("shaft_foot")))
    pressure = 210e3 * 0.02 / 20 / (2 * 5 / 3)
    stress = result.design_stress()
    assert (stress.value, stress.hot_spots[0].body) == (pytest.approx(8 / 3 * pressure, rel=0.01), "shaft")
    in_hub = next(spot for spot in stress.hot_spots if spot.body == "hub")
    assert (in_hub.value, in_hub.singular) == (pytest.approx(7 / 3 * pressure, rel=0.01), False)
    assert not result.peak("contact_pressure").singular


def test_a_lug_on_a_pin_is_sized_by_its_hoop_stress():
    """NGSolve gives 178.5 MPa where the pin lifts off, and the pressure before that adds to it."""
    model = fem.Model(lug_mesh(0.6, half=True), STEEL, formulation="plane_stress", thickness=THICKNESS)
    result = model.solve(fem.Static(fem.Symmetry("cut"), fem.CompressionOnly("bore"), fem.Prescribed("root", x=-0.03)))
    spot = result.design_stress().hot_spots[0]
    value = spot.value * PULL / 2 / result.reaction("bore").force[0]
    assert not spot.singular
    assert 0.98 * 178.5 < value < np.sqrt(178.5**2 + 178.5 * 74.85 + 74.85**2)


def test_the_flush_ends_of_a_shrink_fit_that_was_found_are_no_contact_edges():
    def quarter(inner, outer):
        with fem.Cad() as cad:
            ring = [(3, cad.occ.addCylinder(0, 0, 0, 0, 0, 10, outer, angle=np.pi / 2))]
            cad.occ.cut(ring, [(3, cad.occ.addCylinder(0, 0, 0, 0, 0, 10, inner))])
            for axis in "xyz":
                cad.name(f"{axis}_{outer}", "face", **{axis: 0})
            return cad.mesh(8)

    fit = fem.assemble(fem.join({"shaft": quarter(5, 20), "hub": quarter(19.98, 40)}), "contact")
    supports = [fem.Symmetry(f"{axis}_{outer}") for axis in "xyz" for outer in (20, 40)]
    stress = fem.Model(fit.mesh, STEEL, contacts=fit.contacts).solve(fem.Static(*supports)).design_stress()
    pressure = 210e3 * 0.02 / 20 / (5 / 3 + 17 / 15)
    in_hub = next(spot for spot in stress.hot_spots if spot.body == "hub")
    assert in_hub.value == pytest.approx(7 / 3 * pressure, rel=0.03)
    assert in_hub.error_estimate < 0.1 * in_hub.value
    assert not any(spot.singular for spot in stress.hot_spots)


def test_a_fillet_beside_a_contact_is_not_singular():
    with fem.Cad() as cad:
        cad.occ.cut([(2, cad.occ.addRectangle(0, 0, 0, 50, 50))], [(2, cad.occ.addRectangle(8, 8, 0, 60, 60, -1, 6))])
        cad.name("fillet", "edge", lambda x, y: abs(np.hypot(x - 14, y - 14) - 6) < 1e-3)
        for name, level in (("sole", 0), ("seat", 8), ("tip", 50)):
            cad.name(name, "edge", y=level)
        angle = cad.mesh(2)
    mesh = fem.join({"angle": angle, "head": block("head", 28, 8, 12, 6, 2)})
    supports = fem.Fixed("sole"), fem.Fixed("head_top", "x")
    model = fem.Model(mesh, STEEL, formulation="plane_stress", contacts=[fem.Contact("head_foot", "seat")])
    pull = fem.Force("tip", (-20, 0))
    peak = model.solve(fem.Static(*supports, fem.Pressure("head_top", 5), pull)).peak("von_mises", "fillet")
    alone = fem.Model(angle, STEEL, formulation="plane_stress").solve(fem.Static(supports[0], pull))
    assert not peak.singular
    assert peak.error_estimate < 0.1 * peak.value
    assert peak.value == pytest.approx(alone.peak("von_mises", "fillet").value, rel=0.01)
