"""Divides a step with amplitudes into segments, in each of which every load and motion is linear in time.

*AMPLITUDE will not do: CalculiX has one for each DOF and face, where loads with several can meet, and its increments do
not stop at a table's rows.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.io.abaqus.write.loads import Factors, Loads
from fem.io.abaqus.write.supports import Supports
from fem.loads.load import Load
from fem.loads.replacement import replaced_loads
from fem.mesh.mesh import Mesh
from fem.solvers.steps import Static


class Segment(NamedTuple):
    """The part of a step between two fractions of it, with the motions and loads at its end. A jump has no length."""

    start: float
    end: float
    motions: Floats
    factors: Factors


def weighted_sum(*terms: tuple[float, Factors]) -> Factors:
    total: dict[Load, float] = {}
    for weight, factors in terms:
        for load, factor in factors.items():
            total[load] = total.get(load, 0.0) + weight * factor
    return total


def _ramped_factors(step: Static) -> Factors:
    return Counter(load for load in step.loads if not load.amplitude)


def _tabulated_factors(step: Static, time: float) -> Factors:
    return weighted_sum(*((load.amplitude.at(time), {load: 1.0}) for load in step.loads if load.amplitude))


def final_factors(step: Static) -> Factors:
    """Return the factor on each load at the end of a step."""
    return weighted_sum((1.0, _ramped_factors(step)), (1.0, _tabulated_factors(step, step.duration)))


def _not_replaced(previous: Factors, step: Static, mesh: Mesh) -> Factors:
    """Return the loads from which a step ramps: those of the step before whose place no amplitude takes."""
    old_loads = [load for load, factor in previous.items() if factor]
    replaced = replaced_loads(old_loads, step.loads, mesh)
    return {old: previous[old] for old in old_loads if old not in replaced}


def segments(step: Static, before: Static | None, supports: Supports, loads: Loads, mesh: Mesh) -> Iterator[Segment]:
    """Yield any jump at the start of `step`, and then its segments."""
    is_sudden = step.starts_suddenly(before)
    tabulated = supports.tabulated(step)
    end_motions = supports.values(step)
    end_factors = _ramped_factors(step)
    previous_motions = supports.values(before) if before else np.where(np.isnan(end_motions), np.nan, 0.0)
    previous_factors = final_factors(before) if before else {}
    start_motions = end_motions if is_sudden else previous_motions
    start_factors = end_factors if is_sudden else _not_replaced(previous_factors, step, mesh)

    def segment(start: float, end: float) -> Segment:
        time = end * step.duration
        motions = supports.values(step, time)
        if end < 1:
            motions[~tabulated] = ((1 - end) * start_motions + end * end_motions)[~tabulated]
        tabulated_factors = _tabulated_factors(step, time)
        factors = weighted_sum((1 - end, start_factors), (end, end_factors), (1.0, tabulated_factors))
        return Segment(start, end, motions, factors)

    jump = segment(0.0, 0.0)
    motions_jump = not np.allclose(jump.motions[tabulated], previous_motions[tabulated], rtol=1e-9, atol=0)
    jumps = is_sudden or motions_jump or loads.differ(previous_factors, jump.factors)
    kinks = step.kinks
    # Part of the way through, such a support's motion or reaction is known only from the solution.
    supports_change = (np.isnan(start_motions) != np.isnan(end_motions))[~tabulated].any()
    require(
        not (supports_change and (jumps or kinks)),
        "A deck cannot express a step that follows an amplitude while it adds or drops another support. Change the "
        "supports in a step of their own.",
    )
    if jumps:
        yield jump
    for start, end in zip([0.0, *kinks], [*kinks, 1.0], strict=True):
        yield segment(start, end)
