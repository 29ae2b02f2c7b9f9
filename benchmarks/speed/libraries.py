"""Times hand-written threads and eigenvalue solvers beside libraries: `python -m benchmarks.speed.libraries`.

Each alternative is put behind the same function, and all take turns on the same models. A ratio is the library's time
over the hand-written code's, for the whole analysis. The library is preferred unless that is over 1.05 or its answers
are wrong. So `fem` uses `ThreadPoolExecutor`, and its own block Lanczos. `threads` or `eigenvalues` runs one half.
"""

import argparse
import multiprocessing
import sys
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from statistics import median
from typing import Any
from unittest import mock

import numba
import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh, lobpcg

import fem
from benchmarks.speed import meshes
from fem.core import threads
from fem.core.arrays import Floats
from fem.linalg import eigen
from fem.linalg.direct import Operator
from fem.mesh.grids import from_grids

Wanted = Callable[[Floats], int]
Eigenpairs = tuple[Floats, Floats]

_STEEL = fem.Elastic(meshes.YOUNG, meshes.POISSON, density=7.85e-9)
_TOLERANCE = 1e-6  # on the residuals, as in our solver
_WRONG = 1e-4  # of a frequency or a buckling factor


@contextmanager
def _replaced(original: Any, alternative: Any) -> Iterator[None]:
    """Swap a function in every module of `fem` that has imported it."""
    name = original.__name__
    with ExitStack() as stack:
        for module_name, module in list(sys.modules.items()):
            if module_name.startswith("fem.") and vars(module).get(name) is original:
                stack.enter_context(mock.patch.object(module, name, alternative))
        yield


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _box(sizes: tuple[float, float, float], divisions: tuple[int, int, int]) -> fem.Mesh:
    """A box of 20-node hexahedra along x, with the faces "left" and "right"."""
    axes = [np.linspace(0, size, 2 * count + 1) for size, count in zip(sizes, divisions, strict=True)]
    mesh = from_grids([np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)], "hexahedron20")
    mesh = mesh.named("left", "face", lambda x, y, z: x < 1e-6)
    return mesh.named("right", "face", lambda x, y, z: x > sizes[0] - 1e-6)


class _QueuePool:
    """The least that a pool can do, written by hand: threads that wait on a queue."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._finished: SimpleQueue[None] = SimpleQueue()
        for _ in range(numba.get_num_threads() - 1):
            threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        while True:
            try:
                self._tasks.get()()
            finally:
                self._finished.put(None)

    def share(self, kernel: Any, count: int, *arguments: Any, least: int = 1, step: int = 1) -> None:
        parts = max(1, min(numba.get_num_threads(), count // least))
        ends = [*(part * count // parts // step * step for part in range(parts)), count]
        for part in range(1, parts):
            self._tasks.put(partial(kernel, ends[part], ends[part + 1], *arguments))
        kernel(0, ends[1], *arguments)
        for _ in range(1, parts):
            self._finished.get()


def _thread_workloads() -> dict[str, Callable[[], object]]:
    bend = fem.Static(fem.Fixed("left"), fem.Traction("right", (0, 5, 20)))
    yielding = fem.Plastic(meshes.YOUNG, meshes.POISSON, 220, fem.LinearHardening(2000))
    collapse = fem.Static(fem.Fixed("left"), fem.Prescribed("right", y=0.3), increments=4)
    shaft = meshes.shaft(1.0)
    return {
        "plastic bar": partial(fem.Model(_box((60, 10, 10), (20, 4, 4)), yielding).solve, collapse),
        "small shaft": partial(fem.Model(meshes.shaft(1.7), _STEEL, solver="multigrid").solve, bend),
        "large shaft": partial(fem.Model(shaft, _STEEL).solve, bend),
    }


def _handover_seconds(share: Callable[..., None]) -> float:
    """The median time to hand an empty task to each thread and wait for it."""
    return median(_seconds(lambda: share(lambda start, stop: None, 1000)) for _ in range(2000))


def _handovers(work: Callable[[], object]) -> int:
    """How many of the work's loops are long enough for a second thread."""
    share = threads.share
    handovers = 0

    def counting(kernel: Any, count: int, *arguments: Any, least: int = 1, step: int = 1) -> None:
        nonlocal handovers
        handovers += count >= 2 * least
        share(kernel, count, *arguments, least=least, step=step)

    with _replaced(share, counting):
        work()
    return handovers


