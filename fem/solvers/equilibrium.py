"""A converged state."""

from dataclasses import dataclass, field

import numpy as np

from fem.contact.contact_set import ContactSet, ContactState
from fem.core.arrays import Floats
from fem.elements.assembly import Assembly
from fem.elements.formulation import PointStates
from fem.loads.loading import Loading, no_loading


@dataclass(frozen=True)
class Equilibrium:
    """The displacement under a loading, with the state that each term has committed."""

    displacement: Floats
    loading: Loading
    constraint_force: Floats
    """The force on each DOF that the supports and multi-point constraints supply."""
    points: list[PointStates]
    contact_state: ContactState | None = None
    reactions: dict[str, Floats] = field(default_factory=dict)
    """Each reported constraint's part of `constraint_force`."""
    force_scale: float = 0.0
    """The size of the forces that the model has carried so far."""
    residuals: tuple[float, ...] = (0.0,)
    """The relative out-of-balance force at each iteration."""
    imbalance: float = 0.0
    """The resultant that the loads and reactions leave, relative to their sizes."""
    internal_force: Floats | None = None
    """The force that the cells take from each DOF."""


def unloaded(assembly: Assembly, contacts: ContactSet | None = None) -> Equilibrium:
    zero = np.zeros(assembly.size)
    points = [group.initial_state() for group in assembly.groups]
    return Equilibrium(zero, no_loading(assembly), zero, points, contacts.untouched() if contacts else None)


@dataclass(frozen=True)
class IncrementGoal:
    """What one Newton solve is asked: to go from `before` to `loading`, with the constraints' rows at `targets`."""

    before: Equilibrium
    loading: Loading
    targets: Floats
    time_step: float
    tolerance: float
