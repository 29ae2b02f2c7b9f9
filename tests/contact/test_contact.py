"""Contact and ties on simple bodies."""

import numpy as np
import pytest

import fem
from benchmarks.contact import _round_body
from fem.contact.clipping import overlaps
from fem.contact.search import Faces, candidates
from fem.handbook import hertz
from tests.meshes import STEEL, block, model_of

pytestmark = pytest.mark.filterwarnings(
    "error::fem.ModelWarning", "ignore:First-order tetrahedra", "ignore:The elastic stress"
)
SOFT = fem.Elastic(50_000, 0.3)


def stacked(upper="quad8", lower="quad8", gap=0.0, fine=5):
    """Two blocks along y, whose meshes do not match. They meet at "sole" and "seat"."""
    top = (
        block(upper, (2, 1, 1), (fine, 2, 3))
        .moved((0, 1 + gap, 0))
        .renamed(y0="sole", y1="top", x0="upper_x0", x1="upper_x1")
    )
    return fem.join({"upper": top, "lower": block(lower, (2, 1, 1), (3, 1, 2)).renamed(y1="seat")})


def guides(mesh):
    return [fem.Symmetry(name) for name in ("x0", "upper_x0", "y0", "z0")[: mesh.dim + 1]]


def pressed(mesh, *loads, formulation="plane_strain", material=STEEL, pair=None, **options):
    model = model_of(mesh, material, formulation, contacts=[pair or fem.Contact("sole", "seat")], **options)
    return model.solve(*(fem.Static(*guides(mesh), load, tolerance=1e-10) for load in loads))


PAIRINGS = [
    ("quad", "triangle", "plane_stress"),
    ("triangle6", "quad8", "plane_strain"),
    ("quad9", "triangle6", "axisymmetric"),
    ("hexahedron", "tetra", None),
    ("tetra10", "tetra10", None),
    ("hexahedron20", "tetra10", None),
    ("tetra10", "hexahedron27", None),
]


@pytest.mark.parametrize(("upper", "lower", "formulation"), PAIRINGS)
@pytest.mark.parametrize("sides", [("sole", "seat"), ("seat", "sole")])
def test_an_even_pressure_passes_between_meshes_that_do_not_match(upper, lower, formulation, sides):
    pair = fem.Contact(*sides)
    result = pressed(
        stacked(upper, lower, gap=0.01),
        fem.Pressure("top", 10),
        formulation=formulation,
        pair=pair,
        material={"upper": STEEL, "lower": SOFT},
    )
    assert result.field("stress_yy") == pytest.approx(-10, rel=1e-7)
    found = result.contact(pair)
    assert found.pressure == pytest.approx(10, rel=1e-7)
    assert set(found.state) == {"sliding"} and not found.gap.any() and not found.shear.any()
    area = 4 * np.pi if formulation == "axisymmetric" else 2
    assert (
        found.force.force[1] == pytest.approx(10 * area * (1 if sides[0] == "sole" else -1)) == found.forces[:, 1].sum()
    )


@pytest.mark.parametrize(("upper", "lower", "formulation"), PAIRINGS)
def test_a_tie_passes_the_patch_test_in_tension(upper, lower, formulation):
    mesh = stacked(upper, lower)
    held = [support for support in guides(mesh) if support.region != "upper_x0"]
    result = model_of(mesh, STEEL, formulation, contacts=[fem.Tie("sole", "seat")]).solve(
        fem.Static(*held, fem.Pressure("top", -10))
    )
    assert result.field("stress_yy") == pytest.approx(10, rel=1e-5)
    assert np.abs(result.field("stress_xy")).max() < 1e-4


def test_a_gap_closes_and_opens_with_no_spring_in_it():
    closed, opened = pressed(
        stacked(gap=0.01), fem.Prescribed("top", y=-0.012), fem.Prescribed("top", y=-0.004), formulation="plane_stress"
    ).history
    assert closed.contact("sole on seat").pressure == pytest.approx(200_000 * 0.002 / 2, rel=1e-8)
    assert opened.contact("sole on seat").gap == pytest.approx(0.006)
    assert set(opened.contact("sole on seat").state) == {"open"}
    assert np.abs(opened.field("stress")).max() < 1e-6


@pytest.mark.parametrize(
    ("gap", "options"), [(-0.01, {}), (0, {"interference": 0.01}), (0.003, {"interference": 0.01, "flush": True})]
)
def test_an_interference_yields_a_plastic_body(gap, options):
    pair, metal = fem.Contact("sole", "seat", **options), fem.Plastic(200e3, 0.3, 250, fem.LinearHardening(2e4))
    result = pressed(stacked(gap=gap), fem.Fixed("top", "y"), formulation="plane_stress", material=metal, pair=pair)
    assert result.contact(pair).pressure == pytest.approx(250 + (0.005 - 250 / 200e3) / (1 / 200e3 + 1 / 2e4))


