"""A bolt and nut: how much of the load does the first turn carry, and how much does adhesive relieve it?

    partfem run threaded-joint
    partfem run threaded-joint --set adhesive=true --set friction=0.2 --set fit=mean

      axis | bolt  >< nut |
           |       ><_____|  <- held, outside the hole
           |       >
           v  load

The model is axisymmetric, so it leaves out the helix. The loaded flanks are in contact, and any adhesive is bonded to
both parts. By hand, Birger's solution gives the load on a length z from the nut's free face as sinh(m z)/sinh(m H).
"""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

import fem
from fem import Check, Parameter, Quantity, require
from fem.handbook.threads import Diameters, basic_diameters, fitted_diameters
from geometries import BoltAndNut
from studies.hot_spot import mesh_convergence
from studies.reports.threaded_joint import outcome
from studies.sources import threaded_joint as source

__all__ = ["study"]

_COARSER = 1.6

PARAMETERS = (
    Parameter("diameter", 10.0, "mm", "nominal"),
    Parameter("pitch", 1.25, "mm", "of the thread"),
    Parameter("turns", 6, "", "whole teeth in the nut"),
    Parameter("nut_diameter", None, "mm", "across the flats; 1.7 diameters if derived"),
    Parameter("hole_diameter", None, "mm", "in the part that the nut bears on; 1.1 diameters if derived"),
    Parameter("fit", "max", "", "the clearance of 6H/6g, or none", choices=("max", "mean", "basic")),
    *(Parameter(name, None, "mm", "from the fit, if derived") for name in Diameters._fields),
    Parameter("friction", 0.0, "", "on the flanks", signed=True),
    Parameter("adhesive", False, "", "whether cured adhesive fills the clearance"),
    Parameter("load", 10_000.0, "N", "on the bolt"),
    *(
        Parameter(f"{body}_{name}", source.JOINT[f"{body}_{name}"], unit, f"{meaning} of the {body}", signed=not unit)
        for body in ("bolt", "nut", "adhesive")
        for name, unit, meaning in (("young", "MPa", "Young's modulus"), ("poisson", "", "Poisson's ratio"))
    ),
    Parameter("mesh_scale", 1.0, "", "multiplies every cell size"),
)


@dataclass(frozen=True)
class _Solved:
    result: fem.Result
    shares: list[float]
    adhesive: float
    factors: list[float]


def _solve(p: Any, part: BoltAndNut, adhesive: bool, scale: float) -> _Solved:
    turns = range(1, p.turns + 1)
    flanks = [
        fem.Contact(f"nut_flank_{turn}", f"bolt_flank_{turn}", friction=p.friction, name=f"turn {turn}")
        for turn in turns
    ]
    bonds = [fem.Tie(f"on_{body}", f"{body}_thread", within=1e-3 * p.pitch) for body in ("nut", "bolt") if adhesive]
    bodies = ("bolt", "nut", "adhesive")[: 2 + adhesive]
    laws = {body: fem.Elastic(getattr(p, f"{body}_young"), getattr(p, f"{body}_poisson")) for body in bodies}
    model = fem.Model(
        part.mesh(scale * p.mesh_scale, adhesive=adhesive), laws, formulation="axisymmetric", contacts=[*flanks, *bonds]
    )
    # With no gap at the start all forces grow in proportion, so one increment is exact under friction too.
    result = model.solve(fem.Static(fem.Fixed("bearing_face", "y"), fem.Force("pulled", (0, -p.load)), tolerance=1e-7))
    nominal = 4 * p.load / (pi * basic_diameters(p.diameter, p.pitch).nut_minor ** 2)
    return _Solved(
        result,
        [-100 * result.contact(pair).force.force[1] / p.load for pair in flanks],
        100 * result.contact(bonds[0]).force.force[1] / p.load if adhesive else 0.0,
        [result.peak("principal_stress_1", f"root_{turn}", sense="max").value / nominal for turn in turns],
    )


def solve(p: Any) -> fem.Outcome:
    require(0.3 <= p.mesh_scale <= 3, "mesh_scale must be between 0.3 and 3.")
    require(
        p.pitch >= 0.1 and p.diameter <= 200 * p.pitch,
        "The pitch must be 0.1 mm or more, and at least 1/200 of the diameter.",
    )
    for name, value in fitted_diameters(p.diameter, p.pitch, p.fit)._asdict().items():
        setattr(p, name, getattr(p, name) or value)
    sizes = Diameters(*(getattr(p, name) for name in Diameters._fields))
    p.nut_diameter = p.nut_diameter or round(1.7 * p.diameter, 9)
    p.hole_diameter = p.hole_diameter or round(max(1.1 * p.diameter, sizes.nut_pitch_diameter + 0.7 * p.pitch), 9)
    part = BoltAndNut(p.pitch, sizes, p.turns, p.nut_diameter, p.hole_diameter)
    found, coarse = (_solve(p, part, p.adhesive, scale) for scale in (1.0, _COARSER))
    # The error falls at least in proportion to the cells' size.
    changes = [
        float(np.abs(np.subtract(getattr(found, name), getattr(coarse, name))).max()) / (_COARSER - 1)
        for name in ("shares", "adhesive", "factors")
    ]
    quantities = {
        "turn_shares": Quantity(found.shares, "%", changes[0]),
        "adhesive_share": Quantity(found.adhesive, "%", changes[1]),
        "root_kt": Quantity(found.factors, "", changes[2]),
    }
    moved = 100 * np.abs(np.subtract(found.factors, coarse.factors)).max() / max(found.factors)
    checks = [
        Check(
            "sum of the shares",
            sum(found.shares) + found.adhesive,
            100,
            0.1,
            "exact",
            "equilibrium",
            unit="%",
            absolute=True,
        ),
        mesh_convergence("root_kt: largest change from a coarser mesh", moved, 2),
    ]
    if source.is_published(p):
        checks += source.against_models(p, found.shares, found.adhesive) + source.against_print(
            p.fit, p.friction, p.adhesive
        )
    if p.adhesive:
        dry = _solve(p, part, False, _COARSER)
        quantities["first_root_relief"] = Quantity(100 * (1 - coarse.factors[0] / dry.factors[0]), "%")
    return outcome(p, part, found.result, quantities, checks)


study = fem.Study(
    "threaded-joint", solve, PARAMETERS, title="Load on the turns of a bolt and nut", source=source.CITATION
)

if __name__ == "__main__":
    fem.run_module(study.name)
