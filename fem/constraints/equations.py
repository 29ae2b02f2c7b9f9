"""Turns each support, constraint and remote point into rows of C u = g."""

from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np
import scipy
from scipy.linalg import null_space, orth
from scipy.sparse import coo_array, csr_array, vstack

from fem.constraints.multi_point import Cyclic, Equation
from fem.constraints.nodal import Equations, NodalMotions
from fem.constraints.supports import Cylindrical, Fixed, Floating, Prescribed, Sliding, Symmetry
from fem.core.arrays import Floats, Ints, in_space, place, rotation_matrix
from fem.core.errors import InputError, require
from fem.dofs.dof_map import Unknowns
from fem.elements.lumped import Node
from fem.mesh.mesh import Where, evaluate
from fem.mesh.normals import nodal_normals
from fem.structure.points import ROTATIONS, TRANSLATIONS, RemotePoint, Target

EXACT = 1e-7


@dataclass(frozen=True)
class Rows:
    """`slack` is how far the rows' directions may be off, relative to their length.

    A step takes each row its share of the way from where it is to its value.
    """

    matrix: csr_array
    values: Floats
    slack: float = EXACT
    shares: Floats | float = 1.0


def terms(
    unknowns: Unknowns, columns: Ints, coefficients: Floats | float, values: Floats | float = 0.0, slack: float = EXACT
) -> Rows:
    """One row for each row of `columns`."""
    data = np.broadcast_to(coefficients, columns.shape).ravel()
    index = np.repeat(np.arange(len(columns)), columns.shape[1]), columns.ravel()
    matrix = coo_array((data, index), shape=(len(columns), unknowns.size), dtype=float).tocsr()
    return Rows(matrix, np.broadcast_to(values, len(columns)).astype(float), slack)


def _stacked(parts: list[Rows]) -> Rows:
    return Rows(vstack([part.matrix for part in parts], format="csr"), np.concatenate([part.values for part in parts]))


def _all_components(nodes: Ints, dim: int) -> Ints:
    return nodes[:, None] * dim + np.arange(dim)


def _moved(unknowns: Unknowns, region: Target, component: str, value: float | Where) -> Rows:
    if isinstance(region, RemotePoint):
        columns = np.array([unknowns.of_remote(region, component)])
        remote = unknowns.remotes[region]
        places = remote.place[None, : unknowns.dim]
        scale = remote.scale(component)
    else:
        nodes = unknowns.mesh.nodes(region)
        columns = unknowns.of_nodes(nodes, component)
        places = unknowns.mesh.points[nodes]
        scale = 1.0
    values = np.asarray(evaluate(value, places, component) if callable(value) else value, dtype=float)
    require(np.isfinite(values).all(), f"The function for the prescribed {component} gives values that are not finite.")
    return terms(unknowns, columns[:, None], 1.0, scale * values)


@singledispatch
def rows_of(restraint: object, unknowns: Unknowns) -> Rows:
    raise InputError(f"{restraint!r} is no support or constraint that partfem knows.")


@rows_of.register
def _fixed(support: Fixed, unknowns: Unknowns) -> Rows:
    everything = unknowns.components if isinstance(support.region, str) else unknowns.rigid_components
    return _stacked([_moved(unknowns, support.region, name, 0.0) for name in support.components or everything])


@rows_of.register
def _prescribed(support: Prescribed, unknowns: Unknowns) -> Rows:
    return _stacked([_moved(unknowns, support.region, name, value) for name, value in support.values.items()])


