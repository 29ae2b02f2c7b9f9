"""The mixed solid for rubber: its tangent, its freedom from locking, and its place beside the other features."""

from pathlib import Path

import numpy as np
import pytest

import fem
from fem.solvers.static_analysis import StaticAnalysis
from tests.meshes import block, distorted, mirrors, model_of

RUBBER = fem.MooneyRivlin(0.4, 0.1, bulk_modulus=20_000, density=1.2e-9, expansion=2e-4)
CELLS = ["triangle6", "quad", "quad8", "quad9", "tetra10", "hexahedron", "hexahedron20"]


def pulled(mesh, stretch, **options):
    """A block's length is 2."""
    return fem.Static(*mirrors(mesh), fem.Prescribed("x1", x=2 * (stretch - 1)), **options)


@pytest.mark.parametrize(
    ("cell", "formulation"),
    [(cell, "plane_strain") for cell in CELLS] + [("triangle6", "axisymmetric"), ("quad9", "plane_stress")],
)
def test_the_tangent_is_the_derivative_of_the_force(cell, formulation):
    law = fem.Ogden([0.8, 0.05], [1.5, -3], bulk_modulus=300, expansion=1e-3)
    mesh = distorted(block(cell))
    assembly = StaticAnalysis(model_of(mesh, law, formulation), [fem.Static(fem.Fixed("x0"))], "auto").assembly
    random = np.random.default_rng(0)
    displacement = (0.2 * np.sin(mesh.points[:, ::-1]) * mesh.points[:, :1]).ravel()
    motion = random.standard_normal(assembly.size)
    rises = [random.uniform(0, 30, group.point_count) for group in assembly.groups]

    def evaluated(displacement):
        return assembly.evaluate(displacement, rises, [group.initial_state() for group in assembly.groups], 1.0)

    change = (evaluated(displacement + 1e-6 * motion).force - evaluated(displacement - 1e-6 * motion).force) / 2e-6
    product = assembly.tangent_stiffness(evaluated(displacement)) @ motion
    assert product == pytest.approx(change, abs=1e-6 * np.abs(change).max())


@pytest.mark.parametrize("cell", CELLS)
def test_a_distorted_patch_doubles_its_length_in_few_iterations(cell):
    mesh = distorted(block(cell))
    result = model_of(mesh, RUBBER).solve(pulled(mesh, 2, increments=2))
    nominal, least = (1.575, 2**-0.5) if mesh.dim == 3 else (1.875, 0.5)
    assert len(result.frames) == 2
    assert max(frame.iterations for frame in result.frames) <= 7
    assert result.field("stress_xx") == pytest.approx(2 * nominal, rel=3e-4)  # Cauchy's
    assert result.field("principal_stretch_1") == pytest.approx(2)
    assert result.field("principal_stretch_3") == pytest.approx(least, rel=2e-4)


def test_plane_stress_thins_the_sheet():
    mesh = block("triangle6")
    with pytest.warns(fem.ModelWarning, match="thickness changes"):
        result = model_of(mesh, RUBBER, "plane_stress").solve(pulled(mesh, 3))
    assert result.reaction("x1").force[0] == pytest.approx(2.504, rel=5e-4)


@pytest.mark.parametrize("cell", ["triangle6", "quad", "quad8", "tetra10", "hexahedron"])
def test_a_bonded_pad_neither_locks_nor_shows_a_checkerboard(cell):
    """Its pressure is the parabola of Gent and Lindley, which leaves out the ends, of the order of 1 / 10."""
    mesh = block(cell, (20, 2, 1), (20, 6 if cell in ("quad", "hexahedron") else 2, 1))
    sides = [fem.Symmetry(side) for side in ("x0", "z0", "z1")[: 2 * mesh.dim - 3]]
    law = fem.NeoHookean(0.5, bulk_modulus=1e6)
    result = model_of(mesh, law).solve(fem.Static(fem.Fixed("y0"), fem.Prescribed("y1", x=0, y=-0.002), *sides))
    x = np.linspace(0, 18, 37)
    pressure = -result.probe("stress_yy", np.column_stack([x, 1 + 0 * x, 0.5 + 0 * x])[:, : mesh.dim])
    parabola = 0.001 * (6 * (20**2 - x**2) / 2**2 + 4)
    assert pressure == pytest.approx(parabola, abs=0.05 * parabola[0])
    assert np.abs(np.diff(pressure - parabola, 2)).max() / 4 < 0.01 * parabola[0]  # the height of any zigzag
    assert result.frames[-1].iterations <= 4


def test_rubber_turns_finite_strain_on_and_says_what_it_assumed():
    mesh = block("quad")
    result = model_of(mesh, fem.NeoHookean(shore_a=60)).solve(pulled(mesh, 1.5))
    notes = " ".join(result.description["notes"])
    assert result.description["finite_strain"]
    assert all(words in notes for words in ("finite_strain was turned on", "2000 MPa", "Gent"))
    with pytest.raises(fem.InputError, match="yield stress"):
        result.field("safety_factor")


