"""Deformable faces that slide far, and faces that touch themselves."""

import numpy as np
import pytest

import fem
from fem.contact.search import Faces, all_candidates, may_overlap
from fem.solvers.static_analysis import StaticAnalysis
from geometries.outline import Outline
from tests.meshes import block, model_of, rod

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
SOFT = fem.Elastic(1000, 0.3)
FOOT = fem.Fixed("y0")


def on_a_slab(upper="quad8", lower="quad", place=(1, 1, 0.7)):
    """A block with the faces sole, back and skin, on a slab of 8 x 1 x 3."""
    top = block(upper, (2, 1, 1), (3, 1, 2))
    top = top.moved(place[: top.dim]).renamed(y0="sole", y1="back", outside="skin", x0="rear", x1="front")
    return fem.join({"block": top, "slab": block(lower, (8, 1, 3), (7, 1, 2))})


def polygon(corners, size, **regions):
    outline = Outline(corners[0])
    for corner in corners[1:]:
        outline = outline.to(corner)
    with fem.Cad() as cad:
        outline.face(cad.occ)
        cad.name("skin", "edge")
        for name, where in regions.items():
            cad.name(name, "edge", where)
        return cad.mesh(size)


def sliding(mesh, *pairs, material=SOFT):
    return model_of(mesh, material, finite_strain=True, contacts=pairs)


def pairing_of(mesh, pair):
    return StaticAnalysis(sliding(mesh, pair), [fem.Static()], "auto").contacts.interfaces[0].pairing


def bent(mesh):
    """The nodes, with the block shifted and both bodies warped alike."""
    points = mesh.points.copy()
    points[mesh.nodes("block")] += np.array([0.137, 0, 0.061])[: mesh.dim]
    points[:, 1] += 0.01 * points[:, 0] ** 2
    return points


def rotated(points, angle):
    cosine, sine = np.cos(angle), np.sin(angle)
    turn = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    if points.shape[1] == 2:
        return points @ turn[:2, :2].T + 3
    return points @ turn.T @ turn[::-1, ::-1] + 3


CELLS = [("quad8", "triangle6"), ("quad", "quad"), ("tetra10", "hexahedron20"), ("hexahedron", "tetra")]


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("sides", [("sole", "y1"), ("y1", "sole")])
def test_the_tangent_is_the_derivative_of_the_forces(cells, sides):
    mesh = on_a_slab(*cells)
    pairing = pairing_of(mesh, fem.Contact(*sides))
    points = bent(mesh)
    presses = np.ones(len(pairing.slips), dtype=bool)
    mortar = pairing.move_to(points, presses)
    forces = np.outer(mortar.areas * (mortar.gaps < 0.1), [1, 0.1, 0][: mesh.dim])
    stiffness = sum(pairing.stiffness(forces))
    change = np.random.default_rng(0).standard_normal(points.shape)
    ahead, behind = (forces.ravel() @ pairing.move_to(points + h * change, presses).motion for h in (1e-7, -1e-7))
    derivative = (behind - ahead) / 2e-7
    assert np.linalg.norm(stiffness @ change.ravel() - derivative) < 0.03 * np.linalg.norm(derivative)


@pytest.mark.parametrize("cells", CELLS[::2])
def test_no_rigid_motion_changes_the_slip_or_the_forces_in_the_body_s_axes(cells):
    mesh = on_a_slab(*cells, place=(1, 1.05, 0.7))
    pairing = pairing_of(mesh, fem.Contact("sole", "y1"))
    presses = np.ones(len(pairing.slips), dtype=bool)
    pairing.move_to(rotated(mesh.points, 1.1), presses)
    assert pairing.slips == pytest.approx(0, abs=1e-12)
    frames = pairing.move_to(bent(mesh), presses).frames
    slips = pairing.slips
    assert np.linalg.norm(slips, axis=1).min() > 0.1
    turned_frames = pairing.move_to(rotated(bent(mesh), 1.1), presses).frames
    assert pairing.slips == pytest.approx(slips, abs=1e-10)
    assert turned_frames.reshape(-1, mesh.dim) == pytest.approx(
        rotated(frames.reshape(-1, mesh.dim), 1.1) - 3, abs=1e-9
    )


