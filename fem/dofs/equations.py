"""Turns each support, constraint and remote point into rows of C u = g."""

from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np
import scipy
from scipy.linalg import null_space, orth
from scipy.sparse import coo_array, csr_array, vstack

from fem.constraints.cyclic import Cyclic
from fem.constraints.cylindrical import Cylindrical
from fem.constraints.equation import Equation
from fem.constraints.floating import Floating
from fem.constraints.nodal import Equations, NodalMotions
from fem.constraints.prescribed import Fixed, Prescribed
from fem.constraints.sliding import Sliding, Symmetry
from fem.core.arrays import Floats, Ints, in_space, place, rotation_matrix
from fem.core.errors import InputError, require
from fem.dofs.dof_map import DofMap
from fem.mesh.mesh import Where, evaluate
from fem.mesh.normals import nodal_normals
from fem.structure.points import ROTATIONS, TRANSLATIONS, Node, RemotePoint, Target

EXACT = 1e-7


@dataclass(frozen=True)
class ConstraintEquations:
    """`slack` is how far the rows' directions may be off, relative to their length.

    A step takes each row its share of the way from where it is to its value.
    """

    matrix: csr_array
    values: Floats
    slack: float = EXACT
    shares: Floats | float = 1.0


def terms(
    dofs: DofMap, columns: Ints, coefficients: Floats | float, values: Floats | float = 0.0, slack: float = EXACT
) -> ConstraintEquations:
    """One row for each row of `columns`."""
    data = np.broadcast_to(coefficients, columns.shape).ravel()
    index = np.repeat(np.arange(len(columns)), columns.shape[1]), columns.ravel()
    matrix = coo_array((data, index), shape=(len(columns), dofs.size), dtype=float).tocsr()
    return ConstraintEquations(matrix, np.broadcast_to(values, len(columns)).astype(float), slack)


def _stacked(parts: list[ConstraintEquations]) -> ConstraintEquations:
    return ConstraintEquations(
        vstack([part.matrix for part in parts], format="csr"), np.concatenate([part.values for part in parts])
    )


def _all_components(nodes: Ints, dim: int) -> Ints:
    return nodes[:, None] * dim + np.arange(dim)


def _moved(dofs: DofMap, region: Target, component: str, value: float | Where) -> ConstraintEquations:
    if isinstance(region, RemotePoint):
        columns = np.array([dofs.of_remote(region, component)])
        remote = dofs.remotes[region]
        places = remote.place[None, : dofs.dim]
        scale = remote.scale(component)
    else:
        nodes = dofs.mesh.nodes(region)
        columns = dofs.of_nodes(nodes, component)
        places = dofs.mesh.points[nodes]
        scale = 1.0
    values = np.asarray(evaluate(value, places, component) if callable(value) else value, dtype=float)
    require(np.isfinite(values).all(), f"The function for the prescribed {component} gives values that are not finite.")
    return terms(dofs, columns[:, None], 1.0, scale * values)


@singledispatch
def rows_of(restraint: object, dofs: DofMap) -> ConstraintEquations:
    raise InputError(f"{restraint!r} is no support or constraint that partfem knows.")


@rows_of.register
def _fixed(support: Fixed, dofs: DofMap) -> ConstraintEquations:
    everything = dofs.components if isinstance(support.region, str) else dofs.rigid_components
    return _stacked([_moved(dofs, support.region, name, 0.0) for name in support.components or everything])


@rows_of.register
def _prescribed(support: Prescribed, dofs: DofMap) -> ConstraintEquations:
    return _stacked([_moved(dofs, support.region, name, value) for name, value in support.values.items()])


@rows_of.register
def _sliding(support: Sliding, dofs: DofMap) -> ConstraintEquations:
    mesh = dofs.mesh
    name = support.label
    kind = mesh.region(name).kind
    require(
        mesh.region(name).dim == mesh.dim - 1, f"{type(support).__name__} needs a boundary, and {name!r} is a {kind}."
    )
    normals = nodal_normals(mesh, name)
    require(
        normals.scatter < 1e-5 or not dofs.structure.finite_strain,
        f"At finite strain {name!r} would slide off its curved seat. Use a Contact with a rigid shape.",
    )
    if isinstance(support, Symmetry):
        require(
            normals.scatter < 1e-5,
            f"{name!r} is not flat, so it is no plane of symmetry. For a curved seat use Sliding.",
        )
    directions = np.where(np.abs(normals.directions) < 1e-9, 0.0, normals.directions)
    return terms(dofs, _all_components(normals.nodes, mesh.dim), directions, slack=max(EXACT, normals.scatter))


