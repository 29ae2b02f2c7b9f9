"""A face that slides far over a rigid shape: its constraints are rebuilt wherever it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem.contact.mortar import Mortar, mortar
from fem.contact.pairs import Rigid
from fem.contact.samples import against_shape
from fem.contact.shapes import curvature_of
from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap
from fem.mesh.cells import Block


class FiniteSliding:
    """`weights` are the areas of the `blocks`' integration points before any motion. They stay the weights."""

    def __init__(
        self, blocks: Sequence[Block], shape: Rigid, weights: Sequence[Floats], whole: Floats, dofs: DofMap
    ) -> None:
        self._blocks = blocks
        self._shape = shape
        self._weights = weights
        self._whole = whole
        self._dofs = dofs
        self._first: Mortar | None = None

    def at(self, points: Floats) -> Mortar:
        self.samples = [against_shape(points, block, self._shape, facing=False) for block in self._blocks]
        found = mortar(
            self.samples, self._weights, self._whole, self._dofs, False, self._first.frames if self._first else None
        )
        assert found
        self._first = self._first or found
        self._last = found
        return found

    def turning(self, forces: Floats) -> list[tuple[Ints, Floats]]:
        """For each block, its nodes and the (faces, node, node, dim, dim) stiffness from the shape's curvature."""
        joined = self._last
        dim = forces.shape[1]
        found = []
        pushes = np.zeros((len(self._whole), dim))
        pushes[joined.nodes] = forces / joined.areas[:, None]
        for samples, weights in zip(self.samples, self._weights, strict=True):
            bend = curvature_of(self._shape, samples.places)
            traction = weights[..., None] * (
                samples.corners @ pushes[samples.faces.nodes[:, : samples.corners.shape[2]]]
            )
            slopes = traction[..., 0, None, None] * bend
            if dim == 2:
                slopes += traction[..., 1, None, None] * (np.array([[0, -1], [1, 0]]) @ bend)
            found.append((samples.faces.nodes, -np.einsum("fqa,fqb,fqij->fabij", samples.shape, samples.shape, slopes)))
        return found

    def with_true_areas(self, depths: Sequence[Floats]) -> Mortar:
        """The last mortar, with its nodes' areas as they are now."""
        areas = np.zeros(len(self._whole))
        for samples, depth in zip(self.samples, depths, strict=True):
            shares = np.einsum("fq,fqc->fc", samples.weights * depth, samples.corners)
            np.add.at(areas, samples.faces.nodes[:, : shares.shape[1]], shares)
        return replace(self._last, areas=areas[self._last.nodes])