def test_rubber_and_steel_in_series_carry_one_force():
    mesh = block("quad9").named("soft", "face", lambda x, y: x < 1.001).named("hard", "face", lambda x, y: x > 0.999)
    model = model_of(mesh, {"soft": RUBBER, "hard": fem.material("S355")})
    result = model.solve(fem.Static(*mirrors(mesh), fem.Symmetry("y1"), fem.Pressure("x1", 100)))
    # Confined, the rubber loses p / K of its volume, and the steel p over its constrained modulus.
    assert result.probe("displacement_x", (2, 0)) == pytest.approx(-100 / 20_001.3 - 100 / 282_692, rel=1e-3)
    assert "least safety factor against yield is 6.2" in " ".join(result.description["notes"])


def test_free_heating_leaves_no_stress():
    mesh = block("tetra10")
    result = model_of(mesh, RUBBER).solve(fem.Static(*mirrors(mesh), fem.Temperature(100)))
    assert result.field("principal_stretch_3") == pytest.approx(np.exp(0.02))
    assert np.abs(result.field("stress")).max() < 1e-6


@pytest.mark.parametrize("cell", ["triangle", "tetra"])
def test_first_order_simplices_are_refused(cell):
    with pytest.raises(fem.InputError, match="order=2"):
        model_of(block(cell), RUBBER).solve(pulled(block(cell), 2))


def test_a_stretched_cord_has_the_frequency_of_a_string():
    mesh = block("hexahedron20", (100, 1, 1), (10, 1, 1))
    mesh = mesh.named("far", "point", lambda x, y, z: (x == 100) & (y + z == 0))
    mesh = mesh.named("side", "point", lambda x, y, z: (x + z == 0) & (y == 1))
    holds = [fem.Prescribed(point, y=0, z=0) for point in ("corner", "far")] + [fem.Prescribed("side", z=0)]
    step = fem.Static(fem.Symmetry("x0"), fem.Prescribed("x1", x=100), *holds)
    with pytest.warns(fem.ModelWarning, match="Symmetry admits"):
        frequencies = model_of(mesh, RUBBER).modes(step, count=2).frequencies
    # The lowest mode twists the cord.
    assert frequencies[1] == pytest.approx(np.sqrt(1.575 / (1.2e-9 / 2)) / 400, rel=0.02)


@pytest.mark.parametrize("cell", ["quad9", "triangle6"])
def test_the_scikit_fem_back_end_agrees(cell):
    mesh = block(cell)
    step = fem.Static(fem.Fixed("x0"), fem.Prescribed("x1", x=0.4, y=0.2), fem.Temperature(40), increments=2)
    law = fem.Yeoh(0.5, -0.01, 0.002, bulk_modulus=20_000, expansion=2e-4)
    core, reference = (model_of(mesh, law, backend=name).solve(step) for name in ("core", "scikit-fem"))
    assert core.reaction("x1").force == pytest.approx(reference.reaction("x1").force, rel=1e-6)
    assert core.field("stress") == pytest.approx(reference.field("stress"), abs=1e-6)
    assert [frame.iterations for frame in reference.frames] == pytest.approx([f.iterations for f in core.frames], abs=1)


def test_an_unstable_law_gets_a_warning():
    mesh = block("quad", divisions=(1, 1))
    step = fem.Static(*mirrors(mesh), fem.Prescribed("x1", x=3), fem.Prescribed("y1", y=-0.6))
    with pytest.warns(fem.ModelWarning) as caught:
        model_of(mesh, fem.Yeoh(0.5, -0.05)).solve(step)
    assert any("Drucker" in str(warning.message) for warning in caught)


def test_the_other_analyses_take_rubber_or_refuse_it():
    """A strip in plane strain has the modulus 4 G = 4 MPa."""
    mesh = block("quad9", (40, 1), (10, 1))
    model = model_of(mesh, RUBBER)
    held = fem.Fixed("x0")
    push = fem.Force("x1", (-1e-5, 0))
    assert 1e-5 * model.buckling(fem.Static(held, push), count=1).factors[0] == pytest.approx(
        np.pi**2 * 4 / 12 / 80**2, rel=0.02
    )
    slow = model.harmonic(fem.Static(held, fem.Pressure("x1", 1e-5)), frequencies=[0.01])
    assert abs(slow.motion((40, 0.5), "x")[0]) == pytest.approx(1e-4, rel=0.01)
    with pytest.raises(fem.InputError, match="can yield"):
        model.limit_load(fem.Static(held), push)


@pytest.mark.slow
def test_the_o_ring_agrees_with_calculix():
    """CalculiX 2.20 gave that force for half of the ring in CAX8R, with no friction and a penalty of 1000 MPa/mm."""
    with pytest.warns(fem.ModelWarning) as caught:
        quantities = fem.read_job(Path(__file__).parents[2] / "examples" / "o_ring.toml").run().quantities
    assert not [warning for warning in caught if "unstable" in str(warning.message)]
    assert quantities["lid_force@squeezed"].value[1] == pytest.approx(-538.4, rel=0.02)
    # Nearly incompressible, the ring passes the fluid's pressure on to its seat.
    squeezed = quantities["sealing_pressure@squeezed"].value
    assert quantities["sealing_pressure"].value == pytest.approx(squeezed + 5, rel=0.1)
