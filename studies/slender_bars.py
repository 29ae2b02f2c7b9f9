"""Two slender bars that buckle sideways, each loaded at its centroid: one on forks, and a cantilever."""

from functools import cache

import numpy as np

import fem
from fem.handbook.narrow_beams import LATERAL_CONSTANTS, lateral_load

# The constants neglect warping, so the bar is 50 times as long as it is high.
_LENGTH = 1000.0
_HEIGHT = 20.0
_THICKNESS = 4.0
_YOUNG = 200_000.0
_POISSON = 0.25
_NAMES = {"forks": "a beam on two forks, loaded at mid-span", "cantilever": "a cantilever, loaded at its end"}


def _mesh() -> fem.Mesh:
    # Short cells at the ends, where a clamp's restraint of the section dies away.
    corners = _LENGTH * np.array([0, 0.01, 0.04, *np.linspace(0.1, 0.9, 13), 0.96, 0.99, 1])
    along = np.interp(np.arange(2 * len(corners) - 1) / 2, np.arange(len(corners)), corners)
    up = _HEIGHT * np.linspace(-0.5, 0.5, 9)
    across = _THICKNESS * np.linspace(-0.5, 0.5, 5)
    mesh = fem.from_grids([np.stack(np.meshgrid(along, up, across, indexing="ij"), axis=-1)], "hexahedron27")
    mesh = mesh.named("start", "face", lambda x, y, z: x == 0).named("end", "face", lambda x, y, z: x == _LENGTH)
    mesh = mesh.named("middle", "point", lambda x, y, z: np.isclose(x, _LENGTH / 2))
    return mesh.named("anchor", "point", lambda x, y, z: (x == 0) & (y == 0) & (z == 0))


@cache
def _constant(supports: str) -> float:
    """The model's C in P = C sqrt(EI GJ)/l^2."""
    load = lateral_load(supports, _LENGTH, _THICKNESS, _HEIGHT, _YOUNG, _YOUNG / (2 + 2 * _POISSON))
    if supports == "forks":
        forks = fem.Fixed("start", "yz"), fem.Fixed("end", "yz"), fem.Fixed("anchor", "x")
        step = fem.Static(*forks, fem.Force("middle", (0, -load, 0)))
    else:
        step = fem.Static(fem.Fixed("start"), fem.Force("end", (0, -load, 0)))
    buckling = fem.Model(_mesh(), fem.Elastic(_YOUNG, _POISSON)).buckling(step, count=1)
    return LATERAL_CONSTANTS[supports] * float(buckling.factors[0])


def lateral_buckling() -> list[fem.Check]:
    """The constant C of the critical load, C sqrt(EI GJ)/l^2, from a solid model of each bar."""
    return [
        fem.Check(f"buckling constant of {_NAMES[name]}", _constant(name), exact, 0.03, "exact", "Prandtl's solution")
        for name, exact in LATERAL_CONSTANTS.items()
    ]
