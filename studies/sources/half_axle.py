"""The hand calculation of the locomotive's half-axle and shaft, and the figures that its source prints."""

from typing import NamedTuple

from fem import Check
from fem.handbook.splines import ToothStresses, tooth_stresses
from fem.handbook.torsion import shear_stress, twist_rate

CITATION = (
    'S. Savov, "Theoretical research of the deformation-stress condition of the most loaded details of the power '
    'transmission mechanism of a mine electrical locomotive of the type 3300-2A", '
    "University of Mining and Geology, Sofia."
)
SOURCE = "Savov"

# Published: a quarter of the tractive force, 8093.25 N, on a wheel of 430 mm; and the strengths of steel 40Kh.
TORQUE = 8093.25 / 4 * 430 / 2
YIELD_STRESS = 690.0
SHEAR_YIELD = 420.0
SHEAR_FATIGUE_LIMIT = 240.0
TENSILE_STRENGTH = 900.0
FATIGUE_LIMIT = 400.0
# Inferred: the source omits these, and they reproduce its tables.
SHEAR_MODULUS = 80_000.0
SIZE_FACTOR = {"half-axle": 0.70, "shaft": 0.73, "joint": 0.70}
FATIGUE_FACTOR = {"half-axle": 1.77, "shaft": 1.68, "joint": 1.77}
LOAD_SHARING = 1.2


class Section(NamedTuple):
    """All that the hand check of a round section depends on."""

    torque: float
    diameter: float
    bore: float
    shear_modulus: float
    static_strength: float
    fatigue_strength: float

    def figures(self) -> dict[str, float]:
        shear = shear_stress(self.torque, self.diameter, self.bore)
        return {
            "shear": shear,
            "twist": twist_rate(self.torque, self.shear_modulus, self.diameter, self.bore),
            "static safety": self.static_strength / shear,
            "fatigue safety": self.fatigue_strength / shear,
        }


class Teeth(NamedTuple):
    """All that the hand check of a spline depends on. `length` is the loaded length over the load-sharing factor."""

    torque: float
    teeth: int
    mean_diameter: float
    height: float
    length: float
    shaft_width: float
    hub_width: float

    def stresses(self, width: float) -> ToothStresses:
        sizes = {"mean_diameter": self.mean_diameter, "height": self.height, "length": self.length}
        return tooth_stresses(self.torque, teeth=self.teeth, width=width, **sizes)

    def figures(self) -> dict[str, float]:
        shaft = self.stresses(self.shaft_width)
        hub = self.stresses(self.hub_width)
        return {
            "crushing": shaft.crushing,
            "shear, shaft": shaft.shear,
            "shear, hub": hub.shear,
            "bending": shaft.bending,
        }


def _section(part: str, diameter: float, bore: float = 0.0) -> Section:
    return Section(
        TORQUE,
        diameter,
        bore,
        SHEAR_MODULUS,
        SIZE_FACTOR[part] * SHEAR_YIELD,
        SHEAR_FATIGUE_LIMIT / FATIGUE_FACTOR[part],
    )


CASES: dict[str, Section | Teeth] = {
    "groove": _section("half-axle", 51, 44),
    "neck 35": _section("shaft", 35),
    "neck 40": _section("shaft", 40),
    "end spline, 8 teeth": Teeth(TORQUE, 8, 38, 1.2, 32.5, 7, 9),
    "end spline, 14 teeth": Teeth(TORQUE, 14, 38, 2, 32.5, 4.5, 5),
    "middle spline, 8 teeth": Teeth(2 * TORQUE, 8, 39, 2.2, 36, 7, 7),
    "middle spline, 14 teeth": Teeth(2 * TORQUE, 14, 40, 2, 36, 5, 5),
}
PRINTED = {
    "groove": {"shear": 37.476, "twist": 1.053, "static safety": 7.8, "fatigue safety": 3.62},
    "neck 35": {"shear": 51.71, "twist": 2.12, "static safety": 5.93, "fatigue safety": 2.76},
    "neck 40": {"shear": 34.642, "twist": 1.24, "static safety": 8.8, "fatigue safety": 4.13},
    "end spline, 8 teeth": {"crushing": 73.4, "shear, shaft": 12.583, "shear, hub": 9.7863},
    "end spline, 14 teeth": {"crushing": 25.165, "shear, shaft": 11.185, "shear, hub": 10.066},
    "middle spline, 8 teeth": {"crushing": 70.432, "shear, shaft": 22.136, "bending": 41.742},
    "middle spline, 14 teeth": {"crushing": 43.165, "shear, shaft": 17.266, "bending": 41.438},
}
# The source's own finite-element results, on solids that it does not fully describe.
THEIR_MODEL = {
    "groove": {"section_shear": 39.46, "section_von_mises": 72.88},
    "neck 35": {"section_shear": 52.83, "section_von_mises": 54.33},
    "neck 40": {"section_shear": 35.48, "section_von_mises": 46.15},
    "end spline, 8 teeth": {"flank_pressure": 71.58},
    "end spline, 14 teeth": {"flank_pressure": 22.74},
}
# Independent: converged results of another program, by (body diameter, neck diameter, fillet radius).
FILLET_FACTORS: dict[tuple[float, float, float], float] = {(48, 35, 3): 1.411, (48, 40, 3): 1.405}


def published_case(inputs: tuple[float, ...]) -> str | None:
    """Return the name of the published case whose leading inputs these are, if any."""
    for name, case in CASES.items():
        if all(abs(value - published) <= 1e-4 * published for value, published in zip(inputs, case, strict=False)):
            return name
    return None


def _inferred_inputs(name: str, figure: str) -> str:
    """Name the inputs of a printed figure that the source omits, and that were chosen to reproduce its tables."""
    if "spline" in name:
        return "the loaded length over K"
    inputs = ["the tube's diameters"] if name == "groove" else []
    factors = {"twist": "G", "static safety": "the size factor", "fatigue safety": "the fatigue factor"}
    if figure in factors:
        inputs.append(factors[figure])
    return " and ".join(inputs)


def against_print(name: str) -> list[Check]:
    """Check the formulas against the printed figures of a published case. Those with inferred inputs are fits."""
    computed = CASES[name].figures()
    checks = []
    for figure, printed in PRINTED[name].items():
        unit = {"twist": "deg/m", "static safety": "", "fatigue safety": ""}.get(figure, "MPa")
        tolerance = 0.003 if unit else 0.01
        inferred = _inferred_inputs(name, figure)
        note = f"Inferred from the same tables: {inferred}" if inferred else ""
        kind = "fit" if inferred else "formula"
        checks.append(
            Check(
                f"{name}: {figure} by formula",
                computed[figure],
                printed,
                tolerance,
                "published",
                SOURCE,
                unit=unit,
                note=note,
                kind=kind,
            )
        )
    return checks


def against_their_model(name: str, computed: dict[str, float]) -> list[Check]:
    """Set this model's values beside those of the source's model, as context with no tolerance."""
    checks = []
    for quantity, printed in THEIR_MODEL.get(name, {}).items():
        least = 3**0.5 * THEIR_MODEL[name].get("section_shear", 0)
        note = "The source does not fully describe its solid"
        if quantity == "section_von_mises" and printed < least:
            note = f"A misprint: von Mises stress is at least sqrt(3) times the shear, so {least:.1f} by its own figure"
        elif quantity == "flank_pressure":
            note = "Ours is the mean of an even load"
        checks.append(
            Check(
                quantity,
                computed[quantity],
                printed,
                None,
                "published",
                f"{SOURCE}'s finite-element model",
                unit="MPa",
                note=note,
            )
        )
    return checks
