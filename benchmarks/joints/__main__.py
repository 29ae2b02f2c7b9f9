"""Solves the family of joints, and counts the iterations: `python -m benchmarks.joints [--count N] [--first SEED]`."""

import argparse
import sys

import numpy as np

from benchmarks.joints.convergence import checks, run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=105)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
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
