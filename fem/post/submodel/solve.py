"""Solves a patch again with functions of higher degree, with the result's displacement on its cut."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import bsr_array, csr_array
from scipy.sparse.linalg import splu

from fem.core.arrays import Flags, Floats, Ints
from fem.materials.plane_stress import OUT_OF_PLANE, condensed
from fem.mesh.cells import CellType
from fem.post.bolt_motions import straining_motions
from fem.post.error import NORM_WEIGHTS
from fem.post.history import History
from fem.post.submodel.basis import Basis, basis_of
from fem.post.submodel.conditions import Conditions
from fem.post.submodel.patch import Patch, neighbourhoods_of
from fem.post.submodel.samples import Kinematics, Space, Tables, cell_tables

# The degree of the submodel, by the dimension and the order of the result's cells.
_DEGREES = {(2, 1): 2, (2, 2): 4, (3, 1): 2, (3, 2): 3}
# About so many of its nodes make a patch, by dimension.
_NODES = {2: 1000, 3: 1200}
# The stress is sampled at the points of this degree, among which are the nodes of every cell.
_SAMPLED_DEGREE = 4
_PENALTY = 1e7
_GROUNDING = 1e-11


class UnknownLawError(ValueError):
    """Some cells of the patch have no single elastic stiffness."""


def sampled_basis(kind: CellType) -> Basis:
    return basis_of(kind, _SAMPLED_DEGREE)


@cache
def _sample_tables(kind: CellType, degree: int) -> Tables:
    """The points lie a hair inside the cell, and so off the axis, and off a pyramid's apex."""
    points = sampled_basis(kind).points
    return Tables.at(kind, degree, points + 1e-6 * (kind.reference.mean(axis=0) - points), np.ones(len(points)))


@dataclass(frozen=True, eq=False)
class CoreCell:
    """A cell at the middle of a submodel, with its stresses at the points of `sampled_basis`, in MPa.

    `nodes` are its nodes in the result. `stress` is the submodel's, averaged among the cells of one material, and
    `scatter` the root mean square of their differences from that, on its border. `change` is the root mean square,
    over the cell, of the difference between its own stress in the submodel and in the result.
    """

    type: CellType
    nodes: Ints
    stress: Floats
    scatter: float
    change: float


@dataclass(frozen=True, eq=False)
class Submodel:
    """What is kept of a solved patch.

    Attributes
    ----------
    core : dict
        The cells round the place, by their numbers in the result.
    rim_cells : ndarray
        The patch's cells that touch the cut, where the result's error is kept.
    is_on_interface, is_at_point_load : bool
        Whether the core touches a face or a node whose forces the submodel cannot correct. See `Conditions`.
    """

    core: dict[int, CoreCell]
    rim_cells: Ints
    is_on_interface: bool
    is_at_point_load: bool


def _assembled(nodes: list[Ints], matrices: list[Floats], count: int) -> bsr_array:
    """Add up cell matrices of (cells, nodes, nodes, dim, dim). A node numbered `count` is left out."""
    keys = np.concatenate([(rows[:, :, None] * (count + 1) + rows[:, None]).ravel() for rows in nodes])
    dim = matrices[0].shape[-1]
    entries = np.vstack([matrix.reshape(-1, dim * dim) for matrix in matrices])
    kept = np.flatnonzero((keys % (count + 1) < count) & (keys < count * (count + 1)))
    distinct, slots = np.unique(keys[kept], return_inverse=True)
    sums = csr_array((np.ones(len(kept)), (slots, kept)), shape=(len(distinct), len(keys))) @ entries
    rows, columns = np.divmod(distinct, count + 1)
    starts = np.searchsorted(rows, np.arange(count + 1))
    return bsr_array((sums.reshape(-1, dim, dim), columns, starts), shape=(count * dim, count * dim))


