"""A region as weighted sample points, over which loads are spread and motions averaged."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from fem.core.arrays import Floats, Ints, in_space
from fem.core.errors import require
from fem.mesh.cells import Block
from fem.mesh.integration import integration_points
from fem.structure.structure import Structure


def depth(structure: Structure, places: Floats, cells: Ints) -> Floats:
    """The extent out of the plane at (cells, points) places: the thickness, the circumference, or 1 in a solid."""
    if structure.axisymmetric:
        return 2 * np.pi * places[..., 0]
    thickness = np.ones(structure.mesh.cell_count)
    for section in structure.sections:
        thickness[section.cells] = section.thickness
    return np.broadcast_to(thickness[cells, None], places.shape[:2])


@dataclass(frozen=True)
class RegionQuadrature:
    """One row a sample; vectors have three components. `shape` interpolates nodal values to the samples."""

    places: Floats
    weights: Floats
    normals: Floats
    cells: Ints
    shape: csr_array

    @classmethod
    def over(cls, structure: Structure, region: str | None, as_stiffness: bool = False) -> "RegionQuadrature":
        """With `as_stiffness`, a body is sampled by those of its rules that serve its mass too."""
        mesh = structure.mesh
        parts: list[Any] = []

        def shape(nodes: Ints, values: Floats) -> csr_array:
            rows = np.repeat(np.arange(len(nodes)), nodes.shape[1])
            return coo_array((values.ravel(), (rows, nodes.ravel())), shape=(len(nodes), len(mesh.points))).tocsr()

        if region is not None and mesh.region(region).dim == 0:
            nodes = mesh.nodes(region)
            places = in_space(mesh.points[nodes])
            ones = np.ones(len(nodes))
            return cls(places, ones, np.zeros_like(places), np.full(len(nodes), -1), shape(nodes[:, None], ones))
        pieces: list[tuple[Block, Any]] = [(block, None) for block in mesh.pieces(region)]
        if as_stiffness:
            ruled = structure.ruled(np.concatenate([block.cells for block, _ in pieces]))
            pieces = [(block, None if rule.exact else (rule.points, rule.weights)) for block, rule in ruled]
        for block, points in pieces:
            found = integration_points(mesh.points, block, points)
            weights = found.weights * depth(structure, found.places, block.cells)
            count = found.weights.shape[1]
            vectors = (in_space(rows).reshape(-1, 3) for rows in (found.places, found.normals))
            values = shape(np.repeat(block.nodes, count, axis=0), np.tile(found.shape, (len(block), 1)))
            parts.append((*vectors, weights.ravel(), np.repeat(block.cells, count), values))
        places, normals, weights, cells = (np.concatenate([part[k] for part in parts]) for k in range(4))
        require(weights.sum() > 0, f"{region!r} lies on the axis and has no area. Choose a region off the axis.")
        return cls(places, weights, normals, cells, vstack([part[4] for part in parts], format="csr"))

    @cached_property
    def size(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def centroid(self) -> Floats:
        return np.asarray(self.weights @ self.places / self.size)

    @cached_property
    def arms(self) -> Floats:
        return self.places - self.centroid

    @cached_property
    def inertia(self) -> Floats:
        """The tensor that turns a traction of `rate x arm` into its couple."""
        second = (self.arms.T * self.weights) @ self.arms
        return np.asarray(np.trace(second) * np.eye(3) - second)

    def nodal(self, intensity: Floats) -> Floats:
        """The consistent nodal forces of a force per length, area or volume at the samples."""
        return np.asarray(self.shape.T @ (self.weights[:, None] * intensity))

    def couple(self, moment: Floats) -> Floats | None:
        """The intensity with this moment and no net force, or None if the region cannot carry it."""
        rate = np.linalg.pinv(self.inertia, rcond=1e-12, hermitian=True) @ moment
        if np.linalg.norm(self.inertia @ rate - moment) > 1e-6 * np.linalg.norm(moment):
            return None
        return np.cross(rate, self.arms)

    def natural_axis(self) -> Floats | None:
        """The normal of a flat face or the axis of a cylindrical one, or None."""
        sizes, directions = np.linalg.eigh((self.normals.T * self.weights) @ self.normals / self.size)
        if sizes[2] < 0.1 or (sizes[1] > 1e-8 and sizes[0] > 1e-3 * sizes[1]):
            return None
        axis = directions[:, 2 if sizes[1] <= 1e-8 else 0]
        return np.asarray(axis * np.sign(axis[np.abs(axis).argmax()]))