def _squares(values: Floats) -> None:
    for index in numba.prange(len(values)):
        values[index] *= values[index]


def _report_prange() -> None:
    """Its time to compile a loop, and whether a forked worker can run one after its parent has."""
    values = np.ones(1000)
    numba.njit(_squares)(values.astype(np.float32))  # starts the compiler
    parallel = numba.njit(parallel=True)(_squares)
    slowdown = _seconds(lambda: parallel(values)) / _seconds(lambda: numba.njit(_squares)(values))
    handover = median(_seconds(lambda: parallel(values)) for _ in range(2000))
    layer = numba.threading_layer()
    print(f"prange on {layer}: {1e6 * handover:.0f} us a handover, {slowdown:.1f} times as long to compile")
    if "fork" in multiprocessing.get_all_start_methods():
        worker = multiprocessing.get_context("fork").Process(target=parallel, args=(values,))
        worker.start()
        worker.join(20)
        print("prange in a forked worker:", "runs" if worker.exitcode == 0 else "FAILS")
        worker.kill()


def compare_threads(turns: int) -> None:
    """Print the executor's ratio on each workload: as timed, and as the count of handovers predicts it."""
    executor = threads.share
    by_hand = _QueuePool().share
    hand_cost = _handover_seconds(by_hand)
    executor_cost = _handover_seconds(executor)
    print(f"A handover takes {1e6 * hand_cost:.0f} us by hand, and {1e6 * executor_cost:.0f} us by the executor.")
    print(f"{'':<14}{'by hand, s':>11}{'ratio':>7}{'handovers':>11}{'predicted':>11}")
    for name, work in _thread_workloads().items():
        work()  # imports and compiles
        handovers = _handovers(work)
        times: dict[Callable[..., None], list[float]] = {by_hand: [], executor: []}
        for turn in range(turns):
            for share in (executor, by_hand) if turn % 2 else (by_hand, executor):
                with _replaced(executor, share):
                    times[share].append(_seconds(work))
        seconds = median(times[by_hand])
        ratio = median(np.divide(times[executor], times[by_hand]))
        predicted = 1 + handovers * (executor_cost - hand_cost) / seconds
        print(f"{name:<14}{seconds:>11.2f}{ratio:>7.3f}{handovers:>11}{predicted:>11.3f}", flush=True)
    _report_prange()


def _linear(pencil: eigen.Pencil, operator: Operator) -> LinearOperator:
    def on_vector(vector: Floats) -> Floats:
        return operator(vector.reshape(-1, 1))

    return LinearOperator((pencil.size, pencil.size), on_vector, matmat=operator, dtype=float)


def _start(pencil: eigen.Pencil, count: int) -> Floats:
    return pencil.a_inverse(pencil.b(pencil.allowed(np.random.default_rng(0).standard_normal((pencil.size, count)))))


def _falling(values: Floats, vectors: Floats, count: int) -> Eigenpairs:
    order = np.argsort(-values)[:count]
    return values[order], vectors[:, order]


def _arpack_generalised(
    pencil: eigen.Pencil, wanted: Wanted, tolerance: float = _TOLERANCE, spare: int = 0
) -> Eigenpairs:
    """In the inner product of A, so B may be indefinite."""
    count = wanted(np.zeros(0))
    a, a_inverse, b = (_linear(pencil, operator) for operator in (pencil.a, pencil.a_inverse, pencil.b))
    start = _start(pencil, 1)[:, 0]
    values, vectors = eigsh(b, count + spare, M=a, Minv=a_inverse, which="LA", v0=start, tol=tolerance)
    return _falling(values, vectors, count)


