"""The example of a user's package, examples/extension, against closed forms."""

import ast
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import fem
from tests.dofs.elements import box
from tests.meshes import STEEL, distorted, model_of, moved

PACKAGE = Path(__file__).parents[1] / "examples" / "extension"
with mock.patch.object(sys, "path", [str(PACKAGE), *sys.path]):
    from partfem_example import HertzPressure, IncompatibleQuad, RambergOsgood

YOUNG = STEEL.young
STAINLESS = RambergOsgood("200 GPa", 0.3, 230, 6)
# A beam that is clamped at x0, and free to contract there.
CLAMP = fem.Fixed("x0", "x"), fem.Fixed("origin", "y")


def tensile_strain(stress):
    return stress / YOUNG + 0.002 * (stress / 230) ** 6


def outer_fibre_stress(moment, section_modulus):
    """In a rectangular beam of STAINLESS whose sections stay plane."""

    def carried(outer):
        inner_area = quad(lambda stress: tensile_strain(stress) ** 2, 0, outer)[0] / tensile_strain(outer) ** 2
        return 1.5 * section_modulus * (outer - inner_area)

    return brentq(lambda outer: carried(outer) - moment, 1, 1000)


def plate(mesh, material=STEEL, formulation="plane_stress", element=IncompatibleQuad, **options):
    return model_of(mesh, material, formulation, element=element, **options)


