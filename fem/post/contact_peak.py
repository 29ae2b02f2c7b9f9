"""The peak contact pressure of a job or a deck. The field also holds the normal traction of ties, which may pull."""

from dataclasses import replace

import numpy as np

from fem.post.records import Peak
from fem.post.solution import Solution

FIELD = "contact_pressure"
_ROUNDING = 1e-6


def _first_sides(state: Solution, tied: bool) -> list[str]:
    pairs = state.description.get("pairs", {}).values()
    return [pair["first"] for pair in pairs if pair.get("tied", False) == tied and pair["first"] in state.mesh.regions]


def _pressed_region(state: Solution) -> str | None:
    """Return the first side of the contact with the highest pressure, if there are ties to leave out."""
    if not _first_sides(state, tied=True):
        return None
    pressures = state.field(FIELD)
    return max(_first_sides(state, tied=False), key=lambda side: pressures[state.mesh.nodes(side)].max(), default=None)


def peak_pressure(state: Solution) -> Peak:
    """Return the highest pressure of the contacts; or with ties alone, the highest across those."""
    if not _first_sides(state, tied=True):
        return state.peak(FIELD)
    peak = state.peak(FIELD, _pressed_region(state), sense="max")
    return peak if peak.value > 0 else replace(peak, value=0.0, singular="")


def most_pressed(result: Solution) -> Solution:
    """Return the state of a history in which that peak is highest; of equals, the last."""
    if not _first_sides(result, tied=True) or len(result.frames) == 1 or "analysis" in result.description:
        return result.governing(FIELD)
    sides = _first_sides(result, tied=False) or _first_sides(result, tied=True)
    nodes = np.concatenate([result.mesh.nodes(side) for side in sides])
    peaks = np.array([frame.data[FIELD][nodes].max(initial=0) for frame in result.frames])
    return result.state(int(np.flatnonzero(peaks >= (1 - _ROUNDING) * peaks.max())[-1]))


def bond_notes(state: Solution) -> list[str]:
    """Return a note on what the peak pressure of a model with ties alone is."""
    if FIELD not in state.frames[-1].data or _first_sides(state, tied=False) or not _first_sides(state, tied=True):
        return []
    pressures = state.field(FIELD)
    words = f"No faces are in contact: peak_{FIELD} is the largest compression across the bonded faces"
    if pressures.min() >= -_ROUNDING * pressures.max():
        return [f"{words}."]
    return [f"{words}. They also carry tension, of up to {-pressures.min():.4g} MPa on this mesh."]
