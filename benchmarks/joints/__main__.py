"""Solves the family of joints, and counts the iterations: `python -m benchmarks.joints [--count N] [--first SEED]`.

With --calculix it compares a sample of them with CalculiX instead.
"""

import argparse
import sys

import numpy as np

from benchmarks.joints.against_calculix import differences
from benchmarks.joints.convergence import checks, run

_SAMPLE = {8: 1.0, 12: 0.5}  # each seed, with its mesh scale
_TOLERANCE = 0.01


def _compare() -> int:
    worst = 0.0
    for seed, mesh_scale in _SAMPLE.items():
        for name, difference in differences(seed, mesh_scale).items():
            print(f"{name}: the displacements differ by {difference:.2%} in norm", flush=True)
            worst = max(worst, difference)
    return int(worst > _TOLERANCE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=105)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--calculix", action="store_true")
    options = parser.parse_args()
    if options.calculix:
        return _compare()
    runs = []
    for seed in range(options.first, options.first + options.count):
        runs.append(last := run(seed))
        print(f"{last.name}, friction {last.friction:g}: {last.iterations} {last.failure}", flush=True)
    iterations = [count for each in runs for count in each.iterations]
    median, ninth_decile, most = np.percentile(iterations, [50, 90, 100])
    print(
        f"{sum(not each.failure for each in runs)} of {len(runs)} converged, {sum(each.cutbacks > 0 for each in runs)} "
        f"with a cutback. Iterations in {len(iterations)} increments: median {median:g}, nine in ten within "
        f"{ninth_decile:g}, most {most:g}."
    )
    return int(not all(check.passed for check in checks(runs)))


if __name__ == "__main__":
    sys.exit(main())
