"""Springs and masses, each on a node of its own that an equation moves along x."""

import numpy as np

from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.elements.links import Spring
from fem.elements.lumped import lumped_masses
from fem.io.abaqus.write.cards import Lines, Names
from fem.io.abaqus.write.dofs import Freedoms
from fem.io.abaqus.write.equations import Terms

# A spring runs this far to the ground. SPRING1 needs no length, but in a linear step it misses prescribed motions.
_LENGTH = 1000.0


class Lumped:
    """`links` are those equations. Without `inertia` masses are left out: their weight is among the forces."""

    def __init__(self, dofs: DofMap, freedoms: Freedoms, names: Names, inertia: bool) -> None:
        self.links: list[Terms] = []
        self._freedoms = freedoms
        self._names = names
        self._first = dofs.mesh.cell_count + 1
        self._elements: list[tuple[str, str, float]] = []
        for spring in (found for found in dofs.structure.elements if isinstance(found, Spring)):
            require(
                not dofs.structure.axisymmetric,
                "CalculiX does not take a spring's stiffness as that of the whole ring. For a deck, use a 3D sector.",
            )
            row = spring.stretch_row(dofs)
            stretch = dict(zip(row.indices.tolist(), row.data.tolist(), strict=True))
            ground = freedoms.node("the ground", np.array([-_LENGTH, 0, 0]))
            self._hold(ground, 1, 2, 3)
            end = self._moved(f"the stretch of a spring on {spring.first.name!r}", stretch)
            self._elements.append(("SPRINGA", f"{ground},{end}", spring.stiffness))
        masses = lumped_masses(dofs) * inertia
        for dof in np.flatnonzero(masses).tolist():
            node = self._moved(f"the mass on {freedoms.name(dof)}", {dof: 1.0})
            self._elements.append(("MASS", str(node), masses[dof]))

    def _hold(self, node: int, *directions: int) -> None:
        self.links += [{self._freedoms.beside(node, direction): 1.0} for direction in directions]

    def _moved(self, meaning: str, motion: Terms) -> int:
        own = self._freedoms.add(meaning)
        self.links.append({own: -1.0, **motion})
        self._hold(self._freedoms.nodes[own], 2, 3)
        return self._freedoms.nodes[own]

    def lines(self) -> Lines:
        for number, (kind, nodes, value) in enumerate(self._elements, start=self._first):
            name = self._names.new(f"{kind}_{number}")
            yield from (f"*ELEMENT,TYPE={kind},ELSET={name}", f"{number},{nodes}")
            yield from (f"*MASS,ELSET={name}",) if kind == "MASS" else (f"*SPRING,ELSET={name}", "")
            yield f"{value:.12e}"  # by the decimal point CalculiX tells a stiffness from a direction
