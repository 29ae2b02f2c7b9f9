"""Symmetric tensors as rows of (xx, yy, zz, xy, yz, xz)."""

import numpy as np

from fem.core.arrays import Floats


def as_matrices(tensors: Floats) -> Floats:
    return tensors[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]


def as_rows(matrices: Floats) -> Floats:
    return matrices[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def von_mises(stress: Floats) -> Floats:
    xx, yy, zz, xy, yz, xz = np.moveaxis(stress, -1, 0)
    return np.asarray(np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2)))


def principal_values(tensors: Floats) -> Floats:
    """The largest first."""
    return np.linalg.eigvalsh(as_matrices(tensors))[..., ::-1]
