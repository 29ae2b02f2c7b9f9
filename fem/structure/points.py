"""The bases of everything that a step lists."""

from typing import Any

import numpy as np

from fem.core.errors import require
from fem.core.units import Value, Vector, number, vector
from fem.mesh.mesh import Where

TRANSLATIONS = ("x", "y", "z")
ROTATIONS = ("rx", "ry", "rz")


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return repr(tuple(value.tolist())) if value.size <= 3 else f"<{len(value)} values>"
    return f"<{getattr(value, '__name__', 'function')}>" if callable(value) else repr(value)


class Description:
    """Shows itself as the call that made it."""

    def __repr__(self) -> str:
        given = (f"{name}={_shown(value)}" for name, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"


class Load(Description):
    """Adds a force or a temperature to a step."""


class Restraint(Description):
    """Ties unknowns to the ground or to each other. `label` is the name under which its reaction is reported."""

    @property
    def label(self) -> str:
        return type(self).__name__.lower()


class RemotePoint(Description):
    """A point with translations and rotations of its own, coupled to a region. Supports and loads take it as a region.

    A flexible point follows the region's mean motion and spreads its load, so it adds no stiffness: a bearing that
    lets a shaft tilt. With `rigid`, the region moves with it as a rigid body. `at` is the centroid by default.
    """

    def __init__(self, region: str, at: Vector | None = None, *, rigid: bool = False, name: str | None = None) -> None:
        require(isinstance(region, str), f"A remote point needs the name of a region, not {region!r}.")
        self.region = region
        self.at = None if at is None else vector(at, "mm", "at")
        self.rigid = rigid
        self.name = name or region


Target = str | RemotePoint


def target(region: Target) -> Target:
    require(isinstance(region, str | RemotePoint), f"Expected a region's name or a RemotePoint, not {region!r}.")
    return region


def number_or_function(value: Value | Where, unit: str, name: str) -> float | Where:
    return value if callable(value) else number(value, unit, name)
