"""The loads of all steps as *DLOAD, *CLOAD and *TEMPERATURE. Each step restates all that any step has."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.elements.lumped import Mass
from fem.io.abaqus.write.cards import Lines, by_node, card, real
from fem.io.abaqus.write.dofs import Freedoms
from fem.io.abaqus.write.geometry import Geometry
from fem.loads.body import Spin
from fem.loads.form import Form
from fem.loads.load import Load
from fem.loads.loading import loading_of
from fem.loads.moment import Moment, Torque
from fem.loads.pressure import Pressure
from fem.loads.temperature import Temperature
from fem.materials.thermoelastic import ThermoElastic
from fem.mesh.mesh import evaluate
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static
from fem.structure.structure import Structure

_MOST_SIDES = 6


class Sizes(NamedTuple):
    """With a row for each step: by unknown, by (cell, side), by node, and the square of each rotor's speed."""

    forces: Floats
    pressures: Floats
    rises: Floats
    spins: Floats


class _Rotor(NamedTuple):
    """What spins, or None for every body; and a point of the axis, followed by its direction."""

    region: str | None
    axis: tuple[float, ...]


def _rises(structure: Structure, loads: Sequence[Temperature]) -> Floats:
    mesh = structure.mesh
    nodal = [
        np.broadcast_to(evaluate(load.rise, mesh.points, "temperature") if callable(load.rise) else load.rise, count)
        for load in loads
        for count in [len(mesh.points)]
    ]
    low, high = np.full((2, len(mesh.points)), np.nan)
    for section in structure.sections if loads else ():
        feels = section.material.expansion is not None or isinstance(section.material, ThermoElastic)
        for block in mesh.cell_blocks(section.cells) if feels else ():
            total = np.zeros(block.nodes.shape)
            for load, rise in zip(loads, nodal, strict=True):
                heated = np.isin(block.cells, block.cells if load.region is None else mesh.region(load.region).members)
                total += rise[block.nodes] * heated[:, None]
            np.fmin.at(low, block.nodes, total)
            np.fmax.at(high, block.nodes, total)
    require(
        not (low < high).any(),
        "A deck has one temperature at each node, and here two bodies that share nodes differ. Mesh them apart and "
        "tie them, or give the temperature as a function.",
    )
    return np.nan_to_num(low)


def _refuse_inexpressible(load: Load, finite_strain: bool) -> None:
    require(
        not (isinstance(load, Form) and load.is_stiffness),
        "A deck cannot express a Form that adds stiffness. Use Spring elements on remote points.",
    )
    require(
        not (isinstance(load, Moment | Torque) and finite_strain),
        f"A deck cannot express a {type(load).__name__} at finite strain: its forces turn with the region, and a "
        "deck's keep their direction. Prescribe the motion, or use forces or a pressure.",
    )


