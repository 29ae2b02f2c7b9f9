"""Symmetric tensors in Voigt's notation, as rows of (xx, yy, zz, xy, yz, xz). Shears are the tensor's own."""

import numpy as np

from fem.core.arrays import Floats


def as_matrices(tensors: Floats) -> Floats:
    """Return symmetric tensors as 3 x 3 matrices.

    Parameters
    ----------
    tensors : ndarray of shape (..., 6)
        In the order xx, yy, zz, xy, yz, xz. The shears are the tensor's own, not engineering shears.

    Returns
    -------
    ndarray of shape (..., 3, 3)
        In the same unit.
    """
    return tensors[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]


def as_rows(matrices: Floats) -> Floats:
    """Return rows of six from symmetric (..., 3, 3) matrices."""
    return matrices[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def von_mises(stress: Floats) -> Floats:
    """Return the von Mises equivalent stress.

    From the six components:

        sqrt(((xx - yy)^2 + (yy - zz)^2 + (zz - xx)^2)/2 + 3 (xy^2 + yz^2 + xz^2))

    Parameters
    ----------
    stress : ndarray of shape (..., 6)
        In MPa, in the order xx, yy, zz, xy, yz, xz.

    Returns
    -------
    ndarray of shape (...)
        In MPa.

    Examples
    --------
    >>> float(von_mises(np.array([100.0, 100, 0, 0, 0, 0])))
    100.0
    """
    xx, yy, zz, xy, yz, xz = np.moveaxis(stress, -1, 0)
    return np.asarray(np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2)))


def principal_values(tensors: Floats) -> Floats:
    """Return the three principal values of each row, the largest first."""
    return np.linalg.eigvalsh(as_matrices(tensors))[..., ::-1]
