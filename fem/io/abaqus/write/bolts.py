"""Solid bolts in a deck, as the exact equivalent of a pre-tension section.

The cells that cross the middle of a shank get copies of their upper nodes. Equations hold each copy at its original
plus the shortening, which is the x of a node of its own: the first step loads it, and later ones hold it as it is.
"""

import numpy as np

from fem.core.arrays import Ints, in_space
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.elements.fasteners import SolidFastener
from fem.io.abaqus.write.dofs import DeckDofs
from fem.io.abaqus.write.equations import Terms
from fem.procedures.common.requests import Solve


def refuse_inexpressible_bolts(solve: Solve) -> None:
    structure = solve.structure
    for bolt in structure.bolts:
        require(bolt.body, f"A deck cannot express the bolt element {bolt.name!r}. Mesh the bolt as a solid.")
        subject = f"A deck cannot express the preloaded bolt {bolt.name!r}"
        require(solve.analysis == "static", f"{subject} in modes or buckling. Write the static steps.")
        require(
            not any(step.amplitudes for step in solve.steps),
            f"{subject} with amplitudes, or ahead of a prescribed motion. Tighten it in a first step that has no load.",
        )
        require(
            not any(load.temperature_field(structure.mesh) for step in solve.steps for load in step.loads),
            f"{subject} under a temperature. Leave that out.",
        )


class BoltSections:
    """`equations` sum to zero in every step. `cell_nodes` has the nodes of each cell that is changed, from 0."""

    def __init__(self, dofs: DofMap, deck_dofs: DeckDofs) -> None:
        self.equations: list[Terms] = []
        self.cell_nodes: dict[int, Ints] = {}
        self.notes = []
        for fastener in dofs.fasteners:
            assert isinstance(fastener, SolidFastener)
            self._add(dofs, deck_dofs, fastener)
        if dofs.fasteners and dofs.structure.finite_strain and not dofs.structure.axisymmetric:
            self.notes.append("In the deck a bolt's shortening keeps its direction, and does not turn with the bolt.")

    def _add(self, dofs: DofMap, deck_dofs: DeckDofs, fastener: SolidFastener) -> None:
        mesh = dofs.mesh
        band = fastener.section.band
        for dof, meaning in ((fastener.shortening, "shortening"), (fastener.settling, "embedding")):
            deck_dofs.nodes[dof] = deck_dofs.add_node(f"the {meaning} of {fastener.bolt.name!r}", np.zeros(3))
            deck_dofs.directions[dof] = 1
        ramp = band.ramp(mesh.points)
        is_upper = ramp > 0.5
        for block in mesh.cell_blocks(band.cells):
            crosses = is_upper[block.nodes].any(axis=1) & ~is_upper[block.nodes].all(axis=1)
            self.cell_nodes |= dict(zip(block.cells[crosses].tolist(), block.nodes[crosses], strict=True))
        crossing = np.intersect1d(band.cells, list(self.cell_nodes))
        # A node of the free shank that no other cell has can stand for its own copy.
        needs_copy = ramp == 1
        for block in mesh.cell_blocks(np.setdiff1d(np.arange(mesh.cell_count), crossing)):
            needs_copy[block.nodes] = True
        nodes = np.unique(np.concatenate([self.cell_nodes[cell] for cell in crossing]))
        renumbered = np.arange(len(mesh.points))
        for node in nodes[(is_upper & needs_copy)[nodes]]:
            copy = deck_dofs.add_node("", in_space(mesh.points[node]))
            renumbered[node] = copy - 1
            for index, dof in enumerate(dofs.of_field(node).tolist()):
                terms = {deck_dofs.add_direction(copy, index + 1): 1.0, dof: -1.0}
                if cosine := float(band.axis.direction[index]):
                    terms |= {fastener.shortening: -cosine, fastener.settling: cosine}
                self.equations.append(terms)
        self.cell_nodes |= {int(cell): renumbered[self.cell_nodes[cell]] for cell in crossing}
