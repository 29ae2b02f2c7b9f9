"""Modes, harmonic response, buckling and lumped elements. Dense algebra on scikit-fem's matrices is the reference."""

import json
from math import pi, sqrt

import numpy as np
import pytest
import scipy.linalg
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import fem
from benchmarks.vibration import bar
from fem.cli import main
from fem.handbook.oscillators import chain_twists
from fem.linalg.eigen import Pencil
from fem.procedures.common.vibration import solve_eigenproblem
from studies.grinder_drive import study as grinder_drive
from tests.meshes import block, model_of

STEEL = fem.Elastic(210_000, 0.3, density=7.85e-9, expansion=1e-5)
CLAMP = fem.Fixed("x0")


@pytest.fixture(scope="module")
def reference():
    """A cube, whose symmetry repeats its frequencies: our mesh, and scikit-fem's K, M and unknowns' places."""
    theirs = skfem.MeshHex.init_tensor(*[np.linspace(0, 10, 5)] * 3)
    basis = skfem.Basis(theirs, skfem.ElementVector(skfem.ElementHex1()))
    stiffness = linear_elasticity(*lame_parameters(210_000, 0.3)).assemble(basis).toarray()
    mass = skfem.BilinearForm(lambda u, v, _: 7.85e-9 * dot(u, v)).assemble(basis).toarray()
    mesh = fem.as_mesh(theirs).named("x0", "face", lambda x, y, z: x < 0.1)
    return mesh.named("corner", "point", lambda x, y, z: x + y + z > 29), stiffness, mass, basis.doflocs


def test_a_free_cube_has_six_rigid_modes_and_misses_no_repeated_one(reference):
    mesh, stiffness, mass, _ = reference
    found = fem.Model(mesh, STEEL).modes(count=40)
    exact = np.sqrt(scipy.linalg.eigh(stiffness, mass, eigvals_only=True)[6:40]) / (2 * pi)
    assert not found.frequencies[:6].any()
    assert found.frequencies[6:] == pytest.approx(exact, rel=1e-8)
    assert found.centre == pytest.approx([5, 5, 5])
    assert found.total_masses == pytest.approx(7.85e-6 * np.array([1, 1, 1, *[100 / 6] * 3]))
    assert found.effective_masses[:6].sum(axis=0) == pytest.approx(found.total_masses, rel=1e-5)


def test_two_free_bodies_have_twelve_rigid_modes():
    mesh = block("hexahedron")
    found = fem.Model(fem.join({"a": mesh, "b": mesh.moved((5, 0, 0))}), STEEL).modes(count=14).frequencies
    assert np.count_nonzero(found) == 2
    assert found[12] == pytest.approx(found[13])


@pytest.mark.parametrize("shaken", [False, True])
def test_the_harmonic_response_is_that_of_a_direct_solve(reference, shaken):
    mesh, stiffness, mass, places = reference
    corner, free = np.flatnonzero(places.sum(axis=0) > 29)[2], places[0] > 0.1
    hertz, carried = np.geomspace(1e3, 3e5, 25), shaken * (np.arange(len(mass)) % 3 == 2)
    step = (
        fem.Static(fem.Prescribed("x0", x=0, y=0, z=1)) if shaken else fem.Static(CLAMP, fem.Force("corner", (0, 0, 1)))
    )
    found = fem.Model(mesh, STEEL).harmonic(step, frequencies=hertz, rayleigh=(5e3, 2e-8))
    exact = []
    for speed in 2 * pi * hertz:
        matrix = stiffness + 1j * speed * (5e3 * mass + 2e-8 * stiffness) - speed**2 * mass
        load = speed**2 * mass @ carried if shaken else 1.0 * (np.arange(len(mass)) == corner)
        motion = carried.astype(complex)
        motion[free] += np.linalg.solve(matrix[np.ix_(free, free)], load[free])
        exact.append(motion[corner])
    assert found.motion((10, 10, 10), "z") == pytest.approx(np.array(exact), rel=1e-4)
    assert found.result(hertz[3], phase=90).probe("displacement_z", (10, 10, 10)) == pytest.approx(
        -exact[3].imag, rel=1e-3
    )


