"""Decks that we write. Most tests give them to CalculiX, and compare its answer with ours."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import fem
from benchmarks import calculix, cross_checks
from fem.cli import main, registry
from fem.constraints.floating import Floating
from fem.mesh.cells import CELL_TYPES
from fem.procedures.load_cases import case_steps
from tests.meshes import STEEL, block, rod

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
HELD, PULL = fem.Fixed("x0"), fem.Force("x1", (200, -30, 0))
MIRRORS = [fem.Symmetry(f"{axis}0") for axis in "xyz"]
# The same equations agree to the six figures of CalculiX's file. Its iterations stop sooner than ours, and it solves a
# 2D model as a thin solid.
SAME, NEAR = 2e-5, 2e-3


@pytest.fixture
def deck(tmp_path):
    return tmp_path / "model.inp"


def solid(material=STEEL, cell="hexahedron20", **options):
    return fem.Model(block(cell), material, **{"integration": "standard", "mixed": False} | options)


def assert_agrees(deck, result, mesh, tolerance, steps=None):
    """At the end of each step; `steps` picks those of the deck."""
    calculix.run(deck)
    count, ends = len(mesh.points), {state.step: state for state in result.history}
    ours = np.array([state.field("displacement")[:count] for state in ends.values()])
    theirs = np.array(calculix.fields(deck, "DISP", count))[steps or slice(None)]
    assert theirs.shape == ours.shape
    assert np.abs(theirs - ours).max() < tolerance * np.abs(ours).max()


def compare(deck, model, *steps, tolerance=SAME):
    assert_agrees(model.write_deck(deck, *steps), model.solve(*steps), model.mesh, tolerance)


@needs_ccx
def test_bearing_loads_and_liquids_in_load_cases_agree(deck):
    mesh = rod(20, bore=5)
    cases = {
        "pin": fem.Bearing("bore", (900, 300, 0)),
        "oil": fem.Hydrostatic("skin", 1e-9, (0, 0, 15), (0, 1e8, -2e8)),
    }
    model = fem.Model(mesh, STEEL, integration="standard")
    steps = case_steps(fem.Static(fem.Fixed("left")), cases, {"both": {"pin": -1.5, "oil": 2}}, None)
    assert_agrees(model.write_deck(deck, *steps), model.solve(*steps), mesh, SAME, steps=[0, 1, -1])


def wedges(order):
    bricks = block("hexahedron")
    cells = bricks.cells["hexahedron"][:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)
    mesh = fem.Mesh(bricks.points, {"wedge": cells})
    mesh = fem.second_order(mesh) if order == 2 else mesh
    return mesh.named("x0", "face", lambda x, y, z: x < 1e-9).named("outside", "face", lambda x, y, z: True)


def stacked(cell):
    """Two blocks whose meshes differ, end to end."""
    first = block(cell).renamed(x1="end", y0="y0", outside="skin")
    second = block(cell, divisions=(2, 3, 3), start=2).renamed(x0="start")
    return fem.join({"first": first, "second": second})


@needs_ccx
@pytest.mark.parametrize("cell", ["tetra", "tetra10", "hexahedron", "hexahedron20", "wedge", "wedge15"])
def test_every_face_of_every_solid_takes_its_own_pressure(deck, cell):
    mesh = wedges(CELL_TYPES[cell].order) if "wedge" in cell else block(cell)
    uneven = np.random.default_rng(0).uniform(0, 50, len(mesh.region("outside").members))
    compare(deck, fem.Model(mesh, STEEL, integration="standard"), fem.Static(HELD, fem.Pressure("outside", uneven)))


@needs_ccx
@pytest.mark.parametrize("cell", ["triangle6", "quad", "quad8"])
@pytest.mark.parametrize(
    "options", [("plane_stress", 0.5), ("plane_strain", 3), ("axisymmetric", None)], ids=lambda found: found[0]
)
def test_plane_models(deck, cell, options):
    # CalculiX's plate has a thickness strain that is continuous between cells. Without Poisson's effect it has none.
    law = fem.Elastic(2e5, 0) if options[0] == "plane_stress" else STEEL
    model = fem.Model(block(cell, start=1), law, formulation=options[0], thickness=options[1], integration="standard")
    point = fem.RemotePoint("y1")
    loads = fem.Pressure("x0", 20), fem.Force("x1", (0, 1)), fem.Force(point, (0, -2))
    steps = fem.Static(fem.Fixed("y0"), *loads), fem.Static(fem.Fixed("y0"), fem.Prescribed(point, y=1e-4))
    compare(deck, model, *steps, fem.Static(fem.Fixed("y0"), loads[1]), tolerance=NEAR)


@needs_ccx
def test_loads_and_supports_come_and_go(deck):
    body = fem.Gravity((0, 1e9, 0)), fem.Spin(1e4, axis="y"), fem.Temperature(lambda x, y, z: 50 * x * y)
    compare(
        deck,
        solid(),
        fem.Static(HELD, PULL, fem.Pressure("y1", 5), fem.Pressure("y1", 3), fem.Torque("x1", 20)),
        fem.Static(HELD, fem.Prescribed("x1", z=lambda x, y, z: 0.01 * y), fem.Pressure("y1", 2)),
        fem.Static(HELD, *body, fem.Pressure("z1", lambda x, y, z: 9 * x)),
        fem.Static(HELD, fem.Moment("x1", (0, 40, 0))),
    )


@needs_ccx
@pytest.mark.parametrize("rigid", [False, True])
def test_remote_points(deck, rigid):
    point = fem.RemotePoint("x1", (3, 0, 1), rigid=rigid)
    spring = fem.Spring(point, stiffness=5000, component=(0, 1, 1))
    loaded = fem.Static(HELD, fem.Force(point, (10, 20, 30)), fem.Moment(point, (40, 0, -9)))
    compare(deck, solid(elements=[spring]), loaded, fem.Static(HELD, fem.Prescribed(point, rx=0.002, y=0.003)), loaded)


@needs_ccx
def test_oblique_supports_and_equations_that_share_their_nodes(deck):
    mesh = block("tetra10").moved(degrees=25, axis=(1, 2, 3))
    corner, other = map(int, mesh.nodes("x1")[:2])
    tied = fem.Equation([(1, corner, "x"), (-2, other, "y")], 0.002)
    steps = fem.Static(*MIRRORS, PULL, tied), fem.Static(*MIRRORS, PULL)
    compare(deck, fem.Model(mesh, STEEL), *steps)


@needs_ccx
def test_a_floating_body_has_the_same_stress(deck):
    model, step = solid(), fem.Static(Floating(), fem.Pressure("x0", 7), fem.Pressure("x1", 7))
    calculix.run(model.write_deck(deck, step))
    assert np.allclose(calculix.fields(deck, "STRESS", len(model.mesh.points))[0], [-7, 0, 0, 0, 0, 0], atol=1e-3)


@needs_ccx
def test_materials_that_depend_on_direction_and_temperature(deck):
    turned = [(1, 2, 2), (2, 1, -2), (2, -2, 1)]
    growth = fem.Expansion([(1e-5, 2e-5, 3e-5, 4e-6, 5e-6, -6e-6)])
    wood = fem.Orthotropic((9e4, 3e4, 1e4), (0.3, 0.2, 0.1), (7e3, 5e3, 3e3), axes=turned, expansion=growth)
    laws = {20: fem.Elastic(2e5, 0.3), 400: fem.Elastic(1e5, 0.35)}
    hot = fem.ThermoElastic(laws, expansion=fem.Expansion([1e-5, 2e-5], [20, 400], zero=20))
    for material in (wood, hot):
        compare(deck, solid(material, initial_temperature=50), fem.Static(HELD, PULL, fem.Temperature(200)))


@needs_ccx
@pytest.mark.parametrize(
    "rules",
    [
        [fem.TabulatedHardening([(0.002, 260), (0.01, 400)])],
        [fem.VoceHardening(100, 200), fem.LinearHardening(9000)],
        [fem.KinematicHardening(2e4)],
        [fem.KinematicHardening(2e4), fem.LinearHardening(5000)],
    ],
    ids=["table", "voce", "kinematic", "combined"],
)
def test_hardening_in_a_reversed_load(deck, rules):
    steps = [fem.Static(*MIRRORS, fem.Pressure("x1", value), increments=4) for value in (-300, 320, -340)]
    finite = isinstance(rules[0], fem.KinematicHardening)
    model = solid(fem.Plastic(2e5, 0.3, 200, *rules), "hexahedron", finite_strain=finite)
    compare(deck, model, *steps, tolerance=0.02 if finite else NEAR)  # finite laws differ by about the strain


@needs_ccx
def test_creep(deck):
    model, step = solid(fem.Norton(2e5, 0.3, 1e-14, 4), "hexahedron"), fem.Hold(*MIRRORS, PULL, duration=50)
    assert_agrees(model.write_deck(deck, step), model.solve(step), model.mesh, 0.01, steps=[1])


@needs_ccx
@pytest.mark.parametrize("load", [fem.Pressure("x1", -200), fem.Prescribed("x1", x=0.004)], ids=repr)
def test_a_static_step_is_ramped_while_the_material_creeps(deck, load):
    model = solid(fem.Norton(2e5, 0.3, 1e-14, 4), "hexahedron")
    compare(deck, model, fem.Static(*MIRRORS, load, duration=100, increments=50), tolerance=0.02)


@needs_ccx
def test_large_rotation(deck):
    step = fem.Static(HELD, fem.Pressure("y1", 4000), increments=4)
    compare(deck, solid(finite_strain="green"), step, tolerance=NEAR)


def halves(**options):
    mesh = block("hexahedron20").named("root", "volume", lambda x, y, z: x < 1.01)
    return fem.Model(mesh.named("tip", "volume", lambda x, y, z: x > 0.99), STEEL, integration="standard", **options)


@needs_ccx
@pytest.mark.parametrize(
    "loads",
    [
        [fem.Spin(8e5)],
        [fem.Spin(8e5, region="root"), fem.Spin(5e5, axis="y", region="tip")],
        [fem.Pressure("y1", 4000, following=False)],
        [fem.Pressure("y1", lambda x, y, z: 3000 * x, following=False)],
    ],
    ids=["spin", "two spins", "dead pressure", "uneven dead pressure"],
)
def test_at_finite_strain_a_spin_follows_the_shape_and_a_dead_pressure_does_not(deck, loads):
    steps = fem.Static(HELD, *loads, increments=4), fem.Static(HELD, PULL)
    compare(deck, halves(finite_strain="green"), *steps, tolerance=NEAR)


@needs_ccx
def test_a_point_mass_spins_with_its_ring_at_finite_strain(deck):
    mass = fem.Mass(fem.RemotePoint("y1"), 1e-8)
    options = {"formulation": "axisymmetric", "finite_strain": "green", "integration": "standard"}
    model = fem.Model(block("quad8", start=1), STEEL, elements=[mass], **options)
    compare(deck, model, fem.Static(fem.Fixed("y0"), fem.Spin(5e5)), tolerance=NEAR)


@needs_ccx
@pytest.mark.parametrize("cell", ["hexahedron20", "quad8"])
@pytest.mark.parametrize(
    "pair",
    [
        fem.Tie("start", "end"),
        fem.Contact("start", "end", stiffness=1e5),
        fem.Contact("start", "end", interference=0.002, friction=0.2),
    ],
    ids=["tie", "soft", "fit"],
)
def test_pairs(deck, cell, pair):
    options = {"formulation": "plane_strain"} if cell == "quad8" else {}
    model = fem.Model(stacked(cell), STEEL, contacts=[pair], **options)
    step = fem.Static(*MIRRORS[: model.mesh.dim], fem.Prescribed("x1", x=-0.002))
    compare(deck, model, step, tolerance=0.01)


def strip():
    return fem.Model(block("hexahedron20", (20, 1, 0.5), (8, 1, 1)), STEEL, integration="standard")


def assert_same_eigenvalues(deck, ours, tolerance=SAME):
    calculix.run(deck)
    assert calculix.eigenvalues(deck) == pytest.approx(ours, rel=tolerance)


@needs_ccx
def test_modes_with_a_mass_on_a_spring(deck):
    end, bob = fem.RemotePoint("x1", rigid=True), fem.Node("bob", "y", at=(2, 0.5, 0.5))
    lumped = [fem.Mass(end, 1e-8, inertia=(1e-8, 2e-8, 3e-8)), fem.Mass(bob, 2e-8)]
    model = solid(elements=[*lumped, fem.Spring(end, bob, stiffness=4000, component="y")])
    step = fem.Static(HELD)
    assert_same_eigenvalues(model.write_deck(deck, step, modes=5), model.modes(step, count=5).frequencies)


@needs_ccx
def test_modes_of_a_system_without_a_mesh(deck):
    nodes = [fem.Node(name, "z") for name in "abcde"]
    springs = [fem.Spring(*ends, stiffness=1e4, component="z") for ends in zip(nodes, [None, *nodes], strict=False)]
    chain = fem.System(*(fem.Mass(node, 1) for node in nodes), *springs)
    assert_same_eigenvalues(chain.write_deck(deck, modes=1), [100 * np.sin(np.pi / 22) / np.pi])
    with pytest.raises(fem.InputError, match="5 free degrees of freedom for each mode"):
        chain.write_deck(deck, modes=2)


@needs_ccx
def test_modes_of_a_ring_with_a_mass(deck):
    top = fem.RemotePoint("y1")
    model = fem.Model(block("quad8", start=1), STEEL, formulation="axisymmetric", elements=[fem.Mass(top, 1e-6)])
    step = fem.Static(fem.Fixed("y0"))
    assert_same_eigenvalues(model.write_deck(deck, step, modes=2), model.modes(step, count=2).frequencies, NEAR)


@needs_ccx
@pytest.mark.parametrize(
    "load",
    [fem.Force("x1", (300, 0, 0)), fem.Spin(1e4), fem.Pressure("x1", -600, following=False)],
    ids=["pulled", "spinning", "dead pressure"],
)
def test_modes_of_a_stressed_bar(deck, load):
    model = strip()
    step = fem.Static(HELD, load)
    found = model.modes(step, count=3, displaced=True).frequencies
    assert_same_eigenvalues(model.write_deck(deck, step, modes=3), found, NEAR)


@needs_ccx
@pytest.mark.parametrize("steady", [0, 6])
def test_buckling(deck, steady):
    model = strip()
    steps = [fem.Static(HELD, fem.Force("x1", (-value, 0, 0))) for value in (steady, steady + 2) if value]
    assert_same_eigenvalues(model.write_deck(deck, *steps, buckling=2), model.buckling(*steps, count=2).factors, NEAR)


@needs_ccx
@pytest.mark.parametrize("load", [fem.Pressure("x1", 4), fem.Spin(3e3, axis="y", origin=(20, 0, 0))], ids=repr)
def test_calculix_s_buckling_lacks_the_load_stiffness_as_the_deck_says(deck, load):
    model, step = strip(), fem.Static(HELD, load)
    with pytest.warns(fem.ModelWarning, match="following=False"):
        model.write_deck(deck, step, buckling=2)
    assert_same_eigenvalues(deck, model.buckling(step, count=2, following=False).factors)


@pytest.mark.parametrize("analysis", ["modes", "buckling"])
def test_a_deck_names_the_constraints_whose_geometric_stiffness_it_lacks(deck, analysis):
    def notes(*conditions):
        text = strip().write_deck(deck, fem.Static(HELD, *conditions), **{analysis: 1}).read_text()
        return " ".join(line[3:] for line in text.splitlines() if line.startswith("**"))

    push = fem.Force("x1", (-2, 0, 0))
    assert "arm of the point 'lever'" in notes(fem.Force(fem.RemotePoint("x1", (30, 0, 0), name="lever"), (-2, 0, 0)))
    assert "curved seat 'y1'" in notes(push, fem.Cylindrical("y1", "radial", axis="x", origin=(0, -5, 0)))
    assert "geometric stiffness" not in notes(push, fem.Sliding("y1"))


def test_lines_and_numbers_fit_calculix_s_reader_and_the_mesh_reads_back(deck):
    mesh = block("hexahedron20").moved((-1e-5 / 3, 0, 0), degrees=10).renamed(x1="Конец, 1", y1="X0")
    point = fem.RemotePoint("Конец, 1")
    fem.Model(mesh, STEEL).write_deck(deck, fem.Static(HELD, fem.Prescribed(point, rx=-1e-105 / 3), name="a\n*b " * 50))
    lines = deck.read_text(encoding="ascii").splitlines()
    assert max(map(len, lines)) <= 132
    assert max(len(field) for line in lines if line[0] != "*" for field in line.split(",")) <= 20
    again = fem.read(deck)
    assert np.allclose(again.points, mesh.points, rtol=1e-12, atol=1e-15)
    assert np.array_equal(again.nodes("x0"), mesh.nodes("x0"))


@pytest.mark.parametrize(
    ("model", "step", "words"),
    [
        (lambda: solid(cell="hexahedron27"), [], "no element for hexahedron27"),
        (lambda: solid(fem.Plastic(2e5, 0.3, 200, fem.ChabocheHardening([(1e4, 50)]))), [], "Chaboche"),
        (lambda: solid(fem.Plastic(2e5, 0.3, 200, fem.KinematicHardening(1e4))), [], "the wrong way"),
        (lambda: solid(fem.Norton(2e5, 0.3, 1e-23, 8)), [], "Norton's coefficient"),
        (lambda: solid(fem.Perzyna(2e5, 0.3, 200, 10, 0.5)), [], "Perzyna"),
        (lambda: solid(contacts=[fem.Contact("x1", fem.RigidPlane((2, 0, 0), "-x"))]), [], "RigidPlane"),
        (lambda: solid(finite_strain=True), [fem.Pressure("y1", lambda x, y, z: x)], "follows its face"),
        (lambda: solid(finite_strain=True), [fem.Torque("x1", 20)], "a Torque at finite strain"),
        (lambda: solid(finite_strain=True), [fem.Moment("x1", (0, 20, 0))], "a Moment at finite strain"),
        (lambda: halves(finite_strain=True), [fem.Spin(1), fem.Spin(1, axis="y", region="tip")], "a cell one Spin"),
        (
            lambda: fem.Model(block("hexahedron").named("half", "volume", lambda x, y, z: x < 1.1), STEEL),
            [fem.Temperature(9, "half")],
            "one temperature at each node",
        ),
    ],
)
def test_what_a_deck_cannot_express_is_refused_and_the_old_deck_stays(deck, model, step, words):
    before = solid().write_deck(deck, fem.Static(HELD)).read_text()
    with pytest.raises(fem.InputError, match=words):
        model().write_deck(deck, fem.Static(HELD, *step))
    assert deck.read_text() == before
    assert list(deck.parent.iterdir()) == [deck]


def test_another_program_s_file_is_not_overwritten(deck):
    deck.write_text("*NODE\n")
    with pytest.raises(fem.InputError, match="did not write it"):
        solid().write_deck(deck, fem.Static(HELD))


def test_a_difference_of_formulation_is_told(deck):
    with pytest.warns(fem.ModelWarning, match="C3D20R"):
        fem.Model(block("hexahedron20"), fem.Plastic(2e5, 0.3, 200)).write_deck(deck, fem.Static(HELD))


def script(folder: Path, last: str) -> list[str]:
    """The arguments that run a script of several solves."""
    (folder / "bar.py").write_text(
        "import fem\nfrom tests.meshes import block\n"
        "model = fem.Model(block('hexahedron'), fem.Plastic(2e5, 0.3, 200, fem.LinearHardening(1e4)))\n"
        "held = fem.Static(*map(fem.Symmetry, ('x0', 'y0', 'z0')), fem.Pressure('y1', 20))\n"
        f"model.solve(held)\nresult = model.{last}.result\nmodel.solve(held)\n"
    )
    return ["run", str(folder / "bar.py"), "--no-report", "--out", str(folder / "out")]


@needs_ccx
def test_the_command_writes_the_solve_that_gave_the_result(deck):
    arguments = script(deck.parent, "cycle(held, fem.Pressure('x1', -1), factor=250, cycles=3)")
    assert main([*arguments, "--deck", str(deck)]) == 0
    assert_agrees(deck, fem.Result.load(deck.parent / "out"), block("hexahedron"), NEAR, steps=[0, 6])


def test_the_command_refuses_a_search_and_keeps_its_result(deck, capsys):
    arguments = script(deck.parent, "limit_load(held, fem.Pressure('x1', -1))")
    assert main([*arguments, "--deck", "bar.txt"]) == 2
    assert not (deck.parent / "out").exists()
    assert main([*arguments, "--deck", str(deck)]) == 2
    assert "limit load" in capsys.readouterr().err
    assert (deck.parent / "out" / "result.json").exists()
    assert not deck.exists()


def test_the_cross_checks_are_skipped_without_calculix(monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(registry, "benchmark", lambda name: getattr(cross_checks, name))
    assert main(["verify", "half_axle", "nozzle_vessel", "threaded_joint"]) == 0
    assert capsys.readouterr().out.count("Skipped: CalculiX is not installed") == 3
