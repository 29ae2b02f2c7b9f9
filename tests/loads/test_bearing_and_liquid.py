"""Bearing loads and the pressure of a liquid."""

from functools import cache

import numpy as np
import pytest

import fem
from benchmarks.lug import hoop_stress, lug_mesh
from fem.core.arrays import in_space
from tests.meshes import STEEL, block, rod
from tests.shapes import annulus, grid, said, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
lug = cache(lug_mesh)


def nodal_forces(mesh, load):
    dofs = fem.DofMap(sheet(mesh) if mesh.dim == 2 else fem.Model(mesh, STEEL))
    return in_space(dofs.nodal(load.force(dofs)))


@cache
def clevis():
    """Two rings on the z axis, with bores of radius 5 and 6 and lengths of 4 and 8; and a third beside them."""
    with fem.Cad() as cad:
        for x, z, length, radius in [(0, 0, 4, 5), (0, 20, 8, 6), (40, 0, 4, 5)]:
            ring = cad.occ.addCylinder(x, 0, z, 0, 0, length, 10)
            cad.occ.cut([(3, ring)], [(3, cad.occ.addCylinder(x, 0, z, 0, 0, length, radius))])
        cad.name("coaxial", "face", lambda x, y, z: np.hypot(x, y) < 6.01)
        cad.name("apart", "face", lambda x, y, z: np.minimum(np.hypot(x, y), np.hypot(x - 40, y)) < 5.01)
        return cad.mesh(5)


@pytest.mark.parametrize("solid", [False, True])
@pytest.mark.parametrize("order", [1, 2])
def test_the_resultant_is_exact_and_passes_through_the_middle(solid, order):
    axis = (1, 2, 2) if solid else "z"
    shift = np.array([30, -7, 11 * solid])
    mesh = lug(9, solid=solid, order=order).moved(shift, degrees=50, axis=axis)
    turn = fem.core.arrays.rotation_matrix(fem.core.units.direction(axis, "axis"), np.radians(50))
    value = turn @ (700, -300, 0)
    forces = nodal_forces(mesh, fem.Bearing("bore", value))
    assert forces.sum(axis=0) == pytest.approx(value, abs=1e-9)
    middle = shift + 5 * solid * turn[:, 2]
    assert np.cross(in_space(mesh.points) - middle, forces).sum(axis=0) == pytest.approx([0, 0, 0], abs=1e-7)
    is_behind = (in_space(mesh.points) - shift) @ value < -0.7 * 15 * np.linalg.norm(value)
    assert np.abs(forces[is_behind]).max() < 1e-6


@pytest.mark.parametrize("backend", ["core", "scikit-fem"])
def test_a_whole_lug_has_the_reference_hoop_stress(backend):
    model = fem.Model(lug(1), fem.Elastic(210e3, 0.3), formulation="plane_stress", thickness=10, backend=backend)
    result = model.solve(fem.Static(fem.Fixed("root"), fem.Bearing("bore", ("20 kN", 0))))
    assert hoop_stress(result, np.arange(181.0)).max() == pytest.approx(208.0, rel=0.01)  # by NGSolve
    assert not result.warnings
    assert "up to 84.88 MPa, on a diameter of 30 mm" in result.description["notes"][0]


@pytest.mark.parametrize("cut", [fem.Symmetry("cut"), fem.Fixed("cut", "y")])
def test_a_solid_half_model_takes_half_the_force(cut):
    model = fem.Model(lug(4, half=True, solid=True), fem.Elastic(210e3, 0.3))
    result = model.solve(fem.Static(cut, fem.Fixed("root"), fem.Bearing("bore", (10e3, 0, 0))))
    assert result.reaction("root").force[0] == pytest.approx(-10e3, rel=1e-7)
    assert result.probe("displacement_x", (15, 0, 5)) == pytest.approx(0.04525, rel=0.02)  # that of plane stress
    assert bool(said(result, "half model")) == isinstance(cut, fem.Fixed)


def test_coaxial_bores_share_the_force_by_their_areas():
    forces = nodal_forces(clevis(), fem.Bearing("coaxial", (0, 680, 0)))
    is_first = clevis().points[:, 2] < 10
    assert forces.sum(axis=0) == pytest.approx([0, 680, 0], abs=1e-9)
    assert forces[is_first, 1].sum() == pytest.approx(680 * 20 / (20 + 48), rel=2e-3)


