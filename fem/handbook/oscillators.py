"""Closed forms and classical methods for systems of a few masses. Any consistent units; frequencies are circular."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from fem.core.arrays import Floats

__all__ = ["chain_frequencies", "chain_twists", "heave_and_pitch", "support_forces"]


def chain_frequencies(inertias: Sequence[float], stiffnesses: Sequence[float]) -> Floats:
    """Return the natural frequencies of a chain of inertias and springs that is grounded at one end.

    This is Holzer's table, worked as a polynomial in the square of the frequency.

    Parameters
    ----------
    inertias : sequence of float
        From the ground outwards, in tonne*mm^2; or masses, in tonne.
    stiffnesses : sequence of float
        In N*mm/rad, or N/mm. Spring k lies before inertia k, and the first goes to the ground.

    Returns
    -------
    ndarray
        In rad/s, rising. A root that is not positive gives no frequency.

    Examples
    --------
    >>> chain_frequencies([1, 1], [1, 1]).round(3).tolist()
    [0.618, 1.618]
    """
    square = Polynomial([0, 1])
    angle = Polynomial([0])
    torque = Polynomial([1])
    for inertia, stiffness in zip(inertias, stiffnesses, strict=True):
        angle = angle + torque / stiffness
        torque = torque - square * inertia * angle
    roots = np.sort(torque.roots().real)
    return np.sqrt(roots[roots > 0])


def chain_twists(inertias: Sequence[float], impedances: Sequence[Floats], speeds: Floats) -> Floats:
    """Return the twist of a grounded chain's last link under a unit harmonic torque on its last inertia.

    Parameters
    ----------
    inertias : sequence of float
        From the ground outwards, in tonne*mm^2; or masses, in tonne.
    impedances : sequence of ndarray
        Each link's complex torque over twist (its dynamic stiffness) at each speed, in N*mm/rad.
    speeds : ndarray
        The circular frequencies, in rad/s.

    Returns
    -------
    ndarray
        The complex amplitude at each speed, in rad/(N*mm).
    """
    angle = 0j * speeds
    torque = 1 + 0j * speeds
    for inertia, impedance in zip(inertias, impedances, strict=True):
        twist = torque / impedance
        angle = angle + twist
        torque = torque - speeds**2 * inertia * angle
    return np.asarray(twist / torque)


def heave_and_pitch(mass: float, inertia: float, springs: Sequence[tuple[float, float]]) -> Floats:
    """Return the two natural frequencies of a rigid body that bounces and pitches on springs.

    Parameters
    ----------
    mass : float
        In tonne.
    inertia : float
        About the centre of mass, in tonne*mm^2.
    springs : sequence of (float, float)
        Each spring's stiffness in N/mm, and its signed distance from the centre of mass in mm.

    Returns
    -------
    ndarray
        In rad/s, the lower first.
    """
    heave = sum(stiffness for stiffness, _ in springs)
    coupling = sum(stiffness * distance for stiffness, distance in springs)
    pitch = sum(stiffness * distance**2 for stiffness, distance in springs)
    mean = (heave / mass + pitch / inertia) / 2
    half_difference = (heave / mass - pitch / inertia) / 2
    return np.sqrt(mean + np.array([-1, 1]) * np.sqrt(half_difference**2 + coupling**2 / (mass * inertia)))


def support_forces(
    mass: float, inertia: float, springs: Sequence[tuple[float, float]], ratio: float, speeds: Floats
) -> Floats:
    """Return the forces in the springs under a rigid body when the ground shakes with a unit acceleration.

    The responses of the two modes of `heave_and_pitch` are summed.

    Parameters
    ----------
    mass : float
        In tonne.
    inertia : float
        About the centre of mass, in tonne*mm^2.
    springs : sequence of (float, float)
        Each spring's stiffness in N/mm, and its signed distance from the centre of mass in mm.
    ratio : float
        The damping ratio of both modes.
    speeds : ndarray
        The circular frequencies, in rad/s.

    Returns
    -------
    ndarray of shape (speeds, springs)
        The amplitudes, in N for each mm/s^2.
    """
    stiffnesses, distances = np.array(springs).T
    forces = np.zeros((len(speeds), len(springs)), dtype=complex)
    for natural in heave_and_pitch(mass, inertia, springs):
        # Either row of K - w^2 M gives the mode's shape, unless it vanishes.
        shapes = (
            (stiffnesses @ distances, natural**2 * mass - stiffnesses.sum()),
            (natural**2 * inertia - stiffnesses @ distances**2, stiffnesses @ distances),
        )
        heave, pitch = max(shapes, key=lambda shape: mass * shape[0] ** 2 + inertia * shape[1] ** 2)
        participation = mass * heave / (mass * heave**2 + inertia * pitch**2)
        response = participation / (natural**2 - speeds**2 + 2j * ratio * natural * speeds)
        forces += np.outer(response, stiffnesses * (heave + pitch * distances))
    return np.abs(forces)
