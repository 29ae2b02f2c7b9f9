"""Puts a deck together, from the arrays that the solver itself would use."""

import numpy as np

from fem.constraints.floating import Floating
from fem.constraints.nodal import NodalMotions
from fem.contact.pairs import Contact
from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.io.abaqus.write.cards import Lines, Names, comment
from fem.io.abaqus.write.differences import differences
from fem.io.abaqus.write.dofs import Freedoms
from fem.io.abaqus.write.geometry import Geometry
from fem.io.abaqus.write.loads import Loads, Sizes
from fem.io.abaqus.write.lumped import Lumped
from fem.io.abaqus.write.materials import section_lines
from fem.io.abaqus.write.pairs import pair_lines, tie_rows
from fem.io.abaqus.write.steps import MOST_INCREMENTS, Stage, stages
from fem.io.abaqus.write.supports import Supports
from fem.procedures.common.requests import Solve
from fem.solvers.static_analysis import StaticAnalysis

HEADING = "** Written by partfem"
_UNKNOWNS_A_MODE = 5
_OTHER_WAYS = {
    "limit_load": "a search for the limit load. Raise the load in a static step, or cycle it",
    "shakedown": "a search for the shakedown load. Cycle one load: analysis=cycles in a study, or 'cycle' in a job",
    "harmonic": "a harmonic response. Write the deck of the modes",
}


class Deck:
    """`notes` say where its answer may differ from the model's. What it cannot express is refused, at the latest by
    the end of `lines`."""

    def __init__(self, solve: Solve) -> None:
        kind = solve.analysis
        structure = solve.structure
        require(kind not in _OTHER_WAYS, f"A deck cannot express {_OTHER_WAYS.get(kind)}.")
        self._analysis = analysis = StaticAnalysis(structure, [*solve.steps, *filter(None, [solve.supports])], "auto")
        self._steps = steps = list(dict.fromkeys(analysis.steps))
        conditions = [condition for step in steps for condition in step.conditions]
        require(
            not any(isinstance(found, NodalMotions) and (found.shares != 1).any() for found in conditions),
            "A motion that goes only part of the way to its value in a step cannot be written as a deck.",
        )
        for condition in conditions:
            require(
                not condition.amplitude, f"A deck cannot yet express the amplitude of {condition!r}. Use more steps."
            )
        for formulation, _ in structure.chosen_elements:
            raise InputError(f"A deck cannot express the element {formulation.__name__}. Leave out element.")
        self._contact = any(isinstance(pair, Contact) for pair in structure.pairs)
        require(
            kind in ("static", "cycle") or not self._contact,
            "A deck cannot hold contact as it stands through modes or buckling. Use a Tie where the faces stay closed.",
        )
        loaded = any(step.loads or analysis.constraints[step].values.any() for step in solve.steps)
        floats = loaded and any(isinstance(found, Floating) for found in conditions)
        require(not (floats and kind == "modes"), "A deck cannot express the modes of a loaded Floating body. Hold it.")
        if kind != "modes":
            _ = analysis.systems  # refuses a body that is free to move, and finds what Floating holds
        free = analysis.dofs.size - len(analysis.constraints[analysis.steps[-1]].elimination.removed)
        require(
            kind not in ("modes", "buckling") or free >= _UNKNOWNS_A_MODE * solve.count,
            f"CalculiX needs {_UNKNOWNS_A_MODE} free unknowns for each mode, and this model has {free}. Ask for fewer.",
        )
        self._names = Names()
        self._geometry = Geometry(structure, self._names)
        self._freedoms = Freedoms(analysis.dofs)
        self._lumped = Lumped(analysis.dofs, self._freedoms, self._names, inertia=kind == "modes")
        self._interfaces = analysis.contacts.interfaces if analysis.contacts else []
        links = [row for found in self._interfaces for row in tie_rows(found)] + self._lumped.links
        self._supports = Supports([analysis.constraints[step] for step in steps], links, self._freedoms)
        self._loads = Loads(analysis, steps, kind, self._geometry.reduced)
        self._stages = list(stages(solve, loaded))
        if kind == "buckling" and len(solve.steps) > 1:
            require(
                not self._loads.sizes.rises.any() and not np.nan_to_num(self._supports.values).any(),
                "A deck cannot express buckling after a steady step with a temperature or a prescribed motion. Put "
                "all loads in one step.",
            )
        notes = [*self._geometry.notes, *self._supports.notes, *differences(analysis, steps, kind, loaded)]
        self.notes = list(dict.fromkeys(notes))

    def _weighted(self, stage: Stage, by_step: Floats) -> Floats:
        weights = stage.weights or [(0.0, stage.step)]
        return np.asarray(sum(weight * by_step[self._steps.index(step)] for weight, step in weights)) + 0.0

    def _step(self, stage: Stage, first: bool) -> Lines:
        structure = self._analysis.dofs.structure
        yield from comment(stage.step.name or "")
        yield from stage.cards
        held = self._supports.values[self._steps.index(stage.step)]
        values = np.where(np.isnan(held), held, self._weighted(stage, np.nan_to_num(self._supports.values)))
        yield from self._supports.step_lines(values, first)
        if stage.weights:
            sizes = Sizes(*(self._weighted(stage, by_step) for by_step in self._loads.sizes))
            yield from self._loads.step_lines(sizes, self._freedoms, self._geometry)
        static = "INC=" in stage.cards[0]
        options = ",OUTPUT=2D" * (structure.mesh.dim == 2) + f",FREQUENCY={MOST_INCREMENTS}" * static
        yield from (f"*NODE FILE{options}", "U")
        if structure.sections:
            yield from ("*EL FILE", "S" + ",PEEQ" * (static and any(s.material.flows for s in structure.sections)))
        if self._contact:
            yield from ("*CONTACT FILE", "CSTR")
        yield "*END STEP"

    def lines(self) -> Lines:
        geometry = self._geometry
        structure = self._geometry.structure
        yield f"{HEADING}, in N, mm, MPa, s and tonne. Its node k and cell k are number k + 1 here."
        for note in self.notes:
            yield from comment(note)
        yield from self._freedoms.lines(geometry.all_nodes)
        yield from geometry.lines()
        for section, name in zip(structure.sections, geometry.sections, strict=True):
            yield from section_lines(section, name, structure)
        yield from self._lumped.lines()
        for found in self._interfaces:
            yield from pair_lines(found, self._names.new(found.pair.name), geometry.sets)
        yield from self._supports.lines()
        yield from self._loads.lines()
        for index, stage in enumerate(self._stages):
            yield from self._step(stage, not index)
