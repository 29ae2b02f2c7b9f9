"""Lumped elements: masses, springs, dampers and first-order states. They act on nodes and on remote points."""

import numpy as np

from fem.core.description import Description
from fem.core.errors import require
from fem.core.units import Direction, Value, Vector, number, positive, vector
from fem.structure.points import RemotePoint, along


def _point(given: RemotePoint) -> RemotePoint:
    require(isinstance(given, RemotePoint), f"Expected a Node or a RemotePoint, not {given!r}.")
    return given


def _not_negative(value: Value, unit: str, name: str) -> float:
    found = number(value, unit, name)
    require(found >= 0, f"{name} cannot be negative.")
    return found


class Element(Description):
    """`points` are those that it acts on."""

    @property
    def points(self) -> list[RemotePoint]:
        return [found for found in vars(self).values() if isinstance(found, RemotePoint)]


class Mass(Element):
    """A rigid body whose centre is the point. `inertia` is one value for all axes, or three, about x, y and z."""

    def __init__(self, point: RemotePoint, mass: Value = 0, *, inertia: Value | Vector = 0) -> None:
        self.point = _point(point)
        self.mass = _not_negative(mass, "tonne", "mass")
        given = [inertia] * 3 if isinstance(inertia, str) or not np.ndim(inertia) else list(inertia)  # type: ignore[arg-type]
        require(len(given) == 3, "inertia is one number, or three: about x, y and z.")
        self.inertia = np.array([_not_negative(value, "tonne*mm^2", "inertia") for value in given])  # type: ignore[arg-type]
        require(self.mass or self.inertia.any(), "Give a mass, an inertia or both. Bare numbers are in tonne and mm.")


class Link(Element):
    """Resists the motion of `first` relative to `second`, or to the ground, in one `component`.

    That is "x" to "rz", or a direction. It acts at the place `at`, which is by default midway between its points.
    """

    def __init__(
        self, first: RemotePoint, second: RemotePoint | None, component: Direction, at: Vector | None, name: str | None
    ) -> None:
        self.first = _point(first)
        self.second = None if second is None else _point(second)
        require(first is not second, "A link needs two different points, or one and the ground.")
        self.component = component
        self.at = None if at is None else vector(at, "mm", "at")
        self.name = name
        along(component)

    def _unit(self, time: str) -> str:
        return f"N*mm{time}/rad" if along(self.component)[3:].any() else f"N{time}/mm"


class Spring(Link):
    """`Spring(a, b, stiffness="2 kN/mm", component="z")`; without `b`, to the ground. See `Link`."""

    def __init__(
        self,
        first: RemotePoint,
        second: RemotePoint | None = None,
        *,
        stiffness: Value,
        component: Direction,
        at: Vector | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, component, at, name)
        self.stiffness = positive(stiffness, self._unit(""), "stiffness")


class Damper(Link):
    """Its force is `damping` times the velocity. It acts in a harmonic response only."""

    def __init__(
        self,
        first: RemotePoint,
        second: RemotePoint | None = None,
        *,
        damping: Value,
        component: Direction,
        at: Vector | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, component, at, name)
        self.damping = positive(damping, self._unit("*s"), "damping")


class FirstOrder(Link):
    """A force F on `first` that has its own state: dF/dt = -gain x velocity - rate x F, as a motor's torque has.

    It acts in a harmonic response only: as a damper of gain/rate when slow, and as a spring of `gain` when fast.
    """

    def __init__(
        self,
        first: RemotePoint,
        second: RemotePoint | None = None,
        *,
        gain: Value,
        rate: Value,
        component: Direction,
        at: Vector | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, component, at, name)
        self.gain = positive(gain, self._unit(""), "gain")
        self.rate = positive(rate, "1/s", "rate")
