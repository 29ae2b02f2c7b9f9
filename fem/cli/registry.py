"""The studies and benchmarks that the command knows."""

from collections.abc import Callable, Sequence

from fem.post.report_items import Check
from fem.study.lookup import STUDIES, load, names, study

__all__ = ["BENCHMARKS", "STUDIES", "benchmark", "names", "study"]

BENCHMARKS = "partfem.benchmarks"


def benchmark(name: str) -> Callable[[], Sequence[Check]]:
    """Return the installed benchmark of this name, in any letter case."""
    case: Callable[[], Sequence[Check]] = load(BENCHMARKS, "benchmark", name.lower())
    return case
