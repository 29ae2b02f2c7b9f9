"""Half the section of a flat sheet, along x from its middle, with its mid-surface at y = 0.

Its edges are "pole", "edge", "underside" and "top". "span" is the body less the cells near the edge.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from fem import Mesh
from fem.core.errors import require
from fem.mesh.grids import from_grids
from geometries.outline import read_lengths


@dataclass(frozen=True)
class Sheet:
    """`flange` is how far it reaches past `half_width`."""

    half_width: float = 20.0
    thickness: float = 1.0
    flange: float = 0.0

    def __post_init__(self) -> None:
        read_lengths(self, "half_width", "thickness")
        require(
            4 <= self.half_width / self.thickness <= 1000,
            "thickness must be between a thousandth and a quarter of half_width.",
        )

    @property
    def span(self) -> float:
        """The reach of the part that its edge does not disturb."""
        return self.half_width - min(3 * self.thickness + self.flange, self.half_width / 2)

    def mesh(self, size: float, edge_size: float) -> Mesh:
        """Two quadrilaterals through the thickness. They are `size` long, and `edge_size` outside the span."""
        end = self.half_width + self.flange
        tiny = 1e-9 * self.half_width
        inner, outer = (
            np.linspace(a, b, 2 * ceil((b - a) / step) + 1)
            for a, b, step in ((0, self.span, size), (self.span, end, edge_size))
        )
        grid = np.meshgrid([*inner, *outer[1:]], np.linspace(-0.5, 0.5, 5) * self.thickness, indexing="ij")
        mesh = from_grids([np.dstack(grid)], "quad9").named("span", "face", lambda x, y: x < self.span + tiny)
        mesh = mesh.named("pole", "edge", lambda x, y: x < tiny).named("edge", "edge", lambda x, y: x > end - tiny)
        mesh = mesh.named("top", "edge", lambda x, y: y > self.thickness / 2 - tiny)
        return mesh.named("underside", "edge", lambda x, y: y < tiny - self.thickness / 2)
