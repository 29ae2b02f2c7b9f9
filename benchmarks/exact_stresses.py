"""Problems with a known answer, each meshed coarsely and with no hint of where its stress peaks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import log, pi
from typing import Any

import numpy as np

import fem
from benchmarks.lame import quarter_ring
from fem.post.records import Peak
from geometries.outline import Outline, name_fillet, stepped

STEEL = fem.Elastic(210_000, 0.3, density=7.85e-9, expansion=1.2e-5)
_SYMMETRIES = fem.Symmetry("x_plane"), fem.Symmetry("y_plane")


@dataclass(frozen=True)
class Case:
    """`solve` gives an outcome with the one quantity "answer"."""

    solve: Callable[[], fem.Outcome]
    answer: float
    origin: str
    source: str


def answered(result: fem.Result, answer: Peak | fem.Quantity) -> fem.Outcome:
    quantity = fem.Quantity.of(answer) if isinstance(answer, Peak) else answer
    return fem.Outcome(result, verdict="", quantities={"answer": quantity}, figures=[fem.Picture("Stress")])


def _at(result: fem.Result, field: str, point: tuple[float, ...]) -> fem.Outcome:
    return answered(result, fem.Quantity(result.probe(field, point), "MPa", result.probe("stress_error", point)))


def _hole(half_length: float, formulation: str, **cells: Any) -> fem.Outcome:
    """Solve an elliptic hole in a body so wide that its edges change the peak by less than 0.01 %."""
    width = 300 * half_length
    with fem.Cad() as cad:
        cad.occ.cut([(2, cad.occ.addRectangle(0, 0, 0, width, width))], [(2, cad.occ.addDisk(0, 0, 0, half_length, 1))])
        cad.name("x_plane", "edge", x=0)
        cad.name("y_plane", "edge", y=0)
        cad.name("far", "edge", y=width)
        mesh = cad.mesh(width / 6, **cells)
    symmetries = _SYMMETRIES[1:] if formulation == "axisymmetric" else _SYMMETRIES
    result = fem.Model(mesh, STEEL, formulation=formulation).solve(fem.Static(*symmetries, fem.Traction("far", (0, 1))))
    return answered(result, result.peak("stress_yy"))


def _cavity() -> fem.Outcome:
    with fem.Cad() as cad:
        cad.occ.cut([(3, cad.occ.addBox(0, 0, 0, 40, 40, 40))], [(3, cad.occ.addSphere(0, 0, 0, 1))])
        for axis in "xyz":
            cad.name(f"{axis}_plane", "face", **{axis: 0})  # type: ignore[arg-type]
        cad.name("far", "face", z=40)
        mesh = cad.mesh(10)
    step = fem.Static(*_SYMMETRIES, fem.Symmetry("z_plane"), fem.Traction("far", (0, 0, 1)))
    result = fem.Model(mesh, STEEL).solve(step)
    return answered(result, result.peak("stress_zz"))


def _ring(load: Any, formulation: str | None, length: float | None = None, **cells: Any) -> fem.Outcome:
    ends = (fem.Symmetry("bottom"), fem.Symmetry("top")) if length else ()
    model = fem.Model(quarter_ring(20, 100, 20, length, **cells), STEEL, formulation=formulation)
    result = model.solve(fem.Static(load, *_SYMMETRIES, *ends))
    return answered(result, result.peak("principal_stress_1"))


def _sphere() -> fem.Outcome:
    with fem.Cad() as cad:
        Outline((20, 0)).to((60, 0)).to((0, 60), (0, 0)).to((0, 20)).to((20, 0), (0, 0)).face(cad.occ)
        cad.name("y_plane", "edge", y=0)
        cad.name("bore", "edge", lambda x, y: np.hypot(x, y) < 20.001)
        mesh = cad.mesh(15)
    result = fem.Model(mesh, STEEL, formulation="axisymmetric").solve(
        fem.Static(_SYMMETRIES[1], fem.Pressure("bore", 1))
    )
    return answered(result, result.peak("von_mises"))


def _square_bar() -> fem.Outcome:
    with fem.Cad() as cad:
        cad.occ.addBox(-5, -5, 0, 10, 10, 50)
        cad.name("left", "face", z=0)
        cad.name("right", "face", z=50)
        mesh = cad.mesh(5)
    step = fem.Static(fem.Fixed(fem.RemotePoint("left")), fem.Torque("right", 1000))
    return _at(fem.Model(mesh, STEEL).solve(step), "stress_yz", (5, 0, 25))


def _square_bar_shear() -> float:
    """Saint-Venant's series, for a torque of 1000 on a side of 10."""
    odd = np.arange(1, 40, 2)
    stiffness = (1 - 192 / pi**5 * np.sum(np.tanh(odd * pi / 2) / odd**5)) / 3
    return float((1 - 8 / pi**2 * np.sum(1 / (odd**2 * np.cosh(odd * pi / 2)))) / stiffness)