def _arpack_shift_invert(pencil: eigen.Pencil, wanted: Wanted) -> Eigenpairs:
    """In the inner product of B, which must be a mass."""
    count = wanted(np.zeros(0))
    a, a_inverse, b = (_linear(pencil, operator) for operator in (pencil.a, pencil.a_inverse, pencil.b))
    inverses, vectors = eigsh(a, count, M=b, sigma=0, OPinv=a_inverse, v0=_start(pencil, 1)[:, 0], tol=_TOLERANCE)
    return _falling(1 / inverses, vectors / np.sqrt(inverses), count)


def _lobpcg(pencil: eigen.Pencil, wanted: Wanted) -> Eigenpairs:
    """Preconditioned by the exact inverse. Its tolerance is absolute, so the first guess gives the scale.

    This one makes the shapes of a supported body about as accurate as the other solvers do.
    """
    count = wanted(np.zeros(0))
    start = np.linalg.qr(_start(pencil, count + 2))[0]
    energies = np.einsum("ij,ij->j", start, pencil.a(start))
    scale = np.median(np.linalg.norm(pencil.b(start), axis=0) / np.sqrt(energies))
    values, vectors = lobpcg(pencil.b, start, B=pencil.a, M=pencil.a_inverse, tol=1e-4 * scale, maxiter=40)
    return _falling(values, vectors, count)


def _reference(pencil: eigen.Pencil, wanted: Wanted) -> Eigenpairs:
    """LAPACK on a small model; on a large one, ARPACK with a tight tolerance and values to spare."""
    if pencil.size > 1500:
        return _arpack_generalised(pencil, wanted, tolerance=1e-10, spare=6)
    allowed = pencil.allowed(np.eye(pencil.size))
    stiffness = pencil.a(allowed)
    stiffness += np.abs(stiffness).max() * (np.eye(pencil.size) - allowed)
    values, vectors = eigh(pencil.b(allowed), stiffness)
    return _falling(values, vectors, wanted(np.zeros(0)))


def _counting(solver: Callable[..., Eigenpairs], counts: Counter[str]) -> Callable[..., Eigenpairs]:
    """The solver, counting its "solves", the "columns" that they take, and its "products" with A or B."""

    def solve_with(pencil: eigen.Pencil, columns: Floats) -> Floats:
        counts.update(solves=1, columns=columns.shape[1])
        return pencil.a_inverse(columns)

    def multiply_by(operator: Operator, columns: Floats) -> Floats:
        counts.update(products=1)
        return operator(columns)

    def counted(pencil: eigen.Pencil, wanted: Wanted, *restart: int) -> Eigenpairs:
        if restart:  # ours calls itself with a wider block, on the pencil that already counts
            return solver(pencil, wanted, *restart)
        a, b = (partial(multiply_by, operator) for operator in (pencil.a, pencil.b))
        return solver(replace(pencil, a=a, b=b, a_inverse=partial(solve_with, pencil)), wanted)

    return counted


