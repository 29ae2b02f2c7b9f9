"""Estimates the error of an elastic stress field, after Zienkiewicz and Zhu.

A polynomial of the cells' own order is fitted to the integration points round each corner node. That field is nearer
the truth than the cells' own stress, so the difference between them stands for the error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import vstack

from fem.core.arrays import Floats
from fem.elements.formulation import ElementFormulation
from fem.linalg.pattern import incidence
from fem.mesh.cells import CellType
from fem.mesh.integration import determinants
from fem.post import recovery_kernels
from fem.post.recovery import Recovery

_BOTH_HALVES = np.array([1.0, 1, 1, 2, 2, 2])


@dataclass(frozen=True)
class CellErrors:
    """For each cell, `stress` is its root-mean-square error, and `energy` its error in the energy norm over the norm
    of the whole solution."""

    stress: Floats
    energy: Floats

    @property
    def total(self) -> float:
        """The error of the whole solution in the energy norm, as a fraction."""
        return float(np.linalg.norm(self.energy))

    @property
    def stiffness(self) -> float:
        """The relative error of the strain energy: so of a stiffness, a buckling factor or a squared frequency."""
        return self.total**2

    def of_stress(self, stress: Floats, local_error: Floats) -> Floats:
        """Return a stress's error: its local one, and the pollution from members that share the load by stiffness."""
        return np.hypot(local_error, self.stiffness * stress)


def _mean_products(kind: CellType) -> Floats:
    """The mean over the reference cell of each product of two shape functions."""
    places, weights = kind.quadrature(2 * kind.order)
    shape = kind.values(places)
    return (shape.T * weights) @ shape / weights.sum()


def _volumes(group: ElementFormulation) -> Floats:
    block = group.block
    corners = group.structure.mesh.points[block.nodes[:, block.type.is_corner]]
    slopes = block.type.linear.gradients(block.type.reference.mean(axis=0, keepdims=True))[0]
    found = np.abs(determinants(slopes.T @ corners)) * group.rule.weights.sum() * group.section.thickness
    return found * 2 * np.pi * corners[..., 0].mean(axis=1) if group.structure.axisymmetric else found


class Estimator:
    def __init__(self, groups: Sequence[ElementFormulation], recover: Recovery) -> None:
        self._groups = groups
        self._recover = recover
        points = recover.mesh.points
        corners = [nodes[:, group.block.type.is_corner] for group, nodes in zip(groups, recover.nodes, strict=True)]
        cell_counts = np.bincount(np.concatenate([rows.ravel() for rows in corners]))
        used = np.flatnonzero(cell_counts)
        number = (np.cumsum(cell_counts > 0) - 1).astype(np.int32)
        self._patches = [np.ascontiguousarray(number[rows]) for rows in corners]
        self._places = np.vstack(
            [
                (group.block.type.values(group.rule.points) @ points[group.block.nodes]).reshape(-1, points.shape[1])
                for group in groups
            ]
        )
        owners = [
            np.repeat(rows, len(group.rule.weights), axis=0) for group, rows in zip(groups, self._patches, strict=True)
        ]
        graph = vstack([incidence(rows, len(used)) for rows in owners], format="csr").tocsc()
        self._graph = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
        self._volumes = [_volumes(group) for group in groups]
        scales = np.empty(len(used))
        for rows, nodes in zip(self._patches, corners, strict=True):
            scales[rows] = 1 / np.linalg.norm(points[nodes[:, 0]] - points[nodes[:, -1]], axis=1, keepdims=True)
        dim = points.shape[1]
        order = max(group.block.type.order for group in groups)
        self._count = dim + 1 if order == 1 else (dim + 1) * (dim + 2) // 2
        sampled = np.diff(graph.indptr) >= 1.4 * self._count
        self._frames = (points[used], scales)
        self._trust = cell_counts[used] ** 3.0 * np.where(sampled, 1, 1e-4)

    def __call__(self, stresses: Sequence[Floats]) -> tuple[Floats, CellErrors]:
        """From each group's integration points: the error of the averaged stress at each node, and the cells'."""
        mesh = self._recover.mesh
        recover = self._recover
        fitted = recovery_kernels.fit(*self._frames, *self._graph, self._places, np.vstack(stresses), self._count)
        errors = np.zeros(mesh.cell_count)
        energies = np.zeros(mesh.cell_count)
        whole = 0.0
        gaps = []
        around = []
        frames = (*self._frames, self._trust)
        points = mesh.points.copy()
        for group, rows, volumes, stress in zip(self._groups, self._patches, self._volumes, stresses, strict=True):
            kind = group.block.type
            cells = group.block.cells
            tables: Any = kind.linear.values(kind.reference), group.rule.extrapolation, _mean_products(kind)
            tables = tuple(map(np.ascontiguousarray, tables))
            stress = stress.reshape(len(cells), -1, 6)
            gap, squares = recovery_kernels.gaps(frames, fitted, rows, group.block.nodes, points, tables, stress)
            compliance = volumes / group.moduli.young
            errors[cells] = np.sqrt(squares)
            energies[cells] = squares * compliance
            weights = np.outer(group.rule.weights, _BOTH_HALVES).ravel() / group.rule.weights.sum()
            whole += float(compliance @ (stress.reshape(len(cells), -1) ** 2 @ weights))
            gaps.append(gap.reshape(-1, 6))
            around.append(errors[cells])
        at_nodes = np.sqrt(recover.of_nodes(gaps) ** 2 @ _BOTH_HALVES)
        return np.hypot(at_nodes, recover.of_cells(around)), CellErrors(errors, np.sqrt(energies / (whole or 1.0)))
