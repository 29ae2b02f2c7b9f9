"""Rigid-body motions as global vectors, and the resultants of forces, which are their work on those motions."""

import numpy as np

from fem.core.arrays import Floats, Ints, in_space
from fem.dofs.dof_map import FIELDS, DofMap
from fem.dofs.finite_rotation import moment_in_space, rotates_finitely
from fem.structure.points import COMPONENTS, TRANSLATIONS


def six_components(dofs: DofMap, values: Floats) -> Floats:
    """Values by `dofs.rigid_components` as all six, with zeros for those that the model lacks."""
    six = np.zeros(6)
    six[[COMPONENTS.index(name) for name in dofs.rigid_components]] = values
    return six


def rigid_displacements(dofs: DofMap, places: Floats, origin: Floats) -> Floats:
    """The displacement of places for a unit of each rigid component about `origin`: (places, 3, components)."""
    arms = in_space(places) - origin
    motions = np.zeros((len(dofs.rigid_components), len(places), 3))
    for motion, name in zip(motions, dofs.rigid_components, strict=True):
        axis = "xyz".index(name[-1])
        if name in TRANSLATIONS:
            motion[:, axis] = 1.0
        else:
            motion[:, axis - 2] = -arms[:, axis - 1]
            motion[:, axis - 1] = arms[:, axis - 2]
    return motions.transpose(1, 2, 0)


def _beyond_mesh(dofs: DofMap, origin: Floats) -> Floats:
    """The rigid motions of the DOFs that are not the nodes' displacements: (DOFs, components)."""
    first = dofs.beyond_mesh.start
    motions = np.zeros((dofs.size - first, len(dofs.rigid_components)))
    for name, numbers in zip(FIELDS["rotation"][dofs.dim], dofs.rotations.T, strict=True):
        if name in dofs.rigid_components:
            motions[numbers - first, dofs.rigid_components.index(name)] = 1.0
    for remote in dofs.remotes.values():
        displacements = rigid_displacements(dofs, remote.place[None], origin)[0]
        for column, (name, dof) in enumerate(remote.dofs.items()):
            if name in TRANSLATIONS:
                motions[dof - first] = displacements[TRANSLATIONS.index(name)]
            else:
                motions[dof - first, column] = remote.length
    return motions


def rigid_motions(dofs: DofMap, origin: Floats, blocks: Ints | None = None) -> Floats:
    """A column for each rigid component about `origin`, over all DOFs or those of some `blocks`."""
    if blocks is None:
        blocks = np.arange(dofs.block_count)
    node_count = len(dofs.mesh.points)
    is_node = blocks < node_count
    motions = np.zeros((len(blocks), dofs.block_size, len(dofs.rigid_components)))
    motions[is_node] = rigid_displacements(dofs, dofs.mesh.points[blocks[is_node]], origin)[:, : dofs.dim]
    motions[~is_node] = _beyond_mesh(dofs, origin).reshape(-1, *motions.shape[1:])[blocks[~is_node] - node_count]
    return motions.reshape(-1, motions.shape[2])


def resultant(dofs: DofMap, force: Floats, origin: Floats, displacement: Floats | None = None) -> Floats:
    """The force and the moment about `origin`, by rigid component, with all points moved by `displacement`."""
    dim = dofs.dim
    places = dofs.mesh.points if displacement is None else dofs.mesh.points + dofs.nodal(displacement)
    products = np.zeros((3, 3))
    products[:dim, :dim] = (places - origin[:dim]).T @ dofs.nodal(force)
    six = np.append(in_space(np.ones(len(places)) @ dofs.nodal(force)), (products - products.T)[[1, 2, 0], [2, 0, 1]])
    if displacement is not None and rotates_finitely(dofs):
        force = force.copy()
        for point, remote in dofs.remotes.items():
            if force[remote.numbers].any():
                pull, shift = (in_space(vector[remote.numbers[:dim]]) for vector in (force, displacement))
                moment = moment_in_space(dofs, point, force, displacement)
                six += np.append(pull, moment + np.cross(remote.place + shift - origin, pull))
                force[remote.numbers] = 0.0
    of_nodes = six[[COMPONENTS.index(name) for name in dofs.rigid_components]]
    return np.asarray(of_nodes + force[dofs.beyond_mesh] @ _beyond_mesh(dofs, origin))
