"""The bases of everything that a step lists."""

import re

import numpy as np

from fem.core.arrays import Floats
from fem.core.description import Description
from fem.core.errors import choose, require
from fem.core.units import Direction, Value, Vector, direction, number, vector
from fem.mesh.mesh import Where

TRANSLATIONS = ("x", "y", "z")
ROTATIONS = ("rx", "ry", "rz")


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


class Node(RemotePoint):
    """A point that belongs to no mesh, and moves only in its `components`, such as "z" or "z ry".

    Supports, loads and equations take it as they take a remote point.
    """

    def __init__(self, name: str, components: str, at: Vector = (0, 0, 0)) -> None:
        require(isinstance(name, str) and name, f"A node needs a name, not {name!r}.")
        super().__init__("", at, name=name)
        named = re.findall(r"r?[^\s,]", components) if isinstance(components, str) else []
        require(named, f"Say how the node {name!r} may move, such as 'z' or 'z ry'.")
        self.components = tuple(choose("component", found, TRANSLATIONS + ROTATIONS) for found in named)

    def __repr__(self) -> str:
        return f"Node({self.name!r}, {' '.join(self.components)!r})"


def along(component: Direction) -> Floats:
    """Six components, from "x" to "rz" or from the direction of a translation."""
    if isinstance(component, str) and component.lstrip("-") in ROTATIONS:
        return np.concatenate([np.zeros(3), direction(component.replace("r", ""), "component")])
    return np.concatenate([direction(component, "component"), np.zeros(3)])
