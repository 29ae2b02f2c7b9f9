"""The half-axle study's `part=joint`: the shaft's splines in those of the half-axle, with the flanks in contact."""

from dataclasses import dataclass
from math import cos, sin
from typing import Any

import numpy as np

import fem
from fem import Floats
from geometries import HalfAxle, Spline, SplinedShaft
from geometries.outline import Spots

FLANKS = "flanks"
STRIPS = 10
_SCALE = 1.7


@dataclass(frozen=True)
class Engaged:
    """The load on the flanks.

    `torque` is that of all the teeth, in N mm. `pressures` are the means over `STRIPS` equal lengths of a flank, from
    the half-axle's open end, in MPa.
    """

    result: fem.Result
    torque: float
    pressures: Floats

    @classmethod
    def of(cls, result: fem.Result, spline: Spline) -> "Engaged":
        flank = result.contact(FLANKS)
        width = spline.length / STRIPS
        # A node's torque is divided between two strips if it lies within a cell of their border.
        torques = np.cross(flank.points, flank.forces)[:, 2]
        z = flank.points[:, 2]
        cell_size = np.sqrt(spline.length * spline.working_height / len(z))
        borders = np.concatenate([[-np.inf], width * np.arange(1, STRIPS), [np.inf]])
        torque_before = torques @ ((borders - z[:, None]) / (2 * cell_size) + 0.5).clip(0, 1)
        pressures = np.diff(torque_before) / (spline.mean_diameter / 2 * spline.working_height * width)
        return cls(result, spline.teeth * float(flank.force.moment[2]), pressures)

    @property
    def sharing(self) -> float:
        """The load-sharing factor K. The pressure at a tooth's very end is singular, so it is the worst strip's."""
        return float(self.pressures.max() / self.pressures.mean())


def _mesh(hub: HalfAxle, shaft: SplinedShaft, scale: float, spots: Spots) -> fem.Mesh:
    """The shaft is turned end for end, and by half a pitch, so that one of its teeth lies in the hub's slot."""
    spline = hub.spline
    half_pitch = hub.spline.pitch_angle / 2
    to_shaft = np.array([[cos(half_pitch), sin(half_pitch), 0], [sin(half_pitch), -cos(half_pitch), 0], [0, 0, -1]])
    shaft_spots = [((np.asarray(points) - [0, 0, spline.length]) @ to_shaft, size) for points, size in spots]
    shaft_mesh = (
        shaft.mesh(scale, shaft_spots)
        .moved(degrees=180, axis="x")
        .moved((0, 0, spline.length), degrees=180 / spline.teeth)
    )
    shaft_mesh = shaft_mesh.renamed(
        driven_flank="shaft_flank",
        held="driven_end",
        root_fillet="shaft_root",
        sector_start="sector_end",
        sector_end="sector_start",
    )
    return fem.join({"half_axle": hub.mesh(scale, spots).renamed(root_fillet="hub_root"), "shaft": shaft_mesh})


def engage(p: Any, hub: HalfAxle, shaft: SplinedShaft, scale: float, spots: Spots = ()) -> fem.Result:
    """Solve the joint for the study's parameters `p`. Contact alone stops the shaft from turning."""
    steel = fem.Elastic(p.young, p.poisson, yield_stress=p.yield_stress)
    pair = fem.Contact("driven_flank", "shaft_flank", friction=p.friction, flush=True, name=FLANKS)
    step = fem.Static(
        fem.Fixed("held"),
        fem.Fixed("driven_end", "z"),
        fem.Cyclic("sector_start", "sector_end", p.teeth),
        fem.Torque("driven_end", p.torque / p.teeth, axis="z", origin=(0, 0, 0)),
        tolerance=1e-6,
    )
    return fem.Model(_mesh(hub, shaft, _SCALE * scale * p.mesh_scale, spots), steel, contacts=[pair]).solve(step)
