"""Lagrange shape functions of any degree on every shape of cell, which conform between cells of different shapes."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.mesh.cells import CellType


def _exponents(corners: CellType, degree: int) -> Ints:
    """Return the exponents of the monomials that span the functions. They also number the nodes along each axis."""
    exponents = np.array(list(product(range(degree + 1), repeat=corners.dim)))
    if corners.is_simplex:
        totals = exponents.sum(axis=1)
    elif corners.name == "wedge":
        totals = exponents[:, :2].sum(axis=1)
    elif corners.name == "pyramid":
        totals = exponents[:, :2].max(axis=1) + exponents[:, 2]
    else:
        totals = exponents.max(axis=1)
    return exponents[totals <= degree]


class Basis:
    """The functions of one degree, each of which is 1 at one of the evenly spaced reference `points`.

    `corner_weights`, as (points, corners), are the first-order functions there. On a side they vanish for the corners
    that are not on it, so they tell which cells share a point.
    """

    def __init__(self, corners: CellType, degree: int) -> None:
        self._is_pyramid = corners.name == "pyramid"
        self._exponents = _exponents(corners, degree)
        self.points: Floats = self._exponents / degree
        if self._is_pyramid:
            self.points[:, :2] += self.points[:, 2:] / 2
        self.corner_weights: Ints = np.rint(corners.values(self.points) * degree**3).astype(np.int64)
        self._coefficients = np.linalg.inv(self._monomials(self.points))

    def _monomials(self, points: Any) -> Any:
        if not self._is_pyramid:
            return (points[:, None] ** self._exponents).prod(axis=2)
        # The rational terms of Bergot, Cohen and Durufle.
        depths = np.where(np.abs(1 - points[:, 2:]) < 1e-12, 1.0, 1 - points[:, 2:])
        monomials = ((points - [0.5, 0.5, 0])[:, None] ** self._exponents).prod(axis=2)
        return monomials / depths ** self._exponents[:, :2].min(axis=1)

    def values(self, points: Floats) -> Floats:
        """Return the functions at reference points: (points, functions)."""
        return np.asarray(self._monomials(points) @ self._coefficients)

    def gradients(self, points: Floats) -> Floats:
        """Return their derivatives by the natural coordinates, by a complex step: (points, functions, dim)."""
        steps = 1e-30j * np.eye(points.shape[1])
        return np.stack([self._monomials(points + step).imag * 1e30 @ self._coefficients for step in steps], axis=2)

    def keys(self, corner_tags: Ints) -> Ints:
        """Return a (cells, points) key that cells share where they share a point, from a random tag of each corner."""
        return np.asarray(corner_tags @ self.corner_weights.T)


@cache
def basis_of(cell_type: CellType, degree: int) -> Basis:
    return Basis(cell_type.linear, degree)