def test_a_journal_is_pressed_from_the_other_side_and_an_axial_part_is_told():
    load = fem.Bearing("skin", (100, 0, 40))
    forces = nodal_forces(rod(size=10), load)
    assert forces.sum(axis=0) == pytest.approx([100, 0, 40], abs=1e-9)
    assert np.abs(forces[rod(size=10).points[:, 0] > 7, 0]).max() < 1e-9
    assert said(fem.Model(rod(size=10), STEEL).solve(fem.Static(fem.Fixed("left"), load)), "40 N along the axis")


def test_a_part_of_a_bore_gives_the_force_with_a_warning_or_is_refused():
    mesh = annulus(10, 20).named("upper", "edge", lambda x, y: (np.hypot(x, y) < 10.01) & (y > -1e-9))
    result = sheet(mesh).solve(fem.Static(fem.Fixed("out"), fem.Bearing("upper", (50, 50))))
    assert result.reaction("out").force == pytest.approx([-50, -50, 0], abs=1e-6)
    assert said(result, "crest is moved")
    for value in [(50, 0), (0, -50)]:
        with pytest.raises(fem.InputError, match="lacks the side"):
            nodal_forces(mesh, fem.Bearing("upper", value))


def test_what_is_no_cylinder_is_refused():
    ring = annulus(10, 20)
    ellipse = fem.Mesh(ring.points * [1, 1.2], ring.cells, ring.regions)
    tube = rod(bore=5)
    cone = fem.Mesh(tube.points * (1 + tube.points[:, 2:] / 200 * [1, 1, 0]), tube.cells, tube.regions)
    square = block("quad9", (1, 1, 1))
    for mesh, region in [(ellipse, "in"), (cone, "bore"), (tube, "left"), (clevis(), "apart"), (square, "outside")]:
        with pytest.raises(fem.InputError, match="needs a cylinder"):
            nodal_forces(mesh, fem.Bearing(region, (1, 0)))


def test_a_bearing_load_must_share_the_symmetry_and_cannot_reverse():
    with pytest.raises(fem.InputError, match="pushes across the plane of symmetry"):
        sheet(lug(4, half=True)).solve(fem.Static(fem.Symmetry("cut"), fem.Fixed("root"), fem.Bearing("bore", (1, 1))))
    with pytest.raises(fem.InputError, match="no negative factor"):
        fem.Bearing("in", (1, 0)).with_amplitude([(0, 0), (1, -1)])
    pulse = fem.Bearing("in", (10, 0)).with_amplitude([(0, 0), (0.5, 3), (1, 1)])
    result = sheet(annulus(10, 20)).solve(fem.Static(fem.Fixed("out"), pulse))
    assert [state.reaction("out").force[0] for state in result.history] == pytest.approx([-30, -10])


@pytest.mark.parametrize(
    ("region", "held", "value", "warns"),
    [("bore", "left", (5, 0, 0), True), ("bore", "left", (0, 0, 5), False), ("skin", "left", (5, 0, 0), False)],
)
def test_a_force_across_a_bore_is_warned_of(region, held, value, warns):
    result = fem.Model(rod(20, bore=5, size=10), STEEL).solve(fem.Static(fem.Fixed(held), fem.Force(region, value)))
    assert bool(said(result, 'type = "bearing"')) == warns


def test_a_force_on_a_fillet_is_not_warned_of():
    result = sheet(annulus(10, 20, 90, 8)).solve(fem.Static(fem.Fixed("out"), fem.Force("in", (5, 5))))
    assert not result.warnings


def test_a_liquid_presses_on_a_wall_below_its_surface_only():
    wall = grid((0, 100, 1), (0, 3000, 15))
    water = fem.Hydrostatic("x0", "1000 kg/m^3", (0, "2 m"), (0, "-9.81 m/s^2"))
    result = sheet(wall).solve(fem.Static(fem.Fixed("y0"), water))
    thrust = 9.81e-6 * 2000**2 / 2
    assert result.reaction("y0").force[0] == pytest.approx(-thrust)
    assert result.reaction("y0").moment[2] == pytest.approx(thrust * 2000 / 3)
    assert "2000 mm deep" in result.description["notes"][0]


def test_mistakes_in_a_liquid_are_told():
    with pytest.raises(fem.InputError, match="beyond any liquid"):
        fem.Hydrostatic("x0", 1000, (0, 0), (0, -9810))
    result = sheet(grid((0, 1, 1), (0, 1, 1))).solve(
        fem.Static(fem.Fixed("y0"), fem.Hydrostatic("x0", 1e-9, (0, 5), (0, 9.81)))
    )
    assert said(result, "lies above its liquid")
    assert said(result, "is in mm/s^2")
