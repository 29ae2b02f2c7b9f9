"""What the viewer shows and reads, without a window."""

from dataclasses import replace

import numpy as np
import pytest

import fem
from fem.post.fields import FIELDS, Field
from fem.view.state import State
from fem.view.symmetry import copies_of
from fem.view.whole import whole_part
from tests.meshes import PLANE, SOLID, STEEL, block, moved, rod, two_bars
from tests.viewed import eighth, known, modes

X, Y, Z = np.eye(3)
QUARTERS = {"first": "y0", "second": "x0", "sectors": 4, "axis": [0, 0, 1], "origin": [0, 0, 0]}


def state_of(result, field="von_mises", **options):
    return State(result, fem.Picture("", field, **options))


def read(state, through, eye):
    state.probe(np.array(through, dtype=float), eye)
    return state.spot.value(state.solution, state.frame, state.field)


def area(state):
    first, second, third = state.whole.faces.points[state.whole.faces.corners.T]
    return np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2


def test_a_mirrored_half_reads_as_the_model_of_the_whole():
    loads = fem.Fixed("y0"), fem.Pressure("y1", 10)
    half = fem.Model(block("hexahedron20"), STEEL).solve(fem.Static(fem.Symmetry("x0"), *loads))
    whole = fem.Model(block("hexahedron20", (4, 1, 1), (4, 2, 2), -2), STEEL).solve(fem.Static(*loads))
    for field in ("von_mises", "stress_xy", "stress_xz", "stress_yz", "strain_xy", "displacement_x"):
        expected = whole.probe(field, (-1.7, 0.2, 1))
        assert read(state_of(half, field), (-1.7, 0.2, 5), Z) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("cell", SOLID)
def test_the_skin_is_closed_and_has_no_inner_faces(cell):
    state = state_of(known(block(cell), *map(fem.Symmetry, ("x0", "y0", "z0"))))
    assert area(state) == pytest.approx(40)
    state.set_cut((-0.7 * X, X))
    assert area(state) == pytest.approx(8 + 8 * 1.3, rel=1e-4)
    state.toggle_copies()
    assert area(state) == pytest.approx(10)


@pytest.mark.parametrize("cell", PLANE)
def test_a_section_is_revolved_and_cut(cell):
    state = state_of(known(block(cell), fem.Symmetry("x0"), fem.Symmetry("y0"), formulation="axisymmetric"))
    assert area(state) == pytest.approx(16 * np.pi, rel=2e-3)
    state.cut_across(2)
    assert area(state) == pytest.approx(8 * np.pi + 8, rel=2e-3)
    state.set_cut((0.3 * Y, Y))
    assert area(state) == pytest.approx((8 + 4 * 1.3) * np.pi, rel=2e-3)


@pytest.mark.parametrize("kind", ["mirrored", "cyclic"])
def test_components_are_right_on_copies_that_are_cut_and_deformed(kind):
    result = eighth() if kind == "mirrored" else known(block("tetra10", (1, 1, 1)), cyclic=QUARTERS)
    state = state_of(result, "stress_xy", cut=((0, 0, 0.4), "z"))
    x, y, _ = state.whole.faces.points.T
    assert state.whole.values == pytest.approx(x * y, abs=0.07)  # colours are linear between nodes
    assert state.limits == pytest.approx((-np.abs(x).max(), np.abs(x).max()))
    state.gain = 500  # which makes the part half as large again
    assert read(state, (-1.2, 0.45, 9), Z) == pytest.approx(-0.8 * 0.3)
    assert state.spot.place(result, 0, 500) == pytest.approx([-1.2, 0.45, 0.6], abs=1e-5)
    assert "stress xy = -0.24 MPa at (-0.8, 0.3, 0.39999" in state.reading
    state.choose_field("displacement_x")
    assert "displacement x = -0.0008 mm" in state.reading


def test_a_revolved_model_reads_radial_axial_and_hoop():
    result = known(block("quad8"), fem.Symmetry("y0"), formulation="axisymmetric")
    state = state_of(result, "stress_xy", cut=((0, 0, -0.9), "z"))
    state.gain = 1000
    assert read(state, (-2.4, -1, 9), Z) == pytest.approx(-1.5 * 0.5, rel=2e-3)
    assert "stress xy (radial-axial)" in state.reading
    assert state.spot.place(result, 0, 1000) == pytest.approx([-2.4, -1, -1.8], abs=0.01)


def test_every_click_on_a_curved_bore_reads_what_probe_gives():
    result = known(rod(bore=4))
    state = state_of(result, cut=((0, 0, 0), "x"))
    for y in np.linspace(-9.9, 9.9, 15):
        assert read(state, (20, y, 31), X) == pytest.approx(result.probe("von_mises", state.spot.home))
        assert state.spot.home[1:] == pytest.approx([y, 31], abs=0.5)


