"""Typical constants of common materials at room temperature. For a design, use your own certificate's."""

from fem.core.errors import choose
from fem.materials.elastic import Elastic

# Young's modulus and yield stress in MPa, Poisson's ratio, density in kg/m^3, and expansion in 1/K.
_TABLE = {
    "steel": (210_000, None, 0.3, 7850, 12e-6),
    "S235": (210_000, 235, 0.3, 7850, 12e-6),
    "S355": (210_000, 355, 0.3, 7850, 12e-6),
    "42CrMo4": (210_000, 650, 0.3, 7850, 12e-6),
    "304": (200_000, 210, 0.3, 7900, 16e-6),
    "GJS-500-7": (169_000, 320, 0.275, 7100, 12.5e-6),
    "aluminium": (70_000, None, 0.33, 2700, 23e-6),
    "6061-T6": (69_000, 240, 0.33, 2700, 23.6e-6),
    "Ti-6Al-4V": (114_000, 830, 0.34, 4430, 8.6e-6),
}


def common_constants(name: str) -> dict[str, float]:
    names = {known.lower(): known for known in _TABLE}
    young, strength, poisson, density, expansion = _TABLE[
        choose("material", names.get(str(name).lower(), name), _TABLE)
    ]
    return {"young": young, "poisson": poisson, "density": density / 1e12, "expansion": expansion} | (
        {"yield_stress": strength} if strength else {}
    )


def material(name: str) -> Elastic:
    """A common material by its name, in any letter case, such as "S355" or "6061-T6"."""
    return Elastic(**common_constants(name))