@rows_of.register
def _cylindrical(support: Cylindrical, dofs: DofMap) -> ConstraintEquations:
    mesh = dofs.mesh
    axis = support.axis
    require(
        mesh.dim == 3 or (abs(axis[2]) == 1 and not dofs.structure.axisymmetric),
        "In 2D, Cylindrical is for plane models, about z. In axisymmetry use Fixed with 'x' or 'y'.",
    )
    require(
        "radial" not in support.directions or "tangential" in support.directions or not dofs.structure.finite_strain,
        "At finite strain a radial support does not hold a radius. Use a Contact with a RigidCylinder.",
    )
    nodes = mesh.nodes(support.label)
    around = np.cross(axis, in_space(mesh.points[nodes]) - support.origin)
    directions = {"radial": np.cross(around, axis), "tangential": around, "axial": np.tile(axis, (len(nodes), 1))}
    columns = _all_components(nodes, mesh.dim)
    return _stacked([terms(dofs, columns, directions[name][:, : mesh.dim]) for name in support.directions])


@rows_of.register
def _equation(equation: Equation, dofs: DofMap) -> ConstraintEquations:
    columns = []
    coefficients = []
    for coefficient, where, component in equation.terms:
        if isinstance(where, RemotePoint):
            columns.append(dofs.of_remote(where, component))
            coefficients.append(coefficient / dofs.remotes[where].scale(component))
            continue
        nodes = dofs.mesh.nodes(where) if isinstance(where, str) else np.array([where])
        require(
            len(nodes) == 1,
            f"{where!r} has {len(nodes)} nodes, and a term needs one. For their mean use a RemotePoint.",
        )
        require(0 <= nodes[0] < len(dofs.mesh.points), f"The mesh has no node {where}. Nodes are numbered from 0.")
        columns.append(int(dofs.of_nodes(nodes, component)[0]))
        coefficients.append(coefficient)
    return terms(dofs, np.array([columns]), np.array([coefficients]), equation.value)


@rows_of.register
def _nodal(motions: NodalMotions, dofs: DofMap) -> ConstraintEquations:
    rows = terms(dofs, _all_components(motions.nodes, dofs.dim), motions.directions, motions.values)
    return replace(rows, shares=motions.shares)


@rows_of.register
def _equations(equations: Equations, dofs: DofMap) -> ConstraintEquations:
    matrix = equations.matrix.copy()
    matrix.resize(matrix.shape[0], dofs.size)
    return ConstraintEquations(matrix, np.zeros(matrix.shape[0]))


@rows_of.register
def _floating(_: Floating, dofs: DofMap) -> ConstraintEquations:
    """Its rows are known only once all others are."""
    return ConstraintEquations(csr_array((0, dofs.size)), np.zeros(0))


@rows_of.register
def _cyclic(cyclic: Cyclic, dofs: DofMap) -> ConstraintEquations:
    mesh = dofs.mesh
    dim = dofs.dim
    require(not dofs.structure.axisymmetric, "An axisymmetric model has no sectors. Leave Cyclic out.")
    require(dim == 3 or abs(cyclic.axis[2]) == 1, "In a plane model the axis of Cyclic is z.")
    first = mesh.nodes(cyclic.first)
    second = mesh.nodes(cyclic.second)
    sources, copies = (in_space(mesh.points[nodes]) - cyclic.origin for nodes in (first, second))
    turns = [rotation_matrix(cyclic.axis, sign * 2 * np.pi / cyclic.sectors) for sign in (1, -1)]
    tried = [(turn, scipy.spatial.KDTree(sources @ turn.T).query(copies)) for turn in turns]
    turn, (gaps, partners) = min(tried, key=lambda found: found[1][0].max())
    if len(first) != len(second) or gaps.max() > 1e-6 * mesh.extent:
        raise InputError(
            f"The nodes of {cyclic.second!r} are not those of {cyclic.first!r} turned by 1/{cyclic.sectors} of a "
            f"circle, as at {place(mesh.points[second[gaps.argmax()]])}. Check the sectors and the axis, and mesh "
            "with Cad.match."
        )
    rows = []
    for i in range(dim):
        columns = np.column_stack([second * dim + i, _all_components(first[partners], dim)])
        rows.append(terms(dofs, columns, np.concatenate([[1.0], -turn[i, :dim]])))
    return _stacked(rows)


