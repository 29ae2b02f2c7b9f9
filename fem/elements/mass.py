"""The consistent mass matrix."""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.core.arrays import Floats
from fem.core.progress import phase
from fem.elements.assembly import Assembly
from fem.elements.lumped import lumped_masses


class MassMatrix:
    """The cells' mass is alike in every direction, so it is stored once for each block of the stiffness."""

    def __init__(self, assembly: Assembly) -> None:
        self._dofs = assembly.dofs
        self._pattern = pattern = assembly.pattern
        masses = np.zeros(len(pattern.indices))
        with phase("assembly"):
            for group in assembly.groups:
                group.add_mass(masses)
        self._by_block = csr_array((masses, pattern.indices, pattern.indptr), shape=(self._dofs.block_count,) * 2)
        self._lumped = lumped_masses(self._dofs)

    def __matmul__(self, motion: Floats) -> Floats:
        """With a vector, or columns of them."""
        of_cells = (self._by_block @ motion.reshape(self._dofs.block_count, -1)).reshape(motion.shape)
        return np.asarray(of_cells + (self._lumped * motion.T).T)

    def diagonal(self) -> Floats:
        return np.repeat(self._by_block.diagonal(), self._dofs.block_size) + self._lumped

    def blocks(self) -> bsr_array:
        """On the stiffness's pattern."""
        pattern = self._pattern
        identity = np.eye(self._dofs.block_size)
        values = self._by_block.data[:, None, None] * identity
        lumped = self._dofs.by_block(self._lumped)
        rows = np.flatnonzero(lumped.any(axis=1))
        values[pattern.indptr[rows]] += lumped[rows, :, None] * identity  # such a row has one block
        return bsr_array((values, pattern.indices, pattern.indptr), shape=(self._dofs.size,) * 2)
