"""How a moment or a torque turns with its region at finite strain."""

from collections.abc import Sequence

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.linalg.low_rank import LowRank
from fem.linalg.pattern import Pattern
from fem.loads.follower import FollowerLoad, NodalProducts
from fem.loads.pressure import FollowerPressure
from fem.structure.region_quadrature import RegionQuadrature


def _places_now(points: Floats, displacement: Floats) -> Floats:
    places = displacement.copy()
    places[: len(points)] += points
    return in_space(places)


class FollowerCouple(FollowerLoad):
    """A traction rate x arm on the region as it lies now, whose moment is its size, a vector fixed in space.

    The rate lies in the span of the columns of `axes`. Arms start at `origin` or, for None, at the region's centroid.
    """

    affects_stability = False

    def __init__(
        self, quadrature: RegionQuadrature, axes: Floats, origin: Floats | None, points: Floats, pattern: Pattern
    ) -> None:
        self._axes = axes
        self._origin = origin
        self._points = points
        self._products = NodalProducts(quadrature, quadrature.weights, pattern)
        self._areas = self._products.matrix.sum(axis=1)

    def _arms_and_flexibility(self, displacement: Floats) -> tuple[Floats, Floats]:
        """Each node's arm integrated over its area, and the matrix from the moment to the rate."""
        places = _places_now(self._points, displacement)
        arms = places - (self._areas @ places / self._areas.sum() if self._origin is None else self._origin)
        integrated = self._products.matrix @ arms
        second = arms.T @ integrated
        inertia = self._axes.T @ (np.trace(second) * np.eye(3) - second) @ self._axes
        return integrated, self._axes @ np.linalg.pinv(inertia, rcond=1e-12, hermitian=True) @ self._axes.T

    def add_force(self, displacement: Floats, size: Floats, force: Floats) -> None:
        arms, flexibility = self._arms_and_flexibility(displacement)
        force += np.cross(flexibility @ size, arms)[:, : force.shape[1]]

    def add_stiffness(self, displacement: Floats, size: Floats, values: Floats) -> LowRank:
        arms, flexibility = self._arms_and_flexibility(displacement)
        rate = flexibility @ size
        dim = values.shape[1]
        crossed = np.cross(np.eye(3), rate)  # crossed @ arm is rate x arm
        self._products.add_blocks(-crossed, values)
        # As the region moves, its inertia changes and the rate with it. Arrays are (rank, node, component).
        inertia_slopes = 2 * rate[:, None, None] * arms - np.eye(3)[:, None] * (arms @ rate)[:, None]
        inertia_slopes -= arms.T[..., None] * rate
        left = [np.cross(np.eye(3)[:, None], arms)]
        right = [np.tensordot(flexibility, inertia_slopes, 1)]
        if self._origin is None:
            left.append(crossed.T[:, None] * self._areas[:, None])
            right.append(np.eye(3)[:, None] * (self._areas / self._areas.sum())[:, None])
        return LowRank(*(np.vstack(side)[..., :dim].reshape(-1, displacement.size) for side in (left, right)))


class FollowerFlankTorque(FollowerLoad):
    """The even pressure on `faces` that has, as they lie now, a torque of its size about an axis through `origin`."""

    affects_stability = False

    def __init__(
        self, faces: Sequence[FollowerPressure], axis: Floats, origin: Floats, points: Floats, pattern: Pattern
    ) -> None:
        self._faces = faces
        self._axis = axis
        self._origin = origin
        self._points = points
        self._pattern = pattern

    def _unit_pressure(self, displacement: Floats) -> tuple[Floats, Floats]:
        """Its nodal forces, and the nodes' motion in a unit turn about the axis."""
        force = np.zeros_like(displacement)
        for face in self._faces:
            face.add_force(displacement, np.ones(face.places.shape[:2]), force)
        around = np.cross(self._axis, _places_now(self._points, displacement) - self._origin)
        return force, around[:, : force.shape[1]]

    def add_force(self, displacement: Floats, size: Floats, force: Floats) -> None:
        unit, around = self._unit_pressure(displacement)
        force += size / np.vdot(unit, around) * unit

    def add_stiffness(self, displacement: Floats, size: Floats, values: Floats) -> LowRank:
        unit, around = self._unit_pressure(displacement)
        leverage = np.vdot(unit, around)
        stiffness = self._pattern.zeros()
        for face in self._faces:
            face.add_stiffness(displacement, np.ones(face.places.shape[:2]), stiffness.data)
        values += size / leverage * stiffness.data
        slopes = np.cross(in_space(unit), self._axis)[:, : unit.shape[1]].ravel() - around.ravel() @ stiffness
        return LowRank(size / leverage**2 * unit.reshape(1, -1), slopes[None])
