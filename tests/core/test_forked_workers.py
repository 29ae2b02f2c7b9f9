"""A multiprocessing pool forks its workers, which inherit none of the parent's threads."""

import multiprocessing
import threading

import numpy as np
import pytest
import scipy.sparse

import fem
from fem.core.threads import ProcessLock, share
from fem.linalg.direct import Factoriser

pytestmark = [
    pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system does not fork"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning"),
]
LOCK = ProcessLock()


def in_worker(function, *arguments):
    """The time-out only turns a hang into a failure."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(function, arguments).get(240)


def bar():
    with fem.Cad() as cad:
        cad.occ.fuse([(3, cad.occ.addBox(0, 0, 0, 30, 10, 10))], [(3, cad.occ.addBox(20, 0, 0, 20, 10, 10))])
        cad.name("wall", "face", x=0)
        cad.name("tip", "face", x=40)
        return cad.mesh(8)


def peak_stress(force, solver):
    model = fem.Model(bar(), fem.Elastic(2e5, 0.0), solver=solver)
    return model.solve(fem.Static(fem.Fixed("wall"), fem.Force("tip", (force, 0, 0)))).peak().value


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_a_worker_meshes_and_solves_after_its_parent_has(solver):
    assert peak_stress(1000, solver) == pytest.approx(10, rel=1e-5)
    assert in_worker(peak_stress, 2000, solver) == pytest.approx(20, rel=1e-5)
    assert peak_stress(3000, solver) == pytest.approx(30, rel=1e-5)


def test_a_worker_makes_the_same_mesh():
    assert np.array_equal(bar().points, in_worker(bar).points)


def error_of_a_large_solve(symmetric):
    """Large enough for the direct solver to use all its pools of threads."""
    line = scipy.sparse.diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=(240, 240))
    matrix = scipy.sparse.csr_array(scipy.sparse.kronsum(line, line))
    return np.abs(Factoriser()(matrix, symmetric)(matrix @ np.ones(240**2)) - 1).max()


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_worker_factorises_after_its_parent_has(symmetric):
    assert error_of_a_large_solve(symmetric) < 1e-9
    assert in_worker(error_of_a_large_solve, symmetric) < 1e-9


def shared_sum():
    def fill(start, stop, values):
        values[start:stop] = np.arange(start, stop)

    values = np.zeros(100)
    with LOCK:
        share(fill, 100, values)
    return values.sum()


def while_another_thread_is_in(block, function):
    entered = threading.Event()
    finished = threading.Event()

    def hold():
        with block:
            entered.set()
            finished.wait()

    thread = threading.Thread(target=hold)
    thread.start()
    entered.wait()
    try:
        return in_worker(function)
    finally:
        finished.set()
        thread.join()


def test_a_worker_has_its_own_threads_and_locks():
    assert shared_sum() == 4950
    assert while_another_thread_is_in(LOCK, shared_sum) == 4950


def test_a_pool_may_start_inside_a_cad_block():
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 1, 2, 3)
        assert in_worker(bar).measure() == pytest.approx(4000)
        assert cad.mesh(2).measure() == pytest.approx(6)


def test_a_worker_forked_while_another_thread_keeps_gmsh_says_so(monkeypatch):
    monkeypatch.setattr("fem.mesh.cad.session._SECONDS_BEFORE_FORK", 0.01)
    with pytest.raises(fem.InputError, match="forked while another thread"):
        while_another_thread_is_in(fem.Cad(), bar)
    assert bar().measure() == pytest.approx(4000)
