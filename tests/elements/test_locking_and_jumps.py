"""Locking is cured by a law's tangent, 2D models respect its axes, and stress is not averaged across a jump."""

from math import cos, pi, sin

import numpy as np
import pytest

import fem
from fem.mesh.grids import from_grids
from tests.pairs import UsersLaw
from tests.shapes import grid, said, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
RUBBER = fem.Elastic(0.375 * (3 * 7500 + 0.75) / 7500.375, 3750 / 7500.375)


def cook(law, *loads, **options):
    """The tip's deflection in Cook's membrane, per unit of load. It converges to 16.43."""
    u, v = np.meshgrid(*[np.linspace(0, 1, 17)] * 2, indexing="ij")
    mesh = from_grids([np.stack([48 * u, 44 * u + v * (44 - 28 * u)], axis=-1)], "quad")
    mesh = mesh.named("left", "edge", lambda x, y: x < 1e-6).named("right", "edge", lambda x, y: x > 47.999)
    model = fem.Model(mesh, law, formulation="plane_strain", **options)
    result = model.solve(fem.Static(fem.Fixed("left"), fem.Force("right", (0, 1e-3)), *loads))
    return 1e3 * result.probe("displacement_y", (48, 52)), result


@pytest.mark.parametrize(
    "law",
    [
        RUBBER,
        fem.ThermoElastic({0: RUBBER, 100: RUBBER}),
        fem.Anisotropic(RUBBER.stiffness),
        UsersLaw(RUBBER.stiffness),
    ],
    ids=lambda law: type(law).__name__,
)
def test_no_class_of_law_locks(law):
    assert cook(law)[0] == pytest.approx(16.43, rel=0.02)


def test_a_law_that_is_incompressible_only_when_hot_does_not_lock():
    law = fem.ThermoElastic({0: fem.Elastic(1, 0.3), 100: RUBBER}, expansion=0)
    assert cook(law, fem.Temperature(100))[0] == pytest.approx(16.43, rel=0.02)


def test_cells_without_the_cure_say_that_they_lock():
    deflection, result = cook(RUBBER, mixed=False)
    assert deflection < 6
    assert said(result, "plain quad cells lock")


def test_a_users_law_that_yields_unannounced_does_not_lock():
    class Unannounced(fem.Material):
        def __init__(self):
            super().__init__(None, None, None)
            self._law = fem.Plastic(200e3, 0.3, 200)

        def initial_state(self, count):
            return self._law.initial_state(count)

        def update(self, strain, state, time_step):
            return self._law.update(strain, state, time_step)

    model = fem.Model(grid((10, 20, 4), (0, 1, 1), cell="quad"), Unannounced(), formulation="axisymmetric")
    step = fem.Static(fem.Symmetry("y0"), fem.Symmetry("y1"), fem.Prescribed("x0", x=1), increments=4)
    pressure = model.solve(step).frames[-1].data["nodal_force"][model.mesh.nodes("x0"), 0].sum() / (2 * pi * 10)
    assert pressure == pytest.approx(2 / np.sqrt(3) * 200 * np.log(2), rel=0.01)


def test_tetrahedra_near_incompressibility_have_no_cliff():
    with fem.Cad() as cad:
        cad.occ.cut(*([(3, cad.occ.addSphere(0, 0, 0, r, angle1=0, angle3=pi / 2))] for r in (20, 10)))
        for axis in "xyz":
            cad.name(axis, "face", **{axis: 0})
        cad.name("bore", "face", lambda x, y, z: x**2 + y**2 + z**2 < 100.1)
        mesh = cad.mesh(6)
    step = fem.Static(*map(fem.Symmetry, "xyz"), fem.Pressure("bore", 1))
    ratios = (0.399, 0.401, 0.42, 0.449, 0.451, 0.49, 0.499, 0.4991, 0.49999)
    peaks = [fem.Model(mesh, fem.Elastic(500, ratio)).solve(step).peak("principal_stress_1") for ratio in ratios]
    for peak in peaks:
        assert abs(peak.value - 5 / 7) < min(1.5 * peak.error_estimate, 0.11)  # Lame
    assert np.abs(np.diff([peak.value for peak in peaks])).max() < 0.03


