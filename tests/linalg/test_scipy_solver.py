"""SciPy's solver against dense algebra in the null space of the constraints."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.sparse import bsr_array, csr_array

from fem.linalg.constraints import LinearConstraints
from fem.linalg.direct import SingularError
from fem.linalg.low_rank import Coupling, LowRank
from fem.linalg.scipy_solver import ScipySolver

SIZE = 60
# A chain of springs that nothing holds, so that its matrix is singular.
STRETCH = np.diff(np.eye(SIZE), axis=0)
CHAIN = 1e5 * STRETCH.T @ STRETCH
FIXED = np.eye(SIZE)[0]
TIED = np.eye(SIZE)[7] - 2 * np.eye(SIZE)[31]
MEAN = np.linspace(1, 2, SIZE)
ROWS = {"short": [FIXED, TIED], "wide": [MEAN], "both": [FIXED, TIED, MEAN]}


def solver_under(rows, matrix, *more):
    rows = np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)
    constraints = LinearConstraints(csr_array(rows), np.full(len(rows), 1e-9), np.zeros(SIZE, dtype=bool), 2)
    solver = ScipySolver(constraints)
    solver.set_matrix(bsr_array(matrix, blocksize=(2, 2)), *more)
    return solver


@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_one_solve_takes_in_constraints_coupling_and_low_rank_terms(rows):
    random = np.random.default_rng(0)
    left, right, pressed, opened = random.standard_normal((4, 3, SIZE))
    force = random.standard_normal(SIZE)
    solver = solver_under(rows, CHAIN, False, [LowRank(1e3 * left, right)])
    allowed = null_space(rows)
    for stiffness in (np.array([1e6, 2e6, 3e6]), np.array([5e4, 0, 1e7])):
        solver.set_coupling(Coupling(csr_array(pressed), csr_array(opened), stiffness, False), 1)
        whole = CHAIN + 1e3 * left.T @ right + pressed.T * stiffness @ opened
        expected = allowed @ np.linalg.solve(allowed.T @ whole @ allowed, allowed.T @ force)
        motion, is_solved = solver.solve(force, 1e-7)
        assert is_solved
        np.testing.assert_allclose(motion, expected, atol=1e-8 * np.abs(expected).max())
    assert solver.iterations == 2


@pytest.mark.parametrize("factor", [0, 0.98, 1.02, 30])
@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_it_is_definite_up_to_the_least_eigenvalue_within_the_constraints(rows, factor):
    allowed = null_space(rows)
    shift = factor * np.linalg.eigvalsh(allowed.T @ CHAIN @ allowed)[0]
    shifted = solver_under(rows, CHAIN - shift * np.eye(SIZE))
    assert shifted.is_definite() == shifted.factorised()[2] == (factor < 1)
    assert solver_under(rows, CHAIN).is_definite(lambda motion: -shift * motion) == (factor < 1)


def test_a_singular_matrix_is_refused():
    with pytest.raises(SingularError):
        solver_under([FIXED], np.diag(np.arange(SIZE) % 2.0)).solve(np.ones(SIZE), 1e-9)
