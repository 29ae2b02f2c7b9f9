"""The table of a nonlinear spring, as *SPRING, NONLINEAR takes it."""

import numpy as np

from fem.core.arrays import Floats


def curve_lines(table: Floats, end_slopes: Floats, reach: float) -> str:
    """Return rows of force and extension. CalculiX holds the force past its table, so that goes on to `reach`."""
    reach = max(reach, 2 * np.abs(table[:, 0]).max())
    below, above = (
        (limit, force + slope * (limit - extension))
        for limit, (extension, force), slope in zip((-reach, reach), table[[0, -1]], end_slopes, strict=True)
    )
    return "\n".join(f"{force:.12e},{extension:.12e}" for extension, force in (below, *table, above))