def test_the_package_uses_only_public_names():
    for path in PACKAGE.glob("partfem_example/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.module.partition(".")[0] != "fem"
            elif isinstance(node, ast.Import):
                assert not any(alias.name.startswith("fem.") for alias in node.names)
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "fem":
                assert node.attr in fem.__all__


def test_the_command_finds_the_package_by_its_entry_point_and_solves_its_job(tmp_path):
    project = tomllib.loads((PACKAGE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    metadata = tmp_path / "partfem_example-1.0.dist-info"  # as pip would write it
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
    [(group, points)] = project["entry-points"].items()
    (metadata / "entry_points.txt").write_text("\n".join([f"[{group}]", *map(" = ".join, points.items())]))
    path = os.pathsep.join([str(tmp_path), str(PACKAGE), os.environ.get("PYTHONPATH", "")])
    out = tmp_path / "rail"
    command = [sys.executable, "-m", "fem", "solve", PACKAGE / "rail.toml", "--out", out]
    run = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    quantities = json.loads((out / "result.json").read_text(encoding="utf-8"))["quantities"]
    assert quantities["left_force"]["value"] == pytest.approx([0, 1200, 0], abs=1e-3)
    assert quantities["bending_stress"]["value"] == pytest.approx(outer_fibre_stress(1200 * 40, 240), rel=0.01)
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "Ramberg osgood" in report
    assert "Hertz pressure" in report


class TestMaterial:
    @pytest.mark.parametrize("stress", [10, 230, 400])
    @pytest.mark.parametrize("cell", ["hexahedron", "quad"])
    def test_a_bar_follows_the_tensile_curve(self, cell, stress):
        dim = 2 if cell == "quad" else 3
        supports = [fem.Symmetry(f"{axis}0") for axis in "xyz"[:dim]]
        model = model_of(box(cell, (1,) * dim, (1,) * dim), STAINLESS, "plane_stress")
        result = model.solve(fem.Static(*supports, fem.Pressure("x1", -stress)))
        plastic_strain = tensile_strain(stress) - stress / YOUNG
        assert result.field("strain_xx") == pytest.approx(tensile_strain(stress))
        assert result.field("strain_yy") == pytest.approx(-0.3 * stress / YOUNG - plastic_strain / 2)

    def test_it_proves_in_shear_as_von_mises_says(self):
        shear = 230 / np.sqrt(3)
        strain = np.array([[0, 0, 0, 0, shear / STEEL.shear_modulus + np.sqrt(3) * 0.002, 0]])
        assert STAINLESS.update(strain, {}, 1).stress[0] == pytest.approx([0, 0, 0, 0, shear, 0])

    def test_the_tangent_is_the_derivative_of_the_stress(self):
        strains = np.random.default_rng(0).normal(size=(5, 6)) * np.array([0, 1e-4, 1e-3, 1e-2, 0.1])[:, None]
        tangents = STAINLESS.update(strains, {}, 1).tangent
        for column, step in enumerate(1e-8 * np.eye(6)):
            change = STAINLESS.update(strains + step, {}, 1).stress - STAINLESS.update(strains - step, {}, 1).stress
            assert np.allclose(tangents[..., column], change / 2e-8, rtol=0, atol=1e-7 * YOUNG)
        assert np.allclose(tangents[0], STEEL.stiffness)

    def test_an_exponent_below_one_is_refused(self):
        with pytest.raises(fem.InputError, match="exponent must be above 1"):
            RambergOsgood(YOUNG, 0.3, 230, 0.2)


class TestLoad:
    STRIP = box("quad", (40, 4), (80, 2))
    ROLLER = HertzPressure("y1", "0.1 kN", (25.2, 2), [(3, 0)])

    def strip(self, material=STEEL):
        return plate(self.STRIP, material, thickness=5)

    def test_a_turned_ellipse_has_its_resultant_centre_and_second_moments(self):
        model = fem.Model(box("hexahedron", (10, 10, 1), (20, 20, 1)), STEEL)
        semi_axes = np.array([(3.2, 2.4, 0), (-1.5, 2, 0)])
        dofs = fem.DofMap(model)
        forces = dofs.nodal(HertzPressure("z1", 500, (5.3, -0.4, 0.5), semi_axes).force(dofs))
        assert forces.sum(axis=0) == pytest.approx([0, 0, -500])
        arms = model.mesh.points - (5.3, -0.4, 0.5)
        fractions = -forces[:, 2] / 500
        assert fractions @ arms == pytest.approx(0, abs=5e-3)
        # Sharing a force among the nodes of a cell of the size h adds h^2/6.
        expected = semi_axes.T @ semi_axes / 5 + np.diag([1, 1, 0]) * 0.5**2 / 6
        assert (arms.T * fractions) @ arms == pytest.approx(expected, abs=0.01)

    def test_the_stress_under_a_roller_is_that_of_a_half_plane(self):
        grading = np.sinh(np.linspace(0, 5.5, 51))
        grid = np.stack(np.meshgrid(np.append(-grading[:0:-1], grading), -grading, indexing="ij"), axis=-1)
        mesh = fem.from_grids([grid], "quad9").named("top", "edge", lambda x, y: y == 0)
        mesh = mesh.named("base", "edge", lambda x, y: y == -grading[-1])
        step = fem.Static(fem.Fixed("base"), HertzPressure("top", 1000, (0, 0), [(2, 0)]))
        result = model_of(mesh, thickness=4).solve(step)
        peak = 2 * 1000 / (np.pi * 2 * 4)
        depths = np.array([0, 1, 2])
        pressures = -result.probe("stress_yy", [(0, -2 * depth) for depth in depths])
        assert pressures == pytest.approx(peak / np.hypot(1, depths), rel=0.02)

    def test_it_follows_an_amplitude(self):
        pulse = self.ROLLER.with_amplitude([(0, 0), (1, 2), (2, -0.5)])
        result = self.strip().solve(fem.Static(fem.Fixed("x0"), pulse, duration=2))
        reactions = {frame.time: frame.reactions["x0"] for frame in result.frames}
        for time, force in [(1, 200), (2, -50)]:
            assert reactions[time].force == pytest.approx([0, force, 0], abs=1e-5)
            assert reactions[time].moment[2] / force == pytest.approx(25.2, abs=0.01)

    def test_it_shakes_a_stiff_body_on_a_spring(self):
        base = fem.RemotePoint("y0", rigid=True)
        model = plate(self.STRIP, thickness=5, elements=[fem.Spring(base, stiffness=10, component="y")])
        step = fem.Static(fem.Fixed(base, "x rz"), self.ROLLER)
        natural = np.sqrt(10 / (40 * 4 * 5 * STEEL.density)) / (2 * np.pi)
        motions = model.harmonic(step, frequencies=[natural / 2, 2 * natural]).motion(base, "y")
        assert motions == pytest.approx(-100 / 10 / (1 - np.array([0.25, 4])), rel=1e-3)

    def test_it_collapses_a_cantilever_at_the_plastic_moment(self):
        mesh = box("quad8", (40, 2), (80, 4))
        model = model_of(mesh, fem.Plastic(YOUNG, 0.3, yield_stress=250), "plane_stress")
        limit = model.limit_load(fem.Static(*CLAMP), HertzPressure("y1", 1, (30, 1), [(8, 0)]))
        # The hinge spreads over a cell, which makes this an upper bound.
        assert 1 <= limit.factor * 30 / (250 * 2**2 / 4) < 1.03

    @pytest.mark.parametrize(
        ("region", "centre", "semi_axes", "words"),
        [
            ("y1", (20.1, 2), [(0.2, 0)], "does not resolve the patch"),
            ("y1", (39, 2), [(3, 0)], "must lie wholly on"),
            ("y1", (20, -2), [(3, 0)], "must lie wholly on"),
            ("y1", (20, 2), [(3, 0), (0, 1)], "In 2D, HertzPressure takes a centre and 1 semi_axes"),
            ("y1", (20, 2), [(0, 0)], "must have a length"),
            ("origin", (0, 0), [(3, 0)], "HertzPressure needs a boundary"),
        ],
    )
    def test_a_patch_that_does_not_fit_is_refused(self, region, centre, semi_axes, words):
        with pytest.raises(fem.InputError, match=words):
            self.strip().solve(fem.Static(fem.Fixed("x0"), HertzPressure(region, 1, centre, semi_axes)))


class TestElement:
    BEAM = box("quad", (100, 4), (4, 2))
    SLENDER = box("quad", (200, 2), (40, 2))

    @pytest.mark.parametrize(
        ("material", "formulation"), [(STEEL, "plane_stress"), (STEEL, "plane_strain"), (STAINLESS, "plane_stress")]
    )
    def test_it_passes_the_patch_test(self, material, formulation):
        stress = np.array([[200, 70], [70, -50]])
        sides = {"x0": -stress[0], "x1": stress[0], "y0": -stress[1], "y1": stress[1]}
        mesh = fem.select(distorted(box("quad", (4, 4), (4, 4)), 0.3), "far", "point", nearest=(4, 0))
        loads = [fem.Traction(side, traction) for side, traction in sides.items()]
        result = plate(mesh, material, formulation).solve(
            fem.Static(fem.Fixed("origin"), fem.Fixed("far", "y"), *loads)
        )
        assert np.allclose(result.field("stress")[:, [0, 1, 3]], [200, -50, 70], rtol=1e-6)

    def test_one_distorted_cell_has_three_rigid_modes_and_five_that_strain_it(self):
        cell = fem.Mesh([(0, 0), (2, 0.3), (1.6, 1.5), (-0.2, 1)], {"quad": [(0, 1, 2, 3)]})
        frequencies = plate(cell).modes(count=8).frequencies
        assert (frequencies[:3] == 0).all()
        assert (frequencies[3:] > 1e5).all()
        assert len(frequencies) == 8

    @pytest.mark.parametrize(("formulation", "poisson"), [("plane_stress", 0.3), ("plane_strain", 0.4999)])
    @pytest.mark.parametrize("degrees", [0, 30])
    def test_long_cells_are_exact_in_pure_bending(self, formulation, poisson, degrees):
        mesh = self.BEAM.moved(degrees=degrees)
        step = fem.Static(fem.Sliding("x0"), fem.Fixed("origin"), fem.Moment("x1", 50))
        result = plate(mesh, fem.Elastic(YOUNG, poisson), formulation, thickness=3).solve(step)
        modulus = YOUNG if formulation == "plane_stress" else YOUNG / (1 - poisson**2)
        [tip] = np.flatnonzero((self.BEAM.points == (100, 0)).all(axis=1))
        assert np.linalg.norm(result.field("displacement")[tip]) == pytest.approx(50 * 100**2 / (2 * modulus * 16))
        assert result.field("stress")[:, :2].sum(axis=1) == pytest.approx(-50 / 16 * self.BEAM.points[:, 1], abs=1e-5)

    def test_it_serves_one_body_of_two(self):
        # The plain quadrilateral bends with the parasitic shear G (length/depth)^2, and with no contraction.
        mesh = box("quad", (40, 2), (4, 1)).named("tip", "face", lambda x, y: x > 19)
        model = plate(mesh, fem.Elastic(YOUNG, 0), element={"tip": IncompatibleQuad})
        result = model.solve(fem.Static(fem.Fixed("x0"), fem.Moment("x1", 1)))
        angle = -result.probe("displacement_x", (40, 1))
        assert angle == pytest.approx(20 / (YOUNG * 2 / 3) * (1 + 1 / (1 + 5**2 / 2)))

    def test_a_cantilever_vibrates_and_buckles_as_a_beam(self):
        model = plate(self.SLENDER)
        rigidity = YOUNG * 2**3 / 12
        frequency = 1.875104**2 / (2 * np.pi * 200**2) * np.sqrt(rigidity / (2 * STEEL.density))
        assert model.modes(fem.Static(*CLAMP), count=1).frequencies[0] == pytest.approx(frequency, rel=1e-3)
        buckling = model.buckling(fem.Static(*CLAMP, fem.Force("x1", (-1, 0))), count=1)
        assert buckling.factors[0] == pytest.approx(np.pi**2 * rigidity / 400**2, rel=1e-3)

    @pytest.mark.parametrize("material", [STEEL, RambergOsgood(YOUNG, 0.3, 230, 6, expansion=1e-5)])
    def test_a_linear_temperature_bends_a_free_beam_without_stress(self, material):
        result = plate(self.BEAM, material).solve(fem.Static(*CLAMP, fem.Temperature(lambda x, y: 30 + 5 * y)))
        assert result.probe("displacement", (100, 0)) == pytest.approx([30e-5 * 100, -5e-5 * 100**2 / 2, 0])
        assert result.field("strain_yy") == pytest.approx(1e-5 * (30 + 5 * self.BEAM.points[:, 1]))
        assert result.peak("von_mises").value < 1e-5

    @pytest.mark.parametrize("pair", [fem.Tie, fem.Contact])
    def test_it_passes_a_pressure_through_meshes_that_do_not_match(self, pair):
        first = distorted(box("quad", (2, 2), (2, 2)), 0.2).renamed(x1="seam")
        second = box("quad", (2, 2), (3, 3), start=2).renamed(x0="mate")
        model = plate(fem.join({"first": first, "second": second}), contacts=[pair("mate", "seam")])
        result = model.solve(fem.Static(fem.Sliding("x0"), fem.Sliding("y0"), fem.Pressure("x1", 5)))
        assert np.allclose(result.field("stress"), [-5, 0, 0, 0, 0, 0], atol=1e-5)

    def test_multigrid_solves_it(self):
        model = plate(box("quad", (40, 10), (80, 20)), solver="multigrid")
        result = model.solve(fem.Static(*CLAMP, fem.Moment("x1", 1000)))
        assert "multigrid" in result.description["solver"]
        assert result.probe("displacement_y", (40, 0)) == pytest.approx(1000 * 40**2 / (2 * YOUNG * 10**3 / 12))

    @pytest.mark.parametrize(
        ("mesh", "options", "words"),
        [
            (box("quad8", (2, 2), (2, 2)), {}, "is for quad cells, and the mesh has quad8"),
            (BEAM, {"finite_strain": True}, "is for small strain"),
            (
                moved(BEAM, BEAM.points + 1),
                {"formulation": "axisymmetric"},
                "is for plane_stress and plane_strain, not",
            ),
            (
                BEAM,
                {"formulation": "plane_strain", "material": STAINLESS},
                "is for linear materials, not RambergOsgood",
            ),
        ],
    )
    def test_what_it_does_not_serve_is_refused(self, mesh, options, words):
        with pytest.raises(fem.InputError, match=f"element IncompatibleQuad {words}"):
            plate(mesh, **options).solve(fem.Static(fem.Fixed("x0"), fem.Pressure("x1", 1)))

    def test_it_is_not_written_to_a_deck(self, tmp_path):
        with pytest.raises(fem.InputError, match="cannot express the element IncompatibleQuad"):
            plate(self.BEAM).write_deck(tmp_path / "beam.inp", fem.Static(*CLAMP, fem.Pressure("x1", 1)))
        assert not list(tmp_path.iterdir())
