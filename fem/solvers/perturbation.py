"""Small motions about a state of equilibrium: their stiffness, and the eigenproblem of a pair of matrices."""

from dataclasses import replace

import numpy as np
from scipy.sparse import bsr_array, csr_array

from fem.contact.contact_set import ContactState
from fem.core.arrays import Flags, Floats
from fem.core.errors import InputError
from fem.core.progress import phase
from fem.elements import kernels
from fem.elements.assembly import PointStates
from fem.elements.mass import MassMatrix
from fem.linalg.direct import Operator, SingularError
from fem.linalg.eigen import Pencil
from fem.linalg.solver import LinearSolver
from fem.linalg.sums import plus, symmetric_part
from fem.loads.loading import springs_of
from fem.loads.pressure import Pressure
from fem.materials.moduli import elastic_tangents
from fem.materials.plane_stress import OUT_OF_PLANE
from fem.solvers.coarse_space import multigrid_for
from fem.solvers.geometric_stiffness import constraint_stiffness, initial_stress_stiffness, load_stiffness
from fem.solvers.iterate import Equilibrium
from fem.solvers.static_analysis import StaticAnalysis, unloaded
from fem.solvers.steps import Static

_INSTANT = 1e-30


class UnstableError(ArithmeticError):
    """The stiffness is not positive definite."""