@rows_of.register
def _guided(node: Node, dofs: DofMap) -> ConstraintEquations:
    moving = [dofs.of_remote(node, name) for name in node.components]
    held = [dof for dof in dofs.remotes[node].dofs.values() if dof not in moving]
    return terms(dofs, np.array(held, dtype=int)[:, None], 1.0)


def _forbidden_motions(point: RemotePoint, dofs: DofMap) -> Floats:
    """Orthonormal rows, over the point's own unknowns, of the motions that its symmetries rule out."""
    remote = dofs.remotes[point]
    names = TRANSLATIONS + ROTATIONS
    scales = np.array([remote.scale(name) for name in names])
    ruled_out = [null_space((scales[:, None] * each.motions(remote.place)).T).T for each in remote.symmetries]
    present = [names.index(name) for name in remote.dofs]
    return orth(np.vstack(ruled_out)[:, present].T, rcond=1e-8).T


def symmetry_rows(point: RemotePoint, dofs: DofMap) -> ConstraintEquations:
    """Hold a rigid point to its symmetries."""
    forbidden = _forbidden_motions(point, dofs)
    columns = np.tile(list(dofs.remotes[point].dofs.values()), (len(forbidden), 1))
    return terms(dofs, columns, forbidden)


def _symmetric_fit(point: RemotePoint, dofs: DofMap) -> ConstraintEquations:
    """A flexible point follows the best fit to its region among the rigid motions that its symmetries allow.

    That is the fit to the region and all its images.
    """
    remote = dofs.remotes[point]
    mesh = dofs.mesh
    quadrature = remote.quadrature
    nodes = mesh.nodes(point.region)
    assert quadrature
    allowed = null_space(_forbidden_motions(point, dofs))
    scales = [remote.scale(name) for name in remote.dofs]
    motions = (dofs.rigid_at(quadrature.places, remote.place) / scales) @ allowed
    flexibility = np.linalg.pinv(np.einsum("q,qik,qil->kl", quadrature.weights, motions, motions), rcond=1e-12)
    rows = []
    for dof, factors in zip(remote.dofs.values(), allowed @ flexibility, strict=True):
        weights = quadrature.nodal(motions @ factors)[nodes, : mesh.dim]
        columns = np.append(_all_components(nodes, mesh.dim), dof)
        rows.append(terms(dofs, columns[None], np.append(weights, -1.0)))
    return _stacked(rows)


@rows_of.register
def _coupling(point: RemotePoint, dofs: DofMap) -> ConstraintEquations:
    remote = dofs.remotes[point]
    mesh = dofs.mesh
    own = np.array(list(remote.dofs.values()))
    nodes = mesh.nodes(point.region)
    quadrature = remote.quadrature
    assert quadrature
    rows = []
    if point.rigid:
        motions = dofs.rigid_at(mesh.points[nodes], remote.place) / [remote.scale(name) for name in remote.dofs]
        for i in range(mesh.dim):
            columns = np.column_stack([nodes * mesh.dim + i, np.tile(own, (len(nodes), 1))])
            rows.append(terms(dofs, columns, np.column_stack([np.ones(len(nodes)), -motions[:, i]])))
        return _stacked(rows)
    if remote.symmetries:
        return _symmetric_fit(point, dofs)
    # By virtual work, a component's motion is weighted as its unit load is spread.
    for name, dof in remote.dofs.items():
        force, moment = np.split(np.eye(6)[(TRANSLATIONS + ROTATIONS).index(name)] * remote.scale(name), 2)
        if not dofs.structure.axisymmetric:
            moment = moment + np.cross(remote.place - quadrature.centroid, force)
        couple = quadrature.couple(moment)
        if couple is None:
            raise InputError(
                f"{point.region!r} is a point or a straight line, and cannot turn a remote point. Use a face."
            )
        weights = quadrature.nodal(force / quadrature.size + couple)[nodes, : mesh.dim]
        rows.append(terms(dofs, np.append(_all_components(nodes, mesh.dim), dof)[None], np.append(weights, -1.0)))
    return _stacked(rows)