@pytest.mark.parametrize("cell", ["triangle6", "quad8", "tetra10", "hexahedron20"])
def test_a_rod_rings_at_its_exact_frequency_with_its_exact_effective_mass(cell):
    mesh = block(cell, (100, 2, 2), (8, 1, 1))
    guided = fem.Fixed("outside", "yz"[: mesh.dim - 1]), fem.Fixed("x0", "x")
    found = model_of(mesh, fem.Elastic(210_000, 0, density=7.85e-9)).modes(fem.Static(*guided), count=2)
    assert found.frequencies == pytest.approx(np.array([1, 3]) * sqrt(210_000 / 7.85e-9) / 400, rel=2e-4)
    assert found.effective_masses[0, 0] / found.total_masses[0] == pytest.approx(8 / pi**2, rel=1e-3)


def test_a_frequency_knows_its_error():
    found = fem.Model(bar(1000, (10,), 4), STEEL, formulation="plane_stress")
    found = found.modes(fem.Static(fem.Fixed(fem.RemotePoint("left"))), count=2)
    exact = np.array([1.875104, 4.694091]) ** 2 / (2 * pi * 1e6) * sqrt(210_000 * 100 / 12 / 7.85e-9)
    assert (np.abs(found.frequencies - exact) < 2 * found.error_estimates).all()


def test_ties_and_closed_contact_carry_vibration():
    one, half = block("quad8", (20, 2), (8, 2)), block("quad8", (10, 2), (4, 2))
    two = fem.join({"a": half.renamed(x1="a1"), "b": half.moved((10, 0)).renamed(x0="b0", x1="b1")})
    whole = model_of(one, STEEL).modes(fem.Static(CLAMP), count=3).frequencies
    tied = model_of(two, STEEL, contacts=[fem.Tie("a1", "b0")]).modes(fem.Static(CLAMP), count=3)
    pressed = model_of(two, STEEL, contacts=[fem.Contact("a1", "b0", friction=1)])
    assert tied.frequencies == pytest.approx(whole, rel=0.005)
    step = fem.Static(CLAMP, fem.Pressure("b1", 0.01))
    assert pressed.modes(step, count=3).frequencies == pytest.approx(whole, rel=0.005)


def test_finite_strain_gives_the_same_prestressed_modes():
    step = fem.Static(fem.Fixed("left"), fem.Force("right", (20, 0)))
    small, large = (
        fem.Model(bar(1000, (10,)), STEEL, formulation="plane_strain", finite_strain=finite).modes(step, count=2)
        for finite in (False, True)
    )
    assert large.frequencies == pytest.approx(small.frequencies, rel=1e-3)
    assert small.static.reaction("left").force[0] == pytest.approx(-20)


def test_a_mass_and_a_spring_on_a_solid():
    tip = fem.RemotePoint("x1")
    elements = [fem.Mass(tip, "50 kg"), fem.Spring(tip, stiffness=42_000, component="x", name="coil")]
    model = fem.Model(block("hexahedron"), fem.Elastic(210_000, 0, density=1e-15), elements=elements)
    held = CLAMP, fem.Fixed("outside", "yz")
    assert model.modes(fem.Static(*held), count=1).frequencies[0] == pytest.approx(sqrt(147_000 / 0.05) / (2 * pi))
    result = model.solve(fem.Static(*held, fem.Gravity((9810, 0, 0))))
    assert result.reaction("coil").force[0] == pytest.approx(-490.5 * 42 / 147)


def test_one_mass_with_a_damper_follows_the_textbook():
    node = fem.Node("mass", "z")
    spring, damper = (
        fem.Spring(node, stiffness="4 kN/m", component="z"),
        fem.Damper(node, damping="20 N*s/m", component="z"),
    )
    found = fem.System(fem.Mass(node, "10 kg"), spring, damper).harmonic(
        fem.Static(fem.Force(node, (0, 0, 1))), band=(1, 9)
    )
    speeds = 2 * pi * found.frequencies
    assert found.motion(node, "z") == pytest.approx(1000 / (4000 - 10 * speeds**2 + 20j * speeds))
    assert found.force(damper) == pytest.approx(-0.02j * speeds * found.stretch(spring))
    assert found.worst_frequency == pytest.approx(20 / (2 * pi), rel=0.01)


