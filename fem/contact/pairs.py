"""Pairs of surfaces that touch or are tied, and the rigid shapes that a body may touch."""

from collections.abc import Sequence

import numpy as np

from fem.core.description import Description
from fem.core.errors import require
from fem.core.units import Direction, Value, Vector, direction, number, positive, vector
from fem.mesh.mesh import Mesh

# Beyond this a face sticks wherever it presses at all, and more would only spoil the equations.
MOST_FRICTION = 100.0


class Rigid(Description):
    """A shape that stands still and does not deform."""


class RigidPlane(Rigid):
    """The half-space behind `point`. `normal` points out of it, towards the body."""

    def __init__(self, point: Vector, normal: Direction) -> None:
        self.point = vector(point, "mm", "point")
        self.normal = direction(normal, "normal")


class RigidSphere(Rigid):
    """A ball or, if `hollow`, a spherical seat. In 2D it is a circle."""

    def __init__(self, centre: Vector, radius: Value, *, hollow: bool = False) -> None:
        self.centre = vector(centre, "mm", "centre")
        self.radius = positive(radius, "mm", "radius")
        self.hollow = hollow


class RigidCylinder(Rigid):
    """An endless pin or, if `hollow`, a bore. `centre` is a point of its axis."""

    def __init__(self, centre: Vector, axis: Direction, radius: Value, *, hollow: bool = False) -> None:
        self.centre = vector(centre, "mm", "centre")
        self.axis = direction(axis, "axis")
        self.radius = positive(radius, "mm", "radius")
        self.hollow = hollow


class RigidProfile(Rigid):
    """A die whose section runs through `points` (x, y), with its metal to the right of that way.

    `radii` round the corners between the ends: one for all, or one for each. In 3D it is endless along z.
    """

    def __init__(self, points: Sequence[Vector], radii: Value | Sequence[Value] = 0) -> None:
        require(len(points) >= 2, "A profile needs two points or more.")
        self.points = np.array([vector(point, "mm", "a point")[:2] for point in points])
        given = [radii] * (len(points) - 2) if isinstance(radii, int | float | str) else radii
        self.radii = np.array([number(radius, "mm", "a radius") for radius in given])
        require(
            len(self.radii) == len(points) - 2 and (self.radii >= 0).all(),
            "Give a radius of 0 or more for each inner corner.",
        )
        require(
            np.linalg.norm(np.diff(self.points, axis=0), axis=1).all(),
            "Two neighbouring points of the profile coincide.",
        )


class Pair(Description):
    """Results are given on `first`, under `name`, which is by default "first on second"."""

    def __init__(self, first: str, second: str | Rigid, name: str | None) -> None:
        require(isinstance(first, str), f"The first side of a pair is the name of a face, not {first!r}.")
        require(
            isinstance(second, str | Rigid),
            f"The second side of a pair is a face's name or a rigid shape, not {second!r}.",
        )
        require(first != second, f"{first!r} cannot be paired with itself. Name each side as a region of its own.")
        self.first = first
        self.second = second
        self.name = name or f"{first} on {second if isinstance(second, str) else type(second).__name__}"


class Contact(Pair):
    """Two faces that may press on each other, with Coulomb's `friction`, and part again.

    Make `first` the face with the finer mesh, or the smaller one. The gap is that of the meshes, or none if `flush`,
    less `interference`, which is measured along the normal. Any overlap is taken up during the first step.
    With `stiffness`, in MPa/mm, the faces overlap by the pressure over it, as through a gasket. If also
    `pointwise`, that holds at each Gauss point of a face, and not only on average round each corner node.
    """

    def __init__(
        self,
        first: str,
        second: str | Rigid,
        *,
        friction: Value = 0,
        interference: Value = 0,
        flush: bool = False,
        stiffness: Value | None = None,
        pointwise: bool = False,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, name)
        self.friction = number(friction, "", "friction")
        require(self.friction >= 0, "friction cannot be negative. Dry steel on steel has about 0.15.")
        self.friction = min(self.friction, MOST_FRICTION)
        self.interference = number(interference, "mm", "interference")
        self.flush = flush
        self.stiffness = None if stiffness is None else positive(stiffness, "MPa/mm", "stiffness")
        require(
            not pointwise or (self.stiffness and isinstance(second, str)), "pointwise needs two faces and a stiffness."
        )
        self.pointwise = pointwise or None


class Tie(Pair):
    """Bonds two faces whose meshes need not match, where they lie `within` of each other.

    That is by default a fifth of a cell's width. Make `first` the face with the finer mesh.
    """

    def __init__(self, first: str, second: str, *, within: Value | None = None, name: str | None = None) -> None:
        require(isinstance(second, str), "A tie joins two faces. To hold one still, use Fixed.")
        super().__init__(first, second, name)
        self.within = None if within is None else positive(within, "mm", "within")


def check_pairs(pairs: Sequence[Pair], mesh: Mesh) -> None:
    """Refuse pairs that repeat each other, and sides that are no outer faces of two bodies."""
    for pair in pairs:
        require(isinstance(pair, Pair), f"contacts lists Contact and Tie pairs, not {pair!r}.")
    for pair in pairs:
        sides = {pair.first, pair.second}
        require(
            sum(other.name == pair.name or {other.first, other.second} == sides for other in pairs) == 1,
            f"The pair {pair.name!r} is listed twice, or shares its name. List it once: one order serves both sides.",
        )
        if isinstance(pair.second, str):
            first = mesh.region(pair.first).members
            second = mesh.region(pair.second).members
            require(
                first.ndim == 1 or second.ndim == 1 or not np.isin(first[:, :2] @ [8, 1], second[:, :2] @ [8, 1]).any(),
                f"The two sides of {pair.name!r} share faces. Take each from its own body, as with body= in a "
                "choice by place.",
            )
        for name in (side for side in (pair.first, pair.second) if isinstance(side, str)):
            region = mesh.region(name)
            require(region.dim == mesh.dim - 1, f"A pair needs boundaries, and {name!r} is a {region.kind}.")
            require(
                mesh.topology.are_outer(region.members),
                f"{name!r} lies between cells that share its nodes, so they are bonded. Mesh the bodies apart.",
            )