def test_stiff_fibres_are_not_taken_for_rubber():
    """First-order triangles are refused in a law that locks them."""
    law = fem.Orthotropic((400e3, 5e3, 5e3), (0.3, 0.3, 0.3), (2e3, 2e3, 2e3))
    mesh = fem.Mesh([(0, 0), (1, 0), (1, 1), (0, 1)], {"triangle": [(0, 1, 2), (0, 2, 3)]})
    mesh = mesh.named("all", "point", lambda x, y: x < 2)
    result = fem.Model(mesh, law, formulation="plane_strain").solve(
        fem.Static(fem.Prescribed("all", x=lambda x, y: 1e-3 * x, y=0))
    )
    assert result.probe("stress_xx", (0.5, 0.5)) == pytest.approx(1e-3 * law.stiffness[0, 0])


def test_a_linear_temperature_leaves_mixed_cells_free_of_stress():
    law = fem.Elastic(10, 0.499, expansion=2e-4)
    model = fem.Model(grid((0, 4, 4), (0, 4, 4), (0, 4, 4), cell="hexahedron"), law)
    result = model.solve(fem.Static(fem.Fixed(fem.RemotePoint("x0")), fem.Temperature(lambda x, y, z: 10 * x)))
    # First-order cells miss the free shape by a shear of expansion x 10 K, which the bulk modulus must not multiply.
    assert np.abs(result.field("stress")).max() < 10 * 2e-4 * 10


def tilted(**options):
    c, s = cos(pi / 6), sin(pi / 6)
    axes = [(c, 0, s), (0, 1, 0), (-s, 0, c)]
    return fem.Orthotropic((140e3, 10e3, 12e3), (0.3, 0.25, 0.4), (5e3, 6e3, 3.5e3), axes=axes, **options)


@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_sheet_with_tilted_fibres_shears_freely(finite_strain):
    step = fem.Static(fem.Fixed("x0", "x"), fem.Fixed("y0", "y"), fem.Traction("x1", (1, 0)))
    result = sheet(grid((0, 10, 1), (0, 10, 1)), tilted(), finite_strain=finite_strain).solve(step)
    compliance = 0.75**2 / 140e3 + 0.25**2 / 12e3 + 0.75 * 0.25 * (1 / 6e3 - 2 * 0.25 / 140e3)
    assert result.probe("strain_xx", (5, 5)) == pytest.approx(compliance, rel=1e-4)
    assert result.probe("stress", (5, 5)) == pytest.approx([1, 0, 0, 0, 0, 0], abs=1e-4)


@pytest.mark.parametrize("formulation", ["plane_strain", "axisymmetric"])
@pytest.mark.parametrize("law", [tilted(), fem.Elastic(1e5, 0.3, expansion=fem.Expansion([(0, 0, 0, 0, 1e-5, 0)]))])
def test_axes_that_leave_the_plane_are_refused(formulation, law):
    with pytest.raises(fem.InputError, match="leave the xy plane"):
        fem.Model(grid((1, 2, 1), (0, 1, 1)), law, formulation=formulation).solve(fem.Static(fem.Fixed("y0")))


def disc():
    """A quarter, with a hole too small to matter, and a core of radius 10."""
    angles = np.linspace(0, pi / 2, 13)
    rings = np.linspace(0.02, 10, 9), np.geomspace(10, 50, 25)
    mesh = from_grids(
        [radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)]) for radii in rings], "quad9"
    )
    mesh = mesh.named("x0", "edge", lambda x, y: x < 1e-9).named("y0", "edge", lambda x, y: y < 1e-9)
    return mesh.named("core", "face", lambda x, y: np.hypot(x, y) < 10.01).named(
        "rest", "face", lambda x, y: np.hypot(x, y) > 9.99
    )


MIRRORS = fem.Symmetry("x0"), fem.Symmetry("y0")