def _curved_bar() -> fem.Outcome:
    with fem.Cad() as cad:
        outline = Outline((10, 0)).to((20, 0)).to((0, 20), (0, 0)).to((-20, 0), (0, 0)).to((-10, 0))
        outline.to((0, 10), (0, 0)).to((10, 0), (0, 0)).face(cad.occ)
        cad.name("y_plane", "edge", lambda x, y: x > 0, y=0)
        cad.name("end", "edge", lambda x, y: x < 0, y=0)
        mesh = cad.mesh(6)
    step = fem.Static(_SYMMETRIES[1], fem.Fixed(fem.RemotePoint("y_plane", name="all"), "x"), fem.Moment("end", -100))
    return _at(fem.Model(mesh, STEEL, formulation="plane_stress").solve(step), "stress_yy", (10, 0))


def fillet_in_torsion(size: float = 4) -> fem.Outcome:
    with fem.Cad() as cad:
        stepped((48, 35), (40, 50), (3,)).turned(cad.occ, pi / 12)
        cad.name("left", "face", z=0)
        cad.name("right", "face", z=90)
        for name, sign in (("start", -1), ("end", 1)):
            cad.name(name, "face", lambda x, y, z, sign=sign: abs(y - sign * x * np.tan(pi / 24)) < 1e-5)
        name_fillet(cad, "fillet", [(20.5, 43)], 3)
        cad.match("start", "end", 15)
        mesh = cad.mesh(size, per_circle=0)
    torque = fem.Torque("right", pi * 35**3 / 16 / 24, axis="z", origin=(0, 0, 0))
    result = fem.Model(mesh, STEEL).solve(fem.Static(fem.Fixed("left"), fem.Cyclic("start", "end", 24), torque))
    return answered(result, result.peak("max_shear", "fillet"))


def _plastic_ring() -> fem.Outcome:
    """Solve a ring that yields out to r = 50. It is nearly incompressible, so that the closed form is exact."""
    pressure = 2 * 200 / np.sqrt(3) * (log(50 / 20) + (1 - 50**2 / 100**2) / 2)
    model = fem.Model(
        quarter_ring(20, 100, 8, quads=True), fem.Plastic(210_000, 0.4999, 200), formulation="plane_strain"
    )
    result = model.solve(fem.Static(fem.Pressure("bore", pressure), *_SYMMETRIES, increments=2))
    return answered(result, fem.Quantity(result.probe("displacement_x", (100, 0)), "mm"))


_BORE = fem.Pressure("bore", 1)
_CAVITY = (27 - 15 * 0.3) / (14 - 10 * 0.3)
_HEAT = fem.Temperature(lambda x, y: -100 * np.log(100 / np.hypot(x, y)) / log(5))
CASES = {
    "round hole": Case(partial(_hole, 1, "plane_stress"), 3, "exact", "Kirsch"),
    "round hole, first-order cells": Case(partial(_hole, 1, "plane_stress", order=1), 3, "exact", "Kirsch"),
    "elliptic hole": Case(partial(_hole, 5, "plane_strain"), 11, "exact", "Inglis"),
    "spherical cavity, axisymmetric": Case(partial(_hole, 1, "axisymmetric"), _CAVITY, "exact", "Southwell"),
    "spherical cavity, 3D": Case(_cavity, _CAVITY, "exact", "Southwell"),
    "thick cylinder, quadrilaterals": Case(partial(_ring, _BORE, "plane_strain", quads=True), 26 / 24, "exact", "Lame"),
    "thick cylinder, 3D": Case(partial(_ring, _BORE, None, 10), 26 / 24, "exact", "Lame"),
    "thick sphere": Case(_sphere, 1.5 * 27 / 26, "exact", "Lame"),
    "spinning disc": Case(
        partial(_ring, fem.Spin(1000), "plane_stress"), 7.85e-3 * (3.3 * 100**2 + 0.7 * 20**2) / 4, "exact", "Stodola"
    ),
    "disc cooled in its bore": Case(
        partial(_ring, _HEAT, "plane_stress"), 126 * (2 * 25 / 24 - 1 / log(5)), "exact", "Timoshenko and Goodier"
    ),
    "square bar in torsion": Case(_square_bar, _square_bar_shear(), "exact", "Saint-Venant"),
    "curved bar in bending": Case(_curved_bar, 4 * (8 * log(2) - 3) / (9 - 16 * log(2) ** 2), "exact", "Golovin"),
    "shoulder fillet in torsion": Case(fillet_in_torsion, 1.411, "independent", "another finite-element program"),
    "partly plastic cylinder": Case(_plastic_ring, np.sqrt(3) / 2 * 200 / 210_000 * 50**2 / 100, "exact", "Hill"),
}
