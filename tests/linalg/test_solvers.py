"""The sparse core against SciPy and against itself on other paths."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.sparse import csr_array, diags_array, random_array
from scipy.sparse.linalg import spsolve

import fem
from fem.core.threads import share
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly
from fem.linalg import aggregation, multigrid
from fem.linalg.blocks import multiply, product
from fem.linalg.constraints import LinearConstraints
from fem.linalg.direct import Factoriser
from fem.linalg.gauss_seidel import GaussSeidel
from fem.linalg.pattern import Pattern
from fem.linalg.solver import KrylovSolver
from tests.meshes import STEEL, block, model_of, rod

BEND = fem.Static(fem.Fixed("x0"), fem.Force("x1", (0, 100)))


@pytest.mark.parametrize("cell", ["triangle6", "quad", "tetra", "tetra10", "hexahedron20", "hexahedron27"])
def test_multigrid_agrees_with_the_direct_solver(cell):
    mesh = block(cell, (4, 1, 1), (12, 4, 4))
    direct, iterated = (model_of(mesh, solver=name).solve(BEND) for name in ("direct", "multigrid"))
    assert iterated.description["solver"] == "multigrid"
    assert np.allclose(iterated.field("stress"), direct.field("stress"), atol=1e-6 * direct.peak().value)


@pytest.mark.parametrize(
    ("size", "poisson", "expected"), [(5, 0.3, "direct"), (2.5, 0.3, "multigrid"), (2.5, 0.499, "direct")]
)
def test_the_solver_is_chosen_by_size_and_hardness(size, poisson, expected):
    step = fem.Static(fem.Fixed("left"), fem.Torque("right", 1e4))
    assert fem.Model(rod(size=size), fem.Elastic(1e5, poisson)).solve(step).description["solver"] == expected


def test_the_matrix_does_not_depend_on_the_threads():
    assembly, threads = Assembly(DofMap(fem.Model(rod(), STEEL))), numba.get_num_threads()
    many = assembly.stiffness([STEEL.stiffness[None]])
    numba.set_num_threads(1)
    try:
        assert np.array_equal(assembly.stiffness([STEEL.stiffness[None]]).data, many.data)
    finally:
        numba.set_num_threads(threads)
    vector = np.random.default_rng(0).standard_normal(many.shape[0])
    assert np.allclose(multiply(many, vector), many @ vector)


@given(st.integers(0, 10_000))
def test_random_constraints_give_the_dense_solution(seed):
    random, mesh = np.random.default_rng(seed), block("tetra10")
    matrix = Assembly(DofMap(fem.Model(mesh, STEEL))).stiffness([STEEL.stiffness[None]])
    size = matrix.shape[0]
    rows = np.zeros((24, size))
    for row, width in zip(rows, [1] * 8 + [2, 3, 5] * 4 + [60] * 4, strict=True):
        row[random.choice(size, width, replace=False)] = random.uniform(0.5, 1, width)
    rows = np.vstack([rows, rows[9] + rows[10]])  # one that the others imply
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    constraints = LinearConstraints(csr_array(rows), np.full(len(rows), 1e-7), np.zeros(size, dtype=bool), 3)
    solver, force = KrylovSolver(constraints, "direct", False, None), random.standard_normal(size)
    solver.set_matrix(matrix)
    found, converged = solver.solve(force, 1e-9)
    free = null_space(rows)
    expected = free @ np.linalg.solve(free.T @ matrix.toarray() @ free, free.T @ force)
    assert converged
    assert np.allclose(found, expected, atol=1e-7 * np.abs(expected).max())


def test_an_unreachable_tolerance_is_never_passed_off():
    class Noisy(fem.Elastic):
        def update(self, strain, state, time_step):
            stress, tangent, state = super().update(strain, state, time_step)
            return fem.Response(stress + np.random.default_rng().standard_normal(stress.shape), tangent, state)

    with pytest.raises(fem.ConvergenceError, match="no reliable solution") as caught:
        model_of(block("quad"), Noisy(1e5, 0.3)).solve(BEND)
    assert caught.value.result is None


def test_the_sweeps_are_gauss_and_seidel_s():
    mesh = block("tetra10", (4, 1, 1), (24, 6, 6))
    count, matrix = (
        len(mesh.points),
        Assembly(DofMap(fem.Model(mesh, STEEL))).stiffness([STEEL.stiffness[None]]),
    )
    sweeps = GaussSeidel(matrix, np.argsort(mesh.points[:, 0]))
    sweeps.set_matrix(matrix, np.ones((count, 3)), np.zeros(3 * count))
    force, seen = np.random.default_rng(0).standard_normal(3 * count).astype(np.float32), []
    found = sweeps.cycle(lambda residual, _: seen.append(residual[:, :3].ravel()), 1, force)
    order = (3 * sweeps.order[:, None] + np.arange(3)).ravel()
    ordered = matrix.tocsr()[order][:, order].tocoo()
    lower = csr_array((ordered.data * (ordered.row // 3 >= ordered.col // 3), ordered.coords))
    lower.eliminate_zeros()
    first = spsolve(lower.tocsc(), force[order], "NATURAL")
    left = force[order] - ordered @ first
    expected = first + spsolve(lower.T.tocsc(), left, "NATURAL")
    assert np.allclose(seen[0], left, atol=1e-4 * np.abs(left).max())
    assert np.allclose(found[order], expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("cell", ["triangle6", "hexahedron", "tetra10"])
def test_aggregation_gives_the_same_answer_on_any_threads(cell, monkeypatch):
    monkeypatch.setattr(multigrid, "_MAY_BE_FACTORISED", 0)
    monkeypatch.setattr(multigrid, "_FACTORISED_BELOW", 0)
    monkeypatch.setattr(aggregation, "_FACTORISED_BELOW", 3000)
    mesh, threads = block(cell, (4, 1, 1), (24, 6, 6)), numba.get_num_threads()
    expected = model_of(mesh, solver="direct").solve(BEND).field("stress")
    try:
        for count in {1, threads}:
            numba.set_num_threads(count)
            found = model_of(mesh, solver="multigrid").solve(BEND).field("stress")
            assert np.allclose(found, expected, atol=1e-6 * np.abs(expected).max())
    finally:
        numba.set_num_threads(threads)


def test_an_error_in_another_thread_reaches_the_caller():
    def kernel(start, stop):
        if stop == 100:
            raise MemoryError

    kernel.signatures = [()]
    with pytest.raises(MemoryError):
        share(kernel, 100)


def test_kernels_are_cached_where_neither_the_package_nor_the_home_can_be_written(tmp_path):
    code = """
