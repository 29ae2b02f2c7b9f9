"""Finite strain, creep, and sliding over dies."""

import numpy as np
import pytest

import fem
from fem.contact.shapes import distance_to
from fem.core.arrays import rotation_matrix
from fem.loads.follower import add_load_stiffness, follower_force
from fem.solvers.equilibrium import unloaded
from fem.solvers.static_analysis import StaticAnalysis
from tests.materials.test_plasticity import worked
from tests.meshes import STEEL, block, distorted, mirrors, model_of

VISCOUS = {
    "norton": fem.Norton(2e5, 0.3, 1e-15, 5),
    "hardening": fem.PowerLaw(2e5, 0.3, 3000, 0.3, 0.2),
    "perzyna": fem.Perzyna(2e5, 0.3, 100, 5000, 0.6, fem.LinearHardening(1e3)),
}
CELLS = [
    ("quad9", "plane_strain"),
    ("quad", "axisymmetric"),
    ("triangle6", "axisymmetric"),
    ("tetra10", None),
    ("hexahedron20", None),
]


@pytest.mark.parametrize("name", VISCOUS)
def test_a_viscous_tangent_is_the_stress_s_derivative(name):
    law = VISCOUS[name]
    state, strain = worked(law, 3)
    for k, nudge in enumerate(1e-9 * np.eye(6)):
        slope = (law.update(strain + nudge, state, 2).stress - law.update(strain - nudge, state, 2).stress) / 2e-9
        assert np.abs(slope - law.update(strain, state, 2).tangent[:, :, k]).max() < 2


@pytest.mark.parametrize(("cell", "formulation"), CELLS)
@pytest.mark.parametrize("size", [0, 0.03])
def test_the_stiffness_is_the_derivative_of_the_force_with_a_following_pressure(cell, formulation, size):
    mesh, rng = block(cell, start=1), np.random.default_rng(0)
    step = fem.Static(fem.Fixed("x0"), fem.Pressure("y1", 300))
    analysis = StaticAnalysis(
        model_of(mesh, fem.Plastic(2e4, 0.3, 300, fem.LinearHardening(500)), formulation, finite_strain=True),
        [step],
        "direct",
    )
    assembly, loading = analysis.assembly, analysis.loadings[step]
    motion = (0.2 * mesh.points * [1, -1, -1][: mesh.dim] + rng.normal(0, size / 3, mesh.points.shape)).ravel()

    def force(motion):
        found = assembly.evaluate(motion, loading.thermal, unloaded(assembly).points, 1)
        return found.force - follower_force(loading.followers, analysis.dofs, motion), found

    way, matrix = rng.normal(size=motion.shape), assembly.tangent_stiffness(force(motion)[1])
    add_load_stiffness(loading.followers, analysis.dofs, motion, matrix)
    slope = (force(motion + 1e-7 * way)[0] - force(motion - 1e-7 * way)[0]) / 2e-7
    assert np.abs(matrix @ way - slope).max() < 1e-6 * np.abs(slope).max()


def mapped(matrix):
    """The whole outside follows x -> matrix x."""
    moves = {
        axis: lambda *x, row=row: np.tensordot(row[: len(x)], x, 1)
        for axis, row in zip("xyz", matrix - np.eye(len(matrix)), strict=False)
    }
    return fem.Static(fem.Prescribed("outside", **moves))


@pytest.mark.parametrize("cell", ["quad", "triangle6", "hexahedron27"])
@pytest.mark.parametrize("stretch", [1, 1.4])
def test_a_rigid_rotation_makes_no_stress_and_turns_the_stress_there_is(cell, stretch):
    mesh = distorted(block(cell))
    axis, dim = np.array([0, 0, 1.0] if mesh.dim == 2 else [0.6, 0, 0.8]), mesh.dim
    turns = [rotation_matrix(axis, angle) for angle in np.linspace(0, 2, 5)]
    strained = np.diag([stretch, 1 / stretch, 1])
    history = (
        model_of(mesh, STEEL, finite_strain=True)
        .solve(*(mapped((turn @ strained)[:dim, :dim]) for turn in turns))
        .history
    )
    exact = turns[-1] @ np.diag([1, -1, 0]) @ turns[-1].T * 2 * STEEL.shear_modulus * np.log(stretch)
    assert np.abs(history[-1].field("stress") - exact[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]).max() < 0.05


def test_a_stretched_bar_has_true_stress_on_its_true_section():
    mesh = block("hexahedron")
    model = fem.Model(mesh, fem.Plastic(2e5, 0.3, 200, fem.LinearHardening(1000)), finite_strain=True)
    result = model.solve(fem.Static(*mirrors(mesh), fem.Prescribed("x1", x=2), increments=8))
    kirchhoff = (200 + 1000 * np.log(2)) / (1 + 1000 / 2e5)
    assert result.reaction("x1").force[0] == pytest.approx(kirchhoff / 2, rel=1e-6)
    assert result.section((3.1, 0, 0), "x", by="stress").force[0] == pytest.approx(kirchhoff / 2, rel=1e-6)


