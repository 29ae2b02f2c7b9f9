"""Tensor algebra that `skfem.helpers` lacks, and the passage between tensors and a material's rows of six.

A row is (xx, yy, zz, xy, yz, xz), and a row of strain has engineering shears.
"""

import numpy as np
from skfem.helpers import trace, transpose

from fem.core.arrays import Floats

IDENTITY = np.eye(3)[:, :, None, None]
_COMPONENT = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
_I = np.array([0, 1, 2, 0, 1, 0])
_J = np.array([0, 1, 2, 1, 2, 2])
_ENGINEERING = np.array([1, 1, 1, 2, 2, 2])


def sym(a: Floats) -> Floats:
    """Return the symmetric part, (A + A') / 2."""
    return (a + transpose(a)) / 2


def dev(a: Floats) -> Floats:
    """Return the deviator, A - tr(A) I / 3."""
    return a - trace(a) * IDENTITY / 3


def matmul(a: Floats, b: Floats) -> Floats:
    """Return the product A B."""
    return np.einsum("ik...,kj...->ij...", a, b)


def outer(a: Floats, b: Floats) -> Floats:
    """Return the fourth-order tensor A (x) B."""
    return np.einsum("ij...,kl...->ijkl...", a, b)


def contract(moduli: Floats, a: Floats) -> Floats:
    """Return C : A, for a fourth-order C."""
    return np.einsum("ijkl...,kl...->ij...", moduli, a)


def stress_tensor(rows: Floats, cell_count: int) -> Floats:
    """Return the (3, 3, cells, points) tensors of rows of stress, which are listed cell by cell."""
    return rows.T[_COMPONENT].reshape(3, 3, cell_count, -1)


def strain_tensor(rows: Floats, cell_count: int) -> Floats:
    """Return the (3, 3, cells, points) tensors of rows of strain."""
    return stress_tensor(rows / _ENGINEERING, cell_count)


def moduli_tensor(tangents: Floats, cell_count: int) -> Floats:
    """Return the (3, 3, 3, 3, cells, points) tensors of 6 x 6 tangents. One tangent may serve all points."""
    moduli = np.moveaxis(tangents, 0, -1)[_COMPONENT[:, :, None, None], _COMPONENT]
    return moduli.reshape(3, 3, 3, 3, cell_count if len(tangents) > 1 else 1, -1)


def stress_rows(stress: Floats) -> Floats:
    """Return a row of six for each point."""
    return np.ascontiguousarray(stress[_I, _J].reshape(6, -1).T)


def strain_rows(strain: Floats) -> Floats:
    """Return a row of six for each point, with engineering shears."""
    return stress_rows(strain) * _ENGINEERING


def tangent_matrices(moduli: Floats) -> Floats:
    """Return a 6 x 6 tangent for each point."""
    return np.ascontiguousarray(np.moveaxis(moduli[_I[:, None], _J[:, None], _I, _J].reshape(6, 6, -1), -1, 0))
