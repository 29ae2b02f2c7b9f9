"""Known stresses. The estimate's constants were set on `DEVELOPMENT`, and `HELD_OUT` was first run afterwards."""

from collections.abc import Callable
from functools import partial
from math import acos, log, pi, sqrt
from typing import Any

import numpy as np
from scipy.integrate import dblquad

import fem
from benchmarks.exact_stresses import CASES
from benchmarks.known_answers.problem import (
    DENSITY,
    EXPANSION,
    MIRRORS,
    POISSON,
    STEEL,
    YOUNG,
    Problem,
    Reading,
    peak_of,
    probe_of,
)
from benchmarks.lame import quarter_ring
from geometries.outline import Outline

_FAR = 300.0  # in radii of a hole: the edges then change its stress by less than 0.01 %
_PULL = fem.Traction("top", (0, 1))
_SHEAR = _PULL, fem.Traction("end", (-1, 0))
_BORE = fem.Pressure("bore", 1)


def _plate(
    axes: tuple[float, float], width: float, height: float, *, fine: float = 0, filled: bool = False, **cells: Any
) -> fem.Mesh:
    """Mesh a quarter of a plate with an elliptic hole of these half `axes`, or with an "insert" in it.

    With `fine`, the cells are graded from that size at the hole.
    """
    with fem.Cad() as cad:
        occ = cad.occ
        plate = [(2, occ.addRectangle(0, 0, 0, width, height))]
        hole = [(2, occ.addDisk(0, 0, 0, *axes))]
        if filled:
            occ.fragment(plate, occ.intersect(hole, occ.copy(plate))[0])
        else:
            occ.cut(plate, hole)
        cad.name("bore", "edge", lambda x, y: abs(np.hypot(x / axes[0], y / axes[1]) - 1) < 0.001)
        if fine:
            cad.refine("bore", fine)
        cad.name("x_plane", "edge", x=0)
        cad.name("y_plane", "edge", y=0)
        cad.name("end", "edge", x=width)
        cad.name("top", "edge", y=height)
        mesh = cad.mesh(**cells)
    if filled:
        mesh = mesh.named("insert", "face", lambda x, y: np.hypot(x, y) < 1.001)
        mesh = mesh.named("plate", "face", lambda x, y: np.hypot(x, y) > 0.999)
    return mesh


def _hole(axes: tuple[float, float], formulation: str, *conditions: Any, size: float = 50, **cells: Any) -> Reading:
    width = _FAR * axes[0]
    model = fem.Model(_plate(axes, width, width, size=size * axes[0], **cells), STEEL, formulation=formulation)
    return peak_of(model.solve(fem.Static(*conditions)), "principal_stress_1")


def _strip(**cells: Any) -> Reading:
    model = fem.Model(_plate((10, 10), 20, 100, **cells), STEEL, formulation="plane_stress")
    return peak_of(model.solve(fem.Static(*MIRRORS, _PULL)), "von_mises")


def _insert(young: float, region: str, field: str, *loads: Any, **cells: Any) -> Reading:
    materials = {"insert": fem.Elastic(young, POISSON, expansion=2 * EXPANSION), "plate": STEEL}
    model = fem.Model(_plate((1, 1), _FAR, _FAR, size=50, filled=True, **cells), materials, formulation="plane_stress")
    return probe_of(model.solve(fem.Static(*MIRRORS, *loads)), field, (0, 1), region)


def _stress_in_insert(ratio: float) -> float:
    """Return it along a unit tension, in a disc that is `ratio` times as stiff as its plate (Muskhelishvili)."""
    kappa = (3 - POISSON) / (1 + POISSON)
    return ratio * (kappa + 1) / 2 * (1 / (2 * ratio + kappa - 1) + 1 / (ratio * kappa + 1))


def _cavity(*loads: Any, size: float = 12, fine: float = 0, **cells: Any) -> Reading:
    with fem.Cad() as cad:
        cad.occ.cut([(3, cad.occ.addBox(0, 0, 0, 40, 40, 40))], [(3, cad.occ.addSphere(0, 0, 0, 1))])
        for axis in "xyz":
            cad.name(f"{axis}_plane", "face", **{axis: 0})  # type: ignore[arg-type]
        cad.name("top", "face", z=40)
        cad.name("end", "face", x=40)
        if fine:
            cad.name("cavity", "face", lambda x, y, z: x**2 + y**2 + z**2 < 1.001)
            cad.refine("cavity", fine)
        mesh = cad.mesh(size, **cells)
    result = fem.Model(mesh, STEEL).solve(fem.Static(*MIRRORS, fem.Symmetry("z_plane"), *loads))
    return peak_of(result, "principal_stress_1")


