"""A tie across a gap or an overlap carries it as a rigid offset."""

import numpy as np
import pytest

import fem
from tests.meshes import STEEL, block, model_of
from tests.shapes import annulus, grid, said, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
PAIRINGS = [
    ("quad", "triangle"),
    ("triangle6", "quad8"),
    ("hexahedron", "tetra"),
    ("tetra10", "tetra10"),
    ("tetra10", "hexahedron20"),
]


def tied_blocks(upper, lower, gap, taper=0.0, formulation="plane_stress"):
    """Two blocks along y, with a gap that grows by `taper` along x."""
    top = block(upper, (2, 1, 1), (3, 1, 2)).renamed(y0="sole", y1="top", x0="upper_x0", x1="upper_x1")
    points = top.points.copy()
    points[:, 1] += 1 + gap + taper * points[:, 0]
    top = fem.Mesh(points, {cells.type.name: cells.nodes for cells in top.blocks}, top.regions)
    mesh = fem.join({"upper": top, "lower": block(lower, (2, 1, 1), (2, 1, 1)).renamed(y1="seat")})
    return model_of(mesh, STEEL, formulation, contacts=[fem.Tie("sole", "seat", within=0.6)])


@pytest.mark.parametrize(("gap", "taper"), [(0.2, 0.1), (-0.1, 0.0)])
@pytest.mark.parametrize(("upper", "lower"), PAIRINGS)
def test_a_rigid_rotation_passes_exactly_and_moments_balance(upper, lower, gap, taper):
    model = tied_blocks(upper, lower, gap, taper)
    points = model.mesh.points
    dim = model.mesh.dim
    spin = 1e-3 * np.array([[0, -3, 2], [3, 0, -1], [-2, 1, 0]])[:dim, :dim]
    turn = {
        axis: lambda *place, row=row: np.tensordot(row, place[:dim], 1) for axis, row in zip("xyz", spin, strict=False)
    }
    turned = model.solve(fem.Static(fem.Prescribed("y0", **turn)))
    assert turned.field("displacement")[:, :dim] == pytest.approx(points @ spin.T, abs=1e-9)

    force = np.array([10.0, 0, 7 * (dim == 3)])
    loaded = model.solve(fem.Static(fem.Fixed("y0"), fem.Force("top", force[:dim])))
    centre = [1, 2 + gap + taper, 0.5 * (dim == 3)]
    assert loaded.reaction("y0").moment == pytest.approx(-np.cross(centre, force), abs=1e-5)
    assert not said(loaded, "spans a gap")


def test_a_ring_turns_freely_with_the_ring_inside_it():
    mesh = fem.join({"hub": annulus(5, 10, around=9), "rim": annulus(10.5, 15, around=13, prefix="rim_")})
    model = sheet(mesh, contacts=[fem.Tie("rim_in", "out", within=1)])
    result = model.solve(fem.Static(fem.Prescribed("in", x=lambda x, y: -1e-3 * y, y=lambda x, y: 1e-3 * x)))
    assert result.peak("von_mises").value < 1e-5


@pytest.mark.parametrize(
    ("upper", "lower", "formulation"), [("quad8", "triangle6", "axisymmetric"), ("tetra10", "hexahedron20", None)]
)
def test_a_uniform_pressure_passes_a_gap(upper, lower, formulation):
    model = tied_blocks(upper, lower, 0.2, formulation=formulation)
    guides = [fem.Symmetry(name) for name in ("x0", "upper_x0", "y0", "z0")[: model.mesh.dim + 1]]
    result = model.solve(fem.Static(*guides, fem.Pressure("top", 50)))
    assert result.field("von_mises") == pytest.approx(50, rel=1e-6)


def test_a_cantilever_bends_as_if_its_gap_were_rigid():
    tip = grid((52, 100, 12), (-1, 1, 1)).renamed(x0="root", x1="tip", y0="low", y1="high")
    mesh = fem.join({"a": grid((0, 50, 12), (-1, 1, 1)), "b": tip})
    model = fem.Model(mesh, fem.Elastic(2e5, 0), formulation="plane_stress", contacts=[fem.Tie("root", "x1", within=3)])
    result = model.solve(fem.Static(fem.Fixed("x0"), fem.Force("tip", (0, 1))))
    by_castigliano = (100**3 - 50**3 + 48**3) / (3 * 2e5 * 2**3 / 12)
    assert result.mean("displacement_y", "tip") == pytest.approx(by_castigliano, rel=2e-3)


def test_a_narrow_ring_twists_by_the_moment_of_its_load_across_a_gap():
    """Timoshenko's ring under a uniform twisting moment M turns by M R^2 / (E I)."""
    outer = grid((1002, 1004, 2), (-2, 2, 3)).renamed(x0="bore", x1="rim", y0="low", y1="high")
    mesh = fem.join({"inner": grid((996, 998, 2), (-2, 2, 2)), "outer": outer})
    model = fem.Model(mesh, fem.Elastic(2e5, 0), formulation="axisymmetric", contacts=[fem.Tie("bore", "x1", within=5)])
    result = model.solve(fem.Static(fem.Fixed("x0", "y"), fem.Force("rim", (0, 1))))
    twist = 8 / (2 * np.pi * 1000) * 1000**2 / (2e5 * 4 * 4**3 / 12)
    assert result.mean("displacement_y", "rim") == pytest.approx(8 * twist, rel=2e-3)
