"""Lumped elements between two points: springs, dampers and first-order states."""

import numpy as np
from scipy.sparse import csr_array

from fem.core.arrays import Floats
from fem.core.deck import ElementCards
from fem.core.units import Direction, Value, Vector, positive
from fem.dofs.dof_map import DofMap
from fem.dofs.matrices import arm_stiffness, on_point
from fem.elements.lumped import Link
from fem.structure.points import ROTATIONS, RemotePoint, along


class Spring(Link):
    """A linear spring between two points, or from one to the ground.

    Parameters
    ----------
    first : Node or RemotePoint
        One end.
    second : Node or RemotePoint, optional
        The other end. By default the ground.
    stiffness : float or str
        In N/mm, or in N mm/rad for a rotation.
    component : str or direction
        "x" to "rz", or the direction of a translation.
    at : vector, optional
        The place at which it acts, in mm, on rigid arms from its points. By default midway between them.
    name : str, optional
        With a name, its force on `first` is reported as a reaction.

    Examples
    --------
    >>> body = fem.Node("body", "z")
    >>> system = fem.System(fem.Mass(body, "5 kg"), fem.Spring(body, stiffness="2 kN/mm", component="z"))
    >>> round(float(system.modes(count=1).frequencies[0]), 1)
    100.7
    """

    is_dynamic = False

    def __init__(
        self,
        first: RemotePoint,
        second: RemotePoint | None = None,
        *,
        stiffness: Value,
        component: Direction,
        at: Vector | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, component, at, name)
        self.stiffness = positive(stiffness, self._unit(""), "stiffness")

    def _tension(self, dofs: DofMap, displacement: Floats) -> float:
        return self.stiffness * float((self.stretch_row(dofs) @ displacement)[0])

    def stiffness_matrix(self, dofs: DofMap) -> csr_array:
        row = self.stretch_row(dofs)
        return csr_array(self.stiffness * row.T @ row)

    def dynamic_stiffness(self, speeds: Floats) -> Floats:
        return self.stiffness + 0 * speeds

    def geometric_stiffness(self, dofs: DofMap, displacement: Floats) -> list[csr_array]:
        tension = self._tension(dofs, displacement)
        matrices = []
        for point, sign in zip(self.points, (1, -1), strict=False):
            force = sign * tension * along(self.component)[:3]
            arm = self._place(dofs) - dofs.remotes[point].place
            matrices.append(on_point(dofs, point, ROTATIONS, arm_stiffness(force[None], arm[None])))
        return matrices

    def reactions(self, dofs: DofMap, displacement: Floats) -> dict[str, Floats]:
        if not self.name:
            return {}
        return {str(self.name): -self._tension(dofs, displacement) * self._rows_by_end(dofs)[0].toarray()[0]}

    def write_cards(self, cards: ElementCards, dofs: DofMap) -> None:
        cards.add_spring(self.stretch_row(dofs), self.stiffness, self.first.name)


class Damper(Link):
    """A viscous damper (a dashpot), whose force is `damping` times the velocity. It acts in a harmonic response only.

    Parameters
    ----------
    first : Node or RemotePoint
        One end.
    second : Node or RemotePoint, optional
        The other end. By default the ground.
    damping : float or str
        In N s/mm, or in N mm s/rad for a rotation.
    component : str or direction
        "x" to "rz", or the direction of a translation.
    at : vector, optional
        The place at which it acts, in mm, on rigid arms from its points. By default midway between them.
    name : str, optional
        A label only: it has no reaction to probe. `Harmonic.force` gives its force.
    """

    def __init__(
        self,
        first: RemotePoint,
        second: RemotePoint | None = None,
        *,
        damping: Value,
        component: Direction,
        at: Vector | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, component, at, name)
        self.damping = positive(damping, self._unit("*s"), "damping")

    def dynamic_stiffness(self, speeds: Floats) -> Floats:
        return np.asarray(1j * speeds * self.damping)


class FirstOrder(Link):
    """A force on `first` that has its own state, as a motor's torque has (a Maxwell element).

    The force F follows::

        dF/dt = -gain x velocity - rate x F

    It acts in a harmonic response only: as a damper of gain/rate when slow, and as a spring of `gain` when fast.

    Parameters
    ----------
    first : Node or RemotePoint
        One end.
    second : Node or RemotePoint, optional
        The other end. By default the ground.
    gain : float or str
        In N/mm, or in N mm/rad for a rotation.
    rate : float or str
        In 1/s.
    component : str or direction
        "x" to "rz", or the direction of a translation.
    at : vector, optional
        The place at which it acts, in mm, on rigid arms from its points. By default midway between them.
    name : str, optional
        A label only: it has no reaction to probe. `Harmonic.force` gives its force.
    """

    def __init__(
        self,
        first: RemotePoint,
        second: RemotePoint | None = None,
        *,
        gain: Value,
        rate: Value,
        component: Direction,
        at: Vector | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(first, second, component, at, name)
        self.gain = positive(gain, self._unit(""), "gain")
        self.rate = positive(rate, "1/s", "rate")

    def dynamic_stiffness(self, speeds: Floats) -> Floats:
        return np.asarray(self.gain * 1j * speeds / (1j * speeds + self.rate))
