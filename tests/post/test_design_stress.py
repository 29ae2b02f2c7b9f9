"""The stress to size by on one mesh, against hand calculations. `partfem verify design-stress` has the 3D cases."""

import json

import numpy as np
import pytest

import fem
from fem.post.design.grouping import summits
from tests.meshes import block, mirrors, model_of

S355 = fem.Elastic(210_000, 0.3, yield_stress=355)


def plane(build, size, names, finer=()):
    with fem.Cad() as cad:
        build(cad.occ)
        for name, (axis, value) in names.items():
            cad.name(name, "edge", **{axis: value})
        for point, local_size in finer:
            cad.refine(point, local_size, growth=0.2)
        return cad.mesh(size)


def solve(mesh, *conditions, material=S355):
    return fem.Model(mesh, material, formulation="plane_stress").solve(fem.Static(*conditions))


def cut(occ, body, *tools):
    occ.cut([(2, body)], [(2, tool) for tool in tools])


def angle_bracket(corner_size):
    """Legs of 10 mm. The pull is 100 mm from the upright's face, so the arm has 150 MPa at the corner."""
    mesh = plane(
        lambda occ: cut(occ, occ.addRectangle(-20, 0, 0, 120, 60), occ.addRectangle(0, 0, 0, 100, 50)),
        3,
        {"foot": ("y", 0), "tip": ("x", 100)},
        [((0, 50), corner_size)],
    )
    return solve(mesh, fem.Fixed("foot"), fem.Force("tip", (0, -25)))


def test_a_sharp_corner_reads_as_beam_theory_on_any_mesh():
    results = [angle_bracket(size) for size in (1, 0.1, 0.01)]
    assert results[-1].peak().value > 4 * results[0].peak().value
    for result in results:
        stress = result.design_stress()
        spot = stress.hot_spots[0]
        assert stress.value == pytest.approx(150, rel=0.03)
        assert stress.safety_factor == pytest.approx(355 / stress.value)
        assert (spot.kind, spot.singular, spot.artefact) == ("sharp corner", True, False)
        assert spot.location == pytest.approx([0, 50])
        assert spot.length == pytest.approx(10, rel=0.01)
        assert "structural" in spot.method
        assert spot.peak > 1.3 * spot.value


def test_the_stress_at_a_critical_distance_follows_williams():
    """At a corner of 270 degrees the stress goes as r^-0.4555."""
    result = angle_bracket(0.002)
    near, far = (result.design_stress(distance) for distance in ("0.02 mm", 0.08))
    assert near.value / far.value == pytest.approx(4**0.4555, rel=0.05)
    assert (near.hot_spots[0].length, "critical distance" in near.hot_spots[0].method) == (0.02, True)


@pytest.mark.parametrize("is_halved", [False, True])
def test_a_crack_reads_as_its_net_section(is_halved):
    """A strip of 40 with a slit of 20: the ligament carries the pull, and its moment about the ligament's middle."""

    def build(occ):
        corners = [occ.addPoint(*point, 0) for point in ((20, 0), (40, 0.2), (40, -0.2))]
        slit = occ.addCurveLoop([occ.addLine(corners[k - 1], corners[k]) for k in range(3)])
        bottom = 0 if is_halved else -100
        cut(occ, occ.addRectangle(0, bottom, 0, 40, 100 - bottom), occ.addPlaneSurface([slit]))

    mesh = plane(build, 4, {"foot": ("y", 0 if is_halved else -100), "top": ("y", 100)}, [((20, 0), 0.2)])
    mesh = fem.select(mesh, "pin", "point", nearest=(0, 100))
    stress = solve(mesh, fem.Symmetry("foot"), fem.Fixed("pin", "x"), fem.Force("top", (0, 400))).design_stress()
    spot = stress.hot_spots[0]
    assert stress.value == pytest.approx(400 / 20 + 6 * 400 * 10 / 20**2, rel=0.02)
    assert (spot.kind, spot.artefact, "linearised" in spot.method) == ("sharp corner", False, True)


def beam(*tools, finer=()):
    def build(occ):
        body = occ.addRectangle(0, -10, 0, 200, 20)
        if tools:
            cut(occ, body, *(occ.addDisk(*centre, 0, radius, radius) for centre, radius in tools))

    return plane(build, 2, {"wall": ("x", 0), "tip": ("x", 200)}, finer)