import numba.core.caching as caching
def refuse(self):
    if not self.get_cache_path().startswith(os.environ["TMPDIR"]):
        raise PermissionError
    os.makedirs(self.get_cache_path(), exist_ok=True)
caching._CacheLocator.ensure_cache_path = refuse
import numpy as np
from fem.post.recovery_kernels import add_at_nodes
add_at_nodes(np.zeros((1, 1), int), np.ones((1, 1)), np.ones((1, 1, 1)), np.zeros((1, 1)))
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    subprocess.run([sys.executable, "-c", f"import os{code}"], env=environment, check=True)
    assert list(tmp_path.glob("partfem-*/*/*.nbc"))


def test_a_product_in_bands_is_scipy_s():
    left = random_array((2700, 600), density=0.002, rng=0).tobsr((3, 3))
    right = random_array((600, 120), density=0.01, rng=1).tobsr((3, 6))
    assert np.array_equal(product(left, right).toarray(), (left @ right).toarray())


@pytest.mark.parametrize("scale", [1e-60, 1.0, 1e60])
@pytest.mark.parametrize("size", [12, 400])
def test_a_rough_factor_is_never_too_rough(size, scale):
    """A beam's matrix, whose condition grows as size**4, in any units."""
    beam = diags_array([1.0, -4.0, 6.0, -4.0, 1.0], offsets=range(-2, 3), shape=(size, size)).tocsr() * scale
    motion = np.sin(np.linspace(0, np.pi, size)) ** 2
    error = np.abs(Factoriser(rough=True)(beam)(beam @ motion) - motion).max()
    assert error < (1e-3 if size == 12 else 1e-6)
    assert error > 1e-9 or (size, scale) != (12, 1.0), "single precision would have served"


def test_cached_kernels_load_without_the_compiler():
    """Also shows that the parts of NumPy that the command puts off still work."""
    script = (
        "import sys, numpy; from fem.cli import main; main(); from fem.linalg import pattern;"
        "pattern._colour(numpy.zeros((1, 4), 'i4'), numpy.zeros(1, 'i4'), 1); numpy.testing.assert_equal(1, 1);"
        "print('numba.np.arraymath' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "list"]
    said = [subprocess.run(command, capture_output=True, text=True, check=True).stdout for _ in range(2)]
    assert said[1].split()[-1] == "False"


@pytest.mark.parametrize("count", [5, 9000])
def test_the_pattern_links_the_nodes_that_share_a_cell(count):
    """Cells of two sizes, some with a node twice, and nodes that none uses."""
    cells = [np.random.default_rng(size).integers(count, size=(count, size), dtype=np.int32) for size in (3, 4)]
    pattern = Pattern(cells, count + 2, 3)
    rows = np.repeat(np.arange(count + 2), np.diff(pattern.indptr))
    pairs = {(a, b) for nodes in cells for cell in nodes.tolist() for a in cell for b in cell}
    assert list(zip(rows, pattern.indices, strict=True)) == sorted(pairs | {(a, a) for a in range(count + 2)})
    slots = pattern.slots(cells[1])
    assert (rows[slots] == cells[1][:, :, None]).all()
    assert (pattern.indices[slots] == cells[1][:, None, :]).all()