def test_the_search_in_groups_misses_nothing():
    mesh = rod(30, bore=6)
    faces = Faces.of(mesh.points, mesh.side_blocks(mesh.topology.boundary)[0])
    rows, columns = np.indices((len(faces.radii),) * 2).reshape(2, -1)
    wanted = may_overlap(faces, faces, rows, columns)
    assert set(zip(*all_candidates(faces, faces), strict=True)) == set(zip(rows[wanted], columns[wanted], strict=True))


def drag(mesh, pair, travel, increments=4):
    pressure = fem.Pressure("back", 5, following=False)
    ends = [dict(zip("xz", place, strict=False)) for place in (0 * np.array(travel), travel)]
    steps = [fem.Static(FOOT, pressure, fem.Prescribed("back", **end), increments=increments) for end in ends]
    return sliding(mesh, pair).solve(*steps)


@pytest.mark.parametrize("sides", [("sole", "y1"), pytest.param(("outside", "skin"), marks=pytest.mark.slow)])
def test_a_dragged_block_meets_coulomb_s_force_and_its_moments_balance(sides):
    result = drag(on_a_slab(), fem.Contact(*sides, friction=0.2), [4.0], increments=2)
    foot = result.reaction("y0")
    assert foot.force[:2] == pytest.approx([-2, 10], rel=0.01)
    on_block = result.reaction(" on ".join(sides))
    assert abs(on_block.moment[2]) == pytest.approx(foot.moment[2], rel=1e-5)
    assert foot.moment[2] == pytest.approx(10 * 6 + 2 * 2, rel=0.005)


@pytest.mark.slow
def test_in_3d_friction_opposes_an_oblique_drag():
    pair = fem.Contact("sole", "y1", friction=0.2)
    result = drag(on_a_slab("tetra", "hexahedron"), pair, [4.0, 1.0], increments=2)
    assert result.reaction("y0").force == pytest.approx([-8 / 17**0.5, 10, -2 / 17**0.5], abs=0.03)
    assert np.median(result.contact(pair).slip) == pytest.approx(17**0.5, rel=0.01)


@pytest.mark.slow
def test_a_stuck_joint_keeps_its_shear_as_it_is_turned():
    mesh = on_a_slab()
    pair = fem.Contact("sole", "y1", friction=0.5)

    def turned(angle):
        def motion(shift, axis):
            def component(*place):
                points = np.column_stack([np.ravel(coordinate) for coordinate in place])
                return (rotated(points + shift[: mesh.dim], angle) - 3 - points)[:, axis]

            return component

        shifts = {"y0": np.zeros(3), "back": np.array([0.004, -0.02, 0.003])}
        axes = list(enumerate("xyz"[: mesh.dim]))
        return fem.Static(*(fem.Prescribed(k, **{n: motion(shift, i) for i, n in axes}) for k, shift in shifts.items()))

    states = sliding(mesh, pair).solve(*map(turned, np.linspace(0, 1.2, 9))).history
    first, last = (state.contact(pair) for state in (states[0], states[-1]))
    assert last.shear == pytest.approx(first.shear, abs=0.01 * first.shear.max())
    assert last.slip == pytest.approx(first.slip, abs=1e-5)


