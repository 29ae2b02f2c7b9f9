"""The stiffness of rubber from its Shore A hardness."""

from fem.core.errors import require
from fem.core.units import Value, number

_SOFTEST = 20
_HARDEST = 90
_TOLERANCE = 5  # points, as compounds are usually specified


def _young(hardness: float) -> float:
    """In MPa. A. N. Gent, "On the relation between indentation hardness and Young's modulus", 1958."""
    return 0.0981 * (56 + 7.62336 * hardness) / (0.137505 * (254 - 2.54 * hardness))


def shear_modulus_of(shore_a: Value) -> tuple[float, str]:
    """Return the shear modulus in MPa, and a note that says how rough it is."""
    hardness = number(shore_a, "", "shore_a")
    require(
        _SOFTEST <= hardness <= _HARDEST,
        f"shore_a must lie between {_SOFTEST} and {_HARDEST}, not at {hardness:g}: outside that the hardness says "
        "little of the modulus. Give the law's constants.",
    )
    young = _young(hardness)
    softer = 1 - _young(hardness - _TOLERANCE) / young
    harder = _young(hardness + _TOLERANCE) / young - 1
    return young / 3, (
        f"A hardness of {hardness:g} Shore A gives a shear modulus of {young / 3:.3g} MPa by Gent's relation (1958). "
        f"The usual tolerance of {_TOLERANCE} points alone makes that {softer:.0%} less or {harder:.0%} more, and a "
        "filled rubber softens at large strain. Forces and stresses scatter as much: for better, fit a law to tests."
    )