def test_a_clamp_is_an_artefact_and_a_hole_within_its_zone_still_counts():
    plain = solve(beam(), fem.Fixed("wall"), fem.Force("tip", (0, -50))).design_stress()
    assert plain.value == pytest.approx(150, rel=0.03)
    assert (plain.hot_spots[0].kind, plain.hot_spots[0].artefact) == ("support edge", True)

    mesh = beam(((5, 7), 0.5), finer=[((5, 7), 0.02), ((0, 10), 0.002)])
    result = solve(mesh, fem.Fixed("wall"), fem.Force("tip", (0, -50)))
    at_hole = result.field("von_mises")[np.linalg.norm(mesh.points - (5, 7), axis=1) < 0.51].max()
    stress = result.design_stress()
    assert result.peak().singular
    assert result.peak().value > at_hole > 250
    assert (stress.value, stress.hot_spots[0].kind, stress.hot_spots[0].singular) == (at_hole, "notch", False)


def test_a_point_load_gets_a_finite_stress():
    """Near the load it is Flamant's, 2 P/(pi r)."""
    values = []
    for size in (0.5, 0.05):
        mesh = plane(lambda occ: occ.addRectangle(0, 0, 0, 100, 20), 2, {"base": ("y", 0)}, [((50, 20), size)])
        mesh = fem.select(mesh, "point", "point", nearest=(50, 20))
        result = solve(mesh, fem.Fixed("base"), fem.Force("point", (0, -1000)))
        stress = result.design_stress()
        values.append(stress.value)
    assert values[0] == pytest.approx(values[1], rel=0.01)
    assert result.design_stress(1).value == pytest.approx(2000 / np.pi, rel=0.03)
    assert (stress.hot_spots[0].kind, stress.hot_spots[0].artefact) == ("load point", True)


@pytest.mark.parametrize("cell", ["triangle", "quad", "quad9", "tetra", "tetra10", "hexahedron", "hexahedron20"])
def test_a_uniform_stress_is_its_own_design_stress(cell):
    mesh = block(cell)
    result = model_of(mesh, S355, "plane_stress").solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -100)))
    stress = result.design_stress()
    assert (stress.value, stress.safety_factor) == pytest.approx((100, 3.55))
    assert stress.error_estimate < 1e-3
    assert len(stress.hot_spots) == 1


@pytest.mark.parametrize("cell", ["quad8", "hexahedron", "hexahedron20", "hexahedron27", "tetra10"])
def test_a_cantilever_of_any_cell_is_near_beam_theory(cell):
    mesh = block(cell, (40, 10, 10), (40, 10, 4) if cell == "hexahedron" else (16, 4, 3))
    force = 625 if mesh.dim == 3 else 62.5
    result = model_of(mesh, S355, "plane_stress").solve(fem.Static(fem.Fixed("x0"), fem.Force("x1", (0, force, 0))))
    assert result.design_stress().value == pytest.approx(150, rel=0.1)


def test_the_worst_step_and_the_weakest_material_govern():
    with fem.Cad() as cad:
        cad.occ.fragment([(2, cad.occ.addRectangle(0, 0, 0, 50, 10))], [(2, cad.occ.addRectangle(50, 0, 0, 50, 10))])
        cad.name("left", "face", lambda x, y: x < 50.1)
        cad.name("right", "face", lambda x, y: x > 49.9)
        cad.name("wall", "edge", x=0)
        cad.name("tip", "edge", x=100)
        mesh = cad.mesh(2)
    laws = {"left": fem.Elastic(210e3, 0, yield_stress=900), "right": fem.Elastic(210e3, 0, yield_stress=150)}
    steps = [
        fem.Static(fem.Fixed("wall"), fem.Force("tip", (0, force)), name=name)
        for name, force in (("work", 10), ("overload", -25), ("rest", 0))
    ]
    stress = fem.Model(mesh, laws, formulation="plane_stress").solve(*steps).design_stress()
    assert (stress.value, stress.safety_factor) == pytest.approx((150, 2), rel=0.02)
    weakest = min(stress.hot_spots, key=lambda spot: spot.safety_factor)
    assert {spot.step for spot in stress.hot_spots} == {"overload"}
    assert weakest.location[0] == pytest.approx(50)


def test_each_notch_is_a_hot_spot_worst_first():
    """Under an even pull a small hole has 3 times the stress, and a larger one, by Howland, 3.14 times."""
    holes = ((60, 0), 2), ((140, 0), 0.5)
    mesh = beam(*holes, finer=[(centre, radius / 12) for centre, radius in holes])
    stress = solve(mesh, fem.Fixed("wall"), fem.Force("tip", (2000, 0))).design_stress()
    assert [spot.value for spot in stress.hot_spots] == sorted((spot.value for spot in stress.hot_spots), reverse=True)
    notches = [spot for spot in stress.hot_spots if spot.kind == "notch"]
    assert [round(spot.location[0]) for spot in notches] == [60, 60, 140, 140]
    assert [spot.value for spot in notches] == pytest.approx([314, 314, 301, 301], rel=0.04)