@rows_of.register
def _sliding(support: Sliding, unknowns: Unknowns) -> Rows:
    mesh = unknowns.mesh
    name = support.label
    kind = mesh.region(name).kind
    require(
        mesh.region(name).dim == mesh.dim - 1, f"{type(support).__name__} needs a boundary, and {name!r} is a {kind}."
    )
    normals = nodal_normals(mesh, name)
    require(
        normals.scatter < 1e-5 or not unknowns.structure.finite_strain,
        f"At finite strain {name!r} would slide off its curved seat. Use a Contact with a rigid shape.",
    )
    if isinstance(support, Symmetry):
        require(
            normals.scatter < 1e-5,
            f"{name!r} is not flat, so it is no plane of symmetry. For a curved seat use Sliding.",
        )
    directions = np.where(np.abs(normals.directions) < 1e-9, 0.0, normals.directions)
    return terms(unknowns, _all_components(normals.nodes, mesh.dim), directions, slack=max(EXACT, normals.scatter))


@rows_of.register
def _cylindrical(support: Cylindrical, unknowns: Unknowns) -> Rows:
    mesh = unknowns.mesh
    axis = support.axis
    require(
        mesh.dim == 3 or (abs(axis[2]) == 1 and not unknowns.structure.axisymmetric),
        "In 2D, Cylindrical is for plane models, about z. In axisymmetry use Fixed with 'x' or 'y'.",
    )
    require(
        "radial" not in support.directions
        or "tangential" in support.directions
        or not unknowns.structure.finite_strain,
        "At finite strain a radial support does not hold a radius. Use a Contact with a RigidCylinder.",
    )
    nodes = mesh.nodes(support.label)
    around = np.cross(axis, in_space(mesh.points[nodes]) - support.origin)
    directions = {"radial": np.cross(around, axis), "tangential": around, "axial": np.tile(axis, (len(nodes), 1))}
    columns = _all_components(nodes, mesh.dim)
    return _stacked([terms(unknowns, columns, directions[name][:, : mesh.dim]) for name in support.directions])


@rows_of.register
def _equation(equation: Equation, unknowns: Unknowns) -> Rows:
    columns = []
    coefficients = []
    for coefficient, where, component in equation.terms:
        if isinstance(where, RemotePoint):
            columns.append(unknowns.of_remote(where, component))
            coefficients.append(coefficient / unknowns.remotes[where].scale(component))
            continue
        nodes = unknowns.mesh.nodes(where) if isinstance(where, str) else np.array([where])
        require(
            len(nodes) == 1,
            f"{where!r} has {len(nodes)} nodes, and a term needs one. For their mean use a RemotePoint.",
        )
        require(0 <= nodes[0] < len(unknowns.mesh.points), f"The mesh has no node {where}. Nodes are numbered from 0.")
        columns.append(int(unknowns.of_nodes(nodes, component)[0]))
        coefficients.append(coefficient)
    return terms(unknowns, np.array([columns]), np.array([coefficients]), equation.value)


@rows_of.register
def _nodal(motions: NodalMotions, unknowns: Unknowns) -> Rows:
    rows = terms(unknowns, _all_components(motions.nodes, unknowns.dim), motions.directions, motions.values)
    return replace(rows, shares=motions.shares)


@rows_of.register
def _equations(equations: Equations, unknowns: Unknowns) -> Rows:
    matrix = equations.matrix.copy()
    matrix.resize(matrix.shape[0], unknowns.size)
    return Rows(matrix, np.zeros(matrix.shape[0]))


@rows_of.register
def _floating(_: Floating, unknowns: Unknowns) -> Rows:
    """Its rows are known only once all others are."""
    return Rows(csr_array((0, unknowns.size)), np.zeros(0))


@rows_of.register
def _cyclic(cyclic: Cyclic, unknowns: Unknowns) -> Rows:
    mesh = unknowns.mesh
    dim = unknowns.dim
    require(not unknowns.structure.axisymmetric, "An axisymmetric model has no sectors. Leave Cyclic out.")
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
        rows.append(terms(unknowns, columns, np.concatenate([[1.0], -turn[i, :dim]])))
    return _stacked(rows)


