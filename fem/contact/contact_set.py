"""All of a model's pairs as one set of nodes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from fem.contact.friction import PENALTY_FACTOR, ContactLaw, TrialState
from fem.contact.geometric import sliding_stiffness
from fem.contact.interfaces import build_interface, sample_pair
from fem.contact.mortar import Mortar
from fem.contact.pairs import Tie
from fem.core.arrays import Flags, Floats
from fem.core.errors import require
from fem.core.progress import phase
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.linalg.low_rank import Coupling
from fem.linalg.pattern import Pattern
from fem.structure.region_quadrature import depth

# A step along a curved shape opens a small gap, which must not outweigh the force and release the node. So under finite
# sliding the contact law weighs gaps by only this fraction of the cells' stiffness.
_FINITE_SLIDING_FACTOR = 1e-4
# In small motions, closed pairs are springs this many times as stiff as the cells beside them.
_CLOSED_PENALTY = 1e4


@dataclass(frozen=True)
class ContactState:
    """The converged state of every contact node.

    `forces` are its Lagrange multipliers in N, normal and then tangential. `slip` is the length of the path that it has
    slid while closed, in mm. `afloat` is a sentence on any unloaded body that nothing holds in this state.
    """

    forces: Floats
    gaps: Floats
    slip: Floats
    stuck: Flags
    afloat: str = ""


def null_space(rows: Floats) -> Floats:
    """Return orthonormal columns that span the null space of `rows`, whose entries are of the order of 1."""
    width = rows.shape[1]
    padded = np.vstack([rows, np.zeros((width, width))])  # so that there is a singular value for every direction
    _, singular_values, directions = np.linalg.svd(padded, full_matrices=False)
    return np.asarray(directions[singular_values < 1e-7].T)


def _refuse_tied_rotations(dofs: DofMap) -> None:
    for pair in dofs.structure.pairs:
        if dofs.rotations.size and isinstance(pair, Tie):
            sides = [dofs.mesh.nodes(str(side)) for side in (pair.first, pair.second)]
            require(
                not all(dofs.has_field(nodes, "rotation").any() for nodes in sides),
                f"Both sides of {pair.name!r} have rotations, which a Tie does not join. Let them share nodes.",
            )


class ContactSet:
    """The contact nodes of all pairs. `parts` gives each interface's slice of them.

    `motion` maps the degrees of freedom to each node's opening and slip, and `gaps` are the openings before any motion.
    """

    def __init__(self, dofs: DofMap) -> None:
        _refuse_tied_rotations(dofs)
        self._dofs = dofs
        structure = dofs.structure
        with phase("contact", "Pairing the faces"):
            self.interfaces = [build_interface(structure, pair, dofs) for pair in structure.pairs]
        self.dim = structure.mesh.dim
        counts = [len(interface.gaps) for interface in self.interfaces]
        self.parts = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts), strict=True)]
        self.motion = vstack([interface.mortar.motion for interface in self.interfaces], format="csr")
        self.gaps = np.concatenate([interface.gaps for interface in self.interfaces])
        self._structure = structure
        self._gap_corrections = np.zeros(len(self.gaps))  # the true gap less the linearised one, at finite strain
        self._initial_gaps = [interface.mortar.gaps for interface in self.interfaces]
        has_finite_sliding = any(interface.finite_sliding for interface in self.interfaces)
        stiffness_factor = _FINITE_SLIDING_FACTOR if has_finite_sliding else 1.0
        self.law = ContactLaw(
            stiffness_factor * np.concatenate([interface.stiffness for interface in self.interfaces]),
            np.repeat([getattr(pair, "friction", 0.0) for pair in structure.pairs], counts),
            np.repeat([isinstance(pair, Tie) for pair in structure.pairs], counts),
            PENALTY_FACTOR / np.sqrt(stiffness_factor),
            self._compliance(),
        )

    def _compliance(self) -> Floats:
        """Return each node's overlap per normal force, in mm/N. It is zero for hard contact."""
        compliances = []
        for interface in self.interfaces:
            stiffness = getattr(interface.pair, "stiffness", None) or np.inf
            compliances.append(1 / stiffness / interface.mortar.areas)
        return np.concatenate(compliances)

    def update_pairing(self, displacement: Floats) -> bool:
        """Pair those faces again that have slid or turned since they last were. Return whether any had."""
        if not any(interface.pairing for interface in self.interfaces):
            return False
        changed = False
        points = self._structure.mesh.points + self._dofs.nodal(displacement)
        for index, interface in enumerate(self.interfaces):
            if interface.pairing and interface.pairing.is_stale(points, interface.widths):
                self._replace_mortar(index, interface.pairing.move_to(points), displacement)
                changed = True
        if changed:
            self.motion = vstack([interface.mortar.motion for interface in self.interfaces], format="csr")
            self.law = replace(self.law, compliance=self._compliance())
        return changed

    def _replace_mortar(self, index: int, mortar: Mortar, displacement: Floats) -> None:
        """Give an interface the constraints that were built at `displacement`."""
        linear_opening = (mortar.motion @ displacement)[:: self.dim]
        self._gap_corrections[self.parts[index]] = mortar.gaps - self._initial_gaps[index] - linear_opening
        self.interfaces[index] = replace(self.interfaces[index], mortar=mortar)

    @property
    def holding_rows(self) -> csr_array:
        """The constraint equations that would hold a body if every node were closed, and stuck where it can."""
        can_stick = self.law.tied | (self.law.friction > 0)
        can_close = np.ones_like(can_stick)
        return self.motion[np.column_stack([can_close, *[can_stick] * (self.dim - 1)]).ravel()]

    def linearise_at(self, displacement: Floats, areas: bool = False) -> None:
        """Linearise the finite-sliding pairs about `displacement`. With `areas`, update their nodes' areas too."""
        structure = self._structure
        points = self._structure.mesh.points
        for index, interface in enumerate(self.interfaces):
            if interface.finite_sliding:
                mortar = interface.finite_sliding.at(points + self._dofs.nodal(displacement))
                if areas:
                    samples = interface.finite_sliding.samples
                    depths = [
                        depth(structure, block_points.places, block_points.faces.cells) for block_points in samples
                    ]
                    mortar = interface.finite_sliding.with_true_areas(depths)
                self._replace_mortar(index, mortar, displacement)
        if any(interface.finite_sliding for interface in self.interfaces):
            self.motion = vstack([interface.mortar.motion for interface in self.interfaces], format="csr")

    def add_curvature_stiffness(self, forces: Floats, pattern: Pattern, values: Floats) -> bool:
        """Add the stiffness of forces that turn as they slide over curved shapes. Return whether it is symmetric."""
        for interface, part in zip(self.interfaces, self.parts, strict=True):
            if interface.finite_sliding and forces[part].any():
                for nodes, blocks in interface.finite_sliding.curvature_stiffness(forces[part]):
                    np.add.at(values, pattern.slots(nodes), blocks)
        return not (self.dim == 2 and forces[self.law.friction > 0, 1].any())

    def geometric_stiffness(self, contact_state: ContactState, displacement: Floats) -> list[csr_array]:
        """Return the geometric stiffness of the pressure at the slipping nodes, for small motions about a state."""
        points = self._structure.mesh.points
        matrices = []
        if self._structure.finite_strain:
            points = points + self._dofs.nodal(displacement)
        for interface, part in zip(self.interfaces, self.parts, strict=True):
            normal_forces = contact_state.forces[part, 0] * ~contact_state.stuck[part]
            if not normal_forces.any():
                continue
            samples, areas = sample_pair(self._structure, interface.pair, interface.penalty_points, points)
            nodal_areas = np.zeros(interface.penalty_points.count if interface.penalty_points else len(points))
            for block_points, area in zip(samples, areas, strict=True):
                np.add.at(nodal_areas, block_points.owners, np.einsum("pq,pqc->pc", area, block_points.traction_shape))
            pressures = np.zeros_like(nodal_areas)
            pressures[interface.mortar.nodes] = normal_forces / nodal_areas[interface.mortar.nodes].clip(1e-300)
            for block_points, area in zip(samples, areas, strict=True):
                forces = area * np.einsum("pqc,pc->pq", block_points.traction_shape, pressures[block_points.owners])
                matrices.append(sliding_stiffness(block_points, forces, points, interface.pair.second, self._dofs))
        return matrices

    def closed_springs(self, contact_state: ContactState, gripping: Flags) -> Coupling:
        """Return penalty springs that keep the closed nodes closed, and stop the `gripping` ones slipping."""
        closed = self.law.tied | (contact_state.forces[:, 0] > 0)
        is_active = np.column_stack([closed, *[gripping] * (self.dim - 1)])
        stiffness = _CLOSED_PENALTY * is_active * self.law.stiffness[:, None]
        stiffness[:, 0] /= 1 + stiffness[:, 0] * self.law.compliance
        rows = self.motion[stiffness.ravel() > 0]
        return Coupling(rows, rows, stiffness[stiffness > 0], True)

    def untouched(self) -> ContactState:
        """Return the state before any load."""
        return ContactState(np.zeros((len(self.gaps), self.dim)), self.gaps, 0 * self.gaps, self.law.tied)

    def forces_on_dofs(self, forces: Floats) -> Floats:
        """Return the global vector of the contact nodes' `forces`."""
        return np.asarray(forces.ravel() @ self.motion)

    def gaps_and_slips(self, start: Floats, displacement: Floats, interference_fraction: float) -> Floats:
        """Return each node's gap, and its slip since the displacement `start`; of a tie, since the beginning.

        The gap counts `interference_fraction` of any initial overlap.
        """
        motion = (self.motion @ displacement).reshape(-1, self.dim)
        motion[:, 1:] -= (self.motion @ start).reshape(-1, self.dim)[:, 1:] * ~self.law.tied[:, None]
        motion[:, 0] += self.gaps * np.where(self.gaps < 0, interference_fraction, 1.0) + self._gap_corrections
        return motion

    def converged(
        self, trial: TrialState, before: ContactState, modes: RigidBodyModes, force_scale: float
    ) -> ContactState:
        """Return the state at the end of an increment. `force_scale` is the size of the model's forces, in N."""
        law = self.law
        forces = trial.forces
        slip = np.linalg.norm(trial.motion[:, 1:], axis=1)
        closed = law.tied | (trial.closed & (forces[:, 0] > 1e-9 * force_scale))
        stuck = law.tied | (closed & trial.stuck & (law.stiffness * slip <= 1e-4 * forces[:, 0]))
        afloat = ""
        if modes.basis.size:
            is_near = closed | (law.stiffness * trial.motion[:, 0] <= 1e-3 * force_scale)
            free_modes = null_space((self.motion @ modes.basis)[np.repeat(is_near, self.dim)])
            if free_modes.size:
                subject, motion = modes.words(free_modes)
                afloat = f"{subject} is held by nothing against {motion}"
        gaps = np.where(closed, 0.0, trial.motion[:, 0].clip(0))
        return ContactState(forces * closed[:, None], gaps, before.slip + slip * (closed & ~stuck), stuck, afloat)
