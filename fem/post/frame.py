"""One converged increment of a result."""

from dataclasses import dataclass
from functools import cached_property

from fem.core.arrays import Floats
from fem.core.tensors import von_mises
from fem.post.error import CellErrors
from fem.post.fields import Data
from fem.post.records import Resultant


@dataclass(frozen=True, eq=False)
class Frame:
    """One converged increment. `residual` and `imbalance` are relative to the forces that the model carries."""

    data: Data
    reactions: dict[str, Resultant]
    remote_motions: dict[str, Floats]
    step: int
    fraction: float
    time: float
    residual: float
    imbalance: float
    iterations: int
    pressure_factor: float = 1.0
    errors: CellErrors | None = None

    @cached_property
    def largest_von_mises(self) -> float:
        return float(von_mises(self.data["stress"]).max())
