"""A thick, perfectly plastic cylinder under pressure in its bore."""

from typing import Any

import numpy as np

import fem
from benchmarks.lame import quarter_ring, wall
from fem.handbook import cylinders

_BORE = 100.0
_YIELD = 240.0
_STEEL = fem.Plastic(200_000, 0.3, _YIELD)
_SOURCE = "closed form"


def _closed(outer: float, pressure: float, steel: fem.Plastic = _STEEL) -> tuple[fem.Model, fem.Static, list[Any]]:
    """A slice of a long cylinder with closed ends: the model, its supports, and the loads of a pressure."""
    size = (outer - _BORE) / 24
    mesh = wall(_BORE, outer, 2 * size, size, quads=True)
    first, *others = mesh.nodes("top")
    plane_end = [fem.Equation([(1, node, "y"), (-1, first, "y")]) for node in others]
    loads = [fem.Pressure("bore", pressure), fem.Force("top", (0, np.pi * _BORE**2 * pressure))]
    return fem.Model(mesh, steel, formulation="axisymmetric"), fem.Static(fem.Symmetry("bottom"), *plane_end), loads


def shakedown() -> list[fem.Check]:
    """First yield, limit and shakedown of a thick cylinder, to both sides of the radius ratio 2.22."""
    checks = []
    for ratio, verdict in (
        (1.5, "collapse"),
        (2.0, "collapse"),
        (2.5, "alternating plasticity"),
        (3.0, "alternating plasticity"),
    ):
        model, supports, loads = _closed(ratio * _BORE, 1.0)
        bounds = model.shakedown(supports, *loads)
        assert bounds.limit
        for name, value, formula in (
            ("first yield", bounds.first_yield, cylinders.first_yield_pressure),
            ("limit", bounds.limit.factor, cylinders.limit_pressure),
            ("shakedown", bounds.factor, cylinders.shakedown_pressure),
        ):
            exact = formula(_BORE, ratio * _BORE, _YIELD)
            checks.append(fem.Check(f"{name}, ratio {ratio:g}", value, exact, 0.01, "exact", _SOURCE, unit="MPa"))
        name = f"{verdict} past it, ratio {ratio:g}"
        checks.append(
            fem.Check(name, bounds.verdict == verdict, 1, 0, "exact", _SOURCE, note=f"Found: {bounds.verdict}")
        )
    return checks


def autofrettage() -> list[fem.Check]:
    """The residual stress of a cylinder that has yielded to the middle of its wall."""
    outer = 200.0
    front = 150.0
    pressure, _ = cylinders.autofrettage(_BORE, _BORE, outer, front, _YIELD)
    model, supports, loads = _closed(outer, pressure, fem.Plastic(200_000, 0.4999, _YIELD))
    result = model.solve(fem.Static(*supports.conditions, *loads, increments=5), supports)
    checks = []
    for radius, direction, field in ((_BORE, "hoop", "zz"), (outer, "hoop", "zz"), (130.0, "radial", "xx")):
        exact = getattr(cylinders.autofrettage(radius, _BORE, outer, front, _YIELD)[1], direction)
        value = result.probe(f"stress_{field}", (radius, 0))
        checks.append(
            fem.Check(f"{direction} stress at r = {radius:g}", value, exact, 0.01, "exact", _SOURCE, unit="MPa")
        )
    return checks


def locking() -> list[fem.Check]:
    """The cylinder's limit pressure in plane strain on coarse meshes, where cells that lock show no limit."""
    outer = 200.0
    checks = []
    meshes = [quarter_ring(_BORE, outer, 12, order=1, quads=True)]
    meshes += [
        quarter_ring(_BORE, outer, 35, **cells) for cells in ({}, {"quads": True}, {"quads": True, "complete": False})
    ]
    for mesh in [*meshes, quarter_ring(_BORE, outer, 35, 50)]:
        planes = ("x_plane", "y_plane", "bottom", "top")[: 2 * mesh.dim - 2]
        model = fem.Model(mesh, _STEEL, formulation="plane_strain" if mesh.dim == 2 else None)
        collapse = model.limit_load(fem.Static(*map(fem.Symmetry, planes)), fem.Pressure("bore", 1))
        exact = cylinders.limit_pressure(_BORE, outer, _YIELD)
        name = f"limit pressure, {' and '.join(mesh.cells)}"
        checks.append(fem.Check(name, collapse.factor, exact, 0.01, "exact", _SOURCE, unit="MPa"))
    return checks


def linearised() -> list[fem.Check]:
    """Stress linearised through a plain cylinder's wall, against the integrals of Lame's solution."""
    outer = 150.0
    pressure = 10.0
    model, supports, loads = _closed(outer, pressure)
    line = model.solve(fem.Static(*supports.conditions, *loads)).linearise((_BORE, 1), (outer, 1))
    thickness = outer - _BORE
    axial = pressure * _BORE**2 / (outer**2 - _BORE**2)
    membrane = pressure * _BORE / thickness
    bending = (
        6 * axial * outer**2 / thickness**2 * ((_BORE + outer) / 2 * (1 / _BORE - 1 / outer) - np.log(outer / _BORE))
    )
    peak = cylinders.lame_stresses(_BORE, _BORE, outer, pressure).hoop - membrane - bending
    rows = {
        "hoop membrane": (line.membrane[2], membrane),
        "axial membrane": (line.membrane[1], axial),
        "hoop bending": (line.bending[2], bending),
        "hoop peak in the bore": (line.peak[0, 2], peak),
    }
    return [fem.Check(name, *values, 0.01, "exact", "Lame", unit="MPa") for name, values in rows.items()]