@pytest.mark.slow
def test_a_block_that_starts_beside_the_slab_lands_on_it_and_slides_off_its_far_edge():
    model = sliding(on_a_slab(place=(-3, 1.5)), fem.Contact("sole", "y1"), material=fem.Elastic(1000, 0))
    places = (4, 0), (4, -0.51), (9, -0.51), (12, -0.51)
    result = model.solve(*(fem.Static(FOOT, fem.Prescribed("back", x=x, y=y)) for x, y in places))
    forces = [state.reaction("y0").force[1] for state in {state.step: state for state in result.history}.values()]
    assert forces[0] == pytest.approx(0, abs=1e-6)
    assert 10 < forces[1] < 20  # two springs in a row; and the block's alone, on a rigid slab
    assert 10 < forces[2] < forces[1]
    assert forces[3] == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_a_block_does_not_jump_through_a_thin_plate_in_one_increment():
    top = block("quad", (2, 1, 1), (3, 1, 1)).moved((0, 3)).renamed(y0="sole", y1="back", outside="skin")
    mesh = fem.join({"block": top, "plate": block("quad", (2, 0.1, 1), (4, 1, 1))})
    held = fem.ElasticSupport("y0", 1), fem.Fixed("y0", "x")
    model = sliding(mesh, fem.Contact("skin", "outside"), material=fem.Elastic(1e5, 0))
    result = model.solve(fem.Static(*held, fem.Prescribed("back", x=0, y=-12.9)))
    assert result.reaction("back").force[1] == pytest.approx(-2 * 10, rel=1e-3)


@pytest.mark.slow
def test_a_hook_does_not_jump_past_a_ledge_in_one_increment():
    corners = [(0, 0), (8, 0), (10, -1), (12, 0), (12, 1), (0, 1)]
    hook = polygon(corners, 0.8, root=lambda x, y: x < 0.01).renamed(skin="hook")
    ledge = polygon([(12, -2), (18, -2), (15, -0.3)], 0.8, foot=lambda x, y: y < -1.99)
    model = sliding(fem.join({"arm": hook, "base": ledge}), fem.Contact("hook", "skin"))
    result = model.solve(fem.Static(fem.Fixed("foot"), fem.Prescribed("root", x=9, y=0)))
    lifts = [state.probe("displacement_y", (10, -1), "arm") for state in result.history]
    assert max(lifts) > 0.25
    assert lifts[-1] == pytest.approx(0, abs=1e-6)


def test_at_small_strain_a_long_slide_names_the_remedy_even_if_it_was_made_in_the_air():
    model = model_of(on_a_slab(place=(1, 1.1)), SOFT, contacts=[fem.Contact("sole", "y1")])
    result = model.solve(*(fem.Static(FOOT, fem.Prescribed("back", x=3, y=y)) for y in (0, -0.11)))
    assert any("more than a cell" in warning and "finite_strain=True" in warning for warning in result.warnings)
    with pytest.raises(fem.InputError, match="finite_strain=True"):
        model_of(on_a_slab(place=(-5, 1)), SOFT, contacts=[fem.Contact("sole", "y1")]).solve(fem.Static(FOOT))


def clip(gap):
    """A U on its side, whose upper arm can be pressed on its lower."""
    top = 2 + gap
    return polygon(
        [(0, 0), (10, 0), (10, 1), (1, 1), (1, 1 + gap), (10, 1 + gap), (10, top), (0, top)],
        0.8,
        foot=lambda x, y: y < 1e-6,
        back=lambda x, y: y > top - 1e-6,
        lower=lambda x, y: abs(y - 1) < 1e-6,
        upper=lambda x, y: abs(y - 1 - gap) < 1e-6,
    )


@pytest.mark.parametrize(("finite_strain", "gap"), [(False, 0.05), pytest.param(True, 0.3, marks=pytest.mark.slow)])
def test_a_face_that_touches_itself_acts_as_the_pair_of_its_two_parts(finite_strain, gap):
    step = fem.Static(fem.Fixed("foot"), fem.Pressure("back", 5))
    whole, parts = (
        model_of(clip(gap), SOFT, finite_strain=finite_strain, contacts=[pair]).solve(step)
        for pair in (fem.Contact("skin", friction=0.1), fem.Contact("lower", "upper", friction=0.1))
    )
    scale = np.abs(parts.field("displacement")).max()
    assert whole.field("displacement") == pytest.approx(parts.field("displacement"), abs=0.005 * scale)
    contact = whole.contact("skin on itself")
    assert np.abs(contact.force.force) == pytest.approx(np.abs(parts.reaction("lower on upper").force), abs=0.2)
    for height, sign in (1, -1), (1 + gap, 1):  # both parts show the contact
        on_arm = np.isclose(contact.points[:, 1], height)
        assert contact.forces[on_arm, 1].sum() == pytest.approx(sign * abs(contact.force.force[1]), rel=0.02)


