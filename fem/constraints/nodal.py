"""Supports and equations that are given node by node, in arrays, as a deck gives them.

Where the mesh has a region of such a constraint's name, that is where it acts.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from fem.constraints.constraint import Constraint
from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import ConstraintEquations
from fem.mesh.mesh import Mesh
from fem.structure.singularities import CLAMPED_EDGE, POINT_SUPPORT, SUPPORT_EDGE


class NodalMotions(Constraint):
    """Each of `nodes` moves along its row of `directions`, by one of `fractions` of the way to its value."""

    job_type = None

    def __init__(self, name: str, nodes: Ints, directions: Floats, values: Floats, fractions: Floats) -> None:
        self.name = name
        self.nodes = nodes
        self.directions = directions
        self.values = values
        self.fractions = fractions

    def __repr__(self) -> str:
        return f"NodalMotions({self.name!r}, {len(self.nodes)} components, of at most {abs(self.values).max():g})"

    @property
    def label(self) -> str:
        return self.name

    @property
    def is_loading(self) -> bool:
        return bool(self.values.any())

    @property
    def scaled_quantity(self) -> str:
        return f"the motion of {self.label!r}"

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        equations = ConstraintEquations.of_terms(dofs, dofs.of_field(self.nodes), self.directions, self.values)
        return replace(equations, fractions=self.fractions)

    def singularities(self, mesh: Mesh) -> dict[str, str]:
        if self.name not in mesh.regions:
            return {}
        if mesh.region(self.name).dim < mesh.dim - 1:
            return {self.name: POINT_SUPPORT}
        is_clamp = np.bincount(self.nodes)[self.nodes].min() >= mesh.dim
        return {self.name: CLAMPED_EDGE if is_clamp else SUPPORT_EDGE}


class Equations(Constraint):
    """`matrix` times the nodes' displacements, laid end to end, is zero. Its nodes need belong to no cell."""

    job_type = None

    def __init__(self, name: str, matrix: csr_array) -> None:
        self.name = name
        self.matrix = matrix

    def __repr__(self) -> str:
        return f"Equations({self.name!r}, {self.matrix.shape[0]} rows)"

    @property
    def label(self) -> str:
        return self.name

    def bound_dofs(self, dofs: DofMap) -> Ints:
        return dofs.of_field(np.arange(len(dofs.mesh.points))).ravel()[self.matrix.indices]

    def equations(self, dofs: DofMap) -> ConstraintEquations:
        count = self.matrix.shape[0]
        matrix = csr_array((self.matrix.data, self.bound_dofs(dofs), self.matrix.indptr), (count, dofs.size), copy=True)
        return ConstraintEquations(matrix, np.zeros(count))
