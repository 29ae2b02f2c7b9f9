"""Follower loads: those that change as the body moves, each with its load stiffness."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from fem.core.arrays import Floats, in_space
from fem.linalg.low_rank import LowRank
from fem.linalg.pattern import Pattern
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.structure.region_quadrature import RegionQuadrature
from fem.structure.structure import Structure


class FollowerLoad(ABC):
    """Its force is linear in its `size`. Displacements and forces are (nodes, dim)."""

    symmetric = False

    @abstractmethod
    def add_force(self, displacement: Floats, size: Floats, force: Floats) -> None: ...

    @abstractmethod
    def add_stiffness(self, displacement: Floats, size: Floats, values: Floats) -> LowRank | None:
        """Add to the pattern's blocks, and return the part that couples all of the region's nodes, if any."""


class FollowerPressure(FollowerLoad):
    """On faces of one type. Its size is the pressure at each of their (faces, points) `places`."""

    def __init__(self, structure: Structure, block: Block, pattern: Pattern, thickness: Floats) -> None:
        self._block = block
        self._points = structure.mesh.points
        self._axisymmetric = structure.axisymmetric
        reference, self._weights = block.type.quadrature(5)
        self._shape = block.type.values(reference)
        self._gradients = block.type.gradients(reference)
        self._slots = pattern.slots(block.nodes)
        self._thickness = thickness
        self.places = self._shape @ self._points[block.nodes]

    def _geometry(self, displacement: Floats, pressure: Floats) -> tuple[Floats, Floats, Floats]:
        """The tangents, the load on each unit of the area vector, and the radius."""
        nodes = self._points[self._block.nodes] + displacement[self._block.nodes]
        radius = (self._shape @ nodes)[..., 0]
        depth = 2 * np.pi * radius if self._axisymmetric else self._thickness
        return nodes.transpose(0, 2, 1)[:, None] @ self._gradients, -pressure * self._weights * depth, radius

    def add_force(self, displacement: Floats, size: Floats, force: Floats) -> None:
        tangents, load, _ = self._geometry(displacement, size)
        np.add.at(force, self._block.nodes, self._shape.T @ (load[..., None] * area_vectors(tangents)))

    def add_stiffness(self, displacement: Floats, size: Floats, values: Floats) -> None:
        tangents, load, radius = self._geometry(displacement, size)
        # The derivative of the area vector with respect to each node's motion: (face, point, node, component, motion).
        if tangents.shape[2] == 2:
            slopes = (
                np.multiply.outer(self._gradients[..., 0], [[0.0, 1.0], [-1.0, 0.0]])
                * np.ones_like(load)[..., None, None, None]
            )
            if self._axisymmetric:
                slopes[..., 0] += self._shape[..., None] * (area_vectors(tangents) / radius[..., None])[:, :, None]
        else:
            first, second = (tangents[:, :, None, :, k] * self._gradients[:, :, 1 - k, None] for k in (0, 1))
            slopes = np.cross(np.eye(3), (first - second)[..., None, :])
        np.add.at(values, self._slots, -np.einsum("fqa,fqbij->fabij", load[..., None] * self._shape, slopes))


class _NodalProducts:
    """The integrals of N_a N_b over a region, with a weight for each sample, and their slots in the pattern."""

    def __init__(self, quadrature: RegionQuadrature, weights: Floats, pattern: Pattern) -> None:
        self.matrix = csr_array(quadrature.shape.T @ diags_array(weights) @ quadrature.shape)
        self.matrix.resize(pattern.node_count, pattern.node_count)
        self._entries = self.matrix.tocoo()
        self._slots = pattern.slots(np.column_stack([self._entries.row, self._entries.col]))[:, 0, 1]

    def add_blocks(self, block: Floats, values: Floats) -> None:
        dim = values.shape[1]
        values[self._slots] += self._entries.data[:, None, None] * block[:dim, :dim]


class FollowerSpin(FollowerLoad):
    """The centrifugal force that mass gains by moving from the axis (spin softening). Its size is the speed squared."""

    symmetric = True

    def __init__(self, quadrature: RegionQuadrature, densities: Floats, axis: Floats, pattern: Pattern) -> None:
        self._mass = _NodalProducts(quadrature, quadrature.weights * densities, pattern)
        self._across = (np.eye(3) - np.outer(axis, axis))[: pattern.dim, : pattern.dim]

    def add_force(self, displacement: Floats, size: Floats, force: Floats) -> None:
        force += size * (self._mass.matrix @ displacement) @ self._across

    def add_stiffness(self, displacement: Floats, size: Floats, values: Floats) -> None:
        self._mass.add_blocks(-size * self._across, values)


def _places_now(points: Floats, displacement: Floats) -> Floats:
    places = displacement.copy()
    places[: len(points)] += points
    return in_space(places)


class FollowerCouple(FollowerLoad):
    """A traction rate x arm on the region as it lies now, whose moment is its size, a vector fixed in space.

    The rate lies in the span of the columns of `axes`. Arms start at `origin` or, for None, at the region's centroid.
    """

    def __init__(
        self, quadrature: RegionQuadrature, axes: Floats, origin: Floats | None, points: Floats, pattern: Pattern
    ) -> None:
        self._axes = axes
        self._origin = origin
        self._points = points
        self._products = _NodalProducts(quadrature, quadrature.weights, pattern)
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
