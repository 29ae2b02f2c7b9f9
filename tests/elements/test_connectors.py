"""Pins, hinges, ball joints and rigid connectors, against statics and beam theory."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fem
from fem.core.arrays import place
from fem.dofs.dof_map import DofMap
from fem.elements.connectors.connector import connections_of
from fem.mesh.grids import from_grids
from tests.shapes import grid, said, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
BEAM = fem.Elastic(200e3, 0, density=8e-9)
BENDING = 200e3 * 2**3 / 12
TILT = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()


def prefixed(mesh, prefix):
    return fem.Mesh(mesh.points, mesh.cells, {f"{prefix}_{name}": region for name, region in mesh.regions.items()})


@cache
def two_beams(gap=0, dim=2):
    """Each 50 long, 2 high and 1 thick."""
    beams = {
        name: prefixed(grid(*[(start, start + 50, 10), (-1, 1, 1), (-0.5, 0.5, 1)][:dim]), name)
        for name, start in (("a", 0), ("b", 50 + gap))
    }
    return fem.join(beams)


def beams(*elements, gap=0, dim=2, **options):
    mesh = two_beams(gap, dim)
    return (sheet if dim == 2 else fem.Model)(mesh, BEAM, elements=elements, **options)


@cache
def rings(heights=(0, 6), tilted=True, degrees=360):
    """Tubes of radii 5 and 10 and a length of 4, about one axis. Tube k has the faces in_k and out_k."""
    tubes = {}
    for index, height in enumerate(heights):
        radii, angles, z = np.meshgrid([5, 7.5, 10], np.radians(np.linspace(0, degrees, 13)), [-2, 0, 2], indexing="ij")
        tube = from_grids([np.stack([radii * np.cos(angles), radii * np.sin(angles), z + height], -1)], "hexahedron27")
        tube = tube.named(f"in_{index}", "face", lambda x, y, z: np.hypot(x, y) < 5.01)
        tubes[f"tube_{index}"] = tube.named(f"out_{index}", "face", lambda x, y, z: np.hypot(x, y) > 9.99)
    mesh = fem.join(tubes)
    return fem.Mesh(mesh.points @ TILT.T, mesh.cells, mesh.regions) if tilted else mesh


@pytest.mark.parametrize("dim", [2, 3])
def test_a_hinge_between_two_cantilevers_passes_on_half_of_the_load_and_no_moment(dim):
    model = beams(fem.Hinge("a_x1", "b_x0", axis="z", name="knee"), dim=dim)
    result = model.solve(fem.Static(fem.Fixed("a_x0"), fem.Fixed("b_x1"), fem.Force("a_x1", (0, -2))))
    knee = result.connector("knee")
    assert knee.force == pytest.approx([0, 1, 0], abs=1e-6)
    assert knee.moment == pytest.approx([0, 0, 0], abs=1e-6)
    assert knee.angle == pytest.approx(-(50**2) / BENDING, rel=1e-3)
    assert "knee" in result.description["notes"][0] and not result.warnings


def test_a_hinges_torsion_spring_carries_an_overhang():
    model = beams(fem.Hinge("b_x0", "a_x1", torsion_stiffness=1e4))
    result = model.solve(fem.Static(fem.Fixed("a_x0"), fem.Force("b_x1", (0, -0.1))))
    assert result.mean("displacement_y", "b_x1") == pytest.approx(-0.1 * (100**3 / 3 / BENDING + 50**2 / 1e4), rel=1e-3)
    assert result.connector("hinge_1").moment[2] == pytest.approx(5)


def test_a_mechanism_names_its_body_its_axis_and_its_connector():
    model = beams(fem.Hinge("b_x0", "a_x1", name="knee"), fem.Hinge("a_x0", torsion_stiffness=1e5))
    with pytest.raises(fem.InputError, match=r"'b'.*about z through \(50, 0\) \(a mechanism of the hinge 'knee'\)"):
        model.solve(fem.Static(fem.Force("b_x1", (0, -1))))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_rigid_beam_carries_the_moment_of_an_overhang(dim):
    model = beams(fem.RigidBeam("a_x1", "b_x0"), gap=20, dim=dim)
    result = model.solve(fem.Static(fem.Fixed("a_x0"), fem.Force("b_x1", (0, -0.1))))
    flexibility = (120**3 - 70**3 + 50**3) / 3 / BENDING
    assert result.mean("displacement_y", "b_x1") == pytest.approx(-0.1 * flexibility, rel=2e-3)
    assert result.connector("rigid_beam_1").moment == pytest.approx([0, 0, -7], abs=1e-5)


def test_a_jib_on_a_hinge_and_a_stay_balances():
    elements = fem.Hinge("a_x0", name="foot"), fem.RigidLink("a_x1", ground=(10, 30), name="stay")
    result = beams(*elements).solve(fem.Static(fem.Fixed("b"), fem.Force("a_x1", (0, -3))))
    assert result.connector("stay").tension == pytest.approx(5)
    assert result.reaction("foot").force == pytest.approx([4, 0, 0], abs=1e-7)
    assert imbalance(result) < 1e-7


def imbalance(result):
    rows = result.description["balance"][-1]["rows"]
    return np.abs(np.sum([[*row["force"], *row["moment"]] for row in rows], axis=0)).max()


@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_sprung_hinge_to_the_ground_counts_once_in_the_balance(finite_strain):
    model = beams(fem.Hinge("a_x0", torsion_stiffness=1e4, name="foot"), finite_strain=finite_strain)
    result = model.solve(fem.Static(fem.Fixed("b"), fem.Moment("a_x1", 30)))
    assert result.reaction("foot").moment[2] == pytest.approx(-30, rel=1e-5)
    assert imbalance(result) < 1e-4


def test_a_ball_joint_passes_on_no_moment():
    model = beams(fem.BallJoint("a_x1", "b_x0"), dim=3)
    result = model.solve(
        fem.Static(fem.Fixed("a_x0"), fem.Fixed("b_x1"), fem.Force("a_x1", (2, 4, 6)), fem.Torque("a_x1", 5))
    )
    assert result.connector("ball_joint_1").force == pytest.approx([-1, -2, -3], rel=1e-6)
    assert result.reaction("b_x1").moment[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("rigid", [False, True])
def test_a_pin_finds_its_axis_and_slides_and_turns_against_its_springs(rigid):
    pin = fem.Pin(["in_0", "in_1"], axial_stiffness=500, torsion_stiffness=2e5, rigid=rigid, name="pin")
    force = TILT @ (30, 0, 50)
    loads = fem.Force("out_0", force), fem.Torque("out_0", 400, axis=TILT[:, 2])
    result = fem.Model(rings(), BEAM, elements=[pin]).solve(fem.Static(fem.Fixed("out_1"), *loads))
    state = result.connector("pin")
    assert (state.extension, state.angle) == pytest.approx((0.1, 2e-3), rel=1e-6)
    assert state.force == pytest.approx(-force)
    assert state.moment == pytest.approx(-400 * TILT[:, 2], rel=1e-6)
    assert f"along {place(np.round(TILT[:, 2], 6))}" in result.description["notes"][0]


def test_a_clevis_shares_its_load_between_two_ears():
    pin = fem.Pin(["in_1", "in_0", "in_2"], torsion_stiffness=1, name="pin")
    model = fem.Model(rings((-6, 0, 6)), BEAM, elements=[pin])
    result = model.solve(fem.Static(fem.Fixed("out_0"), fem.Fixed("out_2"), fem.Force("out_1", 80 * TILT[:, 0])))
    forces = [result.connector(name).force @ TILT[:, 0] for name in ("pin", "pin_2", "pin_3")]
    assert forces == pytest.approx([-80, -40, -40], rel=1e-6)


def test_half_a_pinned_joint_moves_as_the_whole():
    motions = []
    for degrees in (360, 180):
        mesh = rings(tilted=False, degrees=degrees)
        conditions = [fem.Fixed("out_1"), fem.Force("out_0", (degrees, 0, 0))]
        if degrees == 180:
            mesh = mesh.named("cut", "face", lambda x, y, z: abs(y) < 1e-9)
            conditions.append(fem.Symmetry("cut"))
        pin = fem.Pin(["in_0", "in_1"], torsion_stiffness=1 if degrees == 360 else 0)
        result = fem.Model(mesh, BEAM, elements=[pin]).solve(fem.Static(*conditions))
        motions.append(result.mean("displacement_x", "in_0"))
        assert result.connector("pin_1").force[0] == pytest.approx(-degrees)
    assert motions[1] == pytest.approx(motions[0], rel=0.03)  # the half has finer cells


def test_connectors_that_repeat_each_other_are_named():
    model = beams(fem.RigidBeam("a_x1", "b_x0"), fem.Hinge("a_x1", "b_x0", name="spare"))
    assert said(model.solve(fem.Static(fem.Fixed("a_x0"), fem.Force("b_x1", (0, -0.1)))), "hold already")


def kinds():
    ends = fem.RemotePoint("a_x1", at=(52, 3, 1)), fem.RemotePoint("b_x0", at=(66, -2, 4))
    return [fem.Hinge(*ends, axis=(1, 2, 3)), fem.RigidLink(*ends), fem.Spring(*ends, stiffness=1, component=(1, 0, 2))]


@pytest.mark.parametrize("connector", kinds())
def test_a_joints_derivatives_match_finite_differences_and_ignore_a_rigid_motion(connector):
    dofs = DofMap(beams(connector, gap=20, dim=3, finite_strain=True))
    (joint,) = connections_of(dofs)
    displacement, direction = 0.5 * np.random.default_rng(0).standard_normal((2, dofs.size))
    numbers, components = joint.motion(dofs, displacement)
    after, before = (joint.motion(dofs, displacement + step * direction).components for step in (1e-6, -1e-6))
    assert components.gradient @ direction[numbers] == pytest.approx((after.value - before.value) / 2e-6, abs=1e-6)
    assert components.hessian @ direction[numbers] == pytest.approx((after.gradient - before.gradient) / 2e-6, abs=1e-6)
    turn = Rotation.from_rotvec([0.9, -1.1, 0.4])
    for remote in dofs.remotes.values():
        shift, rotation = np.split(displacement[remote.numbers] / remote.scales, 2)
        moved = turn.apply(remote.place + shift) - remote.place, (turn * Rotation.from_rotvec(rotation)).as_rotvec()
        displacement[remote.numbers] = np.concatenate(moved) * remote.scales
    assert joint.motion(dofs, displacement).components.value == pytest.approx(components.value, abs=1e-10)


def test_a_column_that_leans_on_another_lowers_its_buckling_load():
    # A cantilever that holds a strut of its own length, in line: tan(k L) = 2 k L, so k L = 1.16556
    guide = fem.Node("guide", "x", at=(100, 0))
    model = beams(fem.RigidLink("a_x1", guide))
    buckling = model.buckling(fem.Static(fem.Fixed("a_x0"), fem.Fixed("b"), fem.Force(guide, (-1, 0))), count=1)
    assert buckling.factors[0] == pytest.approx(1.16556**2 * BENDING / 50**2, rel=2e-3)


def test_a_column_with_a_sprung_hinge_buckles_as_two_rigid_bars():
    model = beams(fem.Hinge("a_x0"), fem.Hinge("a_x1", "b_x0", torsion_stiffness=2))
    end = fem.RemotePoint("b_x1")
    buckling = model.buckling(fem.Static(fem.Fixed(end, "y"), fem.Force(end, (-0.01, 0))), count=1)
    assert 0.01 * buckling.factors[0] == pytest.approx(2 * 2 / 50, rel=1e-3)


@pytest.mark.slow
def test_a_crank_drives_a_slider_through_a_whole_turn():
    shaft = fem.RemotePoint("x0", rigid=True)
    slider = fem.Node("slider", "x", at=(170, 0))
    model = sheet(
        grid((0, 50, 2), (-10, 10, 1)), BEAM, elements=[fem.RigidLink("x1", slider, name="rod")], finite_strain=True
    )
    turn = fem.Prescribed(shaft, x=0, y=0, rz="360 deg")
    result = model.solve(fem.Static(turn, fem.Force(slider, (-1e-3, 0)), increments=12))
    for state in result.history:
        fraction = state.frames[-1].fraction
        angle = 2 * np.pi * fraction
        reach = np.sqrt(120**2 - (50 * np.sin(angle)) ** 2)
        assert state.remote_motion("slider")[0] == pytest.approx(50 * np.cos(angle) + reach - 170, abs=1e-3)
        assert state.connector("rod").tension == pytest.approx(-1e-3 * fraction * 120 / reach, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fem.Pin("a_x1"), "list of bores"),
        (lambda: fem.Pin(["a_x1", "b_x0"]), "not a round face"),
        (lambda: fem.Hinge("a_x1", "a_x1"), "two different"),
        (lambda: fem.Hinge("a_x1", axis="x"), "about z in a plane model"),
        (lambda: fem.Hinge("a_x1", torsion_stiffness=-1), "cannot be negative"),
        (lambda: fem.Hinge("a_x1", name="a_x0"), "both reported as 'a_x0'"),
        (lambda: fem.BallJoint("nowhere"), "nowhere"),
        (lambda: fem.RigidLink("a_x1"), "either second, or ground"),
        (lambda: fem.RigidLink("a_x1", "b_x0"), "no direction"),
        (lambda: fem.RigidLink("a_x1", fem.Node("end", "xy", at=(90, 0))), "node 'end' is free to move"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(fem.InputError, match=message):
        beams(make()).solve(fem.Static(fem.Fixed("a_x0"), fem.Fixed("b_x1")))


def test_a_pin_refuses_bores_that_are_not_in_line():
    mesh = rings()
    points = mesh.points.copy()
    points[mesh.nodes("tube_1")] += 2 * TILT[:, 0]
    model = fem.Model(fem.Mesh(points, mesh.cells, mesh.regions), BEAM, elements=[fem.Pin(["in_0", "in_1"])])
    with pytest.raises(fem.InputError, match="not coaxial: they are 2 mm"):
        model.solve(fem.Static(fem.Fixed("out_0"), fem.Fixed("out_1")))


def test_a_hinge_between_parts_that_are_bonded_is_warned_of():
    model = beams(fem.Hinge("a_x1", "b_x1"), contacts=[fem.Tie("a_x1", "b_x0")])
    assert said(model.solve(fem.Static(fem.Fixed("a_x0"), fem.Force("b_x1", (0, -0.1)))), "merged or bonded")


def test_a_spring_on_half_a_face_starts_on_the_plane_of_symmetry():
    model = sheet(grid((0, 20, 2), (0, 10, 1)), BEAM, elements=[fem.Spring("x1", ground=(25, 0), stiffness=100)])
    result = model.solve(fem.Static(fem.Symmetry("y0"), fem.Force("x0", (-30, 0))))
    assert result.connector("spring_1").extension == pytest.approx(0.3)


def test_springs_of_one_name_are_numbered():
    springs = [fem.Spring("a_x1", component="x", stiffness=stiffness, name="mount") for stiffness in (1, 3)]
    result = beams(*springs).solve(fem.Static(fem.Fixed("a_y0", "y"), fem.Fixed("b"), fem.Force("a_x1", (4, 0))))
    assert [result.reaction(name).force[0] for name in ("mount", "mount_2")] == pytest.approx([-1, -3])
