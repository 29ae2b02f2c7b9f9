"""The SIMD kernels check no index, so they run here on arrays that lie between guard values."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from scipy.sparse import csr_array, diags_array, kron

from fem.linalg import gauss_seidel, simd
from fem.linalg.gauss_seidel import GaussSeidel

MARGIN = 16
# NaN spreads from any stray load. A stray store of a sum with NaN would leave NaN as it is, but changes a number.
GUARDS = [np.nan, 12345.0]


def between_guards(kernel, guard, calls):
    """The kernel, run on a copy of each float32 array that has guard values before and after it."""

    def guarded(*arguments):
        copies = []

        def embed(argument):
            if isinstance(argument, tuple):
                return tuple(map(embed, argument))
            if not (isinstance(argument, np.ndarray) and argument.dtype == np.float32):
                return argument
            buffer = np.full(argument.size + 2 * MARGIN, guard, np.float32)
            inside = buffer[MARGIN:-MARGIN].reshape(argument.shape)
            inside[:] = argument
            copies.append((argument, inside, buffer))
            return inside

        kernel(*embed(arguments))
        calls.append(kernel)
        for original, inside, buffer in copies:
            margins = np.append(buffer[:MARGIN], buffer[-MARGIN:])
            assert np.array_equal(margins, np.full_like(margins, guard), equal_nan=True), "a store out of bounds"
            assert np.isfinite(inside).all(), "a load out of bounds"  # the spare fourth column is watched too
            original[:] = inside

    return guarded


def guard_kernels(monkeypatch, guard):
    calls = []
    for name in ("_sweep", "_transfer"):
        monkeypatch.setattr(gauss_seidel, name, between_guards(getattr(gauss_seidel, name), guard, calls))
    # One thread, since the copies of two would overwrite each other.
    monkeypatch.setattr(gauss_seidel, "share", lambda kernel, count, *arguments, **_: kernel(0, count, *arguments))
    return calls


def chain(count):
    """A smoother for a chain of nodes, and the interpolation from every second node."""
    links = diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(count, count))
    matrix = csr_array(kron(links, np.eye(3) + 0.2)).tobsr((3, 3))
    smoother = GaussSeidel(matrix, np.arange(count))
    smoother.set_matrix(matrix, np.ones((count, 3)), np.zeros(3 * count))
    return smoother, csr_array((np.ones(count), np.arange(count) // 2, np.arange(count + 1)))


def run_cycle(smoother, interpolation):
    force = np.random.default_rng(0).standard_normal(3 * interpolation.shape[0]).astype(np.float32)
    return smoother.over_corners(interpolation, lambda residual: residual / 4)(force)


@pytest.mark.parametrize("guard", GUARDS)
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 9, 64, 67])
def test_the_cycle_stays_within_its_arrays(count, guard, monkeypatch):
    monkeypatch.setattr(gauss_seidel, "_NODES_A_PART", 4)  # so that the longer chains have parts and seams
    smoother, interpolation = chain(count)
    unguarded = run_cycle(smoother, interpolation)
    calls = guard_kernels(monkeypatch, guard)
    assert np.array_equal(run_cycle(smoother, interpolation), unguarded)
    assert len(set(calls)) == 2


@pytest.mark.parametrize("count", [2, 4, 5, 67])
def test_the_guards_catch_blocks_without_their_padding(count, monkeypatch):
    smoother, interpolation = chain(count)
    starts, columns, blocks, inverses = smoother._lower
    smoother._lower = (starts, columns, blocks[: len(columns)], inverses)
    guard_kernels(monkeypatch, np.nan)
    with pytest.raises(AssertionError, match="a load out of bounds"):
        run_cycle(smoother, interpolation)


def test_the_guards_catch_vectors_without_their_fourth_column():
    transfer = between_guards(gauss_seidel._transfer, 12345.0, [])
    interpolation = np.array([0, 1], np.int32), np.array([0], np.int32), np.ones(1, np.float32)
    with pytest.raises(AssertionError, match="a store out of bounds"):
        transfer(*interpolation, False, np.ones((1, 4), np.float32), np.zeros((1, 3), np.float32))


@pytest.mark.parametrize("array", [np.ones(8), np.ones(8, np.float32)[::2]], ids=["double", "strided"])
def test_an_array_whose_bytes_would_be_misread_does_not_compile(array):
    with pytest.raises(TypingError):
        numba.njit(lambda values: simd.sum_of_three(simd.load(values, 0)))(array)
