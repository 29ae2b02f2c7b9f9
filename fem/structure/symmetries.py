"""The mirror planes and cyclic sectors of a model, and the rigid motions that the whole body can share with them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from fem.constraints.cyclic import Cyclic
from fem.constraints.sliding import Symmetry
from fem.core.arrays import Floats, in_space
from fem.mesh.mesh import Mesh
from fem.mesh.normals import nodal_normals
from fem.solvers.steps import Static

_CLOSE = 1e-6


class ModelSymmetry(ABC):
    """`label` is that of its support, and `axis` its normal or its axis of rotation."""

    label: str
    words: str

    @property
    @abstractmethod
    def axis(self) -> Floats: ...

    @abstractmethod
    def cuts(self, region: str) -> bool:
        """Whether the region runs on into its own images."""

    @abstractmethod
    def contains(self, place: Floats) -> bool:
        """Whether the place is its own image."""

    @abstractmethod
    def motions(self, place: Floats) -> Floats:
        """Columns of (translation of `place`, rotation): the rigid motions that are their own images."""

    @abstractmethod
    def admits(self, vector: Floats, rotation: bool) -> bool:
        """Whether a force or translation, or a moment or `rotation`, is its own image."""

    def _along_axis(self, vector: Floats) -> bool:
        return bool(np.linalg.norm(np.cross(vector, self.axis)) <= _CLOSE * np.linalg.norm(vector))


class Mirror(ModelSymmetry):
    def __init__(self, support: Symmetry, mesh: Mesh) -> None:
        self.label = support.label
        self._mesh = mesh
        self.words = f"the plane of symmetry {self.label!r}"

    @cached_property
    def axis(self) -> Floats:
        return in_space(nodal_normals(self._mesh, self.label).directions[0])

    @cached_property
    def _level(self) -> float:
        return float(in_space(self._mesh.points[self._mesh.nodes(self.label)[0]]) @ self.axis)

    def contains(self, place: Floats) -> bool:
        return bool(np.abs(place @ self.axis - self._level).max() <= _CLOSE * self._mesh.extent)

    def cuts(self, region: str) -> bool:
        nodes = self._mesh.nodes(region)
        contact_states = np.isin(nodes, self._mesh.nodes(self.label)).any()
        return bool(contact_states) and not self.contains(in_space(self._mesh.points[nodes]))

    def motions(self, place: Floats) -> Floats:
        motions = np.zeros((6, 3))
        motions[:3, :2] = null_space(self.axis[None])
        motions[3:, 2] = self.axis
        return motions

    def admits(self, vector: Floats, rotation: bool) -> bool:
        if rotation:
            return self._along_axis(vector)
        return bool(abs(vector @ self.axis) <= _CLOSE * np.linalg.norm(vector))


class Sectors(ModelSymmetry):
    def __init__(self, cyclic: Cyclic, mesh: Mesh) -> None:
        self.label = cyclic.label
        self.origin = cyclic.origin
        self._cyclic = cyclic
        self._mesh = mesh
        self.words = "the cyclic symmetry"

    @property
    def axis(self) -> Floats:
        return self._cyclic.axis

    def contains(self, place: Floats) -> bool:
        return bool(np.linalg.norm(np.cross(self.axis, place - self.origin)) <= _CLOSE * self._mesh.extent)

    def cuts(self, region: str) -> bool:
        nodes = self._mesh.nodes(region)
        first, second = (self._mesh.nodes(side) for side in (self._cyclic.first, self._cyclic.second))
        return bool(np.isin(nodes, np.setdiff1d(first, second)).any() and np.isin(nodes, second).any())

    def motions(self, place: Floats) -> Floats:
        turning = np.append(np.cross(self.axis, place - self.origin), self.axis)
        return np.column_stack([np.append(self.axis, np.zeros(3)), turning])

    def admits(self, vector: Floats, rotation: bool) -> bool:
        return self._along_axis(vector)


def symmetries_of(steps: Sequence[Static], mesh: Mesh) -> list[ModelSymmetry]:
    """Those that hold in all of these steps."""
    by_step = [{each.label: each for each in step.restraints if isinstance(each, Symmetry | Cyclic)} for step in steps]
    lasting = [each for label, each in by_step[0].items() if all(label in others for others in by_step)]
    return [
        Sectors(each, mesh) if isinstance(each, Cyclic) else Mirror(each, mesh)
        for each in lasting
        # Any other is refused when its rows are made.
        if isinstance(each, Cyclic) or mesh.region(each.label).dim == mesh.dim - 1
    ]
