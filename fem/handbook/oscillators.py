"""Closed forms and classical methods for systems of a few masses. Any consistent units; frequencies are circular."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from fem.core.arrays import Floats

__all__ = ["chain_frequencies", "chain_twists", "heave_and_pitch", "support_forces"]


def chain_frequencies(inertias: Sequence[float], stiffnesses: Sequence[float]) -> Floats:
    """By Holzer's table, with the square of the frequency left open. Spring k lies before inertia k, and the first one
    goes to the ground. A root that is not positive gives no frequency."""
    square = Polynomial([0, 1])
    angle = Polynomial([0])
    torque = Polynomial([1])
    for inertia, stiffness in zip(inertias, stiffnesses, strict=True):
        angle = angle + torque / stiffness
        torque = torque - square * inertia * angle
    roots = np.sort(torque.roots().real)
    return np.sqrt(roots[roots > 0])


def chain_twists(inertias: Sequence[float], impedances: Sequence[Floats], speeds: Floats) -> Floats:
    """The complex twist of the last link for a unit torque on the last inertia, from each link's torque over twist."""
    angle = 0j * speeds
    torque = 1 + 0j * speeds
    for inertia, impedance in zip(inertias, impedances, strict=True):
        twist = torque / impedance
        angle = angle + twist
        torque = torque - speeds**2 * inertia * angle
    return np.asarray(twist / torque)


def heave_and_pitch(mass: float, inertia: float, springs: Sequence[tuple[float, float]]) -> Floats:
    """The two frequencies of a rigid body on (stiffness, distance from its centre) springs."""
    heave, coupling, pitch = (sum(k * x**power for k, x in springs) for power in range(3))
    mean = (heave / mass + pitch / inertia) / 2
    half = (heave / mass - pitch / inertia) / 2
    return np.sqrt(mean + np.array([-1, 1]) * np.sqrt(half**2 + coupling**2 / (mass * inertia)))


def support_forces(
    mass: float, inertia: float, springs: Sequence[tuple[float, float]], ratio: float, speeds: Floats
) -> Floats:
    """The (speeds, springs) sizes of those springs' forces for a unit acceleration of the ground, summed over both
    modes with the damping `ratio`."""
    stiffnesses, places = np.array(springs).T
    total = np.zeros((len(speeds), len(springs)), dtype=complex)
    for natural in heave_and_pitch(mass, inertia, springs):
        rows = (
            (stiffnesses @ places, natural**2 * mass - stiffnesses.sum()),
            (natural**2 * inertia - stiffnesses @ places**2, stiffnesses @ places),
        )
        heave, pitch = max(rows, key=lambda row: mass * row[0] ** 2 + inertia * row[1] ** 2)
        share = mass * heave / (mass * heave**2 + inertia * pitch**2)
        response = share / (natural**2 - speeds**2 + 2j * ratio * natural * speeds)
        total += np.outer(response, stiffnesses * (heave + pitch * places))
    return np.abs(total)