class _Problem:
    """The elastic problem on a patch, for the correction to the result's displacement."""

    def __init__(self, result: History, patch: Patch, degree: int) -> None:
        frame = result.frames[-1]
        assert frame.errors
        data = frame.data
        mesh = patch.mesh
        formulation = result.description["formulation"]
        self._patch = patch
        self._space = Space(patch, degree, result.thickness[patch.cells], formulation == "axisymmetric")
        laws = frame.errors.laws[patch.cells]
        tangents = frame.errors.tangents[laws]
        if not np.isfinite(tangents).all():
            raise UnknownLawError
        self._tangents = condensed(tangents, OUT_OF_PLANE) if formulation == "plane_stress" else tangents
        self._motions = [straining_motions(result, whole) for whole in patch.result_blocks]
        stresses = data["stress"]
        strains = data["strain"]
        # What the strain does not explain of the stress is thermal.
        self._thermal_stresses = [
            stresses[whole.nodes] - (strains[whole.nodes] * [1, 1, 1, 2, 2, 2]) @ self._tangents[block.cells]
            for block, whole in zip(mesh.blocks, patch.result_blocks, strict=True)
        ]
        usual_forces = np.zeros(len(mesh.points))
        usual_stress = max(np.abs(stresses[whole.nodes]).max() for whole in patch.result_blocks) or 1.0
        for index, block in enumerate(mesh.blocks):
            volumes = self._space.volumes(index, cell_tables(block.type, degree)).sum(axis=1)
            sizes = np.linalg.norm(np.ptp(mesh.points[block.nodes], axis=1), axis=1)
            np.maximum.at(usual_forces, block.nodes, (usual_stress * volumes / sizes)[:, None])
        self.conditions = Conditions(self._space, result, laws, usual_forces)

    def _stress(self, index: int, rows: Ints, tables: Tables) -> tuple[Floats, Kinematics]:
        """Return the result's own (cells, points, 6) stress in some rows of a block, and their kinematics."""
        mesh = self._patch.mesh
        block = mesh.blocks[index].take(rows)
        kinematics = Kinematics(mesh.points[block.nodes], tables, self._space.axisymmetric)
        stress = kinematics.strains(self._motions[index][rows], rich=False) @ self._tangents[block.cells]
        return stress + tables.values @ self._thermal_stresses[index][rows], kinematics

    def _are_fixed(self) -> Flags:
        """Return which richer functions are clamped, or lie among corners that are all pinned."""
        space = self._space
        is_pinned = self.conditions.is_pinned.copy()
        is_loaded = is_pinned & ~self._patch.is_cut
        for block in self._patch.mesh.blocks:
            for index, corners in enumerate(block.type.between, start=block.type.corner_count):
                is_pinned[block.nodes[is_loaded[block.nodes[:, index]]][:, list(corners)]] = True
        is_fixed = self.conditions.is_clamped.copy()
        for block, nodes in zip(self._patch.mesh.blocks, space.nodes, strict=True):
            weights = basis_of(block.type, space.degree).corner_weights
            is_fixed[nodes[~is_pinned[block.nodes[:, block.type.is_corner]] @ np.abs(weights.T) == 0]] = True
        return is_fixed

    def correction(self) -> Floats:
        """Return it for each richer function."""
        space = self._space
        mesh = self._patch.mesh
        dim = mesh.dim
        residual = self.conditions.loads.copy()
        matrices: list[Floats] = []
        for index, (block, nodes) in enumerate(zip(mesh.blocks, space.nodes, strict=True)):
            tables = cell_tables(block.type, space.degree)
            stress, kinematics = self._stress(index, np.arange(len(block)), tables)
            strains = kinematics.matrices()
            shape = len(block), -1, strains.shape[3]
            weighted = (strains * space.volumes(index, tables)[..., None, None]).reshape(shape).transpose(0, 2, 1)
            np.subtract.at(residual, nodes, (weighted @ stress.reshape(len(block), -1, 1)).reshape(*nodes.shape, dim))
            stiffness = weighted @ (self._tangents[block.cells, None] @ strains).reshape(shape)
            matrices.append(stiffness.reshape(*nodes.shape, dim, -1, dim).transpose(0, 1, 3, 2, 4))
        free = np.flatnonzero(~self._are_fixed())
        correction = np.zeros_like(residual)
        if not len(free):
            return correction
        numbers = np.full(space.count, len(free))
        numbers[free] = np.arange(len(free))
        matrix = _assembled([numbers[nodes] for nodes in space.nodes], matrices, len(free))
        strengths, directions = np.linalg.eigh(self.conditions.normal_products[free])
        held = directions * (strengths > 0.03 * strengths[:, -1:].clip(1e-300))[:, None]
        projections = held @ held.transpose(0, 2, 1)
        diagonal = np.flatnonzero(matrix.indices == np.repeat(np.arange(len(free)), np.diff(matrix.indptr)))
        scales = np.trace(matrix.data[diagonal], axis1=1, axis2=2)[:, None, None]
        matrix.data[diagonal] += scales * (_PENALTY * projections + _GROUNDING * np.eye(dim))
        forces = residual[free] - (projections @ residual[free, :, None])[..., 0]
        # SciPy's solver is fast enough at this size, and belongs to no back end.
        factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        correction[free] = factor.solve(forces.ravel()).reshape(-1, dim)
        return correction

    def core(self, correction: Floats) -> dict[int, CoreCell]:
        """Return the corrected stress of the cells round the seeds."""
        patch = self._patch
        space = self._space
        samples, count = space.numbered(_SAMPLED_DEGREE, [block.nodes for block in patch.result_blocks])
        sums = np.zeros((count, 8))
        changes = np.zeros(patch.mesh.cell_count)
        for index, block in enumerate(patch.mesh.blocks):
            rows = np.flatnonzero(patch.is_near[block.nodes].any(axis=1))
            stress, kinematics = self._stress(index, rows, _sample_tables(block.type, space.degree))
            strain = kinematics.strains(correction[space.nodes[index][rows]], rich=True)
            change = strain @ self._tangents[block.cells[rows]]
            stress += change
            changes[block.cells[rows]] = np.sqrt((change**2 @ NORM_WEIGHTS).mean(axis=1))
            squares = (stress**2 @ NORM_WEIGHTS)[..., None]
            np.add.at(sums, samples[index][rows], np.concatenate([stress, squares, np.ones_like(squares)], axis=2))
        means = sums / sums[:, 7:].clip(1)
        variances = (means[:, 6] - means[:, :6] ** 2 @ NORM_WEIGHTS).clip(0)
        core = {}
        for block, whole, points in zip(patch.mesh.blocks, patch.result_blocks, samples, strict=True):
            for row in np.flatnonzero(patch.is_seed[block.nodes].any(axis=1)):
                scatter = np.sqrt(variances[points[row]].sum() / max(1, np.count_nonzero(sums[points[row], 7] > 1)))
                core[int(whole.cells[row])] = CoreCell(
                    block.type, whole.nodes[row], means[points[row], :6], scatter, changes[block.cells[row]]
                )
        return core


def solve_submodel(result: History, kind: CellType, seeds: Ints) -> Submodel:
    """Solve the patch round `seeds`, which are corners, in the model's numbering, of a cell of this `kind`."""
    mesh = result.mesh
    degree = _DEGREES[mesh.dim, kind.order]
    cells_per_cube = {"triangle": 2, "tetra": 6, "wedge": 2, "pyramid": 3}.get(kind.linear.name, 1)
    most_cells = _NODES[mesh.dim] * cells_per_cube // degree**mesh.dim
    patch = Patch.round(mesh, neighbourhoods_of(mesh, result.description), seeds, most_cells)
    problem = _Problem(result, patch, degree)
    conditions = problem.conditions
    blocks = patch.mesh.blocks
    return Submodel(
        problem.core(problem.correction()),
        patch.cells[np.concatenate([patch.is_cut[block.nodes].any(axis=1) for block in blocks])],
        bool(conditions.is_on_interface[patch.is_near].any()),
        bool((conditions.is_pinned & ~patch.is_cut)[patch.is_near].any()),
    )
