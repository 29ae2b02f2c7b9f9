"""Wedges and pyramids, which scikit-fem lacks. Each is a cube with one face drawn together."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from skfem.quadrature import get_quadrature_tri

from fem.core.arrays import Floats


def wedge_terms(x: Any, y: Any, z: Any) -> list[Any]:
    """The first 6, 15 or all 18 span an element."""
    linear = [1 + 0 * x, x, y]
    square = [x * x, x * y, y * y]
    return [
        *linear,
        *(term * z for term in linear),
        *square,
        *(term * z for term in square),
        *(term * z * z for term in linear + square),
    ]


def pyramid_terms(x: Any, y: Any, z: Any) -> list[Any]:
    """The first 5 or all 13. The rational terms make it fit both tetrahedra and bricks."""
    x = x - 0.5
    y = y - 0.5
    twist = x * y / np.where(np.abs(1 - z) < 1e-12, 1.0, 1 - z)
    return [1 + 0 * x, x, y, z, twist, x * x, y * y, z * z, x * y, y * z, x * z, twist * x, twist * y]


def pyramid_from_cube(points: Floats) -> Floats:
    return np.concatenate([0.5 + (points[..., :2] - 0.5) * (1 - points[..., 2:]), points[..., 2:]], axis=-1)


def wedge_from_cube(points: Floats) -> Floats:
    return np.concatenate([points[..., :1] * (1 - points[..., 1:2]), points[..., 1:]], axis=-1)


class Tapered:
    """It answers as a scikit-fem element does, with the functions of `terms` that are 1 at one of `doflocs`."""

    def __init__(self, terms: Callable[..., list[Any]], doflocs: Floats) -> None:
        self._terms = terms
        self.doflocs = doflocs
        self.is_pyramid = terms is pyramid_terms

    def _table(self, points: Any) -> Any:
        return np.array(self._terms(*points)[: len(self.doflocs)])

    @cached_property
    def _weights(self) -> Floats:
        return np.linalg.inv(self._table(self.doflocs.T))

    def lbasis(self, points: Floats, index: int) -> tuple[Floats, Floats]:
        # A step along the imaginary axis gives a derivative with no rounding error.
        values = np.array([self._weights[index] @ self._table(points + 1e-30j * axis[:, None]) for axis in np.eye(3)])
        return values[0].real, values.imag * 1e30

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        (along, weights), (up, heights) = (
            scipy.special.roots_jacobi(degree // 2 + 1, power, 0) for power in (0, 2 * self.is_pyramid)
        )
        along = (along + 1) / 2
        up = (up + 1) / 2
        weights = weights / 2
        heights = heights / 2 ** (1 + 2 * self.is_pyramid)
        if self.is_pyramid:
            cube = np.stack(np.meshgrid(along, along, up, indexing="ij"), axis=-1).reshape(-1, 3)
            return pyramid_from_cube(cube), np.einsum("i,j,k->ijk", weights, weights, heights).ravel()
        across, areas = get_quadrature_tri(degree)
        return np.column_stack([np.repeat(across.T, len(up), axis=0), np.tile(up, len(areas))]), np.outer(
            areas, heights
        ).ravel()

    def clamp(self, points: Floats) -> Floats:
        inside = points.clip(0, 1)
        if self.is_pyramid:
            inside[:, :2] = inside[:, :2].clip(inside[:, 2:] / 2, 1 - inside[:, 2:] / 2)
        else:
            inside[:, :2] /= np.maximum(inside[:, :2].sum(axis=1, keepdims=True), 1)
        return inside
