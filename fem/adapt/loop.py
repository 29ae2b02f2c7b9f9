"""The one loop over meshes. A plan chooses each mesh from what the meshes before it gave."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fem.core.progress import announce
from fem.core.units import Value, whole
from fem.mesh.cad.sizing import checked_accuracy

MAX_DOFS = 1_000_000
Sizes = TypeVar("Sizes")
Solved = TypeVar("Solved")


@dataclass(frozen=True)
class Goal:
    """The relative error to reach, and the most degrees of freedom that a mesh may have.

    A goal `is_default` if nobody asked for it. It then concerns only what a part is sized by, may take `seconds` from
    its `start`, and is no failure if missed.
    """

    accuracy: float
    max_dofs: int
    is_default: bool = False
    seconds: float = math.inf
    start: float = field(default_factory=time.monotonic, compare=False)

    @classmethod
    def of(cls, accuracy: Value, max_unknowns: int | None) -> "Goal":
        """Read and check a user's arguments."""
        ratio = checked_accuracy(accuracy)
        return cls(ratio, MAX_DOFS if max_unknowns is None else whole(max_unknowns, "max_unknowns"))


class Plan(ABC, Generic[Sizes, Solved]):
    """A way to choose a sequence of meshes."""

    @abstractmethod
    def next_mesh(self) -> Sizes | None:
        """Return the cell sizes of the next mesh, or None to stop."""

    @abstractmethod
    def record(self, sizes: Sizes, solved: Solved) -> None:
        """Take note of what the solve gave on the mesh of those sizes."""

    @abstractmethod
    def progress(self) -> str:
        """Return the words that announce the next mesh."""


def solve_on_meshes(solve: Callable[[Sizes], Solved], plan: Plan[Sizes, Solved]) -> None:
    """Solve on each mesh that `plan` asks for."""
    while (sizes := plan.next_mesh()) is not None:
        announce(plan.progress())
        plan.record(sizes, solve(sizes))
