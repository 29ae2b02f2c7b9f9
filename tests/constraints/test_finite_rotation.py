"""Remote points at finite rotation."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.spatial.transform import Rotation

import fem
from fem.constraints.couplings import coupling_of
from fem.core.arrays import in_space
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly
from fem.elements.finite_strain import FiniteStrainSolid
from fem.loads.follower import add_load_stiffness, follower_force
from tests.meshes import model_of
from tests.shapes import annulus, grid, said, sheet, strip

BEAM = fem.Elastic(200e3, 0, density=8e-9)
BENDING = 200e3 * 2**3 / 12  # of a strip 2 high and 1 thick
either_coupling = pytest.mark.parametrize("rigid", [True, False])


def box(dim):
    return grid(*[(0, 6, 2), (0, 2, 1), (0, 3, 1)][:dim])


def slender(cells=10, finite_strain=True):
    """Long cells lock as they curl, so a large deflection needs more."""
    return sheet(strip(100, 2, cells), BEAM, finite_strain=finite_strain)


def differenced(function, at, direction, step=1e-6):
    return (function(at + step * direction) - function(at - step * direction)) / (2 * step)


@either_coupling
@pytest.mark.parametrize("dim", [2, 3])
def test_a_couplings_derivatives_match_finite_differences(dim, rigid):
    point = fem.RemotePoint("x1", at=(9, 4, -1 * (dim == 3)), rigid=rigid)
    dofs = DofMap(model_of(box(dim), finite_strain=True), [point])
    coupling = coupling_of(point, dofs)
    random = np.random.default_rng(0)
    displacement, direction = random.standard_normal((2, dofs.size))
    turned = coupling.turned(dofs, displacement)
    multipliers = random.standard_normal(len(turned.left_sides))
    at_rest = coupling.turned(dofs, 0 * displacement).matrix
    assert at_rest.toarray() == pytest.approx(coupling.equations(dofs).matrix.toarray(), abs=1e-12)
    slopes = differenced(lambda u: coupling.turned(dofs, u).left_sides, displacement, direction)
    assert turned.matrix @ direction == pytest.approx(slopes, abs=1e-7)
    forces = differenced(lambda u: multipliers @ coupling.turned(dofs, u).matrix, displacement, direction)
    assert turned.stiffness(multipliers) @ direction == pytest.approx(-forces, abs=1e-7)


def test_a_moments_load_stiffness_matches_finite_differences():
    point = fem.RemotePoint("x1")
    dofs = DofMap(model_of(box(3), finite_strain=True), [point])
    assembly = Assembly(dofs, FiniteStrainSolid, np.zeros(1))
    followers = fem.Moment(point, (1, -2, 3)).followers(assembly)
    displacement, direction = np.random.default_rng(0).standard_normal((2, dofs.size))
    stiffness = assembly.pattern.zeros()
    add_load_stiffness(followers, dofs, displacement, stiffness)
    change = differenced(lambda u: follower_force(followers, dofs, u), displacement, direction)
    assert stiffness @ direction == pytest.approx(-change, abs=1e-7)


@either_coupling
@pytest.mark.parametrize("vector", [(0, 0, 7.0), (1.2, -2.0, 0.9)])
@pytest.mark.slow
def test_a_body_that_a_point_turns_has_no_stress(vector, rigid):
    mesh = box(3 if vector[0] else 2)
    place = np.array([-2, 1, 0])
    point = fem.RemotePoint("x0", at=place, rigid=rigid)
    motion = dict(zip(("rx", "ry", "rz"), vector, strict=True)) | {"z": 0} if vector[0] else {"rz": vector[2]}
    result = model_of(mesh, finite_strain=True).solve(fem.Static(fem.Prescribed(point, x=0, y=0, **motion)))
    arms = in_space(result.mesh.points) - place
    assert result.field("displacement") == pytest.approx(Rotation.from_rotvec(vector).apply(arms) - arms, abs=1e-7)
    assert result.field("von_mises").max() < 1e-3


@either_coupling
@pytest.mark.slow
def test_an_end_moment_rolls_a_cantilever_into_a_half_circle(rigid):
    tip = fem.RemotePoint("x1", rigid=rigid)
    result = slender(30).solve(fem.Static(fem.Fixed("x0"), fem.Moment(tip, np.pi * BENDING / 100), increments=8))
    x, y, *_, angle = result.remote_motion("x1")
    assert (x, y, angle) == pytest.approx((-100, 200 / np.pi, np.pi), rel=5e-3)


@either_coupling
@pytest.mark.slow
def test_a_force_on_an_arm_bends_a_cantilever_as_the_elastica_does(rigid):
    force = 3 * BENDING / 100**2
    tip = fem.RemotePoint("x1", at=(130, 0), rigid=rigid)
    result = slender(30).solve(fem.Static(fem.Fixed("x0"), fem.Force(tip, (0, force)), increments=4))
    elastica = solve_bvp(
        lambda _, y: np.array([y[1], -force / BENDING * np.cos(y[0]), np.cos(y[0]), np.sin(y[0])]),
        lambda root, end: np.array([root[0], root[2], root[3], BENDING * end[1] - force * 30 * np.cos(end[0])]),
        np.linspace(0, 100, 50),
        np.zeros((4, 50)),
        tol=1e-8,
    )
    angle, _, x, y = elastica.y[:, -1]
    motion = result.remote_motion("x1")
    assert motion[[0, 1, 5]] == pytest.approx([x + 30 * np.cos(angle) - 130, y + 30 * np.sin(angle), angle], rel=5e-3)
    assert result.reaction("x0").moment[2] == pytest.approx(-force * (130 + motion[0]), rel=1e-6)
    assert not result.warnings


@either_coupling
@pytest.mark.slow
def test_loads_on_a_turned_point_balance_in_the_deformed_state(rigid):
    model = fem.Model(grid((0, 30, 3), (-1, 1, 1), (-1.5, 1.5, 1)), BEAM, finite_strain=True)
    root = fem.RemotePoint("x0", at=(-5, 1, 0), rigid=rigid)
    tip = fem.RemotePoint("x1", at=(35, 4, 2), rigid=rigid)
    force, moment = np.array([50.0, 200, -300]), np.array([9000.0, -2000, 4000])
    turn = fem.Prescribed(root, x=0, y=0, z=0, rx=0.4, ry=1.1, rz=-0.9)
    result = model.solve(fem.Static(turn, fem.Force(tip, force), fem.Moment(tip, moment), increments=4))
    reaction = result.reaction("x0")
    assert reaction.force == pytest.approx(-force, rel=1e-6)
    assert reaction.moment == pytest.approx(
        -moment - np.cross(tip.at + result.remote_motion("x1")[:3], force), rel=1e-5
    )


@pytest.mark.slow
def test_a_loaded_crank_makes_a_whole_turn():
    model = fem.Model(box(3), BEAM, finite_strain=True)
    root = fem.RemotePoint("x0", rigid=True)
    force = np.array([0, 10.0, 20])
    turn = fem.Prescribed(root, x=0, y=0, z=0, rx=0, ry=0, rz="360 deg")
    result = model.solve(fem.Static(turn, fem.Force("x1", force), increments=12))
    tip = np.add((6, 1, 1.5), result.probe("displacement", (6, 1, 1.5)))
    assert result.reaction("x0").moment == pytest.approx(-np.cross(tip, force), abs=2e-3)


@pytest.mark.slow
def test_a_core_turns_a_ring_in_a_rigid_bore_against_friction():
    core = fem.RemotePoint("in", rigid=True)
    bore = fem.RigidCylinder((0, 0), "z", 19.98, hollow=True)
    model = model_of(
        annulus(10, 20), fem.Elastic(200e3, 0.3), contacts=[fem.Contact("out", bore, friction=0.1)], finite_strain=True
    )
    result = model.solve(
        fem.Static(fem.Fixed(core)), fem.Static(fem.Prescribed(core, x=0, y=0, rz="90 deg"), increments=6)
    )
    lame, shear = 200e3 * 0.3 / (1.3 * 0.4), 200e3 / 2.6
    pressure = 0.02 / 15 * 2 * (lame + shear + shear / 4)  # u = A (r - 100/r)
    assert result.reaction("in").moment[2] == pytest.approx(0.1 * pressure * 2 * np.pi * 400, rel=0.01)


@either_coupling
@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_load_on_a_rigid_arm_lowers_a_columns_buckling_load(finite_strain, rigid):
    # k L tan(k L) = L/a, with a = L: the first root is 0.86033
    tip = fem.RemotePoint("x1", at=(200, 0), rigid=rigid)
    model = slender(10, finite_strain)
    buckling = model.buckling(fem.Static(fem.Fixed("x0"), fem.Force(tip, (-0.5, 0))), count=1)
    assert 0.5 * buckling.factors[0] == pytest.approx(0.86033**2 * BENDING / 100**2, rel=2e-3)


@pytest.mark.filterwarnings("ignore::fem.ModelWarning")
@pytest.mark.parametrize("fraction", [0.9, 1.1])
def test_a_column_past_that_load_is_called_unstable(fraction):
    tip = fem.RemotePoint("x1", at=(200, 0), rigid=True)
    result = slender().solve(fem.Static(fem.Fixed("x0"), fem.Force(tip, (-fraction * 0.74 * BENDING / 100**2, 0))))
    assert bool(said(result, "unstable")) == (fraction > 1)


@pytest.mark.slow
def test_turning_a_part_leaves_its_prestressed_modes():
    root = fem.RemotePoint("x0", rigid=True)
    tip = fem.RemotePoint("x1", at=(150, 0))
    answers = []
    for angle in (0, 1.0):
        held = fem.Prescribed(root, x=0, y=0, rz=angle)
        push = -0.5 * np.array([np.cos(angle), np.sin(angle)])
        steps = fem.Static(held, increments=5), fem.Static(held, fem.Force(tip, push))
        answers.append(slender(5).modes(*steps, count=2).frequencies)
    assert answers[1] == pytest.approx(answers[0], rel=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fem.ModelWarning")
def test_turning_a_solid_leaves_its_buckling_load():
    model = fem.Model(grid((0, 40, 4), (-1, 1, 1), (-1.5, 1.5, 1)), BEAM, finite_strain=True)
    root = fem.RemotePoint("x0", rigid=True)
    tip = fem.RemotePoint("x1", at=(60, 0, 0))
    factors = []
    for vector in (np.zeros(3), np.array([0.5, 1.2, -0.7])):
        held = fem.Prescribed(root, x=0, y=0, z=0, rx=vector[0], ry=vector[1], rz=vector[2])
        loads = fem.Force(tip, Rotation.from_rotvec(vector).apply((-10, 0, 0))), fem.Pressure("x1", 0.5)
        factors.append(model.buckling(fem.Static(held, increments=5), fem.Static(held, *loads), count=2).factors)
    assert factors[1] == pytest.approx(factors[0], rel=1e-4)
