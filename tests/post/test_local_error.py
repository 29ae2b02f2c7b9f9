"""The estimate at one place by a submodel, and those of eigenvalues: against closed forms, with every kind of cell."""

from dataclasses import replace

import numpy as np
import pytest

import fem
from benchmarks.known_answers.checks import HALVES, ratios_of
from benchmarks.lame import quarter_ring
from fem.mesh.cells import CELL_TYPES
from fem.post import local_error
from fem.post.error import CellErrors
from fem.post.local_error import node_error, point_errors
from fem.post.submodel.basis import basis_of
from tests.meshes import block

STEEL = fem.Elastic(200e3, 0.3, density=8e-9, expansion=1e-5, yield_stress=300)
MIRRORS = fem.Symmetry("x_plane"), fem.Symmetry("y_plane")
SOLID_CELLS = [name for name, kind in CELL_TYPES.items() if kind.dim > 1]


def ring(material=STEEL, formulation="plane_stress", size=10):
    model = fem.Model(quarter_ring(20, 100, size), material, formulation=formulation)
    return model.solve(fem.Static(fem.Pressure("bore", 24), *MIRRORS))


def bar_of(cell):
    """A bar with the faces x0, y0 and z0. Wedges and pyramids are cut from its bricks."""
    if not cell.startswith(("wedge", "pyramid")):
        return block(cell)
    bricks = block("hexahedron")
    points = bricks.points
    corners = bricks.cells["hexahedron"]
    if cell.startswith("wedge"):
        mesh = fem.Mesh(points, {"wedge": corners[:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)})
    else:
        bases = corners[:, [side[::-1] for side in CELL_TYPES["hexahedron"].family.sides]].reshape(-1, 4)
        apexes = len(points) + np.arange(len(corners)).repeat(6)
        mesh = fem.Mesh(np.vstack([points, points[corners].mean(axis=1)]), {"pyramid": np.c_[bases, apexes]})
    mesh = fem.second_order(mesh) if CELL_TYPES[cell].order == 2 else mesh
    mesh = mesh.named("x0", "face", lambda x, y, z: x < 1e-9).named("y0", "face", lambda x, y, z: y < 1e-9)
    return mesh.named("z0", "face", lambda x, y, z: z < 1e-9)


@pytest.mark.parametrize("cell", [name for name in SOLID_CELLS if CELL_TYPES[name].order == 2])
def test_the_richer_functions_hold_the_cells_own(cell):
    kind = CELL_TYPES[cell]
    basis = basis_of(kind, 3)
    points, _ = kind.quadrature(3)
    nodal = kind.values(basis.points)
    assert np.allclose(basis.values(points) @ nodal, kind.values(points))
    assert np.allclose(np.einsum("pfi,fn->pni", basis.gradients(points), nodal), kind.gradients(points))


@pytest.mark.filterwarnings("ignore::fem.ModelWarning")
@pytest.mark.parametrize("cell", [name for name in SOLID_CELLS if name != "wedge18"])
def test_every_cell_sees_its_error_under_a_body_force(cell):
    """Hanging or spinning, a bar with no Poisson's ratio has a displacement of one degree more than its cells'."""
    mesh = bar_of(cell)
    length = mesh.points[:, 0].max()
    material = fem.Elastic(200e3, 0, density=8e-9)
    model = fem.Model(mesh, material, formulation="plane_stress" if mesh.dim == 2 else None)
    if CELL_TYPES[cell].order == 1:
        load = fem.Gravity((1e9, 0, 0)[: mesh.dim])
        exact = 8 * length
    else:
        load = fem.Spin(1e4, axis="y")
        exact = 0.4 * length**2
    held = [fem.Fixed("x0", "x"), fem.Fixed("y0", "y"), *([fem.Fixed("z0", "z")] if mesh.dim == 3 else [])]
    result = model.solve(fem.Static(*held, load))
    point = np.zeros(mesh.dim)
    (estimate,) = point_errors(result, "stress_xx", [point])
    error = abs(result.probe("stress_xx", point) - exact)
    assert not estimate.fallback
    assert error < estimate.error < 0.5 * exact
    assert estimate.error < 8 * error


