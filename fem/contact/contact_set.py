"""All of a model's pairs as one set of nodes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from fem.contact.friction import RIGOUR, Law, Trial
from fem.contact.geometric import sliding_stiffness
from fem.contact.interfaces import interface, sampled
from fem.contact.mortar import Mortar
from fem.contact.pairs import Tie
from fem.core.arrays import Flags, Floats
from fem.core.progress import phase
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.linalg.low_rank import Coupling
from fem.linalg.pattern import Pattern
from fem.structure.region_quadrature import depth

_TRAVELLING = 1e-4
# In small motions, closed pairs are springs this many times as stiff as the cells beside them.
_CLOSED = 1e4


@dataclass(frozen=True)
class ContactState:
    """The converged state of every contact node. `slip` is the path that it has slid while closed.

    `afloat` says so if a body that no load moves is not held in this state.
    """

    forces: Floats
    gaps: Floats
    slip: Floats
    stuck: Flags
    afloat: str = ""


def null_space(rows: Floats) -> Floats:
    _, sizes, directions = np.linalg.svd(np.vstack([rows, np.zeros((rows.shape[1],) * 2)]), full_matrices=False)
    return np.asarray(directions[sizes < 1e-7].T)


class ContactSet:
    """`parts` gives each interface's slice of the nodes."""

    def __init__(self, dofs: DofMap) -> None:
        self._dofs = dofs
        structure = dofs.structure
        with phase("contact", "Pairing the faces"):
            self.interfaces = [interface(structure, pair, dofs) for pair in structure.pairs]
        self.dim = structure.mesh.dim
        counts = [len(found.gaps) for found in self.interfaces]
        self.parts = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts), strict=True)]
        self.motion = vstack([found.mortar.motion for found in self.interfaces], format="csr")
        self.gaps = np.concatenate([found.gaps for found in self.interfaces])
        self._structure = structure
        self._bend = np.zeros(len(self.gaps))
        self._meshed = [found.mortar.gaps for found in self.interfaces]
        # A step along a curved shape opens a small gap, which must not outweigh the force and release the node.
        give = _TRAVELLING if any(found.finite_sliding for found in self.interfaces) else 1.0
        self.law = Law(
            give * np.concatenate([found.stiffness for found in self.interfaces]),
            np.repeat([getattr(pair, "friction", 0.0) for pair in structure.pairs], counts),
            np.repeat([isinstance(pair, Tie) for pair in structure.pairs], counts),
            RIGOUR / np.sqrt(give),
            self._compliance(),
        )

    def _compliance(self) -> Floats:
        return np.concatenate(
            [1 / (getattr(found.pair, "stiffness", None) or np.inf) / found.mortar.areas for found in self.interfaces]
        )

    def pair_again(self, displacement: Floats) -> bool:
        """Pair those faces again that have slid or turned since they last were. Return whether any had."""
        if not any(interface.pairing for interface in self.interfaces):
            return False
        points = self._structure.mesh.points
        changed = False
        points = points + self._dofs.nodal(displacement)
        for index, found in enumerate(self.interfaces):
            if found.pairing and found.pairing.is_stale(points, found.widths):
                self._adopt(index, found.pairing.move_to(points), displacement)
                changed = True
        if changed:
            self.motion = vstack([found.mortar.motion for found in self.interfaces], format="csr")
            self.law = replace(self.law, compliance=self._compliance())
        return changed

    def _adopt(self, index: int, joined: Mortar, displacement: Floats) -> None:
        self._bend[self.parts[index]] = joined.gaps - self._meshed[index] - (joined.motion @ displacement)[:: self.dim]
        self.interfaces[index] = replace(self.interfaces[index], mortar=joined)

    @property
    def holding_rows(self) -> csr_array:
        """Those that would hold a body if every node were closed."""
        rough = self.law.tied | (self.law.friction > 0)
        return self.motion[np.column_stack([rough | True, *[rough] * (self.dim - 1)]).ravel()]

    def follow(self, displacement: Floats, areas: bool = False) -> None:
        """Linearise the pairs that travel about `displacement`. With `areas`, update their nodes' areas too."""
        structure = self._structure
        points = self._structure.mesh.points
        for index, found in enumerate(self.interfaces):
            if found.finite_sliding:
                joined = found.finite_sliding.at(points + self._dofs.nodal(displacement))
                if areas:
                    joined = found.finite_sliding.with_true_areas(
                        [depth(structure, each.places, each.faces.cells) for each in found.finite_sliding.samples]
                    )
                self._adopt(index, joined, displacement)
        if any(found.finite_sliding for found in self.interfaces):
            self.motion = vstack([found.mortar.motion for found in self.interfaces], format="csr")

    def add_turning(self, forces: Floats, pattern: Pattern, values: Floats) -> bool:
        """Add the stiffness of forces that turn as they slide over curved shapes. Return whether it is symmetric."""
        for found, part in zip(self.interfaces, self.parts, strict=True):
            for nodes, blocks in (
                found.finite_sliding.turning(forces[part]) if found.finite_sliding and forces[part].any() else ()
            ):
                np.add.at(values, pattern.slots(nodes), blocks)
        return not (self.dim == 2 and forces[self.law.friction > 0, 1].any())

    def geometric_stiffness(self, contact_state: ContactState, displacement: Floats) -> list[csr_array]:
        """That of the pressure in a converged state, for small motions about it."""
        points = self._structure.mesh.points
        matrices = []
        if self._structure.finite_strain:
            points = points + self._dofs.nodal(displacement)
        for joint, part in zip(self.interfaces, self.parts, strict=True):
            pressing = contact_state.forces[part, 0] * ~contact_state.stuck[part]
            if not pressing.any():
                continue
            samples, areas = sampled(self._structure, joint.pair, joint.spots, points)
            nodal_areas = np.zeros(joint.spots.shares.shape[1] if joint.spots else len(points))
            for each, area in zip(samples, areas, strict=True):
                np.add.at(nodal_areas, each.owners, np.einsum("pq,pqc->pc", area, each.corners))
            pressures = np.zeros_like(nodal_areas)
            pressures[joint.mortar.nodes] = pressing / nodal_areas[joint.mortar.nodes].clip(1e-300)
            for each, area in zip(samples, areas, strict=True):
                forces = area * np.einsum("pqc,pc->pq", each.corners, pressures[each.owners])
                matrices.append(sliding_stiffness(each, forces, points, joint.pair.second, self._dofs))
        return matrices

    def closed_springs(self, contact_state: ContactState, gripping: Flags) -> Coupling:
        """Stiff springs that keep the closed nodes closed, and stop the `gripping` ones sliding."""
        closed = self.law.tied | (contact_state.forces[:, 0] > 0)
        held = _CLOSED * np.column_stack([closed, *[gripping] * (self.dim - 1)]) * self.law.stiffness[:, None]
        held[:, 0] /= 1 + held[:, 0] * self.law.compliance
        rows = self.motion[held.ravel() > 0]
        return Coupling(rows, rows, held[held > 0], True)

    def untouched(self) -> ContactState:
        return ContactState(np.zeros((len(self.gaps), self.dim)), self.gaps, 0 * self.gaps, self.law.tied)

    def on_dofs(self, forces: Floats) -> Floats:
        return np.asarray(forces.ravel() @ self.motion)

    def relative(self, start: Floats, displacement: Floats, fit: float) -> Floats:
        """Each node's gap, and its slip since the displacement `start`, with the share `fit` of any overlap."""
        motion = (self.motion @ displacement).reshape(-1, self.dim)
        motion[:, 1:] -= (self.motion @ start).reshape(-1, self.dim)[:, 1:] * ~self.law.tied[:, None]
        motion[:, 0] += self.gaps * np.where(self.gaps < 0, fit, 1.0) + self._bend
        return motion

    def converged(self, trial: Trial, before: ContactState, free: RigidBodyModes, scale: float) -> ContactState:
        """`scale` is the size of the model's forces."""
        law = self.law
        forces = trial.forces
        slid = np.linalg.norm(trial.motion[:, 1:], axis=1)
        closed = law.tied | (trial.closed & (forces[:, 0] > 1e-9 * scale))
        stuck = law.tied | (closed & trial.stuck & (law.stiffness * slid <= 1e-4 * forces[:, 0]))
        afloat = ""
        if free.basis.size:
            near = closed | (law.stiffness * trial.motion[:, 0] <= 1e-3 * scale)
            loose = null_space((self.motion @ free.basis)[np.repeat(near, self.dim)])
            afloat = " is held by nothing against ".join(free.words(loose)) if loose.size else ""
        gaps = np.where(closed, 0.0, trial.motion[:, 0].clip(0))
        return ContactState(forces * closed[:, None], gaps, before.slip + slid * (closed & ~stuck), stuck, afloat)
