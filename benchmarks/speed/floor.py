"""The least time that this machine's memory allows the iterations on the shaft: `python -m benchmarks.speed.floor`."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np

import fem
from benchmarks.speed import meshes
from benchmarks.speed.cases import CASES
from fem.core.arrays import Floats
from fem.core.compiled import compiled
from fem.core.threads import share
from fem.solvers.static_analysis import StaticAnalysis

# For each 3 x 3 block of the matrix: one product in double precision, and four sweeps over half of it in single.
_BYTES_A_BLOCK = (72 + 4) + 4 * (36 + 4) / 2


@compiled
def _read(start: int, stop: int, values: Floats, sums: Floats) -> None:
    total = 0.0
    for value in values[start:stop]:
        total += value
    sums[0] = total


def _seconds(work: Callable[[], object]) -> float:
    """The median of five runs after a first."""
    times = []
    for _ in range(6):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times[1:])


def main() -> None:
    values = np.ones(100_000_000)
    bandwidth = values.nbytes / _seconds(lambda: share(_read, len(values), values, np.zeros(1)))
    material = fem.Elastic(meshes.YOUNG, meshes.POISSON)
    step = fem.Static(fem.Fixed("left"), fem.Traction("right", (0, 5, 20)))
    analysis = StaticAnalysis(fem.Model(meshes.shaft(CASES["shaft-400k"].size), material), [step], "multigrid")
    list(analysis.increments())
    solver = analysis.systems[step].solver
    force = analysis.loadings[step].force
    count = solver.iterations
    blocks = len(analysis.assembly.pattern.indices)
    taken = _seconds(lambda: solver.solve(force, 0.5 * step.tolerance * float(np.linalg.norm(force))))
    floor = count * blocks * _BYTES_A_BLOCK / bandwidth
    print(f"Memory is read at {bandwidth / 1e9:.1f} GB/s. An iteration reads {blocks * _BYTES_A_BLOCK / 1e6:.0f} MB.")
    print(f"{count} iterations take {taken:.2f} s, which is {taken / floor:.1f} times the floor of {floor:.2f} s.")


if __name__ == "__main__":
    main()
