"""The mechanics that all connectors share: the relative motion of two points, and what resists each component."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats, Ints
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import EXACT
from fem.dofs.finite_rotation import Pose, poses, rotates_finitely
from fem.dofs.jets import Jet, product, stacked
from fem.dofs.matrices import scattered
from fem.elements.connectors.curve import Curve
from fem.structure.points import RemotePoint

SLIDE = 0
TWIST = 3
"""The components along and about a joint's axis. The two after each are those across it."""


def axes_about(axis: Floats) -> Floats:
    """Right-handed unit rows, of which `axis` is the first."""
    across = np.eye(3)[np.abs(axis).argmin()]
    across = across - (across @ axis) * axis
    across /= np.linalg.norm(across)
    return np.array([axis, across, np.cross(axis, across)])


def _dot(left: Jet, right: Jet) -> Jet:
    return product("i,i->", left, right)


def _angle(sine: Jet, cosine: Jet, near: float) -> Jet:
    """The angle that has these in proportion, in the turn that is nearest to `near`."""
    phase = cosine.value + 1j * sine.value
    slopes = (cosine.gradient + 1j * sine.gradient) / phase
    curvatures = (cosine.hessian + 1j * sine.hessian) / phase - np.outer(slopes, slopes)
    angle = np.angle(phase)
    return Jet(angle + 2 * np.pi * np.round((near - angle) / (2 * np.pi)), slopes.imag, curvatures.imag)


class Motion(NamedTuple):
    """A joint's relative motion by component, in mm and radians, as a function of the DOFs `numbers`."""

    numbers: Ints
    components: Jet

    def rows(self, dofs: DofMap, chosen: list[int]) -> csr_array:
        """The gradient of some components, over all DOFs."""
        gradient = self.components.gradient[chosen]
        rows, columns = np.nonzero(gradient)
        return coo_array((gradient[rows, columns], (rows, self.numbers[columns])), (len(chosen), dofs.size)).tocsr()

    def geometric_stiffness(self, dofs: DofMap, chosen: list[int], tensions: Floats) -> csr_array:
        """That of the forces with which it resists some components."""
        return scattered(dofs, self.numbers[None], np.tensordot(tensions, self.components.hessian[chosen], 1)[None])


@dataclass(frozen=True, eq=False)
class Joint:
    """The motion of `first` relative to `second`, which is None for the ground.

    It is measured at `place`, on rigid arms from both points, along and about the rows of `axes`, which turn with
    `second`. With a `far_place`, the one component is the growth of the distance to there from `place`.
    The components in `held` are zero, and `springs` resist others. Its axes may be off by `slack`, in radians.
    `shown` are the components whose motion is reported.
    """

    name: str
    first: RemotePoint
    second: RemotePoint | None
    place: Floats
    axes: Floats
    held: list[int]
    springs: dict[int, Curve]
    shown: tuple[int, ...] = ()
    far_place: Floats | None = None
    slack: float = EXACT
    _at_rest: list[Motion] = field(default_factory=list, repr=False)

    def _in_axes(self, offset: Jet, first: Pose, second: Pose) -> Jet:
        axis, *across = (first.direction(row) for row in self.axes)
        axes = [second.direction(row) for row in self.axes]
        sine = _dot(across[0], axes[2]) - _dot(across[1], axes[1])
        cosine = _dot(across[0], axes[1]) + _dot(across[1], axes[2])
        # The angle may pass half a turn. The rotation vectors tell which turn it is in.
        twist = _angle(sine, cosine, float(self.axes[0] @ (first.vector.value - second.vector.value)))
        return stacked([*(_dot(offset, row) for row in axes), twist, _dot(axis, axes[2]) * -1.0, _dot(axis, axes[1])])

    def _along_line(self, offset: Jet, line: Floats) -> Jet:
        growth = _dot(offset, offset + 2 * line)  # of the length's square
        length = np.sqrt(max(float(line @ line + growth.value), 1e-200))
        return stacked(
            [growth.through(growth.value / (length + np.linalg.norm(line)), 0.5 / length, -0.25 / length**3)]
        )

    def _exact_motion(self, dofs: DofMap, displacement: Floats) -> Motion:
        numbers, (first, second) = poses(dofs, [self.first, self.second], displacement)
        offset = first.displacement_of(self.place - dofs.remotes[self.first].place)
        far_place = self.place if self.far_place is None else self.far_place
        if self.second:
            offset = offset - second.displacement_of(far_place - dofs.remotes[self.second].place)
        if self.far_place is None:
            return Motion(numbers, self._in_axes(offset, first, second))
        return Motion(numbers, self._along_line(offset, self.place - far_place))

    def motion(self, dofs: DofMap, displacement: Floats) -> Motion:
        """At finite rotation it is exact. Otherwise it is linear, and its derivatives are those at rest."""
        if rotates_finitely(dofs):
            return self._exact_motion(dofs, displacement)
        numbers, at_rest = self.motion_at_rest(dofs)
        return Motion(numbers, Jet(at_rest.gradient @ displacement[numbers], at_rest.gradient, at_rest.hessian))

    def displaced_place(self, dofs: DofMap, displacement: Floats) -> Floats:
        """Where `first` has taken its place, as far as the model's equilibrium takes account of that."""
        if not rotates_finitely(dofs):
            return self.place
        _, (pose,) = poses(dofs, [self.first], displacement)
        return self.place + pose.displacement_of(self.place - dofs.remotes[self.first].place).value

    def motion_at_rest(self, dofs: DofMap) -> Motion:
        if not self._at_rest:
            self._at_rest.append(self._exact_motion(dofs, np.zeros(dofs.size)))
        return self._at_rest[0]

    def extensions(self, motion: Motion, preload_fraction: float) -> Floats:
        """Those of `springs` on their curves, with this fraction of their preloads."""
        values = motion.components.value
        return np.array([values[index] + preload_fraction * curve.fitted for index, curve in self.springs.items()])

    def tensions(self, motion: Motion, preload_fraction: float = 1.0) -> Floats:
        """The force or moment in each of `springs`."""
        pairs = zip(self.springs.values(), self.extensions(motion, preload_fraction), strict=True)
        return np.array([curve.force(extension) for curve, extension in pairs])

    def is_constant(self, dofs: DofMap) -> bool:
        """Whether a constant matrix is the stiffness of its springs."""
        are_linear = all(curve.is_linear for curve in self.springs.values())
        return not self.springs or (are_linear and not rotates_finitely(dofs))