@pytest.mark.parametrize("cell", ["quad8", "tetra10"])
def test_a_dragged_block_feels_coulomb_s_force_against_its_motion(cell):
    mesh = block(cell, (4, 1, 4), (6, 2, 6))
    pair, way = (
        fem.Contact("y0", fem.RigidPlane((0, 0, 0), "y"), friction=0.2),
        np.array([0.6, 0.8] if mesh.dim == 3 else [1, 0]),
    )

    def dragged(by):
        motion = {"x": by * way[0], "z": by * way[1]} if mesh.dim == 3 else {"x": by}
        return fem.Static(fem.Prescribed("y1", y=-1e-3, **motion))

    gripped, forwards, back = (
        state.contact(pair)
        for state in model_of(mesh, fem.Elastic(2e5, 0), contacts=[pair])
        .solve(dragged(1e-5), dragged(0.2), dragged(0))
        .history
        if state.fraction == 1
    )
    assert set(gripped.state) == {"stuck"} and not gripped.slip.any()
    for found, sign in ((forwards, -1), (back, 1)):
        assert found.force.force[[0, 2]] == pytest.approx(sign * 0.2 * way * found.force.force[1], rel=1e-4)
        assert found.shear == pytest.approx(0.2 * found.pressure, rel=1e-5)
    assert (forwards.slip.mean(), back.slip.mean()) == pytest.approx((0.2, 0.4), rel=0.01)


def test_friction_holds_a_block_up_to_its_limit_and_the_message_says_where():
    pair = fem.Contact("y0", fem.RigidPlane((0, 0, 0), "y"), friction=0.25)
    model, weight = model_of(block("quad8", (4, 1, 1), (8, 2, 1)), contacts=[pair]), fem.Force("y1", (0, -100))
    with pytest.raises(fem.ConvergenceError, match="slides") as caught:
        model.solve(fem.Static(weight), fem.Static(weight, fem.Force("y1", (50, 0))))
    assert caught.value.result.reaction(pair).force[0] == pytest.approx(-25, rel=0.01)


def test_the_answer_does_not_depend_on_the_axes():
    found = []
    for degrees in (0, 37):
        mesh, pair = (
            stacked("tetra10", "hexahedron20").moved((5, -3, 2), degrees=degrees, axis=(1, 2, 3)),
            fem.Contact("sole", "seat", friction=0.25),
        )
        model = fem.Model(mesh, {"upper": STEEL, "lower": SOFT}, contacts=[pair])
        found.append(model.solve(fem.Static(fem.Fixed("y0"), fem.Pressure("top", 10))).contact(pair))
    assert {"sliding", "stuck"} == set(found[0].state)
    assert found[1].pressure == pytest.approx(found[0].pressure, rel=1e-3)


def test_multigrid_and_the_direct_solver_agree_under_friction():
    pair, step = fem.Contact("sole", "seat", friction=0.1), fem.Static(fem.Fixed("y0"), fem.Pressure("top", 10))
    models = (
        fem.Model(stacked("tetra10", "tetra10"), {"upper": STEEL, "lower": SOFT}, contacts=[pair], solver=method)
        for method in ("direct", "multigrid")
    )
    direct, multigrid = (model.solve(step) for model in models)
    assert multigrid.description["solver"] == "multigrid"
    assert multigrid.contact(pair).shear == pytest.approx(direct.contact(pair).shear, abs=1e-5)


@pytest.mark.parametrize(
    ("shape", "curvature"),
    [(fem.RigidSphere((0, -25), 25), 0.06), (fem.RigidCylinder((0, 100), "z", 100, hollow=True), 0.01)],
)
def test_a_disc_on_a_rigid_shape_has_hertz_s_pressure(shape, curvature):
    width, pressure = hertz.line_contact(200, curvature, hertz.contact_modulus(200e3, 0.3, np.inf, 0))
    model = model_of(_round_body(1, width, 10).moved((0, 0.3)), contacts=[fem.Contact("upper_rim", shape)])
    result = model.solve(fem.Static(fem.Symmetry("middle"), fem.Force("upper_back", (0, -100))))
    assert result.peak("contact_pressure").value == pytest.approx(pressure, rel=0.01)


def test_a_pair_that_never_touches_draws_a_warning_that_is_saved(tmp_path):
    with pytest.warns(fem.ModelWarning, match="never touches: its least gap is 0.09 mm"):
        result = pressed(stacked(gap=0.1), fem.Prescribed("top", y=-0.01))
    loaded = fem.Result.load(result.save(tmp_path))
    assert loaded.warnings == result.warnings
    assert loaded.contact("sole on seat").gap == pytest.approx(0.09)


