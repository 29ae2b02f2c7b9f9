"""Which loads of the step before an amplitude takes the place of at once. All others fade linearly."""

from collections.abc import Sequence

import numpy as np

from fem.loads.load import Load
from fem.mesh.mesh import Mesh
from fem.structure.points import Target


def _same_place(first: Target | None, second: Target | None, mesh: Mesh) -> bool:
    """Two names of the same cells, sides or nodes are one place."""
    if first == second or not (isinstance(first, str) and isinstance(second, str)):
        return first == second
    one = mesh.region(first)
    other = mesh.region(second)
    return one.dim == other.dim and np.array_equal(np.unique(one.members, axis=0), np.unique(other.members, axis=0))


def _same_size(first: Load, second: Load) -> bool:
    """Whether two loads of one kind and place differ at most in their amplitudes."""
    names = (vars(first).keys() | vars(second).keys()) - {"region", "amplitude"}
    pairs = ((getattr(first, name, None), getattr(second, name, None)) for name in names)
    return all(one is other or np.array_equal(one, other) for one, other in pairs)  # type: ignore[arg-type]


def _take_match(load: Load, candidates: list[Load]) -> Load | None:
    """Remove and return the first of `candidates` that has the same size."""
    match = next((candidate for candidate in candidates if _same_size(load, candidate)), None)
    if match:
        candidates.remove(match)
    return match


def _replaced_among(old_loads: Sequence[Load], new_loads: Sequence[Load]) -> list[Load]:
    """All are of one kind and place, and some new one has an amplitude."""
    old_ramped = [load for load in old_loads if not load.amplitude]
    old_tabulated = [load for load in old_loads if load.amplitude]
    # A ramped load that is listed again stays as it is.
    changing = [load for load in new_loads if not load.amplitude and not _take_match(load, old_ramped)]
    if not changing:
        return old_ramped + old_tabulated
    matches = [
        _take_match(load, old_tabulated) or _take_match(load, old_ramped) for load in new_loads if load.amplitude
    ]
    # A ramped load that changes goes on from the other old ramped ones or, if there are none, from an amplitude's end.
    return [match for match in matches if match] + (old_tabulated if old_ramped else [])


def replaced_loads(old_loads: Sequence[Load], new_loads: Sequence[Load], mesh: Mesh) -> list[Load]:
    """Those of `old_loads` whose place a new one with an amplitude takes. Only loads of its kind and place count."""

    def alike(tabulated: Load, loads: Sequence[Load]) -> list[Load]:
        of_its_kind = (load for load in loads if type(load) is type(tabulated))
        return [load for load in of_its_kind if _same_place(load.acts_on, tabulated.acts_on, mesh)]

    replaced: list[Load] = []
    for tabulated in new_loads:
        if tabulated.amplitude:
            replaced += _replaced_among(alike(tabulated, old_loads), alike(tabulated, new_loads))
    return list(dict.fromkeys(replaced))
