"""A thick cylinder under pressure in its bore."""

from typing import Any

import numpy as np

import fem
from fem.handbook.cylinders import lame_stresses
from geometries.outline import Outline


def quarter_ring(inner: float, outer: float, size: float, length: float | None = None, **cells: Any) -> fem.Mesh:
    """Mesh a quarter ring with "bore", "x_plane" and "y_plane"; with a `length`, a solid with "bottom" and "top"."""
    with fem.Cad() as cad:
        outline = Outline((inner, 0)).to((outer, 0)).to((0, outer), (0, 0)).to((0, inner)).to((inner, 0), (0, 0))
        face = outline.face(cad.occ)
        side = "edge" if length is None else "face"
        if length is not None:
            cad.occ.extrude([(2, face)], 0, 0, length)
            cad.name("bottom", side, z=0)
            cad.name("top", side, z=length)
        cad.name("bore", side, lambda x, y, z=0: np.hypot(x, y) < inner * (1 + 1e-6))
        cad.name("x_plane", side, x=0)
        cad.name("y_plane", side, y=0)
        return cad.mesh(size, **cells)


def wall(inner: float, outer: float, length: float, size: float, **cells: Any) -> fem.Mesh:
    """The axisymmetric section, with the edges "bore", "bottom" and "top"."""
    with fem.Cad() as cad:
        cad.occ.addRectangle(inner, 0, 0, outer - inner, length)
        cad.name("bore", "edge", x=inner)
        cad.name("bottom", "edge", y=0)
        cad.name("top", "edge", y=length)
        return cad.mesh(size, **cells)


def cylinder() -> list[fem.Check]:
    """Lame's thick cylinder in plane strain, in axisymmetry and in 3D."""
    inner = 100.0
    outer = 200.0
    pressure = 50.0
    steel = fem.Elastic(210_000, 0.3)
    load = fem.Pressure("bore", pressure)
    symmetries = (fem.Symmetry("x_plane"), fem.Symmetry("y_plane"))
    ends = fem.Symmetry("bottom"), fem.Symmetry("top")
    results = {
        "plane strain": fem.Model(quarter_ring(inner, outer, 4), steel, formulation="plane_strain").solve(
            fem.Static(load, *symmetries)
        ),
        "axisymmetric": fem.Model(wall(inner, outer, 20, 4), steel, formulation="axisymmetric").solve(
            fem.Static(load, *ends)
        ),
        "3D": fem.Model(quarter_ring(inner, outer, 7, 14), steel).solve(fem.Static(load, *symmetries, *ends)),
    }
    bore, rim = (lame_stresses(radius, inner, outer, pressure) for radius in (inner, outer))
    growth = inner * ((1 - steel.poisson) * bore.hoop - steel.poisson * bore.radial) / (2 * steel.shear_modulus)
    checks = []
    for name, result in results.items():
        hoop = "stress_zz" if name == "axisymmetric" else "stress_yy"
        other_coordinates = {"plane strain": (0,), "axisymmetric": (10,), "3D": (0, 7)}[name]
        points = [(radius, *other_coordinates) for radius in (inner, outer)]
        rows = [
            ("hoop stress in the bore", result.probe(hoop, points[0]), bore.hoop, "MPa"),
            ("hoop stress outside", result.probe(hoop, points[1]), rim.hoop, "MPa"),
            ("growth of the bore's radius", result.probe("displacement_x", points[0]), growth, "mm"),
        ]
        checks += [
            fem.Check(f"{quantity}, {name}", value, exact, 0.01, "exact", "Lame", unit=unit)
            for quantity, value, exact, unit in rows
        ]
    return checks