@pytest.mark.parametrize(
    "name",
    [
        "edge notch",
        "thick sphere",
        "spinning disc with a small bore",
        "stiff disc bonded in a plate",
        "sphere cooled in its bore",
        "compressed beam, first frequency",
        "column on a leaf spring, buckling factor",
    ],
)
def test_a_trusted_estimate_covers_the_error_and_not_by_far(name):
    problem = (HALVES["development"] | HALVES["held out"])[name]
    trusted = [ratio for ratio, is_trusted in ratios_of(problem) if is_trusted]
    assert 0.4 < max(trusted) < 1.1


def test_a_peak_on_cells_too_large_for_its_notch_says_so():
    result = fem.Model(quarter_ring(1, 100, 20, per_circle=0), STEEL, formulation="plane_stress").solve(
        fem.Static(fem.Spin(1000), *MIRRORS)
    )
    peak = result.peak()
    assert not peak.trusted
    assert "too large for the notch" in peak.doubt
    assert peak.doubt in str(peak)
    assert peak.doubt in fem.Outcome(result).verdict
    assert ring().peak().trusted


def test_a_node_beside_a_singular_point_is_not_trusted():
    mesh = block("quad9")
    result = fem.Model(mesh, STEEL, formulation="plane_stress").solve(
        fem.Static(fem.Fixed("x0"), fem.Force("x1", (0, 1)))
    )
    corner = int(np.linalg.norm(mesh.points, axis=1).argmin())
    assert node_error(result, corner).doubt == "the cells there touch a clamped edge"


def test_a_safety_factor_has_the_relative_error_of_its_stress():
    result = ring()
    stress = result.peak()
    safety = result.peak("safety_factor")
    assert safety.error_estimate / safety.value == pytest.approx(stress.error_estimate / stress.value)


def test_a_place_is_solved_once(monkeypatch):
    result = ring()
    estimate = result.peak().error_estimate
    monkeypatch.setattr(local_error, "solve_submodel", None)
    assert result.governing().peak().error_estimate == estimate


def test_a_stored_result_gives_the_same_estimate(tmp_path):
    result = ring()
    result.save(tmp_path)
    peak = fem.Result.load(tmp_path).peak()
    assert not peak.fallback
    assert peak.error_estimate == pytest.approx(result.peak().error_estimate)


def test_without_a_submodel_the_recovered_error_stands_in_and_says_so():
    rubber = ring(fem.Elastic(5000, 0.499), "plane_strain", 4)
    assert rubber.peak().fallback == "the material is nearly incompressible"
    assert "by patch recovery, as the material" in fem.Outcome(rubber).verdict
    result = ring()
    (frame,) = result.frames
    earlier = replace(result, frames=(replace(frame, errors=CellErrors(frame.errors.stress, frame.errors.energy)),))
    peak = earlier.peak()
    assert "no elastic constants" in peak.fallback
    assert peak.error_estimate == pytest.approx(result.probe("stress_error", peak.point), rel=0.05)


def test_probes_get_an_error_each_and_a_great_many_the_recovered_one():
    result = ring()
    points = np.column_stack([np.linspace(20, 100, 60), np.zeros(60)])
    errors = result.probe_error("stress_yy", points[:3])
    assert (abs(result.probe("stress_yy", points[:3]) - (1 + 1e4 / points[:3, 0] ** 2)) < errors).all()
    assert result.probe_error("stress_yy", points[0]) == errors[0]
    assert all("at once" in estimate.fallback for estimate in point_errors(result, "stress_yy", points))


def test_a_mode_that_the_mesh_cannot_hold_is_named_in_the_report():
    mesh = fem.from_grids([np.dstack(np.mgrid[0:100:13j, 0:1:3j])], "quad9").named("root", "edge", lambda x, y: x == 0)
    modes = fem.Model(mesh, STEEL, formulation="plane_stress").modes(fem.Static(fem.Fixed("root")), count=3)
    assert not modes.doubts[0]
    assert modes.doubts[2]
    assert any("too coarse for mode" in note for note in modes.outcome().notes)