def test_gears_and_a_node_without_mass():
    pinion, wheel, middle = (fem.Node(name, "rz") for name in ("pinion", "wheel", "middle"))
    springs = [fem.Spring(*ends, stiffness=2e6, component="rz") for ends in ((wheel, middle), (middle,))]
    system = fem.System(fem.Mass(pinion, inertia=1), fem.Mass(wheel, inertia=16), *springs)
    found = system.modes(fem.Static(fem.Equation([(1, pinion, "rz"), (3, wheel, "rz")])), count=5)
    assert 2 * pi * found.frequencies == pytest.approx([sqrt(1e6 / 25)])


def test_buckling_scales_only_what_the_last_step_adds_and_heat_buckles_too():
    model, held = fem.Model(bar(1000, (10,)), STEEL, formulation="plane_stress"), fem.Fixed("left")
    alone = model.buckling(fem.Static(held, fem.Force("right", (-1, 0)))).factors
    steady = fem.Force("right", (-20, 0))
    both = model.buckling(fem.Static(held, steady), fem.Static(held, steady, fem.Force("right", (-1, 0))))
    assert both.factors == pytest.approx(alone - 20)
    ends = [fem.Fixed(fem.RemotePoint(name)) for name in ("left", "right")]
    heat = model.buckling(fem.Static(*ends, fem.Temperature(1)), count=1).factors[0]
    assert heat == pytest.approx(4 * pi**2 * 100 / 12 / 1e6 / 1e-5, rel=0.005)


def test_a_stocky_column_is_said_to_yield_first_and_a_half_model_to_hide_modes():
    model = fem.Model(bar(60, (10,), 4), fem.Elastic(210_000, 0.3, yield_stress=235), formulation="plane_stress")
    step = fem.Static(fem.Symmetry("left"), fem.Fixed("right", "y"), fem.Force("right", (-1, 0)))
    with pytest.warns(fem.ModelWarning):
        said = " ".join(model.buckling(step).result.warnings)
    assert "yields first" in said
    assert "share its symmetry" in said


