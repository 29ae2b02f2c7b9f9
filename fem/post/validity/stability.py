"""Whether an equilibrium is stable: whether every small motion about it costs energy."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from fem.core.arrays import Floats
from fem.core.tensors import principal_values
from fem.elements.assembly import Assembly, Followers
from fem.linalg.blocks import multiply
from fem.linalg.constraints import LinearConstraints
from fem.linalg.solver import LinearSolver
from fem.linalg.sums import symmetric_part
from fem.loads.follower import FollowerPressure, FollowerSpin
from fem.mesh.walls import sample_walls
from fem.post.validity.elastic_system import elastic_solver, solver_about
from fem.solvers.geometric_stiffness import constraint_stiffness, initial_stress_stiffness, load_stiffness
from fem.solvers.iterate import Equilibrium
from fem.solvers.newton import Newton

MARGIN = 3.0
"""Within this factor of its buckling load, a part bends by at least half as much again as linear theory says."""
_INSTANT = 1e-30
# A round cantilever buckles at a stress of this many times E (thickness / length)^2, and other shapes at more.
_CANTILEVER = 0.15


class BucklingRisk:
    """A quick and generous estimate of a state's nearness to buckling, from the compression in its walls."""

    def __init__(self, assembly: Assembly) -> None:
        mesh = assembly.structure.mesh
        walls = sample_walls(mesh)
        self._rows = []
        young = np.zeros(walls.cells.shape)
        for group in assembly.groups:
            inside = np.isin(walls.cells, group.block.cells)
            self._rows.append((inside, np.searchsorted(group.block.cells, walls.cells[inside]), len(group.block)))
            young[inside] = group.moduli.young
        self._critical = _CANTILEVER * young.min(axis=1) * (walls.thicknesses / mesh.extent) ** 2

    def __call__(self, state: Equilibrium) -> float:
        """The wall's compression over the least stress at which so thin a wall could buckle."""
        stress = np.zeros((len(self._critical), 2, 6))
        for (inside, rows, count), points in zip(self._rows, state.points, strict=True):
            stress[inside] = points.stress.reshape(count, -1, 6)[rows].mean(axis=1)
        principal = principal_values(stress.mean(axis=1))
        compression = -principal[:, 2] - 0.1 * principal[:, 0].clip(0)
        return float((compression / self._critical).max(initial=0))


def is_conservative(load_stiffness: bsr_array, constraints: LinearConstraints) -> bool:
    """Whether it is symmetric in the free motions, as a pressure's is on a closed surface or between held edges."""
    random = np.random.default_rng(0).standard_normal(load_stiffness.shape[0])
    motion = constraints.expand(constraints.project(random))
    forwards, backwards = (
        constraints.unbalanced(force) for force in (load_stiffness @ motion, motion @ load_stiffness)
    )
    return bool(np.linalg.norm(forwards - backwards) <= 1e-3 * np.linalg.norm(forwards))


def _diverges(solver: LinearSolver, constraints: LinearConstraints) -> bool:
    """Whether an unsymmetric matrix has a negative one among its eigenvalues nearest to zero."""
    size = constraints.rows.shape[1]
    inverse = solver.factorised()[1]
    operator = LinearOperator(
        (size, size), lambda q: inverse(constraints.unbalanced(constraints.expand(q))), dtype=float
    )
    start = np.random.default_rng(0).standard_normal(size)
    try:
        flexibilities = eigs(operator, k=min(4, size - 2), v0=start, tol=1e-4, return_eigenvectors=False)
    except ArpackError:
        return False
    return bool((flexibilities.real < -1e-6 * np.abs(flexibilities).max()).any())


def buckles_below(newton: Newton, state: Equilibrium, method: str) -> float | None:
    """At small strain: 1 or `MARGIN` if the elastic part buckles below that factor on the state's loads; else None.

    Pressures follow their faces unless they end at a free edge, where they are taken to keep their direction.
    """
    assembly = newton.assembly
    restraints = newton.restraints
    matrix = initial_stress_stiffness(assembly, state)
    following = load_stiffness(assembly, restraints.dofs, state)
    if following is not None and is_conservative(following, restraints.constraints):
        matrix.data += symmetric_part(following).data
    others = constraint_stiffness(assembly, restraints, state)

    def geometric(motion: Floats) -> Floats:
        force = multiply(matrix, motion)
        return force if others is None else force + others @ motion

    solver = elastic_solver(newton, state, method)
    if solver.is_definite(lambda motion: MARGIN * geometric(motion)):
        return None
    return MARGIN if solver.is_definite(geometric) else 1.0


class Stability(NamedTuple):
    """`follower_effect` is the fraction of the displacement that a pressure with a free edge owes to its turning."""

    stable: bool
    follower_effect: float = 0.0


def stability_of(newton: Newton, state: Equilibrium, before: Equilibrium, method: str) -> Stability:
    """At finite strain, by the tangent of the increment from `before`.

    Points that yielded in it are taken to go on yielding (Hill's comparison solid). Creep has no time to act, and
    couples keep their forces. A pressure that ends at a free edge has no potential: the part must then be stable
    both if it keeps its direction, and against divergence if it follows its face.
    """
    assembly = newton.assembly
    constraints = newton.restraints.constraints
    followers = state.loading.followers
    history = state.points if assembly.viscous else before.points
    evaluation = assembly.evaluate(state.displacement, state.loading.thermal, history, _INSTANT)
    spins: Followers = {load: size for load, size in followers.items() if isinstance(load, FollowerSpin)}
    pressures: Followers = {load: size for load, size in followers.items() if isinstance(load, FollowerPressure)}
    matrix = symmetric_part(assembly.deformed_stiffness(evaluation, state.displacement, spins)[0])
    of_pressures = assembly.pattern.zeros()
    for follower, size in pressures.items():
        follower.add_stiffness(state.displacement.reshape(-1, assembly.dim), size, of_pressures.data)
    if is_conservative(of_pressures, constraints):
        matrix.data += symmetric_part(of_pressures).data
        return Stability(solver_about(newton, state, matrix, method).is_definite())
    solver = solver_about(newton, state, matrix, method)
    if not solver.is_definite():
        return Stability(False)
    turned, unturned = (assembly.following_force(share * state.displacement, pressures) for share in (1, 0))
    shift, _ = solver.solve(turned - unturned, 1e-3 * float(np.linalg.norm(turned - unturned)))
    effect = float(np.abs(shift).max() / (np.abs(state.displacement).max() or 1.0))
    matrix.data += of_pressures.data
    if solver_about(newton, state, symmetric_part(matrix.copy()), method).is_definite():
        return Stability(True, effect)
    return Stability(not _diverges(solver_about(newton, state, matrix, "direct", symmetric=False), constraints), effect)