@pytest.mark.parametrize("cell", ["quad8", "tetra"])
def test_the_two_sides_of_a_thin_wall_do_not_touch(cell):
    mesh = block(cell, (4, 0.02, 1), (2, 1, 1))
    assert not pairing_of(mesh, fem.Contact("outside")).samples


@pytest.mark.parametrize("sides", [("skin", "outside"), ("outside", "skin"), ("all",)])
def test_an_overlap_of_two_skins_is_found_though_it_is_deeper_than_a_cell(sides):
    top = block("quad", (1, 1, 1), (3, 10, 1)).moved((0.5, 0.85)).renamed(outside="skin")
    mesh = fem.join({"block": top, "slab": block("quad", (2, 1, 1), (4, 10, 1))})
    mesh = fem.Mesh(mesh.points, mesh.cells, {**mesh.regions, "all": fem.Region(1, mesh.topology.boundary)})
    wide = fem.Mesh(mesh.points * [4, 1], mesh.cells, mesh.regions)
    assert pairing_of(wide, fem.Contact(*sides)).overlap == pytest.approx(0.15)


@pytest.mark.slow
def test_a_rubber_boot_folds_onto_itself():
    inside = [(10, 0), (14, 3), (10, 6), (14, 9), (10, 12)]
    corners = [(x + 1.6, y) for x, y in inside] + inside[::-1]
    mesh = polygon(corners, 1.2, foot=lambda x, y: y < 0.01, top=lambda x, y: y > 11.99)
    step = fem.Static(fem.Fixed("foot"), fem.Prescribed("top", x=0, y=-9), increments=6)
    touching, passing = (
        model_of(mesh, fem.NeoHookean(0.5), "axisymmetric", finite_strain=True, contacts=pairs).solve(step)
        for pairs in ([fem.Contact("skin", friction=0.3)], [])
    )

    def clearance(result):
        """The least between the two flanks of the outer fold, which are mirror images."""
        lower, upper = (np.linspace((11.6, 6), (15.6, end), 21)[2:-1] for end in (3, 9))
        return np.min(
            upper[:, 1] - lower[:, 1] + result.probe("displacement_y", upper) - result.probe("displacement_y", lower)
        )

    assert clearance(passing) < -0.2
    assert clearance(touching) == pytest.approx(0, abs=0.05)
    assert touching.reaction("foot").force[1] > 1.5 * passing.reaction("foot").force[1]


def test_a_deck_s_pair_of_one_surface_is_self_contact(tmp_path):
    step = fem.Static(fem.Fixed("foot"), fem.Pressure("back", 5))
    deck = model_of(clip(0.05), SOFT, contacts=[fem.Contact("lower", "upper")]).write_deck(tmp_path / "u.inp", step)
    expected = fem.Deck(deck).solve().result.field("displacement")
    text = deck.read_text()
    assert "lower,upper" in text
    deck.write_text(text.replace("lower,upper", "skin,"))
    assert fem.Deck(deck).solve().result.field("displacement") == pytest.approx(expected, abs=3e-4)
    with pytest.raises(fem.InputError, match="CalculiX has no self-contact"):
        model_of(clip(0.05), SOFT, contacts=[fem.Contact("skin")]).write_deck(deck, step)


def test_a_tie_needs_two_faces():
    with pytest.raises(fem.InputError, match="tied to itself"):
        fem.Tie("skin", "skin")