def _ring(inner: float, load: Any, length: float | None = None, **cells: Any) -> Reading:
    ends = (fem.Symmetry("bottom"), fem.Symmetry("top")) if length else ()
    mesh = quarter_ring(inner, 100, length=length, **cells)
    model = fem.Model(mesh, STEEL, formulation=None if length else "plane_stress")
    return peak_of(model.solve(fem.Static(load, *MIRRORS, *ends)), "principal_stress_1")


def _mapped_ring(load: Any, cell: str, count: int) -> Reading:
    """A quarter of a long tube of radii 20 and 100, in `count` even layers of bricks."""
    radii, angles, z = np.mgrid[20 : 100 : (2 * count + 1) * 1j, 0 : pi / 2 : (2 * count + 1) * 1j, 0:20:3j]
    mesh = fem.from_grids([np.stack([radii * np.cos(angles), radii * np.sin(angles), z], axis=-1)], cell)
    mesh = mesh.named("x_plane", "face", lambda x, y, z: x < 1e-6).named("y_plane", "face", lambda x, y, z: y < 1e-6)
    mesh = mesh.named("bottom", "face", lambda x, y, z: z < 1e-6).named("top", "face", lambda x, y, z: z > 19.999)
    mesh = mesh.named("bore", "face", lambda x, y, z: np.hypot(x, y) < 20.001)
    result = fem.Model(mesh, STEEL).solve(fem.Static(load, *MIRRORS, fem.Symmetry("bottom"), fem.Symmetry("top")))
    return probe_of(result, "stress_yy", (20, 0, 0))


def _sphere(load: Any, **cells: Any) -> Reading:
    with fem.Cad() as cad:
        Outline((20, 0)).to((60, 0)).to((0, 60), (0, 0)).to((0, 20)).to((20, 0), (0, 0)).face(cad.occ)
        cad.name("y_plane", "edge", y=0)
        cad.name("bore", "edge", lambda x, y: np.hypot(x, y) < 20.001)
        mesh = cad.mesh(**cells)
    return peak_of(fem.Model(mesh, STEEL, formulation="axisymmetric").solve(fem.Static(MIRRORS[1], load)), "von_mises")


def _eccentric_bore(outer: float, inner: float, offset: float, **cells: Any) -> Reading:
    with fem.Cad() as cad:
        occ = cad.occ
        tools = [
            occ.addDisk(offset, 0, 0, inner, inner),
            occ.addRectangle(-2 * outer, -2 * outer, 0, 4 * outer, 2 * outer),
        ]
        occ.cut([(2, occ.addDisk(0, 0, 0, outer, outer))], [(2, tool) for tool in tools])
        cad.name("y_plane", "edge", y=0)
        cad.name("bore", "edge", lambda x, y: np.hypot(x - offset, y) < 1.001 * inner)
        mesh = cad.mesh(**cells)
    step = fem.Static(MIRRORS[1], fem.Fixed(fem.RemotePoint("bore"), "x"), _BORE)
    return probe_of(fem.Model(mesh, STEEL, formulation="plane_stress").solve(step), "stress_yy", (offset + inner, 0))


def _stress_in_eccentric_bore(outer: float, inner: float, offset: float) -> float:
    """Return the hoop stress in the bore where the wall is thinnest, under a unit pressure (Jeffery)."""
    thinning = 2 * inner * offset + offset**2
    squares = outer**2 + inner**2
    return 2 * outer**2 * (squares - thinning) / (squares * (outer**2 - inner**2 - thinning)) - 1


def _twisted(section: Callable[[Any], Any], point: tuple[float, float], **cells: Any) -> Reading:
    """Twist a bar 60 mm long by 1000 N mm, with both ends free to warp, and read the shear half way along."""
    with fem.Cad() as cad:
        cad.occ.extrude(section(cad.occ), 0, 0, 60)
        cad.name("left", "face", z=0)
        cad.name("right", "face", z=60)
        mesh = cad.mesh(**cells)
    step = fem.Static(fem.Fixed(fem.RemotePoint("left")), fem.Torque("right", 1000))
    return probe_of(fem.Model(mesh, STEEL).solve(step), "max_shear", (*point, 30))


def _square(occ: Any) -> Any:
    return [(2, occ.addRectangle(-5, -5, 0, 10, 10))]


def _triangle(occ: Any) -> Any:
    return [(2, Outline((-6, 0)).to((6, 0)).to((0, 6 * sqrt(3))).face(occ))]


