"""The discretisation error that a sequence of meshes shows, by Richardson extrapolation with a factor of safety.

If each mesh divides the error by a rate r, and the last two changes are d1 and d2, the error left is

    1.25 max(|d2| / (r - 1), |d1| / (R (R - 1)))

as in Roache's grid convergence index. r is the rate observed, d1/d2, held between the slowest and the fastest rate R
that can be believed. Remeshing adds noise, and a last change can be small by luck, so the one before it counts too.
Two meshes show no rate, and one is assumed. `fem.post.error` has the estimate from a single mesh.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_SAFETY = 1.25
_OSCILLATING = 2.0  # the rate taken where the changes differ in sign
SLOWEST = 1.3


@dataclass(frozen=True)
class Rates:
    """The factors by which one step of refinement may divide an error.

    Attributes
    ----------
    assumed : float
        The rate taken if there are only two meshes.
    fastest, slowest : float
        The bounds on the rate that three meshes show.
    earlier_weight : float
        Multiplies the earlier of two changes, if its step differs from the last, to what an equal step would give.
    """

    assumed: float
    fastest: float
    slowest: float = SLOWEST
    earlier_weight: float = 1.0

    @classmethod
    def of_scales(cls, scales: Sequence[float]) -> "Rates":
        """For two or three falling factors on all cell sizes: the error goes as the size, or at best as its square."""
        ratio = scales[-2] / scales[-1]
        earlier_ratio = scales[0] / scales[1]
        # The lesser weight gives the slower rate, and so the larger error.
        weight = min((ratio**order - 1) / (earlier_ratio**order - 1) for order in (1, 2))
        return cls(ratio, ratio**2, min(SLOWEST, ratio**2), weight)


def sequence_error(
    values: ArrayLike, rates: Rates, single_mesh_error: float = 0.0, *, of_previous: bool = False
) -> float:
    """Return the error of the last of `values`, or with `of_previous` that of the one before it.

    `values` has a number, or a list, for each of two or more meshes from coarse to fine. Of a list, the largest error
    is returned. It is combined with `single_mesh_error` as the root of their squares.
    """
    changes = np.diff(np.asarray(values, dtype=float)[-3:], axis=0)
    steps_back = int(of_previous)
    last = np.abs(changes[-1])
    if len(changes) == 1:
        errors = last / (rates.assumed - 1) * rates.assumed**steps_back
    else:
        earlier = np.abs(changes[0]) * rates.earlier_weight
        observed = np.clip(earlier / np.maximum(last, 1e-300), rates.slowest, rates.fastest)
        rate = np.where(changes[0] * changes[1] > 0, observed, min(_OSCILLATING, rates.fastest))
        from_last = last / (rate - 1) * rate**steps_back
        from_earlier = earlier / (rates.fastest * (rates.fastest - 1)) * rates.fastest**steps_back
        errors = np.maximum(from_last, from_earlier)
    return float(np.hypot(_SAFETY * np.max(errors, initial=0), single_mesh_error))
