"""A punch with one step, in axisymmetry: x is the radius, and y runs from the working face to the seat.

Its edges are "face", "tip_side", "fillet", "shoulder" (the fillet, and any flat beyond it), "step_side" and "seat".
"""

from dataclasses import dataclass

import numpy as np

from fem import Cad, Mesh
from fem.core.errors import require
from fem.core.units import positive
from geometries.outline import TOLERANCE, fillet_length, read_lengths, stepped

# Of the tip's diameter. Anything thinner is a sliver to the mesher.
_LEAST = 1e-3


@dataclass(frozen=True)
class SteppedPunch:
    """`tip_length` reaches the shoulder. A `fillet_radius` greater than the step's height gives a partial arc."""

    tip_diameter: float = 22.0
    step_diameter: float = 28.0
    tip_length: float = 33.0
    step_length: float = 42.0
    fillet_radius: float = 3.0

    def __post_init__(self) -> None:
        read_lengths(self, *vars(self))
        least = _LEAST * self.tip_diameter
        require(
            self.step_height >= least,
            f"step_diameter ({self.step_diameter:g}) leaves no step on a tip_diameter of {self.tip_diameter:g}. "
            f"Make it at least {self.tip_diameter + 2 * least:g}.",
        )
        require(self.fillet_radius >= least, f"fillet_radius is too sharp to mesh. Make it at least {least:g}.")
        require(
            self.plain_length >= least,
            f"A fillet_radius of {self.fillet_radius:g} takes up the whole tip_length of {self.tip_length:g}. "
            "Lengthen the tip, or use a smaller radius.",
        )

    @property
    def step_height(self) -> float:
        return (self.step_diameter - self.tip_diameter) / 2

    @property
    def plain_length(self) -> float:
        """Of the tip, up to the fillet."""
        return self.tip_length - fillet_length(self.step_height, self.fillet_radius)

    def mesh(self, scale: float = 1.0) -> Mesh:
        """`scale` multiplies every cell size."""
        scale = positive(scale, "", "scale")
        tip = self.tip_diameter / 2
        radius = self.fillet_radius
        start = self.plain_length
        end = self.tip_length + self.step_length
        with Cad() as cad:
            diameters = (self.tip_diameter, self.step_diameter)
            lengths = (self.tip_length, self.step_length)
            stepped(diameters, lengths, [radius]).face(cad.occ)
            cad.name("punch", "face")
            cad.name("face", "edge", y=0)
            cad.name("tip_side", "edge", x=tip)
            cad.name("fillet", "edge", lambda x, y: abs(np.hypot(x - tip - radius, y - start) - radius) < TOLERANCE)
            cad.name("shoulder", "edge", lambda x, y: (y > start - TOLERANCE) & (y < self.tip_length + TOLERANCE))
            cad.name("step_side", "edge", x=self.step_diameter / 2)
            cad.name("seat", "edge", y=end)
            cad.refine("fillet", scale * min(radius, self.tip_length - start, tip) / 30, growth=0.15 * scale)
            return cad.mesh(scale * self.step_diameter / 12, per_circle=0)
