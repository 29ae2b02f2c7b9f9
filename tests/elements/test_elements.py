"""Patch tests, convergence rates and rigid motions, for every cell type."""

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from skfem.models.elasticity import lame_parameters, linear_elasticity

import fem
from fem.core.arrays import rotation_matrix
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly
from fem.mesh.cells import CELL_TYPES
from fem.mesh.to_skfem import cell_basis
from tests.meshes import PLANE, SOLID, STEEL, block, distorted, mirrors, model_of, moved, rod

GRADIENT = 1e-4 * np.array([[1.0, 2, 3], [-4, 5, 6], [7, 0.5, -2]])
E, NU = STEEL.young, STEEL.poisson
LAME, SHEAR = lame_parameters(E, NU)


def imposed(region, motion, dim):
    return fem.Prescribed(region, **{"xyz"[k]: lambda *x, k=k: motion(np.array(x))[k] for k in range(dim)})


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_a_distorted_patch_carries_constant_strain(cell):
    mesh = distorted(block(cell))
    gradient = np.zeros((3, 3))
    gradient[: mesh.dim, : mesh.dim] = GRADIENT[: mesh.dim, : mesh.dim]
    result = model_of(mesh).solve(fem.Static(imposed("outside", lambda x: gradient[:, : mesh.dim] @ x, mesh.dim)))
    stress = LAME * np.trace(gradient) * np.eye(3) + SHEAR * (gradient + gradient.T)
    assert np.allclose(result.field("stress"), stress[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]], atol=1e-6)
    assert np.allclose(result.field("strain_xy"), (gradient[0, 1] + gradient[1, 0]) / 2)
    assert np.allclose(result.field("principal_stress_1"), np.linalg.eigvalsh(stress)[-1])


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_an_even_pressure_gives_uniaxial_stress(cell):
    mesh = distorted(block(cell))
    result = model_of(mesh, formulation="plane_stress").solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -50)))
    assert np.allclose(result.field("stress"), [50, 0, 0, 0, 0, 0], atol=1e-6)
    assert np.allclose(result.field("strain_zz"), -NU * 50 / E)
    assert np.allclose(result.field("safety_factor"), 5)


@pytest.mark.parametrize("cell", PLANE)
@pytest.mark.parametrize("bore", [0, 1])
def test_an_axisymmetric_patch_carries_even_pressure(cell, bore):
    sides = ["x1", "x0"] if bore else ["x1"]
    step = fem.Static(fem.Symmetry("y0"), fem.Pressure("y1", 7), *(fem.Pressure(side, 20) for side in sides))
    result = model_of(distorted(block(cell, start=bore)), formulation="axisymmetric").solve(step)
    assert np.allclose(result.field("stress"), [-20, -7, -20, 0, 0, 0], atol=1e-6)
    assert result.reaction("y0").force[1] == pytest.approx(7 * np.pi * ((bore + 2) ** 2 - bore**2))


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_the_error_falls_at_the_elements_rate(cell):
    """The exact motion is the gradient of a harmonic function, which needs no body force."""
    kind = CELL_TYPES[cell]

    def exact(x):
        return 1e-3 * np.exp(x[0]) * np.array([np.sin(x[1]), np.cos(x[1]), 0 * x[0]])

    errors, samples = [], np.random.default_rng(0).uniform(0, 1, (400, kind.dim))
    for count in (3, 6):
        result = model_of(block(cell, (1, 1, 1), (count,) * 3)).solve(fem.Static(imposed("outside", exact, kind.dim)))
        errors.append(np.linalg.norm(result.probe("displacement", samples) - exact(samples.T).T))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(kind.order + 1, abs=0.25)


@pytest.mark.parametrize("cell", [*PLANE, *SOLID, "curved"])
def test_the_stiffness_is_scikit_fems(cell):
    mesh = rod(length=10) if cell == "curved" else distorted(block(cell))
    ours = Assembly(DofMap(model_of(mesh))).stiffness([STEEL.stiffness[None]]).tocsr()
    found = cell_basis(mesh.points, mesh.blocks[0])
    theirs = linear_elasticity(LAME, SHEAR).assemble(found.basis)
    assert abs(ours[found.dofs][:, found.dofs] - theirs).max() < 1e-12 * abs(theirs).max()


def test_the_axisymmetric_stiffness_is_scikit_fems():
    @skfem.BilinearForm
    def ring(u, v, w):
        a, b = ([f.grad[0, 0], f.grad[1, 1], f[0] / w.x[0], f.grad[0, 1] + f.grad[1, 0]] for f in (u, v))
        normal = sum(a[k] * b[k] for k in range(3))
        return 2 * np.pi * w.x[0] * (LAME * sum(a[:3]) * sum(b[:3]) + 2 * SHEAR * normal + SHEAR * a[3] * b[3])

    mesh = distorted(block("quad8", start=1))
    assembly = Assembly(DofMap(model_of(mesh, formulation="axisymmetric")))
    ours, found = assembly.stiffness([STEEL.stiffness[None]]).tocsr(), cell_basis(mesh.points, mesh.blocks[0])
    assert abs(ours[found.dofs][:, found.dofs] - ring.assemble(found.basis)).max() < 1e-12 * abs(ours).max()


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_only_rigid_motions_cost_no_energy(cell):
    mesh = block(cell, divisions=(1, 1, 1))
    matrix = Assembly(DofMap(model_of(mesh))).stiffness([STEEL.stiffness[None]]).toarray()
    assert np.count_nonzero(np.linalg.eigvalsh(matrix) < 1e-9 * E) == 3 * (mesh.dim - 1)


@given(st.floats(0, 6), st.floats(-1e4, 1e4))
def test_turning_and_shifting_the_model_changes_no_stress(angle, shift):
    mesh, turn = block("tetra10"), rotation_matrix(np.array([2, -1, 2]) / 3, angle)
    results = [
        fem.Model(found, STEEL).solve(fem.Static(fem.Fixed("x0"), fem.Symmetry("y0"), fem.Force("x1", force)))
        for found, force in ((mesh, (1, 2, 3)), (moved(mesh, mesh.points @ turn.T + shift), turn @ [1, 2, 3]))
    ]
    assert np.allclose(results[0].field("von_mises"), results[1].field("von_mises"), rtol=1e-6)


def test_triangles_and_quadrilaterals_mix():
    points = [(0, 0), (1, 0), (2, 0), (0, 1), (1.2, 1), (2, 1), (9, 9)]
    mesh = fem.Mesh(points, {"quad": [(0, 1, 4, 3)], "triangle": [(1, 2, 5), (1, 5, 4)]})
    for name, where in {"x0": lambda x, y: x == 0, "x1": lambda x, y: x == 2, "y0": lambda x, y: y == 0}.items():
        mesh = mesh.named(name, "edge", where)
    model = fem.Model(mesh, STEEL, formulation="plane_stress", thickness=4)
    result = model.solve(fem.Static(*mirrors(mesh), fem.Force("x1", (20, 0))))
    assert np.allclose(result.field("stress_xx")[:6], 5)
