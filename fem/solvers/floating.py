"""Holds the rigid-body modes that the supports leave free, and finds the accelerations of inertia relief.

The constraint is that the motion has no momentum in those modes: modes' M u = 0. Its reaction is then -M modes a,
which is the inertia force of a rigid acceleration; so inertia relief needs no load of its own, under any law.
"""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_motion import rigid_motions
from fem.elements.mass import MassMatrix
from fem.structure.points import COMPONENTS

_ROUNDING = 1e-7


@dataclass(frozen=True)
class Acceleration:
    """The rigid-body acceleration that inertia relief has found.

    Parameters
    ----------
    mass : float
        That of the body, or of all that moves as one, in tonne.
    centre : ndarray
        Its centre of mass, in mm.
    linear : ndarray
        The acceleration of that centre, in mm/s^2.
    angular : ndarray
        The angular acceleration, in rad/s^2.
    """

    mass: float
    centre: Floats
    linear: Floats
    angular: Floats


def momentum_rows(modes: Floats, mass: MassMatrix) -> Floats:
    """Orthonormal columns that span the momenta of these modes."""
    return np.linalg.qr(mass @ modes)[0]


def _rigid_part(dofs: DofMap, mass: MassMatrix, field: Floats, selected: Floats) -> tuple[Acceleration, float]:
    """Fit a rigid acceleration to the `selected` DOFs of a field. Also return the fraction of it that is left over."""
    origin = in_space(dofs.mesh.points.mean(axis=0))
    length = dofs.mesh.extent
    components = np.array([COMPONENTS.index(name) for name in dofs.rigid_components])
    motions = rigid_motions(dofs, origin) * selected[:, None] / np.where(components < 3, 1.0, length)
    momenta = mass @ motions
    inertia = np.zeros((6, 6))
    inertia[np.ix_(components, components)] = motions.T @ momenta
    six = np.zeros(6)
    six[components] = np.linalg.solve(motions.T @ momenta, momenta.T @ field)
    left_over = np.abs(field * selected - motions @ six[components]).max() / (np.abs(field).max() or 1.0)
    arm = np.array([inertia[1, 5], -inertia[0, 5], inertia[0, 4]]) / inertia[1, 1]
    six[:3] += np.cross(six[3:], arm)
    six[np.abs(six) < _ROUNDING * np.abs(six).max()] = 0.0
    centre = origin + length * arm
    centre[np.abs(centre) < _ROUNDING * length] = 0.0
    if dofs.structure.axisymmetric:
        heights = np.zeros(dofs.size)
        dofs.nodal(heights)[:, 1] = dofs.mesh.points[:, 1]
        for remote in dofs.remotes.values():
            heights[remote.dofs["y"]] = remote.place[1]
        centre = np.array([0.0, momenta[:, 0] @ heights / inertia[1, 1], 0.0])
    return Acceleration(float(inertia[1, 1]), centre, six[:3], six[3:] / length), float(left_over)


def accelerations(dofs: DofMap, mass: MassMatrix, modes: Floats, inertia_force: Floats) -> list[Acceleration]:
    """That of the whole model if it moves as one, and otherwise that of each body."""
    field = modes @ np.linalg.solve(modes.T @ (mass @ modes), -modes.T @ inertia_force)
    whole, left_over = _rigid_part(dofs, mass, field, 1.0 * (mass.diagonal() > 0))
    if left_over < 1e-3:
        return [whole]
    bodies = dofs.mesh.topology.bodies
    by_body = []
    for body in range(bodies.max() + 1):
        selected = np.zeros(dofs.size)
        for block in dofs.mesh.cell_blocks(np.flatnonzero(bodies == body)):
            dofs.nodal(selected)[block.nodes] = 1.0
        by_body.append(_rigid_part(dofs, mass, field, selected)[0])
    return by_body
