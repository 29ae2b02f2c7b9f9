"""Known frequencies and buckling factors, in the same two halves as the stresses.

Beams, rings and plates are a hundred times as long as they are thick, so that their theories err by less than 0.05 %.
"""

from collections.abc import Sequence
from functools import partial
from math import pi, sqrt
from typing import Any

import numpy as np

import fem
from benchmarks.known_answers.problem import DENSITY, EXPANSION, MIRRORS, POISSON, STEEL, YOUNG, Problem, Reading
from geometries.outline import Outline

_BEAM_STEEL = fem.Elastic(YOUNG, 0, density=DENSITY, expansion=EXPANSION)
_BENDING = YOUNG / 12  # EI of a section of 1 x 1 mm
_EULER = pi**2 * _BENDING / 100**2
_BEAM_HERTZ = sqrt(_BENDING / DENSITY) / 100**2 / (2 * pi)
_SHEAR_SPEED = sqrt(YOUNG / (2 + 2 * POISSON) / DENSITY)
_PLATE_SUPPORTS = fem.Symmetry("x0"), fem.Symmetry("y0"), fem.Fixed("x1", "y z")
_LEFT = fem.RemotePoint("x0")
_RIGHT = fem.RemotePoint("x1")


def _frequency(model: fem.Model, number: int, *conditions: Any) -> Reading:
    modes = model.modes(fem.Static(*conditions), count=number)
    assert modes.error_estimates is not None
    return Reading(modes.frequencies[-1], modes.error_estimates[-1], modes.doubts[-1])


def _factor(model: fem.Model, *conditions: Any) -> Reading:
    buckling = model.buckling(fem.Static(*conditions), count=1)
    assert buckling.error_estimates is not None
    return Reading(buckling.factors[0], buckling.error_estimates[0], buckling.doubts[0])


