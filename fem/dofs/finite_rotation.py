"""Finite rotations of remote points.

A point's rotational DOFs are its rotation vector: the axis times the whole angle. So a rotation has no history, and a
prescribed one may be of any size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap
from fem.dofs.jets import Jet, product
from fem.structure.points import COMPONENTS, RemotePoint

CROSS = np.cross(np.eye(3)[:, None], np.eye(3))
"""The permutation symbol: (a x b)_k = CROSS_ijk a_i b_j."""
# At a whole turn the rotation vector cannot tilt its body. Derivatives are taken this far from there, in radians.
_CLEARANCE = 1e-5


def rotates_finitely(dofs: DofMap) -> bool:
    """Whether the model has points whose rotations are not taken as small."""
    return bool(dofs.remotes) and dofs.structure.finite_strain and not dofs.structure.axisymmetric


def _sinc_of_root(square: Jet) -> Jet:
    """sin(x)/x as a function of x^2, which is smooth at zero."""
    value, slope, curvature = scipy.special.hyp0f1([1.5, 2.5, 3.5], -square.value / 4) / [1, -6, 60]
    return square.through(value, slope, curvature)


def _rodrigues(vector: Jet) -> Jet:
    square = product("i,i->", vector, vector)
    skew = product("k,kji->ij", vector, CROSS)
    half = _sinc_of_root(square * 0.25)
    of_square = product("ij,->ij", product("ik,kj->ij", skew, skew), product(",->", half, half) * 0.5)
    return product("ij,->ij", skew, _sinc_of_root(square)) + of_square


def turning(vector: Jet) -> Jet:
    """R - I for a rotation vector: it gives an arm's displacement, without cancellation at small angles."""
    exact = _rodrigues(vector)
    angle = float(np.linalg.norm(vector.value))
    whole_turns = 2 * np.pi * round(angle / (2 * np.pi))
    if not whole_turns or abs(angle - whole_turns) > _CLEARANCE:
        return exact
    beside = _rodrigues(vector + vector.value * ((whole_turns - _CLEARANCE) / angle - 1))
    return Jet(exact.value, beside.gradient, beside.hessian)


class Pose(NamedTuple):
    """A point's `shift` in mm, its rotation `vector` in radians, and its `turning`, R - I."""

    shift: Jet
    vector: Jet
    turning: Jet

    def displacement_of(self, arm: Floats) -> Jet:
        """That of a place which is fixed to the point."""
        return self.shift + product("ij,j->i", self.turning, arm)

    def direction(self, unturned: Floats) -> Jet:
        """A vector that turns with the point."""
        return product("ij,j->i", self.turning, unturned) + unturned


def poses(dofs: DofMap, points: Sequence[RemotePoint | None], displacement: Floats) -> tuple[Ints, list[Pose]]:
    """The DOFs of some points, and the pose of each as a function of those. None is the ground."""
    numbers = np.concatenate([dofs.remotes[point].numbers for point in points if point])
    by_point = []
    column = 0
    for point in points:
        gradient = np.zeros((6, len(numbers)))
        for name in dofs.remotes[point].dofs if point else ():
            assert point
            gradient[COMPONENTS.index(name), column] = 1 / dofs.remotes[point].scale(name)
            column += 1
        six = Jet.linear(gradient @ displacement[numbers], gradient)
        by_point.append(Pose(six[:3], six[3:], turning(six[3:])))
    return numbers, by_point


def spin(pose: Pose) -> Jet:
    """The small rotation in space for a unit of each DOF, as (DOFs, 3), with its gradient but no Hessian."""
    rotation = pose.turning.value + np.eye(3)
    first = pose.turning.gradient
    value = np.einsum("jl,ily,jik->yk", rotation, first, CROSS, optimize=True) / 2
    change = np.einsum("jl,ilyz->ijyz", rotation, pose.turning.hessian) + np.einsum("jlz,ily->ijyz", first, first)
    return Jet.linear(value, np.einsum("ijyz,jik->ykz", change, CROSS) / 2)


def moment_in_space(dofs: DofMap, point: RemotePoint, force: Floats, displacement: Floats) -> Floats:
    """The moment, in N mm, that a global force vector has on the rotational DOFs of a turned point."""
    remote = dofs.remotes[point]
    if dofs.dim == 2:
        return np.array([0, 0, force[remote.dofs["rz"]] * remote.length])
    numbers, (pose,) = poses(dofs, [point], displacement)
    return np.linalg.solve(spin(pose).value[3:], force[numbers[3:]])