BEAM, NODE = fem.Model(bar(1000, (10,)), STEEL, formulation="plane_stress"), fem.Node("a", "x y")
HELD, SPRING = fem.Fixed("left"), fem.Spring(NODE, stiffness=1, component="x")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fem.Model(block("tetra10"), fem.Elastic(1e5, 0.3)).modes(), "needs the density"),
        (lambda: BEAM.modes(count=10**6), "limit is 300"),
        (lambda: BEAM.modes(fem.Static(HELD, fem.Force("right", (-50, 0)))), "buckle the part"),
        (lambda: BEAM.buckling(fem.Static(HELD)), "no load"),
        (
            lambda: BEAM.buckling(fem.Static(fem.Fixed(fem.RemotePoint("left")), fem.Force("right", (1, 0)))),
            "cannot buckle",
        ),
        (lambda: BEAM.harmonic(fem.Static(HELD), band=(1, 9)), "Nothing excites"),
        (lambda: BEAM.harmonic(fem.Static(HELD), band=(1, 9), damping=2), "such as 0.02"),
        (lambda: BEAM.harmonic(fem.Static(HELD), frequencies=["5 rad/s"]), "not a unit"),
        (lambda: fem.System(SPRING).modes(), "Add a Mass"),
        (lambda: fem.System(SPRING, fem.Mass(fem.Node("b", "x"), 1)).modes(), "neither stiffness nor mass"),
        (lambda: fem.System(fem.Mass(NODE, 1), fem.Spring(NODE, stiffness=1, component="rz")).modes(), "cannot move"),
        (lambda: fem.Spring(NODE, stiffness="1 N/mm", component="rz"), "not a unit"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(fem.InputError, match=words):
        call()


JOB = """format = 1
part = { file = "bar.geo", size = 10 }
materials = { name = "steel", young = 210e3 }
remote_points.tip = { region = { plane = { x = 400 } } }
supports = { type = "fixed", region = { plane = { x = 0 } } }
elements = { type = "spring", first = "tip", stiffness = 1e-9, component = "y" }
"""


@pytest.mark.parametrize(
    ("more", "name", "exact"),
    [
        ("analysis = { type = 'modal', count = 2 }", "frequencies", 52.2),
        (
            "analysis = { type = 'buckling' }\nloads = { type = 'force', region = 'tip', value = [-1, 0] }",
            "buckling_factors",
            269.9,
        ),
        (
            "analysis = { type = 'harmonic', band = [10, 99], damping = '1%' }\n"
            "loads = { type = 'force', region = 'tip', value = [0, 0.01] }\n"
            "probes = { name = 'end', point = [400, 0], field = 'displacement_y' }",
            "worst_frequency",
            52.2,
        ),
    ],
)
def test_a_job_offers_each_analysis(tmp_path, more, name, exact):
    (tmp_path / "bar.geo").write_text('SetFactory("OpenCASCADE"); Rectangle(1) = {0, -5, 0, 400, 10};')
    (tmp_path / "job.toml").write_text(JOB + more.replace("analysis = {", "analysis = { formulation = 'plane_stress',"))
    assert main(["solve", str(tmp_path / "job.toml"), "--no-report", "--out", str(tmp_path)]) == 0
    found = json.loads((tmp_path / "result.json").read_text())["quantities"][name]["value"]
    assert np.ravel(found)[0] == pytest.approx(exact, rel=0.005)
    assert fem.Result.load(tmp_path).description["analysis"]


def test_a_job_says_when_its_resonance_would_yield(tmp_path, capsys):
    (tmp_path / "bar.geo").write_text('SetFactory("OpenCASCADE"); Rectangle(1) = {0, -5, 0, 400, 10};')
    shaken = "analysis = { formulation = 'plane_stress', type = 'harmonic', band = [10, 99], damping = '1%' }\n"
    for force, yields in ((0.1, False), (1, True)):
        load = f"loads = {{ type = 'force', region = 'tip', value = [0, {force}] }}"
        (tmp_path / "job.toml").write_text(JOB.replace('"steel"', '"S355"') + shaken + load)
        assert main(["solve", str(tmp_path / "job.toml"), "--no-report", "--out", str(tmp_path)]) == 0
        assert ("above the yield stress" in " ".join(capsys.readouterr().out.split())) == yields


@pytest.mark.parametrize(
    ("study", "values"),
    [
        ("grinder-drive", ["inertia_4=0.3", "damping=2"]),
        ("gear-housing", ["bolts=3", "mass=0.3", "boss_2_place=188.4"]),
    ],
)
def test_the_lumped_studies_agree_with_their_formulas_elsewhere_too(study, values, tmp_path):
    assert main(["run", study, *(f"--set={value}" for value in values), "--no-report", "--out", str(tmp_path)]) == 0


def test_a_pressure_that_turns_with_a_free_end_is_warned_of():
    model = fem.Model(block("hexahedron20", (20, 1, 1), (10, 1, 1)), fem.Elastic(2e5, 0))
    step = fem.Static(fem.Fixed("x0"), fem.Pressure("x1", 1))
    with pytest.warns(fem.ModelWarning, match="free edge"):
        model.buckling(step, count=1)
    assert model.buckling(step, following=False).factors[0] == pytest.approx(np.pi**2 * 2e5 / 12 / 1600, rel=0.01)


def test_the_drive_s_sharpest_peak_is_found_between_the_samples():
    found = grinder_drive.run({"inertia_4": 0.2, "damping": 0.5, "compliance_3": 1e-5}).quantities
    speeds = np.linspace(790, 810, 400_001)
    motor = 4 * 158.263j * speeds / (1j * speeds + 314 * 0.378334)
    links = [motor, 1 / 0.009 + 0j * speeds, 1e5 + 0.5j * speeds, 1 / 1.6e-5 + 0j * speeds]
    sizes = 20 * np.log10(np.abs(chain_twists([0.04, 0.055883, 0.105, 0.2], links, speeds)))
    assert found["peak_twist"].value == pytest.approx(sizes.max(), abs=0.01)
    assert found["peak_frequency"].value == pytest.approx(speeds[sizes.argmax()], abs=0.01)


def test_modes_from_an_inverse_that_rounding_has_spoilt_are_refused():
    stiffness = np.diag(np.arange(1.0, 41))
    spoilt = np.linalg.inv(stiffness) + 0.1 * np.ones((40, 40))
    pencil = Pencil(40, stiffness.__matmul__, spoilt.__matmul__, np.copy, np.copy)
    with pytest.raises(fem.ConvergenceError, match="nearly a mechanism"):
        solve_eigenproblem(pencil, lambda _: 3)
