"""The hand calculation of a keyed gear shaft, and the figures that its source prints."""

from math import hypot, isclose, pi, sqrt
from typing import NamedTuple

from scipy.optimize import brentq

from fem import Check
from fem.handbook.shafts import combined_safety, fatigue_safety, size_factor

CITATION = "A worked example in Russian-language course notes on shafts and axles."
SOURCE = "the course notes"


class Seat(NamedTuple):
    """All that the hand check of the gear's seat depends on. The defaults are the published ones."""

    radial_force: float = 1200.0
    tangential_force: float = 3400.0
    axial_force: float = 400.0
    pitch_diameter: float = 235.0
    bearing_span: float = 130.0
    seat_diameter: float = 50.0
    fatigue_limit: float = 275.0
    shear_fatigue_limit: float = 165.0
    notch_factor: float = 1.6
    shear_notch_factor: float = 1.5
    size_factor: float = 0.82
    shear_size_factor: float = 0.70
    surface_factor: float = 0.95
    psi: float = 0.2
    shear_psi: float = 0.1

    @property
    def torque(self) -> float:
        return self.tangential_force * self.pitch_diameter / 2

    @property
    def couple(self) -> float:
        """The moment of the axial force about the shaft's axis."""
        return self.axial_force * self.pitch_diameter / 2

    def torsion_safety(self, diameter: float, notch_factor: float) -> float:
        amplitude = 8 * self.torque / (pi * diameter**3)
        factor = notch_factor / (self.shear_size_factor * self.surface_factor)
        return fatigue_safety(self.shear_fatigue_limit, amplitude, amplitude, factor=factor, psi=self.shear_psi)

    def figures(self) -> dict[str, float]:
        """Return the hand check, by the names in `PRINTED`. It ignores the keyseat's area, and bending has no mean."""
        modulus = pi * self.seat_diameter**3 / 32
        axial = abs(self.axial_force) / (pi * self.seat_diameter**2 / 4)
        radial = abs(self.radial_force) * self.bearing_span / 4 + abs(self.couple) / 2
        tangential = self.tangential_force * self.bearing_span / 4
        moment = hypot(radial, tangential)
        equivalent = sqrt(moment**2 + 0.75 * self.torque**2)
        factor = self.notch_factor / (self.size_factor * self.surface_factor)
        bending = fatigue_safety(self.fatigue_limit, moment / modulus, 0.0, factor=factor, psi=self.psi)
        torsion = self.torsion_safety(self.seat_diameter, self.shear_notch_factor)
        return {
            "torque": self.torque,
            "radial_moment": radial,
            "tangential_moment": tangential,
            "equivalent_moment": equivalent,
            "equivalent_stress": equivalent / modulus + axial,
            "bending_amplitude": moment / modulus,
            "shear_amplitude": self.torque / (4 * modulus),
            "bending_safety": bending,
            "torsion_safety": torsion,
            "combined_safety": combined_safety(bending, torsion),
        }

    def required_diameter(self, safety: float, *, follow: tuple[bool, bool], alloy: bool = False) -> float:
        """Return the diameter at which the seat has this safety. `follow` says which size factors follow a table."""

        def excess(diameter: float) -> float:
            tabled = (size_factor(load, min(diameter, 120), alloy=alloy) for load in ("bending", "torsion"))
            fixed = self.size_factor, self.shear_size_factor
            normal, shear = (
                new if is_tabled else old for new, old, is_tabled in zip(tabled, fixed, follow, strict=True)
            )
            trial = self._replace(seat_diameter=diameter, size_factor=normal, shear_size_factor=shear)
            return trial.figures()["combined_safety"] - safety

        return float(brentq(excess, 1e-3, 1e5))


# For each figure: its unit and its printed value.
PRINTED = {
    "torque": ("N*mm", 400e3),
    "radial_moment": ("N*mm", 62.5e3),
    "tangential_moment": ("N*mm", 111e3),
    "equivalent_moment": ("N*mm", 369e3),
    "equivalent_stress": ("MPa", 30.0),
    "bending_amplitude": ("MPa", 10.4),
    "shear_amplitude": ("MPa", 8.2),
    "bending_safety": ("", 12.9),
    "torsion_safety": ("", 8.5),
    "combined_safety": ("", 7.1),
}


def against_print(seat: Seat) -> list[Check]:
    """Check the formulas against the printed figures, if this is the published case."""
    if not all(map(isclose, seat, Seat())):
        return []
    computed = seat.figures()
    return [
        Check(f"{name} by formula", computed[name], printed, 0.02, "published", SOURCE, unit=unit, kind="formula")
        for name, (unit, printed) in PRINTED.items()
    ]
