"""Supports, constraints and remote points, and the refusal of a body that is free to move."""

import numpy as np
import pytest
from pytest import approx

import fem
from fem.handbook.cylinders import lame_stresses
from geometries.outline import Outline
from tests.meshes import STEEL, block, mirrors, model_of, rod, two_bars

E, NU = STEEL.young, STEEL.poisson
INERTIA = np.pi * 10**4 / 4


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("rigid", [False, True])
def test_a_remote_point_bends_a_rod(solver, rigid):
    tip = fem.RemotePoint("right", at=(0, 0, 100), rigid=rigid)
    model = fem.Model(rod(), fem.Elastic(E, 0), solver=solver)
    result = model.solve(fem.Static(fem.Fixed("left"), fem.Moment(tip, (0, 1e5, 0))))
    angle = 1e5 * 60 / (E * INERTIA)
    assert result.remote_motion(tip) == approx([angle * (30 + 40), 0, 0, 0, angle, 0], rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_a_shaft_rests_in_two_bearings_that_tilt(solver):
    left, right = fem.RemotePoint("left"), fem.RemotePoint("right")
    step = fem.Static(fem.Fixed(left, "x y z rz"), fem.Fixed(right, "xy"), fem.Moment(right, (6e4, 0, 0)))
    result = fem.Model(rod(), STEEL, solver=solver).solve(step)
    assert result.reaction("left").force == approx([0, -1000, 0], abs=1e-2)
    assert result.reaction("left").moment == approx([0, 0, 0], abs=1)
    assert result.probe("stress_zz", (0, 10, 30)) == approx(3e4 * 10 / INERTIA, rel=0.01)


def test_a_remote_point_can_be_turned():
    tip = fem.RemotePoint("right", rigid=True)
    result = fem.Model(rod(), STEEL).solve(fem.Static(fem.Fixed("left"), fem.Prescribed(tip, rz="0.1 deg")))
    assert result.reaction("right").moment[2] == approx(STEEL.shear_modulus * 2 * INERTIA * np.radians(0.1) / 60, 2e-3)


def test_a_plug_slides_in_a_round_seat():
    loads = fem.Sliding("skin"), fem.Fixed(fem.RemotePoint("left"), "z rz"), fem.Pressure("right", 70)
    results = [fem.Model(rod(length=20, size=size), STEEL).solve(fem.Static(*loads)) for size in (5, 2)]
    coarse, fine = (np.abs(result.field("stress")[:, :3] - [-30, -30, -70]).max() for result in results)
    assert fine < coarse < 0.01 * 70  # the mesh's normals are only near the seat's own


def test_an_equation_gears_two_motions():
    mesh = block("hexahedron")
    end, side = fem.RemotePoint("x1"), fem.RemotePoint("y1")
    step = fem.Static(*mirrors(mesh), fem.Equation([(1, end, "x"), (-2, side, "y")]), fem.Force(end, (30, 0, 0)))
    result = fem.Model(mesh, STEEL).solve(step)
    assert np.allclose(result.field("stress")[:, :3], [15, 15, 0], atol=1e-6)


def test_an_equation_may_have_a_value():
    mesh = block("quad")
    a, b = mesh.nodes("x1")[:2]
    result = model_of(mesh).solve(fem.Static(fem.Fixed("x0"), fem.Equation([(2, a, "x"), (-1, b, "y")], 0.01)))
    assert 2 * result.field("displacement")[a, 0] - result.field("displacement")[b, 1] == approx(0.01)


def test_a_sector_answers_for_the_ring():
    turn = np.array([np.cos(np.pi / 6), np.sin(np.pi / 6)])
    with fem.Cad() as cad:
        Outline((10, 0)).to((20, 0)).to(20 * turn, (0, 0)).to(10 * turn).to((10, 0), (0, 0)).face(cad.occ)
        cad.name("first", "edge", y=0)
        cad.name("second", "edge", lambda x, y: abs(x * turn[1] - y * turn[0]) < 1e-6)
        cad.name("bore", "edge", lambda x, y: np.hypot(x, y) < 10.001)
        cad.name("pin", "point", x=20)
        cad.match("first", "second", 30)
        mesh = cad.mesh(0.5)
    model, loads = model_of(mesh), (fem.Fixed("pin", "y"), fem.Pressure("bore", 10))
    result = model.solve(fem.Static(fem.Cyclic("first", "second", 12), *loads))
    assert result.probe("stress_yy", (15, 0)) == approx(lame_stresses(15, 10, 20, 10).hoop, rel=2e-3)
    with pytest.raises(fem.InputError, match="turned by 1/10"):
        model.solve(fem.Static(fem.Cyclic("first", "second", 10), *loads))


@pytest.mark.parametrize(
    ("supports", "motion"),
    [
        ([], "translation along x, translation along y, translation along z, rotation about x"),
        ([fem.Sliding("skin"), fem.Symmetry("left")], "nothing stops rotation about z\\."),
        ([fem.Sliding("skin")], "translation along z or rotation about z"),
        ([fem.Fixed("left", "xy")], "translation along z, rotation about x.* or rotation about y"),
        ([fem.Fixed(fem.RemotePoint("right"), "x y z rx rz")], r"rotation about y through \(0, 0, 60\)"),
    ],
)
def test_a_free_motion_is_named(supports, motion):
    with pytest.raises(fem.InputError, match=motion):
        fem.Model(rod(), STEEL).solve(fem.Static(*supports, fem.Pressure("right", 1)))


def test_a_loose_body_is_named():
    with pytest.raises(fem.InputError, match="The body 'hard' is free to move"):
        fem.Model(two_bars(joined=False), STEEL).solve(fem.Static(fem.Fixed("x0")))


def test_a_hinge_between_two_bodies_is_found():
    points = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 1), (2, 2), (1, 2)]
    mesh = fem.Mesh(points, {"quad": [(0, 1, 2, 3), (2, 4, 5, 6)]}).named("wall", "edge", lambda x, y: x == 0)
    with pytest.raises(fem.InputError, match=r"rotation about z through \(1, 1\)"):
        model_of(mesh).solve(fem.Static(fem.Fixed("wall")))


def test_contradicting_supports_are_refused():
    with pytest.raises(fem.InputError, match="'x0' and 'y0' contradict"):
        model_of(block("quad")).solve(fem.Static(fem.Fixed("x0"), fem.Prescribed("y0", x=1)))


def test_a_curved_face_is_no_plane_of_symmetry():
    with pytest.raises(fem.InputError, match="not flat"):
        fem.Model(rod(), STEEL).solve(fem.Static(fem.Symmetry("skin")))