def test_two_materials_keep_their_own_values_up_to_their_border():
    laws = {"soft": fem.Elastic(1000, 0), "hard": fem.Elastic(3000, 0)}
    result = fem.Model(two_bars(), laws).solve(fem.Static(fem.Fixed("x0"), fem.Pressure("x1", -3)))
    state = state_of(result, "strain_xx", cut=((0, 0, 0.43), "z"))
    assert set(state.whole.values.round(8)) == {0.001, 0.003}
    assert [read(state, (x, 0.5, 9), Z) for x in (0.9999, 1.0001)] == pytest.approx([0.003, 0.001])


def test_only_mirrors_that_close_up_are_used():
    def count(mesh, *supports):
        return len(copies_of(known(mesh, *supports, formulation="plane_stress")).transforms)

    square, mirrors = block("quad", (1, 1)), (fem.Symmetry("x0"), fem.Symmetry("y0"))
    assert count(square, *mirrors) == 4
    assert count(square, fem.Fixed("x0", "x"), fem.Sliding("y0")) == 1
    assert count(square, *mirrors, fem.Symmetry("y1")) == 4
    for degrees, copies in ((60, 6), (10, 36), (50, 2), (120, 2)):
        wedge = square.points @ [[1, 0], [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]]
        assert count(moved(square, wedge), *mirrors) == copies
    released = eighth()
    released.description["steps"].append({"conditions": [repr(fem.Symmetry("x0"))]})
    assert copies_of(released).words == "mirrored in 1 plane"


def test_the_hot_spot_is_the_peak_and_a_buried_one_is_uncovered():
    result = eighth()
    state = state_of(result)
    assert state.find_hot_spot(-X) @ [1, 1, 1] > 0
    assert (state.reading, state.cut) == ("Hot spot: von Mises stress = 6 MPa at (2, 1, 1)", None)
    data = result.frames[0].data
    inner = replace(
        result.frames[0], data={**data, "stress": (7 - data["stress"][:, :3].sum(1))[:, None] * np.eye(6)[0]}
    )
    state = state_of(replace(result, frames=(inner,)))
    eye = state.find_hot_spot(X)
    assert state.reading == "Hot spot: von Mises stress = 7 MPa at (0, 0, 0)"
    assert read(state, (0, 0, 0), eye) == pytest.approx(7)


def test_the_cut_flips_moves_and_stays_in_the_part():
    state = state_of(eighth())
    state.cut_across(0)
    state.move_cut(5)
    assert "Cut at x = 0.5 mm" in state.status
    state.cut_across(0)
    assert state.whole.faces.points[:, 0].min() == pytest.approx(0.5, abs=1e-5)
    state.move_cut(100)
    assert "Cut at x = 0.5 mm" in state.status
    state.cut_across(0)
    assert state.cut is None


def test_the_fields_come_from_the_data(monkeypatch):
    monkeypatch.setitem(FIELDS, "wear", Field("wear", "mm", lambda data: data["wear"]))
    result = eighth()
    assert not {"wear", "safety_factor", "stress", "contact_pressure"} & set(state_of(result).fields)
    result.frames[0].data["wear"] = result.mesh.points[:, 0]
    assert {"wear", "principal_stress_1", "stress_xz"} <= set(state_of(result).fields)


@pytest.mark.parametrize(
    ("analysis", "label", "unit"),
    [
        ("modal", "Mode 2: 162.7 Hz", "(relative)"),
        ("buckling", "Mode 2: factor 162.7", "(relative)"),
        ("harmonic", "Response at 162.7 Hz", "mm"),
    ],
)
def test_a_shape_is_labelled_and_made_visible(analysis, label, unit):
    state = state_of(modes(analysis), "displacement")
    state.step_frame(1)
    state.find_hot_spot(X)
    assert label in state.status
    assert f"= 6.4e-05 {unit} at" in state.reading
    assert 0.5 < state.scale * 6.4e-5 < 1


def test_a_frame_that_is_not_there_is_refused():
    with pytest.raises(fem.InputError, match="no frame 2"):
        modes().plot(frame=2)


def test_a_safety_that_soars_at_one_node_makes_no_weak_spot_beside_it():
    result = known(block("tetra10"))
    usage = np.where(np.arange(len(result.mesh.points)) == 0, 1e-6, 0.2)
    data = result.frames[0].data | {"fatigue_usage": usage}
    assert whole_part(result.mesh, data, "fatigue_safety", copies_of(result)).values.min() > 4
