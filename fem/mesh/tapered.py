"""Shape functions and quadrature of wedges and pyramids, which scikit-fem lacks. Each is a collapsed cube."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from skfem.quadrature import get_quadrature_tri

from fem.core.arrays import Floats


def wedge_terms(x: Any, y: Any, z: Any) -> list[Any]:
    """The monomials of a wedge. The first 6, 15 or all 18 span the shape functions of that many nodes."""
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
    """The basis of a pyramid, of 5 or 13 nodes. The rational terms make it conform to tetrahedra and hexahedra."""
    x = x - 0.5
    y = y - 0.5
    twist = x * y / np.where(np.abs(1 - z) < 1e-12, 1.0, 1 - z)
    return [1 + 0 * x, x, y, z, twist, x * x, y * y, z * z, x * y, y * z, x * z, twist * x, twist * y]


def pyramid_from_cube(points: Floats) -> Floats:
    """Map points of the unit cube onto the reference pyramid."""
    return np.concatenate([0.5 + (points[..., :2] - 0.5) * (1 - points[..., 2:]), points[..., 2:]], axis=-1)


def wedge_from_cube(points: Floats) -> Floats:
    """Map points of the unit cube onto the reference wedge."""
    return np.concatenate([points[..., :1] * (1 - points[..., 1:2]), points[..., 1:]], axis=-1)


def _gauss_jacobi(count: int, power: int) -> tuple[Floats, Floats]:
    """The points and weights of the Gauss rule on [0, 1] for the weight function (1 - z)^power."""
    points, weights = scipy.special.roots_jacobi(count, power, 0)
    return (points + 1) / 2, weights / 2 ** (1 + power)


class Tapered:
    """A wedge or a pyramid with the interface of a scikit-fem element: the nodal basis of `terms` at `doflocs`."""

    def __init__(self, terms: Callable[..., list[Any]], doflocs: Floats) -> None:
        self._terms = terms
        self.doflocs = doflocs
        self.is_pyramid = terms is pyramid_terms

    def _term_values(self, points: Any) -> Any:
        return np.array(self._terms(*points)[: len(self.doflocs)])

    @cached_property
    def _coefficients(self) -> Floats:
        return np.linalg.inv(self._term_values(self.doflocs.T))

    def lbasis(self, points: Floats, index: int) -> tuple[Floats, Floats]:
        """The value and the gradient of the shape function `index` at `points`, which are (3, count)."""
        # Complex-step differentiation, which has no cancellation error.
        values = np.array(
            [self._coefficients[index] @ self._term_values(points + 1e-30j * axis[:, None]) for axis in np.eye(3)]
        )
        return values[0].real, values.imag * 1e30

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        """The points and weights of a product rule that is exact to `degree`."""
        count = degree // 2 + 1
        if self.is_pyramid:
            base_points, base_weights = _gauss_jacobi(count, 0)
            heights, height_weights = _gauss_jacobi(count, 2)  # the section's area is (1 - z)^2
            cube = np.stack(np.meshgrid(base_points, base_points, heights, indexing="ij"), axis=-1).reshape(-1, 3)
            return pyramid_from_cube(cube), np.einsum("i,j,k->ijk", base_weights, base_weights, height_weights).ravel()
        base_points, base_weights = get_quadrature_tri(degree)
        heights, height_weights = _gauss_jacobi(count, 0)
        points = np.column_stack([np.repeat(base_points.T, count, axis=0), np.tile(heights, len(base_weights))])
        return points, np.outer(base_weights, height_weights).ravel()

    def clamp(self, points: Floats) -> Floats:
        """Move the points that lie outside the reference cell onto its boundary."""
        inside = points.clip(0, 1)
        if self.is_pyramid:
            inside[:, :2] = inside[:, :2].clip(inside[:, 2:] / 2, 1 - inside[:, 2:] / 2)
        else:
            inside[:, :2] /= np.maximum(inside[:, :2].sum(axis=1, keepdims=True), 1)
        return inside
