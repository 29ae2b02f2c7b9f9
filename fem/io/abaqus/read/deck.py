"""A deck as a model and its steps."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np

from fem.constraints.constraint import Constraint
from fem.contact.pairs import Contact
from fem.core.arrays import Floats
from fem.core.errors import ConvergenceError, InputError, require
from fem.core.progress import phase
from fem.io.abaqus.read.axes import NodeAxes
from fem.io.abaqus.read.body import Body
from fem.io.abaqus.read.conditions import Conditions
from fem.io.abaqus.read.density import Densities
from fem.io.abaqus.read.dialect import dialect_of
from fem.io.abaqus.read.equations import EquationCards
from fem.io.abaqus.read.history import Behaviour, History, nonlinear_geometry
from fem.io.abaqus.read.ignored_cards import implied_nlgeom, pass_over_unused, without_idle_cards
from fem.io.abaqus.read.keywords import Outline, is_static, screen
from fem.io.abaqus.read.loads import Loads, initial_temperatures
from fem.io.abaqus.read.materials import Setting
from fem.io.abaqus.read.messages import without_units
from fem.io.abaqus.read.pairs import Pairs
from fem.io.abaqus.read.plane_stress import Layer
from fem.io.abaqus.read.regions import mesh_with_regions
from fem.io.abaqus.read.sections import Sections
from fem.io.abaqus.read.solver import Solving
from fem.io.meshes.cards import cards, refuse_unread
from fem.io.meshes.fields import need
from fem.io.meshes.inventory import INSTANCE_SHIFT, Inventory
from fem.materials.thermoelastic import ThermoElastic
from fem.mesh.cad.sizing import imposed
from fem.post.outcome import Outcome
from fem.procedures.model import Model


def _setting(body: Body, outline: Outline, initial: Floats, finite_strain: bool) -> Setting:
    start = initial[body.mesh.nodes()]
    reached = [float(start.min()), float(start.max())]
    for card in (card for step in outline.steps for card in step.loads if card.keyword == "TEMPERATURE"):
        reached += [-1e30, 1e30] if "AMPLITUDE" in card.options else [row.real(1, 0.0) for row in card.rows()]
        if card.rows() and not (outline.model["INITIALCONDITIONS"] or body.abaqus):
            body.notes.append("The deck has no *INITIAL CONDITIONS, so the part is taken to start at 0 degrees.")
    kinds = {step.procedure.keyword for step in outline.steps}
    spans = (reached[0], reached[1]), (min(reached), max(reached))
    return Setting(body.dialect, *spans, "STATIC" in kinds, "VISCO" in kinds, finite_strain)


def _behaviour(sections: Sections, pairs: Pairs, finite_strain: bool) -> Behaviour:
    laws = list(sections.laws.values())
    creeping = [law for law in laws if law.time_exponent is not None]
    for law in creeping:
        same = law.time_exponent == creeping[0].time_exponent
        need(same, law.cards["CREEP"].place, "all materials must creep with one exponent of time. Give them the same.")
    touching = any(isinstance(pair, Contact) for pair in pairs.pairs)
    linear = not (finite_strain or touching or any(law.whole.flows for law in laws))
    return Behaviour(
        linear,
        finite_strain,
        creeping[0].time_exponent if creeping else None,
        any(isinstance(law.whole, ThermoElastic) for law in laws),
    )


def _has_one_pressure_a_cell(body: Body) -> bool:
    """Abaqus gives a first-order brick or quadrilateral one pressure, and CalculiX does not."""
    kinds = set(body.mesh.cells)
    alone = kinds <= {"hexahedron", "quad"}
    if kinds & {"hexahedron", "quad"} and body.formulation != "plane_stress":
        body.dialect.differs("the integration of first-order bricks and quadrilaterals")
        if body.abaqus and not alone:
            body.notes.append(
                "Beside other types, first-order bricks and quadrilaterals are fully integrated here. Abaqus gives "
                "each one pressure, which is softer in bending and in plastic flow."
            )
    return body.abaqus and alone


class Deck:
    """An Abaqus or CalculiX deck: `fem.Deck("beam.inp").solve()`. What partfem lacks is refused, with its line.

    Parameters
    ----------
    path : str or path
        The .inp file.
    dialect : {"abaqus", "calculix"}, optional
        The program whose rules are followed. By default it is told from what the deck holds.

    Attributes
    ----------
    model : Model
        An ordinary model, in the deck's own units.
    steps : list of Static
        Its static steps.
    node_ids : array of int
        The deck's number for each node.
    dialect : str
        "abaqus" or "calculix".
    """

    def __init__(self, path: str | PathLike[str], dialect: str | None = None) -> None:
        self._path = Path(path)
        require(self._path.is_file(), f"There is no file {path}. Check the path.")
        require(
            imposed.get() is None,
            "A deck has its mesh already, and cannot be refined to an accuracy. Leave the accuracy out: an elastic "
            "solve estimates its error on any mesh.",
        )
        with self._named(), phase("meshing", f"Reading {self._path.name}"):
            self._read(dialect)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            words = without_units(str(error))
            raise InputError(words if words.startswith(str(self._path)) else f"{self._path}: {words}") from None

    def _read(self, chosen_dialect: str | None) -> None:
        every = cards(self._path)
        dialect = dialect_of(every, chosen_dialect)
        self.dialect = dialect.name
        kept, notes = without_idle_cards(every)
        remarks = pass_over_unused(kept)
        screen(kept)
        inventory = Inventory(kept)
        outline = Outline(inventory.others)
        require(outline.steps, "It has no *STEP. To use its mesh alone, name it as the file of [part] in a .toml job.")
        equations = EquationCards(inventory, outline.model["EQUATION"])
        body = Body(inventory, dialect, equations.node_ids)
        finite = nonlinear_geometry(outline.steps, dialect)
        if not (finite or dialect.abaqus) and any(map(is_static, outline.steps)):
            notes += implied_nlgeom(kept)
        pairs = Pairs(body, outline, finite)
        axes = NodeAxes(body, outline.model["TRANSFORM"])
        initial = initial_temperatures(body, outline.model["INITIALCONDITIONS"])
        sections = Sections(body, outline, _setting(body, outline, initial, finite))
        pairs.check_widths(sections.thickness)
        equation_restraints = equations.restraints(body, axes)
        bound = np.zeros(body.mesh.points.shape, dtype=bool)
        bound[body.mesh.nodes()] = True
        for restraint in equation_restraints:
            bound.ravel()[restraint.matrix.indices] = True

        def constraints(loads: Loads) -> Sequence[Constraint]:
            return [
                *equation_restraints,
                *pairs.ties(loads.ledgers["BOUNDARY"].active & ~np.repeat(axes.turned, body.dim)),
            ]

        loads = Loads(body, outline, initial, bound.ravel())
        conditions = Conditions(axes, Densities(body, sections, initial))
        history = History(outline.steps, loads, conditions, _behaviour(sections, pairs, finite), constraints)
        refuse_unread(every, "" if dialect.certain else f"{dialect.note()} {dialect.other}")
        mesh, renamed = mesh_with_regions(body)
        thicknesses = set((sections.thickness or {}).values())
        as_layer = (
            body.formulation == "plane_stress" and set(mesh.cells) <= {"triangle", "quad"} and len(thicknesses) == 1
        )
        dialect.differs("first-order plane stress", as_layer and not pairs.pairs)
        layer = Layer(mesh, *thicknesses) if as_layer and not (body.abaqus or pairs.pairs) else None
        if layer:
            history.change(layer.step)
            mesh = layer.mesh
            initial = np.tile(initial, 2)
        mixed = _has_one_pressure_a_cell(body)

        @cache
        def model(loaded: bool) -> Model:
            """Unless `loaded`, the elastic one at small strain, on which modes of the unloaded part are found."""
            return Model(
                mesh,
                {name: law.whole if loaded else law.elastic for name, law in sections.laws.items()},
                formulation=None if layer else body.formulation,
                thickness=None if layer else sections.thickness,
                mixed=mixed,
                contacts=pairs.pairs,
                finite_strain=loaded and finite and (body.abaqus or "green"),
                integration=sections.integration,
                initial_temperature=initial if np.ptp(initial) else initial[0],
            )

        self.model = model(any(map(is_static, outline.steps)))
        self.steps = [s.step for s in history.stretches]
        instances, self.node_ids = np.divmod(np.tile(body.nodes.ids, 2 if layer else 1), 2**INSTANCE_SHIFT)
        numbers = {"node_id": self.node_ids} | ({"instance": instances} if inventory.instances else {})
        notes = list(dict.fromkeys([*dialect.warnings(), *notes, *body.notes]))
        self._solving = Solving(model, history, sections, pairs, layer, numbers, notes, remarks + renamed, dialect)

    def solve(self) -> Outcome:
        """Run all its steps. The outcome's quantities hold any `frequencies` and `buckling_factors`."""
        with self._named():
            try:
                return self._solving.outcome()
            except ConvergenceError as error:
                error.args = (f"{error} {self._solving.dialect.note()}",)
                raise