class Perturbation:
    """About `state`, which `step` has left, under the supports of the analysis's last step.

    Materials answer elastically. Contact stays as it is in `touch`: closed nodes are held, and stuck ones cannot slide.
    If `displaced`, the stiffness is that of the displaced shape even at small strain. Unless `following`, pressures
    and spins keep their forces. `skew` is what was left out of the last pressures' stiffness to make it symmetric.
    """

    def __init__(
        self,
        analysis: StaticAnalysis,
        state: Equilibrium,
        step: Static | None,
        contact_state: ContactState | None,
        displaced: bool = False,
        following: bool = True,
    ) -> None:
        self._displaced = displaced
        self._following = following
        self.skew: bsr_array | None = None
        self.analysis = analysis
        self.state = state
        self._step = step
        self._contact_state = contact_state
        self.assembly = analysis.assembly
        self.dofs = analysis.dofs
        self.restraints = analysis.restraints[analysis.steps[-1]]
        self.constraints = self.restraints.constraints
        self.zero_energy_modes = analysis.zero_energy_modes[analysis.steps[-1]]
        self._evaluation = self.assembly.evaluate(state.displacement, state.loading.thermal, state.points, _INSTANT)

    @property
    def has_follower_pressure(self) -> bool:
        loads = self._step.loads if self._step and self._following else ()
        return any(isinstance(load, Pressure) and load.following for load in loads)

    def _geometric(self, state: Equilibrium, step: Static) -> tuple[bsr_array, csr_array | None]:
        """At small strain: that of the cells and the follower loads, on the pattern; and that of all else."""
        assembly = self.assembly
        following = self._following
        matrix = initial_stress_stiffness(assembly, state)
        of_loads = load_stiffness(assembly, self.dofs, state) if following else None
        if of_loads is not None:
            matrix.data += of_loads.data
            if any(isinstance(load, Pressure) for load in step.loads):
                self.skew = matrix.copy()
                self.skew.data -= symmetric_part(matrix).data
        return matrix, constraint_stiffness(assembly, self.analysis.restraints[step], state, following)

    def added_by(self, after: Equilibrium, step: Static) -> bsr_array:
        """The stiffness that the loads add on the way from this state to the one after `step`."""
        before, others_before = self._geometric(self.state, self._step) if self._step else (None, None)
        matrix, others = self._geometric(after, step)
        if before is not None:
            matrix.data -= before.data
        return plus(matrix, others, None if others_before is None else -others_before)

    def stiffness(self, mass: MassMatrix | None = None, shift: float = 0.0) -> bsr_array:
        """With `mass`: plus `shift` times the mass, in units of `highest`, about the largest eigenvalue."""
        assembly = self.assembly
        state = self.state
        step = self._step
        of_constraints = None
        if assembly.structure.finite_strain:
            followers = state.loading.followers if self._following else {}
            matrix, symmetric, _ = assembly.deformed_stiffness(self._evaluation, state.displacement, followers)
            matrix = matrix if symmetric else symmetric_part(matrix)
            if step:
                restraints = self.analysis.restraints[step]
                of_constraints = constraint_stiffness(assembly, restraints, state, self._following)
        else:
            shape = assembly.displaced(state.displacement) if self._displaced and step else assembly
            matrix, _ = shape.stiffness(self._evaluation.tangents)
            if step:
                of_cells, of_constraints = self._geometric(state, step)
                matrix.data += of_cells.data
        if self.zero_energy_modes:
            matrix.data += self.zero_energy_modes.stabilisation.data
        extras = [springs_of(self.analysis.steps[-1].loads, self.dofs), of_constraints]
        if assembly.contacts and self._contact_state:
            extras.append(assembly.contacts.closed_springs(self._contact_state, self._contact_state.stuck).matrix())
        if mass:
            moving = mass.diagonal()
            stiff = matrix.diagonal() + sum(extra.diagonal() for extra in extras if extra is not None)
            self.highest = float(stiff[moving > 0].sum() / moving.sum()) or 1.0
            matrix.data += shift * self.highest * mass.blocks().data
        return plus(matrix, *extras)

    def are_spurious(self, shapes: Floats, energies: Floats) -> Flags:
        """Which columns are zero-energy modes: those whose energy is mostly that of the stabilisation."""
        if not self.zero_energy_modes:
            return np.zeros(shapes.shape[1], dtype=bool)
        artificial = np.einsum("ij,ij->j", shapes, self.zero_energy_modes.stabilisation @ shapes)
        return (artificial > 0.1 * energies) & (energies > 0)

    def pencil(self, stiffness: bsr_array, other: Operator) -> Pencil:
        """In terms of the unknowns that the constraints leave. `other` multiplies columns of all unknowns."""
        constraints = self.constraints
        kept = np.ones((self.dofs.size, 1))
        kept[constraints.removed] = 0.0
        with phase("solving", f"Factorising {self.dofs.size:,} unknowns"):
            solver = LinearSolver(constraints, "direct", False, lambda: multigrid_for(self.dofs, constraints))
            solver.set_matrix(stiffness)
            try:
                product, inverse, stable = solver.factorised()
            except SingularError:
                raise InputError(
                    "A point has a component with neither stiffness nor mass. Attach something to it, or hold it."
                ) from None
        if not stable:
            raise UnstableError
        return Pencil(
            self.dofs.size,
            product,
            inverse,
            lambda columns: constraints.unbalanced(other(constraints.expand(columns))),
            lambda columns: constraints.project(columns * kept),
        )

    def moved(self, motion: Floats, held: Floats) -> Equilibrium:
        """The strain and stress that a small motion adds, and each support's share of the force `held`."""
        points = []
        structure = self.assembly.structure
        for index, (group, tangent) in enumerate(zip(self.assembly.groups, self._evaluation.tangents, strict=True)):
            cells = self._evaluation.deformed[index].cells if structure.finite_strain else group.cells
            strain = kernels.strains(cells, motion.reshape(-1, self.assembly.dim)).reshape(-1, 6)
            stress = strain @ tangent[0].T if len(tangent) == 1 else np.einsum("pij,pj->pi", tangent, strain)
            if structure.formulation == "plane_stress":
                law = group.section.material
                elastic = elastic_tangents(law, group.initial + self.state.loading.thermal[index])
                strain[:, OUT_OF_PLANE] = np.linalg.solve(elastic, stress[..., None])[:, OUT_OF_PLANE, 0]
            points.append(PointStates(strain, group.acting(stress), {}))
        return replace(
            unloaded(self.assembly),
            displacement=motion,
            points=points,
            contact_state=None,
            shares=self.restraints.shares(held),
        )