def _grooved(occ: Any) -> Any:
    return occ.cut([(2, occ.addDisk(5, 0, 0, 5, 5))], [(2, occ.addDisk(0, 0, 0, 1.5, 1.5))])[0]


def _shear_in_groove(radius: float, groove: float) -> float:
    """Return it under 1000 N mm, from Weber's stress function for a shaft with a round groove along it."""
    widest = acos(groove / (2 * radius))
    torque, _ = dblquad(
        lambda r, angle: (r**2 - groove**2) * (2 * radius * np.cos(angle) - r),
        -widest,
        widest,
        groove,
        lambda angle: 2 * radius * np.cos(angle),
    )
    return float(1000 * (2 * radius - groove) / torque)


def _heated(profile: Callable[[Any], Any]) -> fem.Temperature:
    return fem.Temperature(lambda x, y, z=0: profile(np.hypot(x, y)))


def _by_circle(*counts: int, **others: Any) -> list[dict[str, Any]]:
    return [{"per_circle": count, **others} for count in counts]


def _graded(*sizes: float, **others: Any) -> list[dict[str, Any]]:
    return [{"fine": size, "per_circle": 0, **others} for size in sizes]


def _by_size(*sizes: float, **others: Any) -> list[dict[str, Any]]:
    return [{"size": size, **others} for size in sizes]


_COOLED_TUBE = _heated(lambda radius: -100 * np.log(100 / radius) / log(5))
_COOLED_SPHERE = _heated(lambda radius: -100 * (60 / radius - 1) / 2)
_TUBE_HOOP = 50 * YOUNG * EXPANSION * (2 * 25 / 24 - 1 / log(5))
_SPHERE_HOOP = 50 * YOUNG * EXPANSION / (1 - POISSON) * 60 * (20 + 2 * 60) / (20**2 + 20 * 60 + 60**2)
_CAVITY = CASES["spherical cavity, 3D"].answer
_SPIN = fem.Spin(1000)
_TEXTBOOK = "Timoshenko and Goodier"

DEVELOPMENT = {
    "round hole": Problem(
        partial(_hole, (1, 1), "plane_stress", *MIRRORS, _PULL),
        3,
        "Kirsch",
        [*_graded(1, 0.4, 0.1), *_graded(0.3, quads=True), *_graded(0.2, 0.05, order=1), *_by_circle(0, 32, size=12)],
    ),
    "elliptic hole": Problem(
        partial(_hole, (5, 1), "plane_strain", *MIRRORS, _PULL), 11, "Inglis", _graded(0.3, 0.1, 0.03)
    ),
    "edge notch": Problem(
        partial(_hole, (1, 1), "plane_stress", MIRRORS[1], fem.Symmetry("end"), _PULL),
        3.065,
        "Ling",
        [*_by_circle(16), *_graded(0.393, 0.15)],
        "published",
    ),
    "spherical cavity, axisymmetric": Problem(
        partial(_hole, (1, 1), "axisymmetric", MIRRORS[1], _PULL), _CAVITY, "Southwell", _graded(0.6, 0.2)
    ),
    "spherical cavity, 3D": Problem(
        partial(_cavity, fem.Traction("top", (0, 0, 1))),
        _CAVITY,
        "Southwell",
        [*_by_circle(10, 16, 32), *_graded(0.4, 0.15)],
    ),
    "thick cylinder": Problem(
        partial(_ring, 20, _BORE),
        26 / 24,
        "Lame",
        [*_by_size(30, 8, 3), *_by_size(10, quads=True, complete=False), *_by_size(4, order=1, quads=True)],
    ),
    "thick cylinder, 3D": Problem(
        partial(_ring, 20, _BORE, 15), 26 / 24, "Lame", [*_by_size(25, 10, 6), *_by_size(5, order=1)]
    ),
    "thick cylinder, bricks": Problem(
        partial(_mapped_ring, _BORE),
        26 / 24,
        "Lame",
        [
            {"cell": "hexahedron20", "count": 4},
            {"cell": "hexahedron27", "count": 10},
            {"cell": "hexahedron", "count": 8},
        ],
    ),
    "thick sphere": Problem(partial(_sphere, _BORE), 1.5 * 27 / 26, "Lame", _by_size(15, 4)),
    "spinning disc with a small bore": Problem(
        partial(_ring, 1, _SPIN),
        DENSITY * 1e6 * (3.3 * 100**2 + 0.7) / 4,
        "Stodola",
        [*_by_circle(0, size=20), *_by_circle(0, size=5), *_by_circle(16, 32, size=20)],
    ),
    "disc cooled in its bore": Problem(
        partial(_ring, 20, _COOLED_TUBE), _TUBE_HOOP, _TEXTBOOK, [*_by_size(20, 6, 3), *_by_size(10, quads=True)]
    ),
    "stiff disc bonded in a plate": Problem(
        partial(_insert, 3 * YOUNG, "plate", "stress_yy", _PULL),
        _stress_in_insert(3),
        "Muskhelishvili",
        [*_by_circle(16), *_graded(0.5, 0.15)],
    ),
    "square bar in torsion": Problem(
        partial(_twisted, _square, (5, 0)), CASES["square bar in torsion"].answer, "Saint-Venant", _by_size(10, 4, 2.5)
    ),
}

