"""The one assembly path: displacement to strain, the material's response, and from that force and stiffness."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import bsr_array

from fem.contact.contact_set import ContactSet
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.memory import BYTES_AN_UNKNOWN, require_memory
from fem.core.progress import phase
from fem.elements import kernels
from fem.elements.finite_strain import Deformed, as_stretch
from fem.elements.locking import VolumeProjection, locking_warning, volume_projection
from fem.linalg.low_rank import LowRank
from fem.linalg.pattern import Pattern, Schedule
from fem.loads.follower import FollowerLoad
from fem.materials.material import Material, State
from fem.materials.moduli import Moduli, elastic_moduli, elastic_tangents, shears_out_of_plane
from fem.materials.plane_stress import OUT_OF_PLANE, condensed, plane_stress
from fem.mesh.cells import Block
from fem.mesh.integration import integration_points
from fem.mesh.rules import Rule
from fem.structure.structure import Section, Structure

Followers = dict[FollowerLoad, Floats]
"""The size of each follower load."""


@dataclass(frozen=True)
class Group:
    """The cells of one type and one rule in one section. `initial` is the temperature at which its points start.

    `moduli` are those of its elastic tangent.
    """

    section: Section
    block: Block
    cells: kernels.Cells
    schedule: Schedule
    rule: Rule
    initial: Floats
    moduli: Moduli

    @property
    def point_count(self) -> int:
        return len(self.block) * len(self.cells.weights)

    @cached_property
    def volumes(self) -> Floats:
        """Of the (cells, points)."""
        samples = integration_points(self.cells.points, self.block, (self.rule.points, self.rule.weights))
        depths = 2 * np.pi * samples.places[..., 0] if self.cells.axisymmetric else self.cells.thickness
        return samples.weights * depths

    def projected(self, tensors: Floats) -> Floats:
        """Strains or stresses at its points, with the trace projected as the cells' own change of volume is."""
        if not len(self.cells.pressures):
            return tensors
        return VolumeProjection(self.cells.pressures, self.cells.retained)(tensors, self.volumes)

    def acting(self, stress: Floats) -> Floats:
        """The stress that does work on the cells, from the law's. They differ where the projection is partial."""
        return self.projected(stress) if self.cells.retained else stress


@dataclass(frozen=True)
class PointStates:
    """A group's integration points, cell by cell. `strain` is the total strain, with engineering shears."""

    strain: Floats
    stress: Floats
    state: State


@dataclass(frozen=True)
class Evaluation:
    """The cells' response to a displacement: by group, and their internal force on each unknown."""

    points: list[PointStates]
    tangents: list[Floats]
    force: Floats
    deformed: list[Deformed]


