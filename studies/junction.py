"""The nozzle junction's model: its supports and loads in both load cases."""

from dataclasses import fields
from typing import Any

import fem
from fem.handbook.vessels import allowable_pressure, opening_factor
from geometries import NozzleVessel


class Junction:
    """The model for the nozzle-vessel study's parameters `p`. It is `bent` if the load that cycles is a moment."""

    def __init__(self, p: Any) -> None:
        self.p = p
        self.bent = p.load_case == "moment"
        self.part = NozzleVessel(*(getattr(p, field.name) for field in fields(NozzleVessel)))
        vessel = p.vessel_diameter, p.vessel_thickness
        self.opening_factor = opening_factor(*vessel, p.nozzle_diameter, p.nozzle_thickness, p.nozzle_length)
        self.allowable = allowable_pressure(*vessel, p.allowable_stress, self.opening_factor)
        self.supports: list[Any] = [fem.Symmetry("y_plane")]
        if self.bent:
            self.supports += [fem.Cylindrical("vessel_end", "tangential", axis="x"), fem.Fixed("anchor", "x")]
        else:
            self.supports += [fem.Symmetry("x_plane"), fem.Fixed("anchor", "z")]

    def model(self, plastic: bool, scale: float = 1.0) -> fem.Model:
        p = self.p
        mesh = self.part.mesh(scale * p.mesh_scale, half=self.bent)
        elastic = fem.Elastic(p.young, p.poisson, yield_stress=p.yield_stress)
        steel = fem.Plastic(p.young, p.poisson, p.yield_stress) if plastic else elastic
        # The moment enters as a linear traction, which a face that yields could not pass on in full.
        laws = {"wall": steel, "nozzle_tip": elastic if self.bent else steel}
        return fem.Model(mesh, laws, solver="direct", mixed=True)

    def pressure(self, value: float) -> list[fem.Pressure]:
        """Return the internal pressure, with the pull of both closed ends."""
        p = self.p
        ends = {
            "vessel_end": p.vessel_thickness / p.vessel_diameter,
            "nozzle_end": p.nozzle_thickness / p.nozzle_diameter,
        }
        pulls = [fem.Pressure(name, -value / ((1 + 2 * ratio) ** 2 - 1)) for name, ratio in ends.items()]
        return [fem.Pressure("inside", value), *pulls]

    def varied(self, value: float) -> list[Any]:
        """Return the load that cycles. The half model carries half the moment."""
        return [fem.Moment("nozzle_end", (0, value / 2, 0))] if self.bent else self.pressure(value)

    def step(self, *loads: Any) -> fem.Static:
        return fem.Static(*self.supports, *loads, tolerance=1e-6)

    def steady(self) -> fem.Static:
        return self.step(*self.pressure(self.p.steady_pressure) if self.bent else ())