class Loads:
    """An even pressure is left to CalculiX to integrate. Other loads are the solver's own nodal forces.

    So are pressures where cells are `reduced`: CalculiX would integrate those at too few points for a curved thin wall.
    At finite strain, in modes and in buckling, a follower pressure must be a face's load, and one that keeps its
    direction must not. At finite strain and in modes a spin must be CENTRIF, whose force grows with the radius.
    """

    def __init__(self, analysis: StaticAnalysis, steps: Sequence[Static], kind: str, reduced: bool) -> None:
        self._analysis = analysis
        self._structure = analysis.dofs.structure
        self._follow = self._structure.finite_strain or kind in ("modes", "buckling")
        self._on_faces = self._follow or not reduced
        spins = [load for step in steps for load in step.loads if isinstance(load, Spin)]
        self._rotors: list[_Rotor] = []
        if self._structure.finite_strain or kind == "modes":
            self._rotors = list(dict.fromkeys(map(self._rotor, spins)))
            self._check_rotors(kind)
        self.sizes = Sizes(*map(np.array, zip(*map(self._of, steps), strict=True)))

    def _rotor(self, load: Spin) -> _Rotor:
        return _Rotor(load.region, (*load.origin, *load.axis_in(self._analysis.dofs)))

    def _check_rotors(self, kind: str) -> None:
        mesh = self._structure.mesh
        spun = np.zeros(mesh.cell_count, dtype=int)
        for rotor in self._rotors:
            spun[slice(None) if rotor.region is None else mesh.region(rotor.region).members] += 1
        require(
            (spun <= 1).all(),
            "CalculiX gives a cell one Spin at finite strain and in modes. Keep the spinning regions apart, and give "
            "each the same axis in every step.",
        )
        masses = any(isinstance(element, Mass) for element in self._structure.elements)
        require(
            not (kind == "modes" and masses and self._rotors),
            "A deck cannot express the modes of a Spin with point masses. Mesh them as bodies.",
        )

    def _is_on_faces(self, load: Pressure) -> bool:
        if self._follow and not load.following:
            return False
        require(
            not (self._follow and callable(load.value)),
            "Here a pressure follows its face, and a deck's is even over each face. In place of the function, give an "
            "array with a value for each face.",
        )
        return self._on_faces and not callable(load.value)

    def _of(self, step: Static) -> Sizes:
        mesh = self._structure.mesh
        dofs = self._analysis.dofs
        pressures = np.zeros((mesh.cell_count, _MOST_SIDES))
        spins = np.zeros(len(self._rotors))
        on_point_masses = np.zeros(dofs.size)
        nodal = []
        for load in step.loads:
            _refuse_inexpressible(load, self._structure.finite_strain)
            if isinstance(load, Pressure) and self._is_on_faces(load):
                np.add.at(pressures, tuple(mesh.region(load.region).members[:, :2].T), np.asarray(load.value))
            elif isinstance(load, Spin) and self._rotors:
                spins[self._rotors.index(self._rotor(load))] += load.speed**2
                on_point_masses += load.force(dofs)
            elif not isinstance(load, Temperature):
                nodal.append(load)
        on_point_masses[: mesh.points.size] = 0.0
        forces = on_point_masses + loading_of(nodal, self._analysis.assembly).force
        rises = _rises(self._structure, [load for load in step.loads if isinstance(load, Temperature)])
        return Sizes(forces, pressures, rises, spins)

    def _temperatures(self, rises: Floats) -> Lines:
        return by_node(np.arange(len(rises)), (self._structure.initial_temperature + rises)[:, None])

    @property
    def _thermal(self) -> bool:
        laws = [section.material for section in self._structure.sections]
        return bool(self.sizes.rises.any()) or any(isinstance(law, ThermoElastic) for law in laws)

    def lines(self) -> Lines:
        if self._thermal:
            yield from card("*INITIAL CONDITIONS,TYPE=TEMPERATURE", self._temperatures(0 * self.sizes.rises[0]))

    def step_lines(self, now: Sizes, freedoms: Freedoms, geometry: Geometry) -> Lines:
        yield from card("*CLOAD", freedoms.loaded(np.flatnonzero(self.sizes.forces.any(axis=0)), now.forces))
        pressed = np.nonzero(self.sizes.pressures.any(axis=0))
        faces = zip(geometry.faces(*pressed), now.pressures[pressed].tolist(), strict=True)
        yield from card("*DLOAD", (f"{cell},P{face},{real(value)}" for (cell, face), value in faces))
        for rotor, square in zip(self._rotors, now.spins, strict=True):
            axis = ",".join(f"{value:.8g}" for value in rotor.axis)
            bodies = geometry.sections if rotor.region is None else [geometry.sets[rotor.region]]
            yield from card("*DLOAD", (f"{body},CENTRIF,{real(square)},{axis}" for body in bodies))
        if self._thermal:
            yield from card("*TEMPERATURE", self._temperatures(now.rises))