def test_the_error_in_time_follows_the_tolerance():
    mesh, errors = block("quad", divisions=(1, 1, 1)), []
    model = model_of(mesh, fem.PowerLaw(2e5, 0.3, 3000, 0.3, 0.2), "plane_stress")
    for accuracy in (1e-2, 1e-4):
        result = model.solve(fem.Hold(*mirrors(mesh), fem.Pressure("x1", -100), duration=50, accuracy=accuracy))
        errors.append(
            abs(result.mean("equivalent_plastic_strain") / (50 * (5 / 3) * (100 / 3000) ** (1 / 0.3)) ** 0.6 - 1)
        )
    assert errors[1] < min(1e-3, errors[0] / 5)


def test_a_step_ends_on_its_event_or_says_that_it_did_not():
    mesh = block("quad")
    model, acting = (
        model_of(mesh, fem.Norton(2e5, 0.3, 1e-8, 2), "plane_stress"),
        (*mirrors(mesh), fem.Pressure("x1", -100)),
    )
    result = model.solve(fem.Hold(*acting, duration=1e6, until=fem.Moved((2, 0), x=0.021)))
    assert result.time == pytest.approx(100, rel=1e-3)
    with pytest.warns(fem.ModelWarning, match="did not happen"):
        model.solve(fem.Hold(*acting, duration=10, until=fem.Moved((2, 0), x=0.021)))


def test_control_finds_the_pressure_of_a_strain_rate():
    mesh = block("quad", divisions=(1, 1, 1))
    step = fem.Hold(*mirrors(mesh), fem.Pressure("y1", 1), duration=300, control=fem.StrainRate(1e-3))
    result = model_of(mesh, fem.PowerLaw(2e5, 0.3, 200, 0.5), "axisymmetric", finite_strain=True).solve(step)
    assert result.pressure_factor == pytest.approx(200 * 1e-3**0.5, rel=5e-3)
    assert result.mean("equivalent_plastic_strain") == pytest.approx(0.3, rel=0.01)


def test_a_profile_s_distance_is_right_on_lines_arcs_and_corners():
    die = fem.RigidProfile([(10, 0), (5, 0), (5, 6), (0, 6)], [2, 0])
    gaps, normals = distance_to(die, np.array([[(9, -1), (4, 4), (5.5, 4), (4, -2), (6, 7), (2, 5)]], dtype=float))
    assert gaps[0] == pytest.approx([1, 1, -0.5, 3, -np.sqrt(2), 1])
    assert normals[0, 3] == pytest.approx([-0.6, -0.8])


@pytest.mark.parametrize("cell", ["quad9", "hexahedron27"])
def test_a_block_slides_a_long_way_against_friction(cell):
    mesh = block(cell, (4, 1, 1), (4, 1, 1))
    pair, flat = (
        fem.Contact("y0", fem.RigidPlane((0, 0, 0), "y"), friction=0.2),
        [fem.Fixed("y1", "z")] * (mesh.dim == 3),
    )
    steps = [fem.Static(fem.Prescribed("y1", x=x, y=-0.01), *flat, increments=4) for x in (0, 20)]
    found = model_of(mesh, fem.Elastic(1e3, 0), finite_strain=True, contacts=[pair]).solve(*steps).contact(pair)
    assert found.force.force[0] == pytest.approx(-0.2 * found.force.force[1], rel=1e-3)
    assert found.slip.mean() == pytest.approx(20, rel=0.01)


def test_a_strip_drawn_round_a_drum_follows_the_capstan_equation():
    mesh, drum = block("quad9", (40, 0.1, 1), (80, 1, 1)), fem.RigidSphere((20, -10), 10)
    pair = fem.Contact("y0", drum, friction=0.3)
    model = model_of(mesh, fem.Elastic(1e3, 0), finite_strain=True, contacts=[pair])

    def held(drop, right, left, increments):
        ends = fem.Prescribed("x0", x=-left, y=-drop), fem.Prescribed("x1", x=right, y=-drop)
        return fem.Static(*ends, increments=increments, tolerance=1e-6)

    result = model.solve(held(0, 0.3, 0.3, 1), held(5, 0.3, 0.3, 6), held(5, 2.3, -1.7, 6))
    slack, tight = (result.reaction(name).force[:2] for name in ("x0", "x1"))
    wrap = np.arccos(-slack @ tight / np.linalg.norm(slack) / np.linalg.norm(tight))
    assert np.log(np.linalg.norm(tight) / np.linalg.norm(slack)) == pytest.approx(0.3 * wrap, rel=0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fem.PowerLaw(2e5, 0.3, 100, 5), "inverse of Norton"),
        (lambda: fem.Hold(fem.Fixed("x0"), duration=1, control=fem.StrainRate(1)), "needs a Pressure"),
        (lambda: fem.superplastic_alloy("supral", 490), "763, 743, 723 K"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(fem.InputError, match=message):
        make()
