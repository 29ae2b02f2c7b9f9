"""Where a bolt lies in a model, and what follows from that: its size and its preload."""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.handbook.bolts import SIZES, BoltSize, bolt_size, torque_per_force
from fem.mesh.revolved import Axis
from fem.structure.bolts import Bolt


@dataclass(frozen=True)
class End:
    """One end of a bolt's free length.

    `kind` is "head", "nut", "tapped", "mirror" for a plane of symmetry across the shank, or "held" for any other end
    that is bonded or supported. Where it bears on a seat, `bearing` and `hole` are that ring's diameters in mm.
    """

    kind: str
    station: float
    bearing: float | None = None
    hole: float | None = None


@dataclass(frozen=True)
class Grip:
    """A bolt's free length, from its `lower` end to its `upper` one along the `axis`.

    The mesh holds a `fraction` of its circumference, round the direction `bisector`, which is zero for a whole solid.
    `diameter` is the shank's, and
    `compliance` that of the whole bolt by VDI 2230, in mm/N. `notes` say what was found and assumed.
    """

    axis: Axis
    lower: End
    upper: End
    diameter: float
    size: BoltSize | None
    fraction: float
    bisector: Floats
    compliance: float
    notes: tuple[str, ...]

    @property
    def ends(self) -> tuple[End, End]:
        return self.lower, self.upper

    @property
    def length(self) -> float:
        """As far as the mesh holds it, in mm."""
        return self.upper.station - self.lower.station

    @property
    def halves(self) -> int:
        """2 if the mesh holds half of the length, and otherwise 1."""
        return 2 if any(end.kind == "mirror" for end in self.ends) else 1

    @property
    def seat(self) -> End | None:
        """The end with the smallest bearing ring, if either has one."""
        seats = [end for end in self.ends if end.bearing and end.hole]
        return min(seats, key=lambda end: (end.bearing or 0) ** 2 - (end.hole or 0) ** 2, default=None)

    def of_whole_bolt(self, force: Floats, moment: Floats) -> tuple[Floats, Floats]:
        """The resultant about a point of the axis, with that on the images of a sector."""
        direction = self.axis.direction
        if self.fraction == 1 and not self.bisector.any():
            return force, moment
        whole_force = (force @ direction) * direction
        whole_moment = np.zeros(3)
        if self.fraction == 0.5:
            normal = self.bisector  # of the plane of symmetry
            whole_force = force - (force @ normal) * normal
            whole_moment = (moment @ normal) * normal
        return whole_force / self.fraction, whole_moment / self.fraction


def size_of_shank(diameter: float) -> BoltSize | None:
    """The coarse thread whose nominal diameter is this one, to 2 %."""
    nearest = min(SIZES, key=lambda nominal: abs(nominal - diameter))
    return bolt_size(f"M{nearest:g}") if abs(nearest - diameter) <= 0.02 * nearest else None


def preload_of(bolt: Bolt, grip: Grip) -> tuple[float, list[str]]:
    """The preload in N, and a note on how a torque gave it."""
    if bolt.torque is None:
        assert bolt.preload
        return bolt.preload, []
    size = grip.size
    require(size, f"A torque needs the thread of the bolt {bolt.name!r}. Give its size, such as 'M10'.")
    assert size
    seat = grip.seat or End("head", 0.0, bolt.bearing_diameter or size.hexagon_bearing, size.hole)
    assert seat.bearing and seat.hole
    preload = bolt.torque / torque_per_force(size, seat.bearing, seat.hole, bolt.thread_friction, bolt.head_friction)
    return preload, [
        f"A torque of {bolt.torque / 1000:.4g} N m gives the bolt {bolt.name!r} a preload of {preload:.5g} N, with a "
        f"friction of {bolt.thread_friction:g} in the thread and {bolt.head_friction:g} on a ring from "
        f"{seat.hole:.4g} to {seat.bearing:.4g} mm. The shank's torsion is not modelled."
    ]
