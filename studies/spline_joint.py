"""The half-axle study's `part=joint`: the shaft's splines in those of the half-axle, with the flanks in contact."""

from dataclasses import dataclass
from math import cos, sin
from typing import Any

import numpy as np

import fem
from fem import Floats
from geometries import HalfAxle, SplinedShaft
from geometries.outline import Spots

FLANKS = "flanks"
STRIPS = 10
_SCALE = 1.7


@dataclass(frozen=True)
class Engaged:
    """`pressures` are the means over `STRIPS` equal lengths of the flank, from the half-axle's open end."""

    result: fem.Result
    torque: float
    pressures: Floats

    @property
    def sharing(self) -> float:
        """The pressure at a tooth's very end has no limit, so the factor is that of the worst strip."""
        return float(self.pressures.max() / self.pressures.mean())


def _mesh(hub: HalfAxle, shaft: SplinedShaft, scale: float, spots: Spots) -> fem.Mesh:
    """The shaft is turned end for end, and by half a pitch, so that one of its teeth lies in the hub's slot."""
    spline = hub.spline
    half = hub.spline.pitch_angle / 2
    back = np.array([[cos(half), sin(half), 0], [sin(half), -cos(half), 0], [0, 0, -1]])
    in_shaft = [((np.asarray(points) - [0, 0, spline.length]) @ back, size) for points, size in spots]
    inner = (
        shaft.mesh(scale, in_shaft)
        .moved(degrees=180, axis="x")
        .moved((0, 0, spline.length), degrees=180 / spline.teeth)
    )
    inner = inner.renamed(
        driven_flank="shaft_flank",
        held="driven_end",
        root_fillet="shaft_root",
        sector_start="sector_end",
        sector_end="sector_start",
    )
    return fem.join({"half_axle": hub.mesh(scale, spots).renamed(root_fillet="hub_root"), "shaft": inner})


def engage(p: Any, hub: HalfAxle, shaft: SplinedShaft, scale: float, spots: Spots = ()) -> Engaged:
    """`p` holds the study's parameters. Contact alone stops the shaft from turning."""
    spline = hub.spline
    steel = fem.Elastic(p.young, p.poisson, yield_stress=p.yield_stress)
    pair = fem.Contact("driven_flank", "shaft_flank", friction=p.friction, flush=True, name=FLANKS)
    step = fem.Static(
        fem.Fixed("held"),
        fem.Fixed("driven_end", "z"),
        fem.Cyclic("sector_start", "sector_end", p.teeth),
        fem.Torque("driven_end", p.torque / p.teeth, axis="z", origin=(0, 0, 0)),
        tolerance=1e-6,
    )
    result = fem.Model(_mesh(hub, shaft, _SCALE * scale * p.mesh_scale, spots), steel, contacts=[pair]).solve(step)
    flank = result.contact(pair)
    width = spline.length / STRIPS
    # Each node's torque is shared between the two strips that it borders on, if it lies within a cell of their border.
    torques = np.cross(flank.points, flank.forces)[:, 2]
    z = flank.points[:, 2]
    cell = np.sqrt(spline.length * spline.working_height / len(z))
    borders = np.concatenate([[-np.inf], width * np.arange(1, STRIPS), [np.inf]])
    below = torques @ ((borders - z[:, None]) / (2 * cell) + 0.5).clip(0, 1)
    pressures = np.diff(below) / (spline.mean_diameter / 2 * spline.working_height * width)
    return Engaged(result, p.teeth * float(flank.force.moment[2]), pressures)