def test_a_plastic_result_has_no_safety_factor_and_modes_have_no_design_stress():
    mesh = block("quad8")
    material = fem.Plastic(210e3, 0.3, 200, fem.LinearHardening(1000), density=7.85e-9)
    model = model_of(mesh, material, "plane_stress")
    stress = model.solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -220), increments=3)).design_stress()
    assert (round(stress.value, 3), stress.error_estimate, stress.safety_factor) == (220, None, None)
    with pytest.raises(fem.InputError, match="static solve"):
        model.modes(fem.Static(fem.Fixed("x0")), count=1).outcome().result.design_stress()


@pytest.mark.parametrize(
    ("requirements", "status"),
    [
        ({"safety_factor": 2}, "met"),
        ({"safety_factor": 2.5}, "not met"),
        ({"allowable_stress": "0.14 GPa"}, "not met"),
        ({"allowable_stress": 200}, "met"),
        ({"allowable_displacement": 0.5}, "not met"),
        ({"allowable_displacement": 3}, "met"),
    ],
)
def test_requirements_are_judged(requirements, status):
    result = solve(beam(), fem.Fixed("wall"), fem.Force("tip", (0, -50)))  # 150 MPa, and 0.96 mm
    record = fem.Outcome(result, design=result.design_stress(), requirements=fem.Requirements(**requirements)).record()
    assert [row["status"] for row in record["requirements"]] == [status]
    assert ("NOT MET" in record["report"]["notes"][0]) == (status == "not met")


def test_a_margin_within_the_error_is_marginal():
    result = solve(beam(), fem.Fixed("wall"), fem.Force("tip", (0, -50)))
    stress = result.design_stress()
    requirements = fem.Requirements(allowable_stress=stress.value + stress.error_estimate / 2)
    [row] = fem.Outcome(result, design=stress, requirements=requirements).record()["requirements"]
    assert row["status"] == "marginal"


def test_a_deck_has_a_design_stress_without_units(tmp_path):
    mesh = block("hexahedron20", (40, 10, 10), (8, 2, 2))
    model_of(mesh).write_deck(tmp_path / "beam.inp", fem.Static(fem.Fixed("x0"), fem.Force("x1", (0, 625, 0))))
    record = json.loads(json.dumps(fem.Deck(tmp_path / "beam.inp").solve().record()))
    assert record["quantities"]["design_von_mises"]["value"] == pytest.approx(150, rel=0.1)
    assert record["hot_spots"][0]["value"] == record["quantities"]["design_von_mises"]["value"]
    assert " mm" not in json.dumps(record["report"])


def test_only_a_summit_that_stands_out_is_distinct():
    heights = np.array([1, 10, 9, 9.5, 3, 6, 0, 2.0])
    pairs = np.column_stack([np.arange(7), np.arange(1, 8)])
    assert summits(heights, pairs).tolist() == [1, 1, 1, 1, 1, 5, -1, 7]


def footed_block(neck):
    """A block of 60 x 40, whose end has a foot that is 4 wide and stands out by `neck`."""

    def build(occ):
        body = [(2, occ.addRectangle(0, -20, 0, 60, 40))]
        if neck:
            occ.fuse(body, [(2, occ.addRectangle(-neck, -2, 0, neck + 1, 4))])
        else:
            occ.fragment(body, [(0, occ.addPoint(0, y, 0)) for y in (-2, 2)])

    mesh = plane(build, 4, {"far": ("x", 60)}, [((0, 2), 0.1), ((0, -2), 0.1)])
    return mesh.named("foot", "edge", lambda x, y: (abs(x + neck) < 1e-6) & (abs(y) < 2.001))


@pytest.mark.parametrize("neck", [0, 0.5])
@pytest.mark.parametrize(("force", "nominal"), [((400, 0), 100), ((0, 10), 225)])
def test_a_small_support_reads_no_less_than_the_nominal_stress_of_its_reaction(neck, force, nominal):
    stress = solve(footed_block(neck), fem.Fixed("foot"), fem.Force("far", force)).design_stress()
    assert 0.999 * nominal < stress.value < 1.1 * nominal


def test_a_short_neck_beside_a_load_reads_as_its_section():
    stress = solve(footed_block(0.5), fem.Fixed("far"), fem.Moment("foot", 600)).design_stress()
    assert stress.value == pytest.approx(6 * 600 / 4**2, rel=0.05)


def test_a_requirement_with_no_sound_value_is_not_met():
    result = solve(beam(), fem.Fixed("wall"), fem.Force("tip", (0, -50)))
    quantities = {"fatigue_safety": fem.Quantity(9, singular=True), "buckling_factors": fem.Quantity([-2, 5], "", 0.1)}
    record = fem.Outcome(result, quantities=quantities, requirements=fem.Requirements(safety_factor=4)).record()
    assert {row["name"].split()[-1]: (row["value"], row["status"]) for row in record["requirements"]} == {
        "fatigue": (None, "marginal"),
        "buckling": (5, "met"),
        "yield": (None, "marginal"),
    }
