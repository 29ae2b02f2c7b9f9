"""A pressure on a surface."""

import numpy as np

from fem.core.arrays import Floats
from fem.core.units import Value
from fem.loads.load import Load
from fem.mesh.mesh import Where
from fem.structure.points import number_or_function

DEAD_LOAD = "If the real load keeps its direction, use a Force, or a pressure with following=False."


class Pressure(Load):
    """A pressure on a surface, positive into the body.

    Parameters
    ----------
    region : str
        The loaded faces, or edges in 2D.
    value : float, str, callable or array
        In MPa; or text with a unit; or a function of the coordinates; or a value for each of the region's `members`.
    following : bool
        Whether it turns and grows with its face at finite strain and in buckling, as a fluid's does (a follower
        load). If False, its forces stay those on the undeformed face.
    """

    following = True

    def __init__(self, region: str, value: Value | Where | Floats, *, following: bool = True) -> None:
        if not following:
            self.following = False
        self.region = region
        self.value = np.array(value, dtype=float) if np.ndim(value) else number_or_function(value, "MPa", "pressure")  # type: ignore[arg-type]
