"""A preloaded M12 bolt through two plates: VDI 2230's formulas, and a solid bolt."""

from math import pi

import fem
from fem.handbook import bolts
from studies.bolted_joint import study
from studies.sources.bolted_joint import CALCULIX, CITATION

_EXAMPLE = "VDI 2230's example B1, as an open implementation quotes it"


def formulas() -> list[fem.Check]:
    """The compliances of VDI 2230: its first example, and an M12 bolt with two heads through 40 mm."""
    bolt = bolts.bolt_compliance(bolts.bolt_size("M12"), 205e3, 24, 18, "socket", tapped=True)
    plates = bolts.clamped_compliance(210e3, 40, 17, 13.5, 60)
    with_two_heads = (40 + 2 * 12 * bolts.END_LENGTHS["hexagon"]) / (210e3 * pi * 6**2)
    rows = [
        ("minor area of M12", bolts.bolt_size("M12").minor_area, 76.25, "mm^2", "published", _EXAMPLE),
        ("compliance of the bolt", bolt, 2.95e-6, "mm/N", "published", _EXAMPLE),
        ("tangent of the cone", bolts.cone_tangent(42, 21.11, 80), 0.566, "", "published", _EXAMPLE),
        ("two plates: tangent of the cone", bolts.cone_tangent(40, 17, 60), 0.5602, "", "independent", CITATION),
        ("two plates: their compliance", plates, 5.817e-7, "mm/N", "independent", CITATION),
        ("two plates: with the bolt's", plates + with_two_heads, 2.771e-6, "mm/N", "independent", CITATION),
        ("two plates: load factor", bolts.load_factor(with_two_heads, plates), 0.2099, "", "independent", CITATION),
    ]
    return [
        fem.Check(name, computed, reference, 0.002, origin, source, unit=unit, kind="formula")
        for name, computed, reference, unit, origin, source in rows
    ]


def model() -> list[fem.Check]:
    """The axisymmetric joint, as one piece and with contact between the plates, under a load on two rings."""
    return [check for check in study.run().checks if check.source == CALCULIX]
