"""Geometric stiffness: what the forces of a state add to the stiffness, as whatever carries them turns.

Stress does so in the cells. So does every constraint that is linear only to first order: the arm of a remote point or
of a spring, a curved seat, and faces that slide on each other. Without these a rigid rotation would seem to do work.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import bsr_array, coo_array, csr_array

from fem.constraints.cylindrical import Cylindrical
from fem.constraints.sliding import Sliding, Symmetry
from fem.core.arrays import Floats, Ints, in_space
from fem.dofs.constraint_handler import ConstraintHandler
from fem.dofs.dof_map import DofMap
from fem.elements import finite_strain_kernels
from fem.elements.assembly import Assembly
from fem.elements.lumped import Mass, Spring
from fem.elements.lumped_matrices import link_place, stretch_row
from fem.loads.body import Spin
from fem.loads.forces import spin_axis
from fem.loads.loading import followers_of
from fem.mesh.curvature import face_curvatures
from fem.mesh.integration import area_vectors
from fem.solvers.iterate import Equilibrium
from fem.structure.points import ROTATIONS, TRANSLATIONS, Node, RemotePoint, along


def initial_stress_stiffness(assembly: Assembly, state: Equilibrium) -> bsr_array:
    """That of the cells at small strain, on the pattern."""
    matrix = assembly.pattern.zeros()
    for group, points in zip(assembly.groups, state.points, strict=True):
        plain = group.cells._replace(pressures=group.cells.pressures[:0])
        finite_strain_kernels.add_stress_stiffness(
            plain, group.schedule, np.ascontiguousarray(points.stress), matrix.data
        )
    return matrix


def load_stiffness(assembly: Assembly, dofs: DofMap, state: Equilibrium) -> bsr_array | None:
    """That of the state's pressures and spins at small strain, on the pattern. None if it has none."""
    sizes = [
        (follower, weight * size)
        for load, weight in state.loading.weights.items()
        if weight
        for follower, size in followers_of(load, dofs, assembly).items()
    ]
    if not sizes:
        return None
    matrix = assembly.pattern.zeros()
    for follower, size in sizes:
        follower.add_stiffness(np.zeros((assembly.pattern.node_count, assembly.dim)), size, matrix.data)
    return matrix


def _of_arms(forces: Floats, arms: Floats) -> Floats:
    """Against a rotation, of forces that a rigid body exerts at the ends of its arms."""
    products = forces.T @ arms
    return (products + products.T) / 2 - np.trace(products) * np.eye(3)


def _on_point(dofs: DofMap, point: RemotePoint, names: tuple[str, ...], block: Floats) -> csr_array:
    """A 3 x 3 block on the point's translations or rotations, of which it may lack some."""
    remote = dofs.remotes[point]
    present = [k for k, name in enumerate(names) if name in remote.dofs]
    numbers = np.array([remote.dofs[names[k]] for k in present], dtype=int)
    values = block[np.ix_(present, present)] / remote.scale(names[0]) ** 2
    return _blocks(dofs, numbers[None], values[None])


def _blocks(dofs: DofMap, numbers: Ints, blocks: Floats) -> csr_array:
    rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
    return coo_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(dofs.size,) * 2).tocsr()


def _of_seat(dofs: DofMap, nodes: Ints, reactions: Floats, curvatures: Floats) -> csr_array:
    """`reactions` are along the normals whose gradients are `curvatures`."""
    dim = dofs.dim
    return _blocks(dofs, nodes[:, None] * dim + np.arange(dim), -reactions[:, None, None] * curvatures)


def _of_sliding(dofs: DofMap, support: Sliding, forces: Floats) -> Iterator[csr_array]:
    mesh = dofs.mesh
    faces = mesh.pieces(support.label)
    counts = np.bincount(np.concatenate([block.nodes.ravel() for block in faces]))
    for block in faces:
        normals = area_vectors(block.jacobians(mesh.points, block.type.reference))
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        reactions = (forces[block.nodes] * normals).sum(axis=-1) / counts[block.nodes]
        curvatures = np.repeat(face_curvatures(mesh.points, block), block.nodes.shape[1], axis=0)
        yield _of_seat(dofs, block.nodes.ravel(), reactions.ravel(), curvatures)


def _of_radial(dofs: DofMap, support: Cylindrical, forces: Floats) -> csr_array:
    nodes = dofs.mesh.nodes(support.label)
    dim = dofs.dim
    around = np.cross(support.axis, in_space(dofs.mesh.points[nodes]) - support.origin)
    radii = np.linalg.norm(around, axis=1).clip(1e-9 * dofs.mesh.extent)
    around /= radii[:, None]
    reactions = (in_space(forces[nodes]) * np.cross(around, support.axis)).sum(axis=1)
    curvatures = around[:, :dim, None] * around[:, None, :dim] / radii[:, None, None]
    return _of_seat(dofs, nodes, reactions, curvatures)


def _of_restraints(restraints: ConstraintHandler, state: Equilibrium) -> Iterator[csr_array]:
    dofs = restraints.dofs
    for source, force in restraints.forces_by_source(state.held):
        forces = dofs.nodal(force)
        if isinstance(source, RemotePoint) and not isinstance(source, Node):
            arms = in_space(dofs.mesh.points) - dofs.remotes[source].place
            yield _on_point(dofs, source, ROTATIONS, _of_arms(in_space(forces), arms))
        elif isinstance(source, Sliding) and not isinstance(source, Symmetry):
            yield from _of_sliding(dofs, source, forces)
        elif isinstance(source, Cylindrical) and "radial" in source.directions:
            yield _of_radial(dofs, source, forces)


def _of_springs(dofs: DofMap, state: Equilibrium) -> Iterator[csr_array]:
    for spring in (element for element in dofs.structure.elements if isinstance(element, Spring)):
        tension = spring.stiffness * float((stretch_row(dofs, spring) @ state.displacement)[0])
        for point, sign in zip(spring.points, (1, -1), strict=False):
            force = sign * tension * along(spring.component)[:3]
            arm = link_place(dofs, spring) - dofs.remotes[point].place
            yield _on_point(dofs, point, ROTATIONS, _of_arms(force[None], arm[None]))


def _of_spinning_masses(dofs: DofMap, state: Equilibrium) -> Iterator[csr_array]:
    bodies = [element for element in dofs.structure.elements if isinstance(element, Mass)]
    for spin, weight in state.loading.weights.items():
        if not isinstance(spin, Spin) or spin.region is not None:
            continue
        axis = spin_axis(spin, dofs)
        square = weight * spin.speed**2
        crossed = np.cross(np.eye(3), axis)
        for body in bodies:
            across = body.mass * (np.eye(3) - np.outer(axis, axis))
            tilting = crossed.T @ np.diag(body.inertia) @ crossed + _of_arms((body.inertia * axis)[None], axis[None])
            yield _on_point(dofs, body.point, TRANSLATIONS, -square * across)
            yield _on_point(dofs, body.point, ROTATIONS, -square * tilting)


def constraint_stiffness(
    assembly: Assembly, restraints: ConstraintHandler, state: Equilibrium, following: bool = True
) -> csr_array | None:
    """That of everything but the cells, in a `state` that these `restraints` held. None if nothing."""
    dofs = restraints.dofs
    parts = [*_of_restraints(restraints, state), *_of_springs(dofs, state)]
    if following:
        parts += _of_spinning_masses(dofs, state)
    if assembly.contacts and state.contact_state:
        parts += assembly.contacts.geometric_stiffness(state.contact_state, state.displacement)
    parts = [part for part in parts if part.count_nonzero()]
    return sum(parts[1:], parts[0]) if parts else None
