"""A model, and the analyses that it offers."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from fem.contact.pairs import Pair
from fem.core.arrays import Floats
from fem.core.errors import ModelWarning, choose, require
from fem.core.units import Value, positive, whole
from fem.elements.lumped import Element
from fem.io.abaqus.write.file import write_deck
from fem.linalg.solver import METHODS
from fem.materials.material import Material
from fem.mesh.mesh import Mesh, NoMesh
from fem.post.result import Result
from fem.procedures.common.proportional_loading import ProportionalLoading, Varied
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve, started
from fem.procedures.common.strength import Cycling, LimitLoad, Shakedown, Strength
from fem.procedures.harmonic import Harmonic, find_response
from fem.procedures.modal import Buckling, Modes, find_buckling, find_modes
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static, cycle_counts
from fem.structure.points import Node
from fem.structure.structure import Structure


class _Vibrating(Structure):
    solver = "direct"

    def modes(self, *steps: Static, count: int = 10, supports: Static | None = None, displaced: bool = False) -> Modes:
        """The lowest natural modes under the last step's supports; with no step, those of the free body.

        If the steps have loads, they are solved first, and the modes are those of the stressed part. `supports` is
        a further step, of which only the supports are used. With `displaced`, the stiffness is that of the displaced
        shape, as it always is at finite strain.
        """
        return find_modes(self, steps, count, self.solver, supports, displaced)

    def harmonic(
        self,
        *steps: Static,
        frequencies: Sequence[Value] | Floats | None = None,
        band: Sequence[Value] | None = None,
        damping: Value = 0,
        rayleigh: Sequence[Value] = (0, 0),
    ) -> Harmonic:
        """The steady vibration under the last step's supports, with its loads and motions as amplitudes.

        Any steps before it are steady. Give `frequencies` in Hz, or a `band`, which is sampled closely at each
        resonance. `damping` is every mode's share of the critical, and `rayleigh` the factors on mass and stiffness.
        """
        return find_response(self, steps, self.solver, frequencies, band, damping, rayleigh)

    def write_deck(
        self, path: str | PathLike[str], *steps: Static, modes: int | None = None, buckling: int | None = None
    ) -> Path:
        """Write an .inp file with which CalculiX solves these steps, or finds that many `modes` or `buckling` factors.

        What a deck cannot express is refused. Where its answer may differ, that is told in a `ModelWarning`.
        """
        require(modes is None or buckling is None, "A deck is for modes or for buckling. Write one for each.")
        solve = Solve(self, "static", steps)
        if modes is not None:
            solve = Solve(self, "modes", steps or [Static()], whole(modes, "modes"))
        elif buckling is not None:
            solve = Solve(self, "buckling", steps, whole(buckling, "buckling"))
        for note in write_deck(Path(path), solve):
            warnings.warn(note, ModelWarning, stacklevel=2)
        return Path(path)


class System(_Vibrating):
    """Masses, springs, dampers and first-order states on nodes, with no mesh. A node is drawn as a block."""

    def __init__(self, *elements: Element) -> None:
        require(elements, "A system needs elements, such as Mass and Spring.")
        super().__init__(NoMesh(), {}, elements=elements)
        for point in (point for element in elements for point in element.points):
            require(isinstance(point, Node), f"{point.name!r} belongs to a mesh. Use Model(..., elements=[...]).")


class Model(_Vibrating):
    """A mesh with its material, or with a material for each named body. Bodies that share nodes are bonded.

    A 2D mesh needs a `formulation`: "plane_stress", "plane_strain" or "axisymmetric" (x radial, y axial). A plane
    model's `thickness` is 1 by default, and may be given for each body. `solver` is "auto", "direct" or "multigrid".
    `mixed` turns the cells' cure for locking on or off; by default it is on where a material needs it.
    `contacts` lists the `Contact` and `Tie` pairs, which act in every step. `finite_strain` allows large
    strain and rotation, and makes pressures follow their faces; "green" makes elastic laws linear in Green's strain
    and not in the logarithmic one. `elements` lists masses, springs and dampers.

    `integration` is "full", or for the Gauss points of Abaqus's elements "standard" or "reduced", which differs only
    in quad8 and hexahedron20 cells; it may be given for each body.
    `initial_temperature`, one or one for each node, matters to materials that depend on the temperature.
    """

    def __init__(
        self,
        mesh: Mesh,
        material: Material | Mapping[str, Material],
        *,
        formulation: str | None = None,
        thickness: Value | Mapping[str, Value] | None = None,
        solver: str = "auto",
        mixed: bool | None = None,
        contacts: Sequence[Pair] = (),
        finite_strain: bool | str = False,
        elements: Sequence[Element] = (),
        integration: str | Mapping[str, str] = "full",
        initial_temperature: ArrayLike = 0,
    ) -> None:
        super().__init__(
            mesh,
            material,
            formulation=formulation,
            thickness=thickness,
            mixed=mixed,
            contacts=contacts,
            finite_strain=finite_strain,
            elements=elements,
            integration=integration,
            initial_temperature=initial_temperature,
        )
        self.solver = choose("solver", solver, METHODS)

    def solve(self, *steps: Static) -> Result:
        """Solve the steps in order, from the unloaded state.

        A `ConvergenceError`, or the `Interrupted` that Ctrl-C raises, holds the increments that converged.
        """
        with recording(Solve(self, "static", steps)) as record:
            analysis = StaticAnalysis(self, steps, self.solver)
            record.start(analysis)
            record.take(analysis.increments())
            return record.result()

    def buckling(self, *steps: Static, count: int = 3, displaced: bool = False, following: bool = True) -> Buckling:
        """The lowest factors at which the part buckles, on what the last step adds to the loads of the one before.

        For `displaced`, see `modes`. Unless `following`, a pressure keeps its direction as the part buckles.
        """
        return find_buckling(self, steps, count, self.solver, displaced, following)

    def limit_load(self, steady: Static, *varied: Varied) -> LimitLoad:
        """The factor on the `varied` loads at which the body collapses, if it does not harden.

        `steady` holds the supports and any loads that stay as they are.
        """
        with recording(Solve(self, "limit_load", [steady])) as record:
            return Strength(
                ProportionalLoading(self, steady, varied, self.solver, hardening=False), record
            ).limit_load()

    def shakedown(self, steady: Static, *cyclic: Varied, cycles: int = 4, increments: int = 2) -> Shakedown:
        """Melan's bound on the factor on the `cyclic` loads, which come and go, if the body does not harden.

        `steady` holds the supports and any loads that stay. `cycles` past the bound, of `increments` each way, give
        the verdict.
        """
        counts = cycle_counts(cycles, increments)
        with recording(Solve(self, "shakedown", [steady])) as record:
            return Strength(ProportionalLoading(self, steady, cyclic, self.solver, hardening=False), record).shakedown(
                *counts
            )

    def cycle(
        self, steady: Static, *cyclic: Varied, factor: float = 1, cycles: int = 5, increments: int = 4
    ) -> Cycling:
        """Apply `steady`, then put `factor` times the `cyclic` loads on and take them off, `cycles` times."""
        settings = positive(factor, "", "factor"), *cycle_counts(cycles, increments)
        with recording() as record:
            scaled = ProportionalLoading(self, steady, cyclic, self.solver, hardening=True)
            started(Solve(self, "cycle", scaled.analysis.steps, settings[1], None, *settings[::2]), record.seconds)
            return Strength(scaled, record).cycle(*settings)