def test_a_body_that_is_pulled_off_is_named():
    with pytest.raises(
        fem.ConvergenceError, match=r"'upper' separates and floats away, by translation along y"
    ) as caught:
        pressed(stacked(), fem.Pressure("top", 10), fem.Pressure("top", -10))
    assert caught.value.result.fraction == pytest.approx(0.5, abs=0.01)


def test_an_unloaded_body_in_mid_air_draws_a_warning():
    with pytest.warns(fem.ModelWarning) as caught:
        pressed(stacked(gap=0.1), fem.Pressure("x1", 10))
    assert any("'upper' is held by nothing against translation along y" in str(found.message) for found in caught)


def test_long_sliding_draws_a_warning():
    held = fem.Fixed("y0"), fem.Prescribed("top", x=1, y=-1e-3)
    with pytest.warns(fem.ModelWarning, match="more than a cell"):
        model_of(stacked(), contacts=[fem.Contact("sole", "seat")]).solve(fem.Static(*held))


@pytest.mark.parametrize(
    ("pairs", "gap", "message"),
    [
        ([fem.Contact("sole", "y0")], 0, "can never touch"),
        ([fem.Contact("sole", fem.RigidPlane((0, 1), "-y"))], 0, "normal points at the body"),
        ([fem.Tie("sole", "seat")], 0.5, "raise `within`"),
        ([fem.Contact("sole", "seat")], -0.5, "overlap by 0.5 mm"),
        ([fem.Contact("sole", "seat")], 0, "nothing stops translation along x"),
        ([fem.Contact("sole", "seet")], 0, "Did you mean 'seat'"),
        ([fem.Contact("upper", "seat")], 0, "needs boundaries"),
        ([fem.Contact("sole", "seat"), fem.Contact("seat", "sole")], 0, "listed twice"),
    ],
)
def test_bad_pairs_are_refused(pairs, gap, message):
    with pytest.raises(fem.InputError, match=message):
        model_of(stacked(gap=gap), contacts=pairs).solve(fem.Static(fem.Fixed("y0"), fem.Pressure("top", 1)))


def test_the_search_s_work_grows_in_proportion_to_the_faces():
    counts = []
    for cells in (8, 32):
        lower, upper = (
            block("hexahedron", divisions=(cells, 1, cells)),
            block("tetra", divisions=(cells + 1, 1, cells + 1)).moved((0, 1.5, 0)),
        )
        first, second = (Faces.of(mesh.points, mesh.pieces(name)[0]) for mesh, name in ((upper, "y0"), (lower, "y1")))
        counts.append(len(candidates(first, second)[0]) / len(first.radii))
    assert counts[1] < 1.5 * counts[0] < 30


def test_clipped_pieces_tile_their_window():
    window, rng = np.array([(0.1, 0.2), (0.9, 0.1), (0.8, 0.7), (0.2, 0.9)]), np.random.default_rng(0)
    for _ in range(20):
        hub, rim = rng.uniform(0, 1, 2), np.array([(-1, -1), (2, -1), (2, 2), (-1, 2)]) + rng.uniform(-0.3, 0.3, (4, 2))
        fan = np.array([(hub, rim[k], rim[k - 1]) for k in range(4)])
        assert overlaps(np.tile(window, (4, 1, 1)), fan)[2].sum() == pytest.approx(1)


@pytest.mark.parametrize("cell", ["quad8", "tetra10", "hexahedron"])
@pytest.mark.parametrize("friction", [0.05, 0.3, 3])
def test_hard_paths_end_on_coulomb_s_law(cell, friction):
    mesh, pair = stacked(cell, cell), fem.Contact("sole", "seat", friction=friction)
    moves = [
        {"x": x, "y": -1e-3, **({"z": z} if mesh.dim == 3 else {})}
        for x, z in ((0, 0), (3e-3, 1e-3), (-0.05, 0.02), (0, 0))
    ]
    model = model_of(mesh, {"upper": STEEL, "lower": SOFT}, contacts=[pair])
    history = model.solve(*(fem.Static(fem.Fixed("y0"), fem.Prescribed("top", **move)) for move in moves)).history
    for state in history:
        found, noise = state.contact(pair), 1e-5 * state.contact(pair).pressure.max()
        assert (found.pressure >= 0).all() and not (found.pressure * found.gap).any()
        assert (found.shear <= friction * found.pressure + noise).all()
        assert found.shear[found.state == "sliding"] == pytest.approx(
            friction * found.pressure[found.state == "sliding"], abs=noise
        )
        assert found.force.force == pytest.approx(-state.reaction("top").force, abs=noise)
    assert history[-1].reaction("top").force[0] > 0  # it is pushed back against friction
