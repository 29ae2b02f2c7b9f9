"""Finds the loads and supports of a patch from the result's nodal forces, so that a stored result needs no model.

The forces at inner nodes are fitted by a body force that is linear in each material, as weight and spin are. What is
left on each face is fitted by a pressure and a traction, both linear. The rest is spread as a continuous traction.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from fem.core.arrays import Flags, Floats, Ints
from fem.core.tensors import as_matrices
from fem.mesh.mesh import Mesh
from fem.post.history import History
from fem.post.submodel.samples import Quadrature, Space
from fem.post.summary import ModelSummary
from fem.structure.singularities import CLAMPED_EDGE, CONTACT_EDGE, SUPPORT_EDGE

# Fractions of the force that the patch's stress puts on a node: below the first a force is nil, and above the second
# one that no distributed load explains is a point load.
_NIL = 1e-6
_POINT_LOAD = 1e-3
# Inner forces that a body force fits worse than this are point loads.
_MISFIT = 0.3
# A support whose forces lean less than this from its normal slides.
_LEAN = 0.1


def _linear_terms(places: Floats, groups: Ints) -> Floats:
    """Return the columns 1, x, y and z for each group of points, zero in the others. A fit prefers the first."""
    centred = places - places.mean(axis=0)
    terms = np.column_stack([np.ones(len(places)), 0.1 * centred / np.abs(centred).max()])
    return np.hstack([terms * (groups == group)[:, None] for group in np.unique(groups)])


def _touching(owners: Ints, values: csr_array, count: int) -> csr_array:
    """Return the (sides, nodes) matrix that is 1 where a node is on a side."""
    points_of = csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), shape=(count, len(owners)))
    return csr_array((points_of @ abs(values) > 0).astype(float))


class Conditions:
    """The loads and supports of a patch.

    `laws` numbers its cells by material. `usual_forces` are those that its stress alone would put on its nodes.

    Attributes
    ----------
    loads : ndarray
        The consistent forces on the richer functions.
    is_pinned : ndarray
        Whether each node of the patch must stay where the result has it: on the cut, or under a point load.
    is_clamped : ndarray
        Whether each richer function is on a clamped side.
    normal_products : ndarray
        For each richer function, the sum of n n' over the sliding sides that it is on.
    is_on_interface : ndarray
        Whether each node of the patch is on a contact, a cyclic face, or a support that neither clamps nor slides.
        There the result's forces are taken as loads, so their own error is not seen.
    """

    def __init__(self, space: Space, result: History, laws: Ints, usual_forces: Floats) -> None:
        patch = space.patch
        dim = patch.mesh.dim
        data = result.frames[-1].data
        self._space = space
        self._patch = patch
        self._usual_forces = usual_forces
        self._stresses = data["stress"][patch.nodes]
        self._left = data["nodal_force"][patch.nodes, :dim]
        self._is_known = ~patch.is_cut
        self.loads = np.zeros((space.count, dim))
        self.is_clamped = np.zeros(space.count, dtype=bool)
        self.normal_products = np.zeros((space.count, dim, dim))
        self.is_on_interface = np.zeros(len(patch.nodes), dtype=bool)
        if len(patch.sides):
            self._add_body_force(laws, self._is_known & ~self._nodes_on(np.ones(len(patch.sides), dtype=bool)))
            self._add_tractions(~self._add_supports(result.mesh, result.description))
        else:
            self._add_body_force(laws, self._is_known)
        self.is_pinned = patch.is_cut | (self._is_known & self._exceeds(_POINT_LOAD))

    @cached_property
    def _sides(self) -> Quadrature:
        return self._space.on_sides()

    @cached_property
    def _nodes_of_sides(self) -> csr_array:
        return _touching(self._sides.owners, self._sides.values, len(self._patch.sides))

    def _nodes_on(self, sides: Flags) -> Flags:
        return np.asarray(sides @ self._nodes_of_sides > 0)

    def _exceeds(self, fraction: float) -> Flags:
        return np.asarray(np.linalg.norm(self._left, axis=1) > fraction * self._usual_forces)

    def _apply(self, points: Quadrature, intensity: Floats) -> None:
        forces = points.weights[:, None] * intensity
        self.loads += points.rich_values.T @ forces
        self._left -= points.values.T @ forces

    def _add_body_force(self, laws: Ints, is_inner: Flags) -> None:
        if not self._exceeds(_NIL)[is_inner].any():
            return
        points = self._space.in_cells()
        terms = _linear_terms(points.places, laws[points.owners])
        scales = 1 / self._usual_forces[is_inner, None]
        nodal = (points.values.T @ (points.weights[:, None] * terms))[is_inner]
        forces = scales * self._left[is_inner]
        coefficients = np.linalg.lstsq(scales * nodal, forces, rcond=1e-8)[0]
        if np.linalg.norm(forces - scales * nodal @ coefficients) < _MISFIT * np.linalg.norm(forces):
            self._apply(points, terms @ coefficients)

    def _slides(self, sides: Flags) -> bool:
        """Return whether the forces on these sides of a support are normal to them."""
        points = self._sides
        nodes = self._is_known & self._nodes_on(sides) & ~self._nodes_on(~sides)
        normals = (abs(points.values).T @ (points.normals * sides[points.owners, None]))[nodes]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        forces = self._left[nodes] / self._usual_forces[nodes, None]
        tangential = forces - normals * (forces * normals).sum(axis=1, keepdims=True)
        return bool(np.linalg.norm(tangential) <= _LEAN * np.linalg.norm(forces) + _POINT_LOAD)

    def _add_supports(self, whole: Mesh, description: ModelSummary) -> Flags:
        """Return which sides are held."""
        patch = self._patch
        points = self._sides
        count = len(patch.sides)
        is_clamped = np.zeros(count, dtype=bool)
        is_sliding = np.zeros(count, dtype=bool)
        if self._space.axisymmetric:
            is_sliding = np.bincount(points.owners, points.places[:, 0] > 1e-9 * whole.extent) == 0
        pairs = [pair["first"] for pair in description.get("pairs", {}).values()]
        for name, cause in description.get("suspects", {}).items():
            if name not in whole.regions or whole.region(name).dim != whole.dim - 1:
                continue
            sides = patch.are_in(whole.region(name).members)
            if cause == CLAMPED_EDGE:
                is_clamped |= sides
            elif cause == CONTACT_EDGE or name in pairs:
                self.is_on_interface |= self._nodes_on(sides) & self._exceeds(_POINT_LOAD)
            elif cause == SUPPORT_EDGE and sides.any() and self._slides(sides):
                is_sliding |= sides
            elif cause in (SUPPORT_EDGE, ""):
                self.is_on_interface |= self._nodes_on(sides)
        functions = abs(points.rich_values).T
        self.is_clamped = functions @ is_clamped[points.owners] > 0
        normals = points.normals * is_sliding[points.owners, None]
        products = (normals[:, :, None] * normals[:, None]).reshape(len(normals), -1)
        self.normal_products = (functions @ products).reshape(self.normal_products.shape)
        # A curved seat's normals are inexact, so its pressure must not be left to the constraint.
        tensors = as_matrices(points.values @ self._stresses)[:, : whole.dim, : whole.dim]
        pressures = np.einsum("pi,pij,pj->p", normals, tensors, normals)
        self.loads += points.rich_values.T @ ((points.weights * pressures)[:, None] * normals)
        self._is_known &= ~self._nodes_on(is_clamped | is_sliding)
        return is_clamped | is_sliding

    def _loaded_sides(self) -> Flags:
        """Return the sides with a force at every node, but for quadratic corners, where a load may put none."""
        is_telling = self._is_known.copy()
        for block in self._patch.mesh.blocks:
            if block.type.order == 2:
                is_telling[block.nodes[:, block.type.is_corner]] = False
        has_force = self._exceeds(_NIL)
        is_loaded = self._nodes_of_sides @ (is_telling & ~has_force) == 0
        return np.asarray(is_loaded & (self._nodes_of_sides @ (self._is_known & has_force) > 0))

    def _add_tractions(self, is_free: Flags) -> None:
        points = self._sides
        is_loaded = is_free & self._loaded_sides()
        if not is_loaded.any():
            return
        nodes = self._is_known & self._nodes_on(is_loaded)
        active = is_loaded[points.owners]
        terms = _linear_terms(points.places[active], self._patch.face_tags[points.owners[active]])
        # The columns are pressures, and then tractions along each axis: (points, components, columns).
        directions = [points.normals[active], *np.eye(self._patch.mesh.dim)[:, None]]
        shapes = np.concatenate([direction[..., None] * terms[:, None] for direction in directions], axis=2)
        values = points.values[active][:, nodes]
        integrals = csr_array(values.T @ diags_array(points.weights[active]))
        scales = 1 / self._usual_forces[nodes, None]
        nodal = (scales * (integrals @ shapes.reshape(len(shapes), -1))).reshape(-1, shapes.shape[2])
        fitted = shapes @ np.linalg.lstsq(nodal, (scales * self._left[nodes]).ravel(), rcond=1e-4)[0]
        rest = splu((integrals @ values).tocsc()).solve(self._left[nodes] - integrals @ fitted)
        tractions = np.zeros_like(points.places)
        tractions[active] = fitted + values @ rest
        self._apply(points, tractions)