@pytest.mark.parametrize(
    "loads",
    [
        [fem.Temperature(100, "core")],
        [fem.Temperature(130, "core"), fem.Temperature(30, "rest")],
        [fem.Temperature(lambda x, y: 100 + 1e-9 * x, "core")],
        [fem.Temperature(lambda x, y: np.where(np.hypot(x, y) < 10.001, 100, 0))],
    ],
    ids=["region", "two regions", "function on a region", "step function"],
)
def test_stress_jumps_at_the_border_of_a_heated_core(loads):
    """Timoshenko and Goodier: just outside, the hoop stress is E a T (1 + (10/50)^2) / 2."""
    result = sheet(disc()).solve(fem.Static(*MIRRORS, *loads))
    assert result.probe("stress_yy", (10, 0), "rest") == pytest.approx(124.8, rel=0.02)
    assert result.probe("stress_yy", (10, 0), "core") == pytest.approx(-115.2, rel=0.02)


def test_regions_at_one_temperature_share_their_nodes():
    mesh = disc()
    result = sheet(mesh).solve(fem.Static(*MIRRORS, fem.Temperature(50, "core"), fem.Temperature(50, "rest")))
    assert len(result.mesh.points) == len(mesh.points)


def test_a_jump_within_the_cells_is_named():
    load = fem.Temperature(lambda x, y: np.where(x + y < 30, 100, 0))
    assert said(sheet(disc()).solve(fem.Static(*MIRRORS, load)), "changes abruptly within a cell")


def test_fatigue_adds_a_heated_case_to_an_unheated_one():
    model = sheet(disc())
    heated = model.solve(fem.Static(*MIRRORS, fem.Temperature(100, "core")))
    spun = model.solve(fem.Static(*MIRRORS, fem.Spin(1e-3)))
    rated = fem.Fatigue(fem.Endurance(400, tensile_strength=900)).combine(reversed=[heated, spun])
    assert rated.probe("fatigue_amplitude", (10, 0), "rest") == pytest.approx(207.9, rel=0.02)
    assert rated.probe("fatigue_amplitude", (10, 0), "core") == pytest.approx(115.2, rel=0.02)


@pytest.mark.parametrize(
    "law", [fem.Elastic(10, 0.3, expansion=5e-4), fem.Plastic(10, 0.3, 1, expansion=5e-4)], ids=repr
)
def test_with_green_s_strain_a_free_body_grows_by_its_expansion(law):
    model = fem.Model(grid(*[(0, 10, 1)] * 3, cell="hexahedron"), law, finite_strain="green")
    result = model.solve(fem.Static(*(fem.Symmetry(f"{axis}0") for axis in "xyz"), fem.Temperature(50)))
    assert result.probe("displacement", (10, 10, 10)) == pytest.approx([0.25] * 3)


def test_with_green_s_strain_a_heated_bar_pushes_as_in_calculix():
    """CalculiX 2.20 gives 6.1717 on each of the four nodes."""
    model = fem.Model(
        grid(*[(0, 10, 1)] * 3, cell="hexahedron"), fem.Elastic(10, 0.3, expansion=5e-4), finite_strain="green"
    )
    result = model.solve(fem.Static(*map(fem.Symmetry, ("x0", "x1", "y0", "z0")), fem.Temperature(50)))
    assert result.reaction("x0").force[0] == pytest.approx(4 * 6.1717, rel=1e-3)


@pytest.mark.parametrize("sides", [("thin_top", "thick_foot"), ("thick_foot", "thin_top")])
@pytest.mark.parametrize("kind", [fem.Contact, fem.Tie])
def test_plates_touch_over_the_smaller_thickness(sides, kind):
    thin = grid((0, 10, 2), (0, 10, 1)).renamed(y0="foot", y1="thin_top")
    thick = grid((0, 10, 3), (10, 20, 1)).renamed(y0="thick_foot", y1="top")
    pair, law = kind(*sides), fem.Elastic(200e3, 0)
    model = sheet(fem.join({"thin": thin, "thick": thick}), law, thickness={"thin": 2, "thick": 8}, contacts=[pair])
    result = model.solve(fem.Static(fem.Symmetry("x0"), fem.Symmetry("foot"), fem.Force("top", (0, -1000))))
    assert result.contact(pair).pressure == pytest.approx(50)
