"""Gives each unknown a node and a direction in the deck, and adds nodes for whatever else needs a freedom."""

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap
from fem.io.abaqus.write.cards import Lines, comment, real, reals
from fem.structure.points import ROTATIONS, TRANSLATIONS


class Freedoms:
    """A remote point is two nodes: one moves as it does, and the other by its angles of rotation.

    An unknown is its `scales` times the deck's value. Those that stand for nothing have the node 0.
    """

    def __init__(self, dofs: DofMap) -> None:
        self._added: list[tuple[str, Floats]] = []
        self._first = len(dofs.mesh.points) + 1
        nodes, directions = dofs.identify(np.arange(dofs.size))
        self.nodes: list[int] = (nodes + 1).tolist()
        self.directions: list[int] = (directions + 1).tolist()
        self.scales = [1.0] * dofs.size
        for point, remote in dofs.remotes.items():
            for names, what in ((TRANSLATIONS, "displacement"), (ROTATIONS, "rotation")):
                node = self.node(f"the {what} of {point.name!r}", remote.place)
                for name, dof in remote.dofs.items():
                    if name in names:
                        self.nodes[dof] = node
                        self.directions[dof] = names.index(name) + 1
                        self.scales[dof] = remote.scale(name)
        for dof in dofs.unused.tolist():
            self.nodes[dof] = 0

    def __len__(self) -> int:
        return len(self.nodes)

    def node(self, meaning: str, place: Floats) -> int:
        self._added.append((meaning, place))
        return self._first + len(self._added) - 1

    def add(self, meaning: str = "") -> int:
        """A further unknown, which is the x of a node of its own."""
        return self.beside(self.node(meaning, np.zeros(3)), 1)

    def beside(self, node: int, direction: int) -> int:
        """A further unknown, on a node that was added."""
        self.nodes.append(node)
        self.directions.append(direction)
        self.scales.append(1.0)
        return len(self) - 1

    def name(self, dof: int) -> str:
        return f"{self.nodes[dof]},{self.directions[dof]}"

    def held(self, which: Ints, values: Floats) -> Lines:
        """The data of *BOUNDARY."""
        for k in which.tolist():
            if self.nodes[k]:
                yield f"{self.name(k)},{self.directions[k]},{real(values[k] / self.scales[k])}"

    def loaded(self, which: Ints, forces: Floats) -> Lines:
        """The data of *CLOAD."""
        return (f"{self.name(k)},{real(forces[k] * self.scales[k])}" for k in which.tolist() if self.nodes[k])

    def lines(self, node_set: str) -> Lines:
        if self._added:
            yield f"*NODE,NSET={node_set}"
        for node, (meaning, place) in enumerate(self._added, start=self._first):
            yield from comment(meaning)
            yield f"{node},{reals(*place)}"
