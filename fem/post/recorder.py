"""Turns an analysis's converged increments into the frames of a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fem.constraints.cyclic import Cyclic
from fem.contact.contact_set import ContactState
from fem.contact.pairs import Pair, RigidProfile
from fem.contact.shapes import outline
from fem.core.arrays import Floats, in_space
from fem.core.progress import phase
from fem.core.tensors import von_mises
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_motion import resultant, six_components
from fem.elements.formulation import ElementFormulation, PointStates
from fem.post.contact import contact_fields, contact_warnings, tie_warnings
from fem.post.error import Estimator
from fem.post.frame import Frame, stored_frame
from fem.post.records import Resultant
from fem.post.recovery import Recovery
from fem.post.sanity_checks import overstress, slips
from fem.post.singular import suspects
from fem.post.store import ArrayStore
from fem.post.yielding import partial_safety
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import Increment, StaticAnalysis

_TO_TENSOR = np.array([1, 1, 1, 0.5, 0.5, 0.5])


def _described(pair: Pair) -> dict[str, Any]:
    drawn = {"outline": outline(pair.second).tolist()} if isinstance(pair.second, RigidProfile) else {}
    return {"first": pair.first, "text": repr(pair), **drawn}


def remote_motions(dofs: DofMap, displacement: Floats) -> dict[str, Floats]:
    return {
        point.name: six_components(
            dofs, np.array([displacement[k] / remote.scale(name) for name, k in remote.dofs.items()])
        )
        for point, remote in dofs.remotes.items()
    }


def stated(analysis: StaticAnalysis) -> dict[str, Any]:
    """The steps and the lumped elements, in words."""
    steps = [{"name": step.name, "conditions": list(map(repr, step.conditions))} for step in analysis.steps]
    return {"steps": steps, "elements": list(map(repr, analysis.assembly.structure.elements))}


class Recorder:
    """`groups` replaces the analysis's own where their materials were idealised."""

    def __init__(self, analysis: StaticAnalysis, groups: Sequence[ElementFormulation] | None = None) -> None:
        self._analysis = analysis
        self._dofs = analysis.dofs
        self._structure = analysis.assembly.structure
        groups = groups or analysis.assembly.groups
        self._groups = groups
        self.small_strain_matters = True
        self.frames: list[Frame] = []
        self._store = ArrayStore()
        self._solver = ""
        self._viscous = any(group.section.material.viscous for group in groups)
        self._contact_states: list[tuple[int, ContactState]] = []
        self.varied: Scaling | None = None
        """What the frames' `fraction` scales, if it is a load factor."""
        self.overstress_limit = 1.5
        """An elastic stress of this many times yield gets a warning. Up to there, the safety factor speaks."""
        self.is_loading = True
        """Whether the frames are a history of loads, and not modes or amplitudes."""
        with phase("recovery"):
            self._recover = Recovery(self._structure, groups, analysis.zones)
            self.mesh = self._recover.mesh
            self._constant: dict[str, Floats] = {}
            if all(group.section.material.yield_stress for group in groups):
                strengths = [np.full(group.point_count, group.section.material.yield_stress) for group in groups]
                self._constant["yield_stress"] = self._recover(strengths)
            self._per_yield = self._recover_per_yield()
            self._estimate = Estimator(groups, self._recover) if analysis.assembly.linear else None

    def _recover_per_yield(self) -> Floats:
        """1 over the yield stress at the nodes of elastic bodies that have one, and 0 at the others."""
        laws = [group.section.material for group in self._groups]
        values = [law.linear / (law.yield_stress or np.inf) for law in laws]
        if len(set(values)) == 1:
            return np.full(len(self.mesh.points), values[0])
        by_group = [np.full(group.point_count, value) for group, value in zip(self._groups, values, strict=True)]
        return self._recover(by_group)

    def at_nodes(self, by_group: Sequence[Floats]) -> Floats:
        return self._recover(by_group)

    def _stress(self, states: Sequence[PointStates]) -> Floats:
        """Extrapolation overshoots at the edge of a plastic zone, so it is brought back to the material's strength."""
        stress = self._recover([points.stress for points in states])
        laws = [group.section.material for group in self._groups]
        strengths = [
            law.strength(points.state) if points.state else None for law, points in zip(laws, states, strict=True)
        ]
        if all(strength is None for strength in strengths):
            return stress
        sizes = [len(points.stress) for points in states]
        ceiling = np.maximum(
            self._recover([np.zeros(n) if found is None else found for n, found in zip(sizes, strengths, strict=True)]),
            self._recover(
                [np.full(n, law.flows * (law.yield_stress or 0.0)) for n, law in zip(sizes, laws, strict=True)]
            ),
        )
        equivalent = von_mises(stress)
        over = (ceiling > 0) & (equivalent > ceiling)
        kept = np.zeros_like(stress[over])
        if self._structure.formulation != "plane_stress":
            kept[:, :3] = stress[over, :3].mean(axis=1, keepdims=True)
        stress[over] = kept + (stress[over] - kept) * (ceiling[over] / equivalent[over])[:, None]
        return stress

    def _flow(self, states: Sequence[PointStates]) -> dict[str, Floats]:
        if not any("plastic_strain" in points.state for points in states):
            return {}
        tensors = [points.state.get("plastic_strain", 0 * points.stress) for points in states]
        totals = [points.state.get("equivalent_plastic_strain", 0 * points.stress[:, 0]) for points in states]
        return {
            "plastic_strain": self._recover(tensors) * _TO_TENSOR,
            "equivalent_plastic_strain": self._recover(totals).clip(0),
        }

    def add(self, increment: Increment) -> None:
        state = increment.state
        dofs = self._dofs
        with phase("recovery"):
            data = {
                "displacement": in_space(dofs.nodal(state.displacement)[self._recover.source]),
                "stress": self._stress(state.points),
                "strain": self._recover([points.strain for points in state.points]) * _TO_TENSOR,
                **self._flow(state.points),
                **self._constant,
            }
            for name, values in dofs.further_fields(state.displacement).items():
                data[name] = values[self._recover.source]
            errors = None
            if self._estimate:
                data["stress_error"], errors = self._estimate([points.stress for points in state.points])
            if state.internal_force is not None:
                data["nodal_force"] = np.zeros_like(data["displacement"])
                data["nodal_force"][: len(dofs.mesh.points), : dofs.dim] = dofs.nodal(state.internal_force)
            if self._viscous:
                data["strain_rate"] = self._recover(
                    increment.rates or [0 * points.stress[:, 0] for points in state.points]
                ).clip(0)
            moved = state.displacement if self._structure.finite_strain else None

            def summed(force: Floats) -> Floats:
                return six_components(dofs, resultant(dofs, force, np.zeros(3), moved))

            sums = {label: summed(share) for label, share in state.reactions.items()}
            if (contacts := self._analysis.contacts) and state.contact_state:
                contacts.follow(state.displacement, areas=True)
                fields = contact_fields(self._structure.mesh, contacts, state.contact_state)
                data |= {name: values[self._recover.source] for name, values in fields.items()}
                for found, part in zip(contacts.interfaces, contacts.parts, strict=True):
                    on_first = state.contact_state.forces[part].ravel() @ found.mortar.on_first
                    sums[found.pair.name] = summed(on_first)
                self._contact_states.append((increment.step, state.contact_state))
            for element in self._structure.elements:
                for name, force in element.reactions(dofs, state.displacement).items():
                    sums[name] = summed(force)
            motions = remote_motions(dofs, state.displacement)
        reactions = {label: Resultant(six[:3], six[3:]) for label, six in sums.items()}
        progress = increment.step, increment.fraction, increment.time
        self.frames.append(
            Frame(
                data,
                reactions,
                motions,
                *progress,
                state.residuals[-1],
                state.imbalance,
                len(state.residuals) - 1,
                increment.factor,
                errors,
            )
        )
        self.frames[-1] = stored_frame(self.frames[-1], self._store)
        self._solver = increment.solver
        self._store.require_space()

    @property
    def thickness(self) -> Floats:
        found = np.ones(self.mesh.cell_count)
        for section in self._structure.sections:
            found[section.cells] = section.thickness
        return found

    @property
    def description(self) -> dict[str, Any]:
        analysis = self._analysis
        structure = self._structure
        conditions = [condition for step in dict.fromkeys(analysis.steps) for condition in step.conditions]
        cyclic = next((condition for condition in conditions if isinstance(condition, Cyclic)), None)
        description: dict[str, Any] = {
            "formulation": structure.formulation,
            "dofs": self._dofs.count,
            "solver": self._solver,
            "materials": {group.section.name: repr(group.section.material) for group in self._groups},
            **stated(analysis),
            "pairs": {pair.name: _described(pair) for pair in structure.pairs},
            "suspects": suspects(structure, conditions),
            "finite_strain": structure.finite_strain,
            "notes": list(analysis.notes),
            "cyclic": cyclic and {key: np.asarray(value).tolist() for key, value in vars(cyclic).items()},
        }
        if self.varied is not None:
            description["varied"] = list(self.varied.loads)
            description["notes"] = [self.varied.words, *analysis.notes]
        warnings = analysis.warnings + slips(structure, self.frames, description, self.small_strain_matters)
        if self.is_loading:
            warnings += overstress(self.frames, description, self._per_yield, self.overstress_limit)
            description["notes"] += partial_safety(structure, self.mesh, self.frames, description, self._per_yield)
        if analysis.contacts and self._contact_states:
            warnings += tie_warnings(self._dofs, analysis.contacts, self._contact_states, description)
            warnings += contact_warnings(structure.mesh, analysis.contacts, self._contact_states, description)
        return description | {"warnings": warnings}
