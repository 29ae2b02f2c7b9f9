"""The reference values of a bolted joint: an M12 bolt with two heads through two plates of 20 mm."""

from typing import Any

import numpy as np

from fem import Check

CITATION = "VDI 2230 part 1, as open implementations print it"
CALCULIX = "CalculiX 2.20, with CAX8R elements"

JOINT = {
    "hole_diameter": 13.5,
    "bearing_diameter": 17.0,
    "head_height": 8.0,
    "thickness": 20.0,
    "outer_diameter": 60.0,
    "young": 210e3,
    "poisson": 0.3,
}
PRELOAD = 40e3
LOADS = (10e3, 20e3, 30e3)
RINGS = {"inner": (17.0, 20.0), "outer": (40.0, 60.0)}
"""The diameters between which the load pulls."""
GAINS = {"inner": (1260, 2520, 3780), "outer": (54, 232, 714)}
CONTACT_RADII = (19.1, 15.0, 11.6)
"""Under the loads on the outer ring."""


def is_reference(p: Any) -> bool:
    """Whether the parameters are those of the joint that CalculiX solved."""
    is_m12 = p.shape == "plates" and p.size.upper() == "M12" and p.preload == PRELOAD and not p.embedding
    return is_m12 and all(np.isclose(getattr(p, name), value) for name, value in JOINT.items())


def _check(name: str, computed: float, reference: float, unit: str = "", tolerance: float = 0.01) -> Check:
    return Check(name, computed, reference, tolerance, "independent", CALCULIX, unit=unit)


def _within(name: str, computed: float, reference: float, unit: str, tolerance: float) -> Check:
    return Check(name, computed, reference, tolerance, "independent", CALCULIX, unit=unit, absolute=True)


def against_one_piece(total: float, plates: float, factors: dict[str, float]) -> list[Check]:
    """Compare the compliances, in mm/N, and each ring's load factor, with the plates as one piece."""
    return [
        _check("one piece: shortening over force", total, 2.780e-6, "mm/N"),
        _check("one piece: compliance of the plates", plates, 5.74e-7, "mm/N"),
        _check("one piece: the plates' part of the compliance", plates / total, 0.2066),
        _check("one piece: load factor, inner ring", factors["inner"], 0.1257),
        _within("one piece: load factor, outer ring", factors["outer"], 0.0048, "", 0.0005),
    ]


def against_contact(ring: str, shortening: float, gains: list[float], radii: list[float]) -> list[Check]:
    """Compare the bolt's gains in N under `LOADS` on one ring, and the radii of contact before and under them."""
    checks = [
        _check(f"gain under {load / 1000:g} kN, {ring} ring", gain, reference, "N", 0.01 if ring == "inner" else 0.03)
        for load, gain, reference in zip(LOADS, gains, GAINS[ring], strict=True)
    ]
    if ring == "inner":
        checks.insert(0, _check("shortening for the preload", shortening, 0.1112, "mm"))
        checks.insert(1, _within("radius of contact under the preload", radii[0], 24, "mm", 0.5))
    else:
        checks += [
            _within(f"radius of contact under {load / 1000:g} kN, outer ring", radius, reference, "mm", 0.5)
            for load, radius, reference in zip(LOADS, radii[1:], CONTACT_RADII, strict=True)
        ]
    return checks
