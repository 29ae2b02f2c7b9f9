"""One end of a solid shaft: external splines with a cutter's run-out, a body, a neck, and the body again.

It lies along z from its splined end at z = 0. The mesh is the sector of one gap, between "sector_start" and
"sector_end". Its other faces are "driven_flank", "trailing_flank", "root_fillet", "run_out", "run_out_fillet",
"shoulder_fillet" (unless the body is as thick as the teeth), "neck", "neck_fillet" and "held", the far end.
"""

from dataclasses import dataclass, field
from itertools import accumulate
from math import pi, sqrt
from typing import Any

import numpy as np

from fem import Cad, Mesh
from fem.core.errors import require
from geometries.outline import (
    TOLERANCE,
    Spots,
    fillet_length,
    name_cylinder,
    name_fillet,
    read_lengths,
    refine_spots,
    stepped,
)
from geometries.spline import Gap, Spline


@dataclass(frozen=True)
class SplinedShaft:
    """The gaps run out along the arc of a disc cutter. `neck_length` is the plain length between the neck's fillets."""

    spline: Spline = field(default_factory=Spline)
    cutter_diameter: float = 50.0
    shoulder_fillet: float = 3.0
    body_diameter: float = 48.0
    body_length: float = 20.0
    neck_diameter: float = 35.0
    neck_length: float = 70.0
    neck_fillet: float = 3.0

    def __post_init__(self) -> None:
        read_lengths(self, *list(vars(self))[1:])
        require(
            self.neck_diameter <= 0.995 * self.body_diameter,
            f"neck_diameter {self.neck_diameter:g} must be less than body_diameter {self.body_diameter:g}. Change one "
            "of them.",
        )
        least = 2.2 * (max(corner[0][0] for corner in Gap(self.spline, hub=False).outline().corners) - self._root)
        require(
            self.cutter_diameter > least,
            f"cutter_diameter is too small for these teeth: make it more than {least:.3g}.",
        )
        stepped(*self._sections())

    @property
    def _root(self) -> float:
        return self.spline.root_diameter(hub=False) / 2

    def _run_out(self, diameter: float) -> float:
        """How far past the spline the cutter still reaches inside `diameter`."""
        foot = Gap(self.spline, hub=False).foot
        axis = self._root + self.cutter_diameter / 2
        rim = sqrt(diameter**2 / 4 - foot[1] ** 2)
        return sqrt(
            max(
                (axis - foot[0]) ** 2 - max(axis - rim, 0) ** 2,
                (axis - self._root) ** 2 - max(axis - diameter / 2, 0) ** 2,
            )
        )

    def _sections(self) -> tuple[list[float], list[float], list[float]]:
        """The diameters, lengths and fillets before the teeth are cut. The shoulder stands clear of the cutter."""
        tips = self.spline.major_diameter
        body = self.body_diameter
        reach = fillet_length(abs(body - tips) / 2, self.shoulder_fillet)
        splined = self.spline.length + max(self._run_out(tips) + reach, self._run_out(max(body, tips))) + tips / 20
        neck = self.neck_length + 2 * fillet_length((body - self.neck_diameter) / 2, self.neck_fillet)
        diameters = [body, self.neck_diameter, body]
        fillets = [self.neck_fillet] * 2
        if abs(body - tips) < TOLERANCE:
            return diameters, [splined + self.body_length, neck, self.body_length], fillets
        return [tips, *diameters], [splined, self.body_length, neck, self.body_length], [self.shoulder_fillet, *fillets]

    @property
    def length(self) -> float:
        return sum(self._sections()[1])

    @property
    def neck_middle(self) -> float:
        return self.length - self.body_length - self._sections()[1][-2] / 2

    def mesh(self, scale: float = 1.0, spots: Spots = ()) -> Mesh:
        """`scale` multiplies every cell size. Each of `spots` is some points, and the cell size wanted round them."""
        spline = self.spline
        gap = Gap(self.spline, hub=False)
        (diameters, lengths, fillets) = self._sections()
        ends = list(accumulate(lengths))
        tips = spline.major_diameter
        axis = self._root + self.cutter_diameter / 2
        neck = self.neck_middle - self.neck_length / 2, self.neck_middle + self.neck_length / 2
        with Cad() as cad:
            profile = [(2, gap.outline().face(cad.occ, lambda x, y: (x, y, spline.length)))]
            swept = cad.occ.extrude(profile, 0, 0, -spline.length - 1) + cad.occ.revolve(
                profile, axis, 0, spline.length, 0, 1, 0, pi / 2
            )
            blank = stepped(diameters, lengths, fillets).turned(cad.occ, spline.pitch_angle)
            cad.occ.cut(blank, [entity for entity in swept if entity[0] == 3])
            cad.name("shaft", "volume")
            cad.name("held", "face", z=ends[-1])
            gap.name_regions(cad, spline.length + TOLERANCE)
            last = spline.length + self._run_out(tips) + tips / 40
            cad.name("run_out", "face", lambda x, y, z: (z > spline.length - TOLERANCE) & (z < last))

            def on_swept_fillet(x: Any, y: Any, z: Any) -> Any:
                unrolled = axis - np.hypot(axis - x, z - spline.length)
                return (
                    abs(np.hypot(unrolled - gap.centre[0], abs(y) - gap.centre[1]) - spline.root_radius)
                    < 0.02 * spline.root_radius
                )

            cad.name("run_out_fillet", "face", on_swept_fillet)
            name_cylinder(cad, "neck", self.neck_diameter, *neck)
            name_fillet(
                cad, "neck_fillet", [(self.neck_diameter / 2 + self.neck_fillet, z) for z in neck], self.neck_fillet
            )
            size = self.body_diameter / 16
            if len(diameters) == 4:
                reach = fillet_length(abs(self.body_diameter - tips) / 2, self.shoulder_fillet) * np.sign(
                    tips - self.body_diameter
                )
                centre = min(tips, self.body_diameter) / 2 + self.shoulder_fillet, ends[0] + reach
                name_fillet(cad, "shoulder_fillet", [centre], self.shoulder_fillet)
                cad.refine("shoulder_fillet", scale * min(self.shoulder_fillet / 3, size))
            gap.refine(cad, scale)
            cad.refine("run_out_fillet", scale * max(0.5 * spline.root_radius, spline.length / 600), growth=0.5)
            cad.refine("neck_fillet", scale * min(self.neck_fillet / 6, size), growth=0.3)
            cad.refine("neck", scale * min(self.neck_diameter / 16, size))
            refine_spots(cad, spots)
            return cad.mesh(scale * size, per_circle=8)