def _box(sides: Sequence[float], counts: Sequence[int], cell: str) -> fem.Mesh:
    """Return a mapped box with the faces x0, x1, y0 and so on. Its quadrilaterals may be halved into triangles."""
    step = 1 if cell in ("quad", "hexahedron") else 2
    axes = [np.linspace(0, side, step * count + 1) for side, count in zip(sides, counts, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    mesh = fem.from_grids([grid], "quad9" if cell == "triangle6" else cell)
    if cell == "triangle6":
        halves = mesh.cells["quad9"][:, [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]]
        mesh = fem.Mesh(mesh.points, {cell: halves.reshape(-1, 6)})
    return _with_faces(mesh, sides)


def _with_faces(mesh: fem.Mesh, sides: Sequence[float]) -> fem.Mesh:
    for axis, side in enumerate(sides):
        for end in (0, 1):
            mesh = mesh.named(
                f"{'xyz'[axis]}{end}",
                "face" if mesh.dim == 3 else "edge",
                partial(lambda axis, place, *point: np.abs(point[axis] - place) < 1e-6, axis, end * side),
            )
    return mesh


def _tetrahedra(sides: Sequence[float], size: float, order: int = 2) -> fem.Mesh:
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, *sides)
        return _with_faces(cad.mesh(size, order=order), sides)


def _beam(count: int, cell: str, layers: int = 1) -> fem.Model:
    return fem.Model(_box((100, 1), (count, layers), cell), _BEAM_STEEL, formulation="plane_stress")


def _vibrating_beam(number: int, *conditions: Any, **cells: Any) -> Reading:
    return _frequency(_beam(**cells), number, *conditions)


def _column(*conditions: Any, **cells: Any) -> Reading:
    return _factor(_beam(**cells), *conditions)


def _column_on_a_spring(*held: Any, count: int, cell: str) -> Reading:
    """A finely meshed column is pushed by a leaf spring of `count` cells, whose root is moved by 1 mm."""
    leaf = _box((1, 100), (1, count), cell).moved((110, 0))
    leaf = leaf.renamed(x0="front", x1="back", y0="tip", y1="root")
    model = fem.Model(
        fem.join({"column": _box((100, 1), (60, 1), cell), "leaf": leaf}), _BEAM_STEEL, formulation="plane_stress"
    )
    link = fem.Equation([(1, _RIGHT, "x"), (-1, fem.RemotePoint("tip"), "x")])
    return _factor(model, fem.Fixed("x0"), fem.Prescribed("root", x=-1, y=0), link, *held)


def _membrane(number: int, **cells: Any) -> Reading:
    with fem.Cad() as cad:
        Outline((0, -2500)).to((10_000, -500)).to((10_000, 500)).to((0, 2500)).face(cad.occ)
        cad.name("root", "edge", x=0)
        mesh = cad.mesh(**cells)
    model = fem.Model(mesh, fem.Elastic(200_000, 0.3, density=8e-9), formulation="plane_stress")
    return _frequency(model, number, fem.Fixed("root"))


def _block_in_a_smooth_box(**cells: Any) -> Reading:
    """The lowest mode of a block of 50 x 40 x 20 mm is one of shear, with half a wave along each longer side."""
    model = fem.Model(_tetrahedra((50, 40, 20), **cells), STEEL)
    return _frequency(model, 1, *(fem.Sliding(axis + end) for axis in "xyz" for end in "01"))


def _twisting_rod(**cells: Any) -> Reading:
    """The third mode of a round rod of 20 x 50 mm, after the two of bending."""
    with fem.Cad() as cad:
        cad.occ.addCylinder(0, 0, 0, 0, 0, 50, 10)
        cad.name("base", "face", z=0)
        mesh = cad.mesh(**cells)
    return _frequency(fem.Model(mesh, STEEL), 3, fem.Fixed("base"))


def _thin_ring(count: int) -> fem.Model:
    radii, angles = np.mgrid[99.5:100.5:3j, 0 : pi / 2 : (2 * count + 1) * 1j]
    mesh = fem.from_grids([np.dstack([radii * np.cos(angles), radii * np.sin(angles)])], "quad8")
    mesh = mesh.named("x_plane", "edge", lambda x, y: x < 1e-6).named("y_plane", "edge", lambda x, y: y < 1e-6)
    return fem.Model(mesh.named("rim", "edge", lambda x, y: np.hypot(x, y) > 100.49), STEEL, formulation="plane_stress")


def _square_plate(size: float = 0, count: int = 0) -> fem.Model:
    """Return a quarter of a plate of 100 x 100 x 1 mm. With no Poisson's ratio, its supports do not pinch it."""
    sides = 50, 50, 1
    return fem.Model(_tetrahedra(sides, size) if size else _box(sides, (count, count, 1), "hexahedron20"), _BEAM_STEEL)


def _vibrating_plate(**cells: Any) -> Reading:
    return _frequency(_square_plate(**cells), 1, *_PLATE_SUPPORTS, fem.Fixed("y1", "x z"))


def _compressed_plate(**cells: Any) -> Reading:
    side = fem.Prescribed("y1", x=lambda x, y, z: -x / YOUNG, z=0)
    return _factor(_square_plate(**cells), *_PLATE_SUPPORTS, side, fem.Traction("x1", (-1, 0, 0)))


def _beams(cell: str, *counts: int, **others: Any) -> list[dict[str, Any]]:
    return [{"cell": cell, "count": count, **others} for count in counts]


_SPRING_FORCE = 1 / (100**3 / (3 * _BENDING) + 100 / YOUNG)
_PINNED = fem.Fixed(_LEFT, "x y"), fem.Fixed(_RIGHT, "y")

DEVELOPMENT = {
    "cantilever, first frequency": Problem(
        partial(_vibrating_beam, 1, fem.Fixed("x0")),
        1.875104**2 * _BEAM_HERTZ,
        "Euler and Bernoulli",
        [*_beams("quad9", 2, 5), *_beams("triangle6", 3, 8), *_beams("quad", 200, layers=2)],
    ),
    "tapered membrane, fourth frequency": Problem(
        partial(_membrane, 4),
        246.05,
        "NAFEMS FV32",
        [{"size": 3000}, {"size": 800}, {"size": 400, "order": 1}],
        "published",
    ),
    "block in a smooth box, first frequency": Problem(
        _block_in_a_smooth_box,
        _SHEAR_SPEED / 2 * sqrt(50**-2 + 40**-2),
        "Lame",
        [{"size": 25}, {"size": 5, "order": 1}],
    ),
    "compressed beam, first frequency": Problem(
        partial(_vibrating_beam, 1, *_PINNED, fem.Force("x1", (-0.8 * _EULER, 0))),
        pi**2 * _BEAM_HERTZ * sqrt(0.2),
        "Euler and Bernoulli",
        _beams("quad8", 6, 14),
    ),
    "column, buckling factor": Problem(
        partial(_column, fem.Fixed("x0"), fem.Force("x1", (-1, 0))),
        _EULER / 4,
        "Euler",
        [*_beams("quad9", 2, 5), *_beams("triangle6", 4)],
    ),
    "column on a leaf spring, buckling factor": Problem(
        _column_on_a_spring, _EULER / 4 / _SPRING_FORCE, "Euler", _beams("quad9", 3, 6)
    ),
}

HELD_OUT = {
    "clamped beam, second frequency": Problem(
        partial(_vibrating_beam, 2, fem.Fixed("x0"), fem.Fixed("x1")),
        7.853205**2 * _BEAM_HERTZ,
        "Euler and Bernoulli",
        [*_beams("quad8", 7), *_beams("triangle6", 12)],
    ),
    "rod in torsion, frequency": Problem(
        _twisting_rod, _SHEAR_SPEED / 200, "Pochhammer", [{"size": 14, "per_circle": 6}, {"size": 4, "order": 1}]
    ),
    "thin ring, first frequency": Problem(
        lambda count: _frequency(_thin_ring(count), 1, *MIRRORS),
        6 / sqrt(5) * _BEAM_HERTZ,
        "Hoppe",
        [{"count": 6}, {"count": 14}],
    ),
    "square plate, first frequency": Problem(
        _vibrating_plate, pi / 100**2 * sqrt(_BENDING / DENSITY), "Navier", [{"size": 12}, {"count": 3}]
    ),
    "column under its own weight, buckling factor": Problem(
        partial(_column, fem.Fixed("x0"), fem.Gravity((-9810, 0))),
        7.8373 * _BENDING / 100**3 / (DENSITY * 9810),
        "Greenhill",
        [*_beams("quad8", 3), *_beams("triangle6", 7)],
    ),
    "heated column, buckling factor": Problem(
        partial(_column, fem.Fixed("x0"), fem.Fixed("x1"), fem.Temperature(10)),
        4 * _EULER / (10 * YOUNG * EXPANSION),
        "Euler",
        [*_beams("quad9", 9), *_beams("quad", 300, layers=3)],
    ),
    "propped column on a leaf spring, buckling factor": Problem(
        partial(_column_on_a_spring, fem.Fixed(_RIGHT, "y")),
        4.493409**2 / pi**2 * _EULER / _SPRING_FORCE,
        "Euler",
        _beams("triangle6", 2, 4),
    ),
    "thin ring under pressure, buckling factor": Problem(
        lambda count: _factor(_thin_ring(count), *MIRRORS, fem.Pressure("rim", 0.01)),
        3 * _BENDING / 100**2 / 100.5 / 0.01,
        "Bresse",
        [{"count": 8}, {"count": 16}],
    ),
    "square plate in compression, buckling factor": Problem(
        _compressed_plate, 4 * pi**2 * _BENDING / 100**2, "Bryan", [{"size": 10}, {"count": 3}]
    ),
}
