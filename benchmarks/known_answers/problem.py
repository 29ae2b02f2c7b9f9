"""A problem with a known answer, and what one mesh says of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import fem
from fem.post.local_error import point_errors

YOUNG = 210_000.0
POISSON = 0.3
DENSITY = 7.85e-9
EXPANSION = 1.2e-5
STEEL = fem.Elastic(YOUNG, POISSON, density=DENSITY, expansion=EXPANSION)
MIRRORS = fem.Symmetry("x_plane"), fem.Symmetry("y_plane")


@dataclass(frozen=True)
class Reading:
    """A value on one mesh, with its estimated `error`. `doubt` says why that cannot be trusted, if it cannot."""

    value: float
    error: float
    doubt: str


@dataclass(frozen=True)
class Problem:
    """`read` takes each of `meshes` as keywords. The `answer` is exact unless `origin` says otherwise."""

    read: Callable[..., Reading]
    answer: float
    source: str
    meshes: Sequence[Mapping[str, Any]]
    origin: str = "exact"


def peak_of(result: fem.Result, field: str, region: str | None = None) -> Reading:
    peak = result.peak(field, region, sense="max")
    return Reading(peak.value, peak.error_estimate or 0.0, peak.singular or peak.doubt)


def probe_of(result: fem.Result, field: str, point: Sequence[float], region: str | None = None) -> Reading:
    (estimate,) = point_errors(result, field, [point], region)
    return Reading(float(result.probe(field, point, region)), estimate.error, estimate.doubt)
