"""Small bolted joints. The plates fill z from -10 to 10, and the bolt is an M10 along z."""

from contextlib import suppress
from functools import cache

import numpy as np

import fem

YOUNG = 200e3
STEEL = fem.Elastic(YOUNG, 0.3, density=7.85e-9, expansion=1.2e-5)
PRELOAD = 20e3


def block(radii, heights, cells=(2, 2)):
    """A rectangle of an axisymmetric mesh."""
    axes = [np.linspace(*ends, 2 * count + 1) for ends, count in zip((radii, heights), cells, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


@cache
def rod_in_sleeve():
    """A rod of radius 5 and a sleeve from 6 to 10, both 40 long, on a plane and under a cap. All share nodes."""
    columns = [(0, 5), (5, 6), (6, 10)]
    grids = [block(columns[0], (0, 40), (1, 6)), block(columns[2], (0, 40), (1, 6))]
    mesh = fem.from_grids([*grids, *(block(radii, (40, 44), (1, 1)) for radii in columns)], "quad8")
    mesh = mesh.named("rod", "face", lambda x, y: (x < 5.1) & (y < 40.1))
    mesh = mesh.named("sleeve", "face", lambda x, y: (x > 5.9) & (y < 40.1))
    mesh = mesh.named("cap", "face", lambda x, y: y > 39.9).named("top", "edge", lambda x, y: y == 44)
    return mesh.named("base", "edge", lambda x, y: y == 0)


def _lathe(occ, steps, x=0):
    """A solid of cylinders, each (radius, bottom, top)."""
    first, *others = [(3, occ.addCylinder(x, 0, low, 0, 0, high - low, radius)) for radius, low, high in steps]
    return occ.fuse([first], others)[0] if others else [first]


def _trimmed(occ, solid, sector):
    corner = {"whole": None, "half": (-99, 0), "quarter": (0, 0)}[sector]
    return occ.intersect(solid, [(3, occ.addBox(*corner, -99, 200, 200, 200))])[0] if corner else solid


@cache
def turned(steps, bore=0.0, sector="whole", hexagon=False, order=2, size=7):
    """The mesh of a turned part. Its faces are "z=..." for each level, "round", "bore", "x=0" and "y=0"."""
    with fem.Cad() as cad:
        occ = cad.occ
        solid = _lathe(occ, steps)
        if hexagon:
            angles = np.pi / 3 * np.arange(6)
            points = [occ.addPoint(9.2 * np.cos(angle), 9.2 * np.sin(angle), 10) for angle in angles]
            loop = occ.addCurveLoop([occ.addLine(points[k - 1], points[k]) for k in range(6)])
            head = occ.extrude([(2, occ.addPlaneSurface([loop]))], 0, 0, 6)
            solid = occ.fuse(solid, [each for each in head if each[0] == 3])[0]
        if bore:
            solid = occ.cut(solid, _lathe(occ, [(bore, -99, 99)]))[0]
        _trimmed(occ, solid, sector)
        return cad.mesh(size, per_circle=8, order=order)


def plate(low, high, bore=5.5, **options):
    return turned(((14, low, high),), bore, **options)


def named(bodies):
    """Join meshes, each with its faces "NAME z=LEVEL", "NAME inside" and "NAME round", and "x=0" and "y=0"."""
    meshes = {}
    for name, mesh in bodies.items():
        mesh = fem.Mesh(mesh.points, mesh.cells)
        least = np.hypot(*mesh.points[:, :2].T).min()
        conditions = {f"{name} z={level}": lambda x, y, z, at=level: np.isclose(z, at) for level in range(-30, 31, 2)}
        conditions[f"{name} inside"] = lambda x, y, z, radius=least: np.hypot(x, y) < 1.01 * radius
        conditions[f"{name} round"] = lambda x, y, z: np.isclose(np.hypot(x, y), 5)
        conditions |= {"x=0": lambda x, y, z: np.abs(x) < 1e-9, "y=0": lambda x, y, z: np.abs(y) < 1e-9}
        for region, where in conditions.items():
            with suppress(fem.InputError):
                mesh = mesh.named(region, "face", where)
        meshes[name] = mesh
    return fem.join(meshes)


def fused(sector="whole", **options):
    """A bolt with a head at each end, tied to one plate. Returns the mesh and the pairs."""
    bolt = turned(((5, -10, 10), (8, 10, 16), (8, -16, -10)), sector=sector, **options)
    mesh = named({"plate": plate(-10, 10, sector=sector, **options), "bolt": bolt})
    return mesh, [fem.Tie(f"bolt z={level}", f"plate z={level}") for level in (10, -10)]


@cache
def merged():
    """The same joint as one mesh, whose bodies share their nodes."""
    with fem.Cad() as cad:
        occ = cad.occ
        ring = occ.cut(_lathe(occ, [(14, -10, 10)]), _lathe(occ, [(5.5, -99, 99)]))[0]
        _, (plates, bolts) = occ.fragment(ring, _lathe(occ, [(5, -10, 10), (8, 10, 16), (8, -16, -10)]))
        cad.name("plate", "volume", tags=[plates[0][1]])
        cad.name("bolt", "volume", tags=[bolts[0][1]])
        cad.name("bolt z=16", "face", z=16)
        cad.name("bolt z=-16", "face", z=-16)
        return cad.mesh(7, per_circle=8)
