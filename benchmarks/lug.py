"""A pin in a lug: a strip 60 wide and 10 thick, which ends in a half disc with a hole of radius 15."""

from typing import Any

import numpy as np

import fem

RADIUS = 15.0
THICKNESS = 10.0
PULL = 20e3
STEEL = fem.Elastic(210e3, 0.3)
SOURCE = "NGSolve, with cells of fourth order"


def lug_mesh(size: float, half: bool = False, solid: bool = False, **cells: Any) -> fem.Mesh:
    """With the regions bore, root and, for a half, cut. `size` is that of the cells at the bore."""
    with fem.Cad() as cad:
        occ = cad.occ
        shape, _ = occ.fuse([(2, occ.addRectangle(-120, -30, 0, 120, 60))], [(2, occ.addDisk(0, 0, 0, 30, 30))])
        removed = [(2, occ.addDisk(0, 0, 0, RADIUS, RADIUS))]
        if half:
            removed.append((2, occ.addRectangle(-130, -40, 0, 170, 40)))
        shape, _ = occ.cut(shape, removed)
        if solid:
            occ.extrude(shape, 0, 0, THICKNESS)
        side = "face" if solid else "edge"
        cad.name("bore", side, lambda x, y, *_: np.hypot(x, y) < 1.001 * RADIUS)
        cad.name("root", side, x=-120)
        if half:
            cad.name("cut", side, y=0)
        cad.refine("bore", size)
        return cad.mesh(4 * size, **cells)


def hoop_stress(result: fem.Result, degrees: fem.Floats) -> fem.Floats:
    """At the bore of a plane model, at angles from the pull."""
    cosine = np.cos(np.radians(degrees))
    sine = np.sin(np.radians(degrees))
    stress = result.probe("stress", 1.000001 * RADIUS * np.column_stack([cosine, sine]))
    return np.asarray(stress[:, 0] * sine**2 + stress[:, 1] * cosine**2 - 2 * stress[:, 3] * sine * cosine)


def _independent(name: str, computed: float, reference: float, unit: str, tolerance: float = 0.01) -> fem.Check:
    return fem.Check(name, float(computed), reference, tolerance, "independent", SOURCE, unit=unit)


def _angle(name: str, computed: float, reference: float) -> fem.Check:
    """A cell of the bore spans a degree."""
    return fem.Check(name, float(computed), reference, 2, "independent", SOURCE, unit="degrees", absolute=True)


def bearing_load() -> list[fem.Check]:
    """A lug under a bearing load, in plane stress, as a half model."""
    model = fem.Model(lug_mesh(0.25, half=True), STEEL, formulation="plane_stress", thickness=THICKNESS)
    result = model.solve(fem.Static(fem.Symmetry("cut"), fem.Fixed("root", "x"), fem.Bearing("bore", (PULL / 2, 0))))
    hoop = hoop_stress(result, np.arange(181.0))
    pressure = -float(result.probe("stress_xx", (RADIUS, 0)))
    crest = 2 * PULL / (np.pi * RADIUS * THICKNESS)
    return [
        fem.Check("pressure at the crown", pressure, crest, 0.01, "exact", "2 F/(pi r t)", unit="MPa"),
        fem.Check("reaction", -result.reaction("root").force[0], PULL / 2, 1e-7, "exact", "equilibrium", unit="N"),
        _independent("peak hoop stress", hoop.max(), 208.0, "MPa"),
        _angle("angle of the peak", int(hoop.argmax()), 86),
        _independent("hoop stress at the crown", hoop[0], -35.2, "MPa"),
        _independent("displacement of the crown", result.probe("displacement_x", (RADIUS, 0)), 0.04525, "mm"),
    ]


def rigid_pin() -> list[fem.Check]:
    """The same lug on a rigid pin with no clearance and no friction: a compression-only support."""
    model = fem.Model(lug_mesh(0.25, half=True), STEEL, formulation="plane_stress", thickness=THICKNESS)
    travel = 0.03  # the answer is in proportion to the load, since the faces touch from the start
    result = model.solve(
        fem.Static(fem.Symmetry("cut"), fem.CompressionOnly("bore"), fem.Prescribed("root", x=-travel))
    )
    factor = PULL / 2 / result.reaction("bore").force[0]
    hoop = factor * hoop_stress(result, np.arange(181.0))
    contact = result.contact("bore")
    touching = contact.points[contact.state != "open"]
    peterson = float(np.polyval([-51.667, 89.762, -52.714, 12.882], 0.5)) * PULL / (2 * RADIUS * THICKNESS)
    return [
        _independent("pressure at the crown", factor * result.probe("contact_pressure", (RADIUS, 0)), 62.1, "MPa"),
        _independent("peak pressure", factor * result.peak("contact_pressure").value, 74.85, "MPa"),
        _independent("peak hoop stress", hoop.max(), 178.5, "MPa", 0.02),
        _angle("angle of the peak", hoop.argmax(), 91),
        _angle("angle at which contact ends", np.degrees(np.arctan2(touching[:, 1], touching[:, 0])).max(), 90),
        _independent("hoop stress at the crown", hoop[0], 65.5, "MPa"),
        _independent("travel of the pin", factor * travel, 0.03608, "mm"),
        fem.Check(
            "peak hoop stress, against a fit",
            float(hoop.max()),
            peterson,
            None,
            "published",
            "Peterson's fit for a close pin, as an open example prints it",
            unit="MPa",
            note="The fit is to a chart, and the pin here is rigid",
        ),
    ]
