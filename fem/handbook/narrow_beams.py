"""Lateral buckling of a slender beam of rectangular section, loaded at its centroid."""

from math import pi, sqrt, tanh

from fem.core.errors import choose

__all__ = ["LATERAL_CONSTANTS", "lateral_load", "torsion_constant"]

# On two forks with the load at mid-span, and as a cantilever with the load at its end.
LATERAL_CONSTANTS = {"forks": 16.93, "cantilever": 4.013}


def torsion_constant(width: float, height: float) -> float:
    """Return the torsion constant J of a rectangle, by Saint-Venant's series.

    With a the longer side, b the shorter, and n odd:

        J = a b^3/3 (1 - 192 b/(pi^5 a) sum(tanh(n pi a/(2 b))/n^5))

    Parameters
    ----------
    width, height : float
        The sides, in either order, in mm.

    Returns
    -------
    float
        In mm^4.

    Examples
    --------
    >>> round(torsion_constant(10, 10))
    1406
    """
    short, long = sorted((width, height))
    series = sum(tanh(odd * pi * long / (2 * short)) / odd**5 for odd in range(1, 60, 2))
    return long * short**3 / 3 * (1 - 192 / pi**5 * short / long * series)


def lateral_load(
    supports: str, length: float, thickness: float, height: float, young: float, shear_modulus: float
) -> float:
    """Return the load at which a narrow beam buckles sideways (lateral-torsional buckling).

    With EI for bending across the thickness, GJ for twist, and C from `LATERAL_CONSTANTS`:

        P = C sqrt(EI GJ)/length^2

    Parameters
    ----------
    supports : {"forks", "cantilever"}
        On two forks with the load at mid-span, or a cantilever with the load at its end.
    length : float
        In mm.
    thickness, height : float
        Of the section, in mm. The load acts along the height.
    young, shear_modulus : float
        In MPa.

    Returns
    -------
    float
        In N.
    """
    constant = LATERAL_CONSTANTS[choose("supports", supports, LATERAL_CONSTANTS)]
    bending = young * height * thickness**3 / 12
    twisting = shear_modulus * torsion_constant(thickness, height)
    return constant * sqrt(bending * twisting) / length**2