@rows_of.register
def _guided(node: Node, unknowns: Unknowns) -> Rows:
    moving = [unknowns.of_remote(node, name) for name in node.components]
    held = [unknown for unknown in unknowns.remotes[node].unknowns.values() if unknown not in moving]
    return terms(unknowns, np.array(held, dtype=int)[:, None], 1.0)


def _forbidden_motions(point: RemotePoint, unknowns: Unknowns) -> Floats:
    """Orthonormal rows, over the point's own unknowns, of the motions that its symmetries rule out."""
    remote = unknowns.remotes[point]
    names = TRANSLATIONS + ROTATIONS
    scales = np.array([remote.scale(name) for name in names])
    ruled_out = [null_space((scales[:, None] * each.motions(remote.place)).T).T for each in remote.symmetries]
    present = [names.index(name) for name in remote.unknowns]
    return orth(np.vstack(ruled_out)[:, present].T, rcond=1e-8).T


def symmetry_rows(point: RemotePoint, unknowns: Unknowns) -> Rows:
    """Hold a rigid point to its symmetries."""
    forbidden = _forbidden_motions(point, unknowns)
    columns = np.tile(list(unknowns.remotes[point].unknowns.values()), (len(forbidden), 1))
    return terms(unknowns, columns, forbidden)


def _symmetric_fit(point: RemotePoint, unknowns: Unknowns) -> Rows:
    """A flexible point follows the best fit to its region among the rigid motions that its symmetries allow.

    That is the fit to the region and all its images.
    """
    remote = unknowns.remotes[point]
    mesh = unknowns.mesh
    spread = remote.spread
    nodes = mesh.nodes(point.region)
    assert spread
    allowed = null_space(_forbidden_motions(point, unknowns))
    scales = [remote.scale(name) for name in remote.unknowns]
    motions = (unknowns.rigid_at(spread.places, remote.place) / scales) @ allowed
    flexibility = np.linalg.pinv(np.einsum("q,qik,qil->kl", spread.weights, motions, motions), rcond=1e-12)
    rows = []
    for unknown, factors in zip(remote.unknowns.values(), allowed @ flexibility, strict=True):
        weights = spread.nodal(motions @ factors)[nodes, : mesh.dim]
        columns = np.append(_all_components(nodes, mesh.dim), unknown)
        rows.append(terms(unknowns, columns[None], np.append(weights, -1.0)))
    return _stacked(rows)


@rows_of.register
def _coupling(point: RemotePoint, unknowns: Unknowns) -> Rows:
    remote = unknowns.remotes[point]
    mesh = unknowns.mesh
    own = np.array(list(remote.unknowns.values()))
    nodes = mesh.nodes(point.region)
    spread = remote.spread
    assert spread
    rows = []
    if point.rigid:
        motions = unknowns.rigid_at(mesh.points[nodes], remote.place) / [remote.scale(name) for name in remote.unknowns]
        for i in range(mesh.dim):
            columns = np.column_stack([nodes * mesh.dim + i, np.tile(own, (len(nodes), 1))])
            rows.append(terms(unknowns, columns, np.column_stack([np.ones(len(nodes)), -motions[:, i]])))
        return _stacked(rows)
    if remote.symmetries:
        return _symmetric_fit(point, unknowns)
    # By virtual work, a component's motion is weighted as its unit load is spread.
    for name, unknown in remote.unknowns.items():
        force, moment = np.split(np.eye(6)[(TRANSLATIONS + ROTATIONS).index(name)] * remote.scale(name), 2)
        if not unknowns.structure.axisymmetric:
            moment = moment + np.cross(remote.place - spread.centroid, force)
        couple = spread.couple(moment)
        if couple is None:
            raise InputError(
                f"{point.region!r} is a point or a straight line, and cannot turn a remote point. Use a face."
            )
        weights = spread.nodal(force / spread.size + couple)[nodes, : mesh.dim]
        rows.append(
            terms(unknowns, np.append(_all_components(nodes, mesh.dim), unknown)[None], np.append(weights, -1.0))
        )
    return _stacked(rows)
