"""A material, a load and an element for partfem. Importing the classes is all that makes them types of a job."""

from .hertz_pressure import HertzPressure
from .incompatible_quad import IncompatibleQuad
from .ramberg_osgood import RambergOsgood

__all__ = ["HertzPressure", "IncompatibleQuad", "RambergOsgood"]
