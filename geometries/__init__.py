"""Parametric parts. Each has a `mesh()` that gives a `fem.Mesh` with named regions."""

from geometries.ball_race import BallRace
from geometries.bolt_and_nut import BoltAndNut
from geometries.half_axle import HalfAxle
from geometries.keyseat import Groove, Keyseat
from geometries.mill_housing import MillHousing
from geometries.nozzle_vessel import NozzleVessel
from geometries.sheet import Sheet
from geometries.spline import Spline
from geometries.splined_shaft import SplinedShaft
from geometries.stepped_punch import SteppedPunch
from geometries.stepped_shaft import SteppedShaft

__all__ = [
    "BallRace",
    "BoltAndNut",
    "Groove",
    "HalfAxle",
    "Keyseat",
    "MillHousing",
    "NozzleVessel",
    "Sheet",
    "Spline",
    "SplinedShaft",
    "SteppedPunch",
    "SteppedShaft",
]