def _eigen_workloads() -> Mapping[str, Callable[[], Floats]]:
    def frequencies(mesh: fem.Mesh, count: int, *steps: fem.Static) -> Floats:
        return fem.Model(mesh, _STEEL).modes(*steps, count=count).frequencies

    def buckling_factors(mesh: fem.Mesh, force: tuple[float, float, float]) -> Floats:
        step = fem.Static(fem.Fixed("left"), fem.Force("right", force))
        return fem.Model(mesh, _STEEL).buckling(step, count=4).factors

    clamp = fem.Static(fem.Fixed("left"))
    cube = _box((10, 10, 10), (3, 3, 3))
    blade = _box((40, 4, 2), (4, 1, 1))
    blades = fem.join({f"blade{index}": blade.moved((0, 10 * index, 0)) for index in range(6)})
    roots = fem.Static(fem.Fixed("roots"))
    blades = blades.named("roots", "face", lambda x, y, z: x < 1e-6)
    return {
        "free cube, 20 modes": partial(frequencies, cube, 20),
        "six equal blades, 10 modes": partial(frequencies, blades, 10, roots),
        "six free blades, 40 modes": partial(frequencies, blades, 40),
        "free bar, 16 modes": partial(frequencies, _box((300, 10, 10), (16, 2, 1)), 16),
        "plate, 60 modes": partial(frequencies, _box((300, 30, 2), (40, 6, 1)), 60, clamp),
        "shaft, 6 modes": partial(frequencies, meshes.shaft(2.0), 6, clamp),
        "large shaft, 20 modes": partial(frequencies, meshes.shaft(1.7), 20, clamp),
        "square column, buckling": partial(buckling_factors, _box((300, 10, 10), (40, 3, 3)), (-1, 0, 0)),
        "narrow beam, lateral buckling": partial(buckling_factors, _box((300, 30, 2), (40, 6, 1)), (0, 1, 0)),
    }


def _verdict(values: Floats, reference: Floats) -> str:
    if values.shape != reference.shape:
        return f"WRONG: {len(values)} values of {len(reference)}"
    errors = np.abs(values - reference) / np.maximum(values, reference).clip(1e-300)
    wrong = np.count_nonzero(errors > _WRONG)
    return f"WRONG: {wrong} of {len(reference)} values, by up to {100 * errors.max():.2g} %" if wrong else "right"


def compare_eigenvalue_solvers(turns: int) -> None:
    """Print each solver's time, its counts of operations, and whether its values are right."""
    block_lanczos = eigen.largest
    fem.Model(_box((1, 1, 1), (1, 1, 1)), _STEEL).modes()  # imports the modules in which the solver is swapped
    print(f"{'':<22}{'seconds':>8}{'ratio':>7}{'solves':>8}{'columns':>9}{'products':>10}")
    for name, work in _eigen_workloads().items():
        with _replaced(block_lanczos, _reference):
            reference = work()  # which also compiles
        solvers: dict[str, Callable[..., Eigenpairs]] = {
            "ours": block_lanczos,
            "ARPACK generalised": _arpack_generalised,
        }
        if "modes" in name:
            solvers["ARPACK shift-invert"] = _arpack_shift_invert
        solvers["LOBPCG"] = _lobpcg
        times: dict[str, list[float]] = {label: [] for label in solvers}
        remarks = {}
        for turn in range(turns):
            for label, solver in solvers.items():
                if turn and times[label][0] > 1.5 * times["ours"][0]:
                    continue  # it is too far behind for noise to matter
                counts: Counter[str] = Counter()
                start = time.perf_counter()
                try:
                    with _replaced(block_lanczos, _counting(solver, counts)):
                        verdict = _verdict(work(), reference)
                except (ValueError, RuntimeError) as error:
                    verdict = f"FAILS: {str(error)[:50]}"
                times[label].append(time.perf_counter() - start)
                if not counts:
                    raise SystemExit(f"The analysis did not call the solver {label!r}, so nothing was compared.")
                remarks[label] = f"{counts['solves']:>8}{counts['columns']:>9}{counts['products']:>10}  {verdict}"
        print(name)
        for label in solvers:
            seconds = median(times[label])
            print(f"  {label:<20}{seconds:>8.2f}{seconds / median(times['ours']):>7.2f}{remarks[label]}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", nargs="?", choices=("threads", "eigenvalues"))
    parser.add_argument("--turns", type=int, default=3, help="how often each is timed; thread pools twice as often")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.half != "threads":
        compare_eigenvalue_solvers(arguments.turns)
    if arguments.half != "eigenvalues":
        compare_threads(2 * arguments.turns)


if __name__ == "__main__":
    main()
