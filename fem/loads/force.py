"""Tractions and total forces."""

from fem.core.arrays import Floats, Ints, place
from fem.core.units import Vector, vector
from fem.loads.load import Load
from fem.mesh.mesh import Where
from fem.structure.points import Target, target


class Traction(Load):
    """A force per area on a face: components, or a function that returns them."""

    def __init__(self, region: str, value: Vector | Where) -> None:
        self.region = region
        self.value = value if callable(value) else vector(value, "MPa", "traction")


class Force(Load):
    """A total force, spread evenly over a volume, face, edge or points, or put on a remote point."""

    def __init__(self, region: Target, value: Vector) -> None:
        self.region = target(region)
        self.value = vector(value, "N", "force")


class NodalForces(Load):
    """A row of `forces` on each of `nodes`. In axisymmetry it is that on the whole ring."""

    def __init__(self, name: str, nodes: Ints, forces: Floats) -> None:
        self.name = name
        self.nodes = nodes
        self.forces = forces

    def __repr__(self) -> str:
        count = len(set(self.nodes.tolist()))
        return f"NodalForces({self.name!r}, {count} nodes, in all {place(self.forces.sum(axis=0))})"
