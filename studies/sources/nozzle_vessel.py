"""The nozzle junction's reference figures."""

from typing import Any

from fem import Check

CITATION = '"Elastic shakedown of elements of equipment working under pressure", Vestnik Mashinostroeniya, 2017, no. 2.'
INDEPENDENT = "another finite-element program, on quartic tetrahedra"
# By the nozzle's bore and wall: the peak von Mises stress for unit pressure, first yield at 220 MPa, and [p].
TABLE = {(160, 6): (152.6, 1.442, 2.40), (320, 10): (189.2, 1.163, 1.97), (800, 16): (408.7, 0.538, 1.47)}
_TABULATED = {
    "vessel_diameter": 1600,
    "vessel_thickness": 16,
    "weld_radius": 10,
    "half_length": 1600,
    "nozzle_length": 400,
    "poisson": 0.3,
    "load_case": "pressure",
}


def against_table(p: Any, first_yield: float, allowable: float) -> list[Check]:
    """Return the checks if the junction is one of the table's. First yield scales with the yield stress."""
    row = TABLE.get((p.nozzle_diameter, p.nozzle_thickness))
    if row is None or any(getattr(p, name) != value for name, value in _TABULATED.items()):
        return []
    expected = row[1] * p.yield_stress / 220, row[2] * p.allowable_stress / 147
    return [
        Check("first_yield_pressure", first_yield, expected[0], 0.03, "independent", INDEPENDENT, unit="MPa"),
        Check(
            "allowable_pressure",
            allowable,
            expected[1],
            0.005,
            "exact",
            "GOST 34233.3, to three digits",
            unit="MPa",
            kind="formula",
        ),
    ]
