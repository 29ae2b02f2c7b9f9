"""Lateral buckling of a slender beam of rectangular section, loaded at its centroid."""

from math import pi, sqrt, tanh

from fem.core.errors import choose

__all__ = ["LATERAL_CONSTANTS", "lateral_load", "torsion_constant"]

# On two forks with the load at mid-span, and as a cantilever with the load at its end.
LATERAL_CONSTANTS = {"forks": 16.93, "cantilever": 4.013}


def torsion_constant(width: float, height: float) -> float:
    """Saint-Venant's series for a rectangle."""
    short, long = sorted((width, height))
    series = sum(tanh(odd * pi * long / (2 * short)) / odd**5 for odd in range(1, 60, 2))
    return long * short**3 / 3 * (1 - 192 / pi**5 * short / long * series)


def lateral_load(
    supports: str, length: float, thickness: float, height: float, young: float, shear_modulus: float
) -> float:
    """C sqrt(EI GJ)/length^2, for a load along `height`. EI is for bending across the thickness, and GJ for twist."""
    constant = LATERAL_CONSTANTS[choose("supports", supports, LATERAL_CONSTANTS)]
    bending = young * height * thickness**3 / 12
    twisting = shear_modulus * torsion_constant(thickness, height)
    return constant * sqrt(bending * twisting) / length**2