class Assembly:
    """`node_count` includes any nodes past the mesh's own, such as those of remote points.

    `temperatures` sample the range that the materials go through.
    """

    def __init__(self, structure: Structure, node_count: int, temperatures: Floats | None = None) -> None:
        mesh = structure.mesh
        self.temperatures = np.zeros(1) if temperatures is None else temperatures
        self.warnings: list[str] = []
        self.structure = structure
        self.dim = mesh.dim
        self.size = node_count * mesh.dim
        needed = (
            self.size
            * BYTES_AN_UNKNOWN[mesh.dim]
            * (1 if all(section.material.linear for section in structure.sections) else 2)
        )
        require_memory(needed, f"Solving for {self.size:,} unknowns", "Use a coarser mesh, or symmetry.")
        self.groups: list[Group] = []
        self.followers: dict[Hashable, FollowerLoad] = {}
        """Those made so far, so that steps share them."""
        self.contacts = ContactSet(structure, self.size) if structure.pairs else None
        with phase("assembly"):
            self.pattern = Pattern([block.nodes for block in mesh.blocks], node_count, mesh.dim)
            points = mesh.points.copy()
            for section in structure.sections:
                self._refuse_tilted_axes(section)
                for block, rule in structure.ruled(section.cells):
                    self.groups.append(self.group_of(section, block, rule, points))
                    if warning := locking_warning(structure, section, block.type, rule.points, self.temperatures):
                        self.warnings.append(warning)

    def _refuse_tilted_axes(self, section: Section) -> None:
        if self.structure.formulation not in ("plane_strain", "axisymmetric"):
            return
        material = section.material
        temperatures = self.temperatures
        free_strain = material.free_strain(temperatures, np.ones(len(temperatures)))
        expands_askew = np.abs(free_strain[:, 4:]).max() > 1e-9 * np.abs(free_strain).max()
        motion = "twist" if self.structure.axisymmetric else "warp along z"
        require(
            not (expands_askew or shears_out_of_plane(elastic_tangents(material, temperatures))),
            f"The axes of the material of {section.name!r} leave the xy plane, so the body would {motion}, which "
            f"{self.structure.formulation} does not allow. Use a 3D mesh, or turn the axes about z only.",
        )

    def group_of(self, section: Section, block: Block, rule: Rule, points: Floats) -> Group:
        """`points` is a writable copy of the mesh's."""
        structure = self.structure
        # The mesh's own arrays are read-only, for which the kernels would be compiled again.
        block = Block(block.type, block.nodes.copy(), block.cells)
        projection = volume_projection(structure, section, block.type, rule.points, self.temperatures)
        cells = kernels.Cells(
            points,
            block.nodes,
            np.ascontiguousarray(block.type.values(rule.points)),
            np.ascontiguousarray(block.type.gradients(rule.points)),
            rule.weights,
            section.thickness,
            structure.axisymmetric,
            projection.functions,
            projection.retained,
        )
        schedule = self.pattern.schedule(block.nodes, points)
        initial = structure.at_points(structure.initial_temperature, block, rule)
        return Group(
            section, block, cells, schedule, rule, initial, elastic_moduli(section.material, self.temperatures)
        )

    @property
    def linear(self) -> bool:
        return not self.structure.finite_strain and all(group.section.material.linear for group in self.groups)

    @property
    def viscous(self) -> bool:
        return any(group.section.material.viscous for group in self.groups)

    def with_groups(self, groups: list[Group]) -> "Assembly":
        """Other groups on the same pattern."""
        other = copy(self)
        other.groups = groups
        return other

    def with_laws(self, change: Callable[[Material], Material]) -> "Assembly":
        """The very same cells, with `change` applied to each material."""
        return self.with_groups(
            [
                replace(group, section=replace(group.section, material=change(group.section.material)))
                for group in self.groups
            ]
        )

    def displaced(self, displacement: Floats) -> "Assembly":
        """The same cells, with the strain's derivative taken in the displaced shape."""
        nodal = displacement.reshape(-1, self.dim)
        return self.with_groups(
            [
                replace(group, cells=Deformed(group.cells, group.schedule, nodal, green=True).cells)
                for group in self.groups
            ]
        )

    def elastic_tangents(self, thermal: list[Floats] | None = None) -> list[Floats]:
        """Each group's, at these rises of temperature. It is one for all points where their temperatures are alike."""
        tangents = []
        for index, group in enumerate(self.groups):
            temperatures = group.initial + thermal[index] if thermal else group.initial
            material = group.section.material
            if material.at(temperatures[:1]) is material or not np.ptp(temperatures):
                temperatures = temperatures[:1]
            tangent = elastic_tangents(material, temperatures)
            in_plane = self.structure.formulation == "plane_stress"
            tangents.append(condensed(tangent, OUT_OF_PLANE) if in_plane else tangent.copy())
        return tangents

    def virgin(self) -> list[PointStates]:
        """The unloaded state."""
        found = []
        for group in self.groups:
            zero = np.zeros((group.point_count, 6))
            found.append(PointStates(zero, zero, group.section.material.initial_state(group.point_count)))
        return found

    def evaluate(
        self, displacement: Floats, thermal: list[Floats], before: list[PointStates], time_step: float
    ) -> Evaluation:
        """`thermal` is each group's rise of temperature at its points, and `before` the last converged state."""
        points = []
        tangents = []
        deformed = []
        force = np.zeros(self.size)
        nodal = displacement.reshape(-1, self.dim)
        finite = self.structure.finite_strain
        with phase("assembly"):
            for group, rise, old in zip(self.groups, thermal, before, strict=True):
                material = group.section.material.at(group.initial + rise)
                green = self.structure.green and not material.flows
                if finite:
                    deformed.append(Deformed(group.cells, group.schedule, nodal, green))
                strain = deformed[-1].strain if finite else kernels.strains(group.cells, nodal).reshape(-1, 6)
                free = self._thermal_strain(group, rise, green) if rise.any() else 0.0
                if self.structure.formulation == "plane_stress":
                    strain[:, OUT_OF_PLANE] = old.strain[:, OUT_OF_PLANE]
                    response, mechanical = plane_stress(material, strain - free, old.state, time_step)
                    strain[:, OUT_OF_PLANE] = (mechanical + free)[:, OUT_OF_PLANE]
                else:
                    response = material.update(strain - free if rise.any() else strain, old.state, time_step)
                if finite and green and rise.any():  # the moduli are those of the expanded body
                    growth = 1 + group.section.material.free_strain(group.initial, rise)[:, :3].mean(axis=1)
                    response = response._replace(
                        stress=response.stress / growth[:, None], tangent=response.tangent / growth[:, None, None]
                    )
                stress = np.ascontiguousarray(response.stress)
                by_node = force.reshape(-1, self.dim)
                if finite:
                    stress = deformed[-1].add_forces(stress, by_node)
                else:
                    kernels.add_forces(group.cells, group.schedule, stress.reshape(len(group.block), -1), by_node)
                    stress = group.acting(stress)
                points.append(PointStates(strain, stress, response.state))
                tangents.append(response.tangent)
        return Evaluation(points, tangents, force, deformed)

    def _thermal_strain(self, group: Group, rise: Floats, green: bool) -> Floats:
        strain = group.section.material.free_strain(group.initial, rise)
        if self.structure.green:  # as in CalculiX, a free body then grows by exactly the expansion times the rise
            strain = as_stretch(strain, green)
        return group.projected(strain)

    def expansion_force(self, tangents: list[Floats], old: list[Floats], new: list[Floats]) -> Floats:
        """The load that stands for a change in the rise of temperature, to first order."""
        force = np.zeros(self.size)
        for group, tangent, was, rise in zip(self.groups, tangents, old, new, strict=True):
            if np.array_equal(was, rise):
                continue
            free = group.section.material.free_strain
            change = group.projected(free(group.initial, rise) - free(group.initial, was))
            stress = (tangent @ change[..., None]).reshape(len(group.block), -1)
            kernels.add_forces(group.cells, group.schedule, stress, force.reshape(-1, self.dim))
        return force

    def stiffness(
        self, tangents: list[Floats], known: tuple[bsr_array, list[Floats]] | None = None
    ) -> tuple[bsr_array, bool]:
        """The tangent matrix, and whether it is symmetric. A `known` matrix, with its tangents, is updated in place."""
        with phase("assembly"):
            matrix = known[0] if known else self.pattern.zeros()
            for index, (group, tangent) in enumerate(zip(self.groups, tangents, strict=True)):
                change = np.ascontiguousarray(tangent - known[1][index] if known else tangent)
                if len(change) > 1 or change.any():
                    kernels.add_stiffness(
                        group.cells, group.schedule, change, group.section.material.symmetric, matrix.data
                    )
        return matrix, all(group.section.material.symmetric for group in self.groups)

    def following_force(self, displacement: Floats, followers: Followers) -> Floats:
        force = np.zeros(self.size)
        for follower, size in followers.items():
            follower.add_force(displacement.reshape(-1, self.dim), size, force.reshape(-1, self.dim))
        return force

    def deformed_stiffness(
        self, evaluation: Evaluation, displacement: Floats, followers: Followers
    ) -> tuple[bsr_array, bool, list[LowRank]]:
        """Like `stiffness`, at finite strain; with the terms that do not fit the pattern."""
        with phase("assembly"):
            matrix = self.pattern.zeros()
            laws = [group.section.material for group in self.groups]
            for group, law, tangent, deformed in zip(
                self.groups, laws, evaluation.tangents, evaluation.deformed, strict=True
            ):
                kernels.add_stiffness(
                    deformed.cells, group.schedule, np.ascontiguousarray(tangent), law.symmetric, matrix.data
                )
                deformed.add_geometric_stiffness(matrix.data)
            nodal = displacement.reshape(-1, self.dim)
            terms = [follower.add_stiffness(nodal, size, matrix.data) for follower, size in followers.items()]
        symmetric = all(law.symmetric for law in laws) and all(follower.symmetric for follower in followers)
        return matrix, symmetric, [term for term in terms if term]
