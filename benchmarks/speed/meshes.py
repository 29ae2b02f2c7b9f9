"""The cases' meshes. All have curved 10-node tetrahedra, the one cell that every peer shares.

`scale` multiplies the sizes of the cells.
"""

from math import pi

import numpy as np

import fem
from fem.handbook.hertz import contact_modulus, point_contact
from geometries import BallRace, SteppedShaft

YOUNG = 208_000.0
POISSON = 0.3
BORE = 1600.0
WALL = 16.0
NOZZLE_BORE = 320.0
NOZZLE_WALL = 10.0
_HALF_LENGTH = 2400.0
_NOZZLE_TOP = 1216.0
_BEARING = BallRace()
_BALL_LOAD = 115_000.0
HERTZ = point_contact(
    _BALL_LOAD,
    ((2 - 1 / _BEARING.conformity) / _BEARING.ball_diameter, 2 / _BEARING.ball_diameter),
    contact_modulus(YOUNG, POISSON, YOUNG, POISSON),
)


def shaft(scale: float) -> fem.Mesh:
    return SteppedShaft((48, 35), (40, 70), 3).mesh(size=3.3 * scale, fillet_size=1.05 * scale)


def vessel(scale: float) -> fem.Mesh:
    """An eighth of a vessel along x with two opposite nozzles along z. The wall is a hundredth of the bore."""
    radius = BORE / 2
    bore = NOZZLE_BORE / 2
    with fem.Cad() as cad:
        occ = cad.occ
        outside, inside = (
            occ.fuse(
                [(3, occ.addCylinder(-WALL, 0, 0, 2 * _HALF_LENGTH, 0, 0, large))],
                [(3, occ.addCylinder(0, 0, 0, 0, 0, 2 * _NOZZLE_TOP, small))],
            )[0]
            for large, small in ((radius + WALL, bore + NOZZLE_WALL), (radius, bore))
        )
        occ.intersect(occ.cut(outside, inside)[0], [(3, occ.addBox(0, 0, 0, _HALF_LENGTH, BORE, _NOZZLE_TOP))])
        cad.name("x_plane", "face", x=0)
        cad.name("y_plane", "face", y=0)
        cad.name("z_plane", "face", z=0)
        cad.name("vessel_end", "face", x=_HALF_LENGTH)
        cad.name("nozzle_end", "face", z=_NOZZLE_TOP)
        cad.name("inside", "face", lambda x, y, z: (np.hypot(y, z) < radius + 0.1) | (np.hypot(x, y) < bore + 0.1))
        angles = np.linspace(0, pi / 2, 200)
        x = bore * np.cos(angles)
        y = bore * np.sin(angles)
        cad.refine(np.column_stack([x, y, np.sqrt((radius + WALL / 2) ** 2 - y**2)]), 6 * scale, within=WALL)
        return cad.mesh(21 * scale)


def ball_on_race(scale: float) -> fem.Mesh:
    return _BEARING.mesh(HERTZ.a, HERTZ.b, scale)
