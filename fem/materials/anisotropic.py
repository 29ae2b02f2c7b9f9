"""Linear elasticity that depends on the direction."""

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.tensors import as_matrices, as_rows
from fem.core.units import Value, Vector, vector
from fem.materials.expansion import Expansion
from fem.materials.material import Material, Response, State


def turning(axes: Floats) -> Floats:
    """The 6 x 6 matrix that takes a tensor's components along the rows of `axes` to those along x, y and z."""
    return np.asarray(as_rows(axes.T @ as_matrices(np.eye(6)) @ axes).T)


class Anisotropic(Material):
    """`stiffness` is the symmetric 6 x 6 matrix from strain to stress, in the order xx, yy, zz, xy, yz, xz.

    It takes engineering shears. With `axes`, three rows at right angles, it is given along those and not along x, y, z.
    """

    linear = True

    def __init__(
        self,
        stiffness: ArrayLike,
        *,
        axes: ArrayLike | None = None,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
    ) -> None:
        matrix = np.array(stiffness, dtype=float)
        require(matrix.shape == (6, 6) and np.isfinite(matrix).all(), "stiffness is a 6 x 6 matrix of numbers.")
        require(np.abs(matrix - matrix.T).max() <= 1e-9 * np.abs(matrix).max(), "stiffness must be symmetric.")
        require(
            np.linalg.eigvalsh(matrix)[0] > 0,
            "These elastic constants are not stable: some strain would cost no energy. Check their order.",
        )
        if axes is not None:
            rows = np.array(axes, dtype=float)
            require(rows.shape == (3, 3), "axes has three rows of three numbers.")
            rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
            require(np.abs(rows @ rows.T - np.eye(3)).max() < 1e-6, "The axes must be at right angles to each other.")
            matrix = turning(rows) @ matrix @ turning(rows).T
        self.stiffness: Floats = (matrix + matrix.T) / 2
        super().__init__(density, expansion, None)

    def __repr__(self) -> str:
        moduli = ", ".join(f"{value:.5g}" for value in 1 / np.diag(np.linalg.inv(self.stiffness)))
        return f"{type(self).__name__}(with the moduli {moduli} in xx, yy, zz, xy, yz, xz)"

    @property
    def young(self) -> float:
        """The mean of those along x, y and z."""
        return float(np.mean(1 / np.diag(np.linalg.inv(self.stiffness))[:3]))

    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        return Response(strain @ self.stiffness, self.stiffness[None], state)


class Orthotropic(Anisotropic):
    """From `young` along its axes 1, 2 and 3, and `poisson` and `shear` for the pairs 12, 13 and 23.

    Poisson's ratio 12 is the contraction along 2 under a pull along 1. See `Anisotropic` for the rest.
    """

    def __init__(
        self,
        young: Vector,
        poisson: Vector,
        shear: Vector,
        *,
        axes: ArrayLike | None = None,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
    ) -> None:
        moduli = np.concatenate([vector(young, "MPa", "young"), vector(shear, "MPa", "shear")[[0, 2, 1]]])
        require((moduli > 0).all(), "young and shear each need three positive values.")
        compliance = np.diag(1 / moduli)
        for (i, j), ratio in zip(((0, 1), (0, 2), (1, 2)), vector(poisson, "", "poisson"), strict=True):
            compliance[i, j] = compliance[j, i] = -ratio / moduli[i]
        require(np.linalg.eigvalsh(compliance)[0] > 0, "These Poisson's ratios are too large to be stable. Check them.")
        super().__init__(np.linalg.inv(compliance), axes=axes, density=density, expansion=expansion)
