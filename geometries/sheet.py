"""Half the section of a flat sheet."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from fem import Mesh, from_grids, require
from geometries.dimensions import read_lengths


@dataclass(frozen=True)
class Sheet:
    """Half the section of a flat sheet, for forming in plane strain or in axisymmetry.

    It lies along x from its middle, with its mid-surface at y = 0. Its edges are "pole" (x = 0), "edge", "underside"
    and "top". The region "span" holds the cells up to x = `span`.

    Parameters
    ----------
    half_width : float or str, default 20
        Half the width of the die's opening, or its radius, in mm.
    thickness : float or str, default 1
        In mm; from a thousandth to a quarter of `half_width`.
    flange : float, default 0
        How far the sheet reaches past `half_width`, in mm.

    Examples
    --------
    >>> from geometries import Sheet
    >>> Sheet(half_width=20, thickness=1).mesh(size=1, edge_size=0.5)
    Mesh(235 nodes, 46 quad9; regions: span, pole, edge, top, underside)
    """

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
        """The x up to which the clamped edge does not disturb the sheet, in mm."""
        return self.half_width - min(3 * self.thickness + self.flange, self.half_width / 2)

    def mesh(self, size: float, edge_size: float) -> Mesh:
        """Mesh it with two 9-node quadrilaterals through the thickness.

        Parameters
        ----------
        size : float
            The greatest length of a cell within the span, in mm.
        edge_size : float
            The greatest length of a cell outside the span, in mm.

        Returns
        -------
        Mesh
            In the x-y plane.
        """
        end = self.half_width + self.flange
        tolerance = 1e-9 * self.half_width
        inner = np.linspace(0, self.span, 2 * ceil(self.span / size) + 1)
        outer = np.linspace(self.span, end, 2 * ceil((end - self.span) / edge_size) + 1)
        grid = np.meshgrid([*inner, *outer[1:]], np.linspace(-0.5, 0.5, 5) * self.thickness, indexing="ij")
        mesh = from_grids([np.dstack(grid)], "quad9").named("span", "face", lambda x, y: x < self.span + tolerance)
        mesh = mesh.named("pole", "edge", lambda x, y: x < tolerance).named(
            "edge", "edge", lambda x, y: x > end - tolerance
        )
        mesh = mesh.named("top", "edge", lambda x, y: y > self.thickness / 2 - tolerance)
        return mesh.named("underside", "edge", lambda x, y: y < tolerance - self.thickness / 2)
