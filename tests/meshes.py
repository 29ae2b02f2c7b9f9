"""Small meshes that several tests share."""

import warnings
from functools import cache
from unittest import mock

import numpy as np

import fem
from fem.mesh.cells import CELL_TYPES

PLANE = ["triangle", "triangle6", "quad", "quad8", "quad9"]
SOLID = ["tetra", "tetra10", "hexahedron", "hexahedron20", "hexahedron27"]
STEEL = fem.Elastic(200_000, 0.3, density=8e-9, expansion=1e-5, yield_stress=250)


@cache
def block(cell, sizes=(2, 1, 1), divisions=(2, 2, 2), start=0):
    """A structured box from x = `start`. Its sides are x0, x1, y0, ...; `outside` is all of them."""
    kind = CELL_TYPES[cell]
    with fem.Cad() as cad:
        if kind.dim == 2:
            cad.occ.addRectangle(start, 0, 0, *sizes[:2])
        else:
            cad.occ.addBox(start, 0, 0, *sizes)
        side = "edge" if kind.dim == 2 else "face"
        for index, axis in enumerate("xyz"[: kind.dim]):
            for end in (0, 1):
                cad.name(f"{axis}{end}", side, **{axis: end * sizes[index] + start * (index == 0)})
        cad.name("outside", side)
        cad.name("corner", "point", x=start, y=0, z=0)
        model = cad.gmsh.model
        for _, curve in model.getEntities(1):
            along = np.ptp(np.reshape(model.getBoundingBox(1, curve), (2, 3)), axis=0).argmax()
            model.mesh.setTransfiniteCurve(curve, divisions[along] + 1)
        for _, face in model.getEntities(2):
            model.mesh.setTransfiniteSurface(face)
        for _, volume in model.getEntities(3):
            model.mesh.setTransfiniteVolume(volume)
        complete = cell not in ("quad8", "hexahedron20")
        mesh = cad.mesh(max(sizes), order=kind.order, quads=not kind.is_simplex, complete=complete)
    assert list(mesh.cells) == [cell]
    return mesh


def moved(mesh, points):
    return fem.Mesh(points, mesh.cells, mesh.regions)


def distorted(mesh, amount=0.08):
    """With the inner corners shifted at random, and straight edges."""
    shifts = np.random.default_rng(1).uniform(-amount, amount, mesh.points.shape)
    shifts[mesh.nodes("outside")] = 0
    points = mesh.points + shifts
    for found in mesh.blocks:
        kind = found.type
        points[found.nodes] = kind.linear.values(kind.reference) @ points[found.nodes[:, : kind.corner_count]]
    return moved(mesh, points)


def model_of(mesh, material=STEEL, formulation="plane_strain", **options):
    return fem.Model(mesh, material, formulation=formulation if mesh.dim == 2 else None, **options)


def mirrors(mesh):
    """Symmetry on the three sides of a block at the origin."""
    return [fem.Symmetry(f"{axis}0") for axis in "xyz"[: mesh.dim]]


@cache
def rod(length=60, radius=10, size=5, bore=0):
    """Along z, with the faces left, right and skin, and bore if it has one."""
    with fem.Cad() as cad:
        solid = cad.occ.addCylinder(0, 0, 0, 0, 0, length, radius)
        if bore:
            cad.occ.cut([(3, solid)], [(3, cad.occ.addCylinder(0, 0, 0, 0, 0, length, bore))])
            cad.name("bore", "face", lambda x, y, z: np.hypot(x, y) < bore * 1.001)
        cad.name("left", "face", z=0)
        cad.name("right", "face", z=length)
        cad.name("skin", "face", lambda x, y, z: np.hypot(x, y) > radius * 0.999)
        return cad.mesh(size)


@cache
def two_bars(joined=True):
    """Two unit cubes in a row along x, "soft" and "hard"."""
    with fem.Cad() as cad:
        first, second = cad.occ.addBox(0, 0, 0, 1, 1, 1), cad.occ.addBox(1, 0, 0, 1, 1, 1)
        if joined:
            cad.occ.fragment([(3, first)], [(3, second)])
        cad.name("soft", "volume", lambda x, y, z: x < 1.001)
        cad.name("hard", "volume", lambda x, y, z: x > 0.999)
        for name, place in {"x0": {"x": 0}, "x1": {"x": 2}, "y0": {"y": 0}, "y1": {"y": 1}, "z0": {"z": 0}}.items():
            cad.name(name, "face", **place)
        return cad.mesh(0.6)


def read_here(path, **options):
    """The mesh of a file and its warnings as one text. It is read in this process, which is quicker than a child."""
    here = mock.Mock(side_effect=lambda crashed, function, *arguments: function(*arguments))
    with mock.patch("fem.io.meshes.files.call_apart", here), mock.patch("fem.io.meshes.retries.call_apart", here):
        return with_warnings(fem.read, path, **options)


def with_warnings(function, *arguments, **options):
    """What the function returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = function(*arguments, **options)
    return value, "\n".join(str(warning.message) for warning in caught if warning.category is fem.ModelWarning)
