"""Loads, supports and equations that are given node by node, in arrays, as a deck gives them.

Where the mesh has a region of such a condition's name, that is where it acts.
"""

from scipy.sparse import csr_array

from fem.constraints.constraint import Constraint
from fem.core.arrays import Floats, Ints


class NodalMotions(Constraint):
    """Each of `nodes` moves along its row of `directions`, by its share of the way from where it is to its value."""

    def __init__(self, name: str, nodes: Ints, directions: Floats, values: Floats, shares: Floats) -> None:
        self.name = name
        self.nodes = nodes
        self.directions = directions
        self.values = values
        self.shares = shares

    def __repr__(self) -> str:
        return f"NodalMotions({self.name!r}, {len(self.nodes)} components, of at most {abs(self.values).max():g})"

    @property
    def label(self) -> str:
        return self.name


class Equations(Constraint):
    """`matrix` times the nodes' displacements, laid end to end, is zero. Its nodes need belong to no cell."""

    def __init__(self, name: str, matrix: csr_array) -> None:
        self.name = name
        self.matrix = matrix

    def __repr__(self) -> str:
        return f"Equations({self.name!r}, {self.matrix.shape[0]} rows)"

    @property
    def label(self) -> str:
        return self.name