HELD_OUT = {
    "round hole in shear": Problem(
        partial(_hole, (1, 1), "plane_strain", *MIRRORS, *_SHEAR),
        4,
        "Kirsch",
        [
            *_by_circle(20),
            *_graded(0.7, 0.25, 0.08),
            *_graded(0.2, quads=True, complete=False),
            *_graded(0.07, order=1, quads=True),
        ],
    ),
    "elliptic hole under pressure": Problem(
        partial(_hole, (3, 1), "plane_stress", *MIRRORS, _BORE), 5, "Inglis", _graded(0.4, 0.15, 0.05)
    ),
    "hole in a strip": Problem(
        _strip,
        4.3475,
        "Howland's strip, as later work refined it",
        [*_by_size(15, 5, 2), *_by_size(1, order=1)],
        "published",
    ),
    "eccentric bore": Problem(
        partial(_eccentric_bore, 50, 30, 14), _stress_in_eccentric_bore(50, 30, 14), "Jeffery", _by_size(25, 8, 3)
    ),
    "small bore near the rim": Problem(
        partial(_eccentric_bore, 50, 4, 44),
        _stress_in_eccentric_bore(50, 4, 44),
        "Jeffery",
        _by_circle(12, 36, size=10),
    ),
    "spherical cavity in shear, 3D": Problem(
        partial(_cavity, fem.Traction("top", (0, 0, 1)), fem.Traction("end", (-1, 0, 0))),
        15 / (7 - 5 * POISSON),
        "Southwell",
        [*_by_circle(12, 24), *_graded(0.3, 0.12)],
    ),
    "spinning tube, 3D": Problem(
        partial(_ring, 8, _SPIN, 12),
        DENSITY * 1e6 * ((3 - 2 * POISSON) * 100**2 + (1 - 2 * POISSON) * 8**2) / (4 - 4 * POISSON),
        _TEXTBOOK,
        [*_by_circle(8, 16, 36, size=15)],
    ),
    "tube cooled in its bore, along it, 3D": Problem(
        partial(_ring, 20, _COOLED_TUBE, 15),
        POISSON * _TUBE_HOOP / (1 - POISSON) + 100 * YOUNG * EXPANSION,
        _TEXTBOOK,
        _by_size(18, 7),
    ),
    "tube cooled in its bore, bricks": Problem(
        partial(_mapped_ring, _COOLED_TUBE),
        _TUBE_HOOP / (1 - POISSON),
        _TEXTBOOK,
        [{"cell": "hexahedron20", "count": 7}, {"cell": "hexahedron", "count": 10}],
    ),
    "sphere cooled in its bore": Problem(partial(_sphere, _COOLED_SPHERE), _SPHERE_HOOP, _TEXTBOOK, _by_size(12, 3)),
    "soft disc bonded in a plate": Problem(
        partial(_insert, YOUNG / 5, "insert", "stress_yy", _PULL),
        _stress_in_insert(1 / 5),
        "Muskhelishvili",
        [*_by_circle(10), *_graded(0.3)],
    ),
    "disc that outgrows its plate": Problem(
        partial(_insert, YOUNG, "plate", "stress_xx", fem.Temperature(100)),
        50 * YOUNG * EXPANSION,
        "Lame",
        [*_by_circle(14), *_graded(0.2)],
    ),
    "triangular bar in torsion": Problem(
        partial(_twisted, _triangle, (0, 0)), 20 * 1000 / 12**3, "Saint-Venant", _by_size(6, 2.5)
    ),
    "grooved shaft in torsion": Problem(
        partial(_twisted, _grooved, (1.5, 0)),
        _shear_in_groove(5, 1.5),
        "Weber",
        [*_by_circle(0, size=4), *_by_circle(12, size=3)],
    ),
}
