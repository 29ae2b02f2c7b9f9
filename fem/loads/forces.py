"""Turns each load into consistent forces on the unknowns."""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.core.errors import InputError, require
from fem.core.units import direction
from fem.dofs.dof_map import DofMap
from fem.elements.lumped import Mass
from fem.elements.lumped_matrices import point_masses
from fem.loads.body import Gravity, Spin
from fem.loads.force import Force, NodalForces, Traction
from fem.loads.load import Load
from fem.loads.moment import Moment, Torque
from fem.loads.pressure import Pressure
from fem.mesh.integration import integration_points
from fem.mesh.mesh import Mesh, evaluate
from fem.structure.points import ROTATIONS, TRANSLATIONS, Node, RemotePoint
from fem.structure.region_quadrature import RegionQuadrature
from fem.structure.symmetries import Sectors

_X, _Y, _Z = np.eye(3)


def _on_nodes(load: Load, dofs: DofMap, quadrature: RegionQuadrature, intensity: Floats) -> Floats:
    require(np.isfinite(intensity).all(), f"{load!r} gives values that are not finite. Check its function.")
    forces = quadrature.nodal(np.broadcast_to(intensity, quadrature.places.shape))
    require(
        dofs.dim == 3 or np.abs(forces[:, 2]).max() <= 1e-9 * np.abs(forces).max(),
        f"{load!r} acts out of the plane of a 2D model. Use a 3D mesh for it.",
    )
    vector = np.zeros(dofs.size)
    dofs.nodal(vector)[:] = forces[:, : dofs.dim]
    return vector


def _on_remote(point: RemotePoint, dofs: DofMap, names: tuple[str, ...], values: Floats) -> Floats:
    vector = np.zeros(dofs.size)
    for name, value in zip(names, values, strict=True):
        if abs(value) > 1e-12 * np.abs(values).max():
            require(
                not isinstance(point, Node) or name in point.components,
                f"The node {point.name!r} cannot move in {name}, so a load that way would be lost. Add that component.",
            )
            vector[dofs.of_remote(point, name)] = value / dofs.remotes[point].scale(name)
    return vector


def _face(load: Load, dofs: DofMap, name: str, outer: bool = False) -> RegionQuadrature:
    mesh = dofs.mesh
    region = mesh.region(name)
    require(region.dim == mesh.dim - 1, f"{type(load).__name__} needs a boundary, and {name!r} is a {region.kind}.")
    if outer:
        require(
            mesh.topology.are_outer(region.members),
            f"{name!r} lies between cells, so a pressure on it has no direction. Use a Traction.",
        )
    return RegionQuadrature.over(dofs.structure, name)


def body_masses(load: Gravity | Spin, dofs: DofMap) -> tuple[RegionQuadrature, Floats]:
    """The bodies that the load acts on, and the density at each of their samples."""
    densities = np.zeros(dofs.mesh.cell_count)
    cells: Ints = np.arange(len(densities))
    if load.region is not None:
        region = dofs.mesh.region(load.region)
        require(region.dim == dofs.dim, f"{load!r} needs a whole body, and {load.region!r} is a {region.kind}.")
        cells = region.members
    for section in dofs.structure.sections:
        if np.isin(section.cells, cells).any():
            densities[section.cells] = section.density(type(load).__name__)
    quadrature = RegionQuadrature.over(dofs.structure, load.region, as_stiffness=True)
    return quadrature, densities[quadrature.cells]


def _on_masses(load: Gravity | Spin, dofs: DofMap, acceleration: Callable[[Floats], Floats]) -> Floats:
    """The force of an acceleration, which is given at rows of places, on the bodies and the point masses."""
    vector = point_masses(dofs) * (load.region is None)
    for remote in dofs.remotes.values():
        six = np.append(acceleration(remote.place[None])[0], np.zeros(3))
        vector[list(remote.dofs.values())] *= six[[(TRANSLATIONS + ROTATIONS).index(name) for name in remote.dofs]]
    if not dofs.mesh.cell_count and load.region is None:
        return vector
    quadrature, densities = body_masses(load, dofs)
    return vector + _on_nodes(load, dofs, quadrature, densities[:, None] * acceleration(quadrature.places))


def _along_the_axis(load: Load, dofs: DofMap, vector: Floats, remedy: str) -> None:
    require(not (dofs.structure.axisymmetric and vector[0]), f"{load!r} is not along y, the model's axis. {remedy}")


@singledispatch
def force_of(load: object, dofs: DofMap) -> Floats:
    raise InputError(f"{load!r} is no load that partfem knows.")


def pressures_at(load: Pressure, mesh: Mesh, places: Sequence[Floats]) -> list[Floats]:
    """At the (faces, points) places of each block of its region."""
    values: list[Any] = [load.value] * len(places)
    if callable(load.value):
        values = [evaluate(load.value, where, "pressure") for where in places]
    elif isinstance(load.value, np.ndarray):
        sides = mesh.region(load.region).members
        require(
            load.value.shape == (len(sides),), f"{load.region!r} needs a pressure for each of its {len(sides)} sides."
        )
        keys = sides @ [8, 1]
        order = np.argsort(keys)
        rows = (np.searchsorted(keys, own @ [8, 1], sorter=order) for _, own in mesh.sorted_sides(sides))
        values = [load.value[order[found], None] for found in rows]
    return [np.broadcast_to(value, where.shape[:2]) for value, where in zip(values, places, strict=True)]


@force_of.register
def _pressure(load: Pressure, dofs: DofMap) -> Floats:
    mesh = dofs.mesh
    quadrature = _face(load, dofs, load.region, outer=not isinstance(load.value, np.ndarray))
    places = [integration_points(mesh.points, block).places for block in mesh.pieces(load.region)]
    value = np.concatenate([found.ravel() for found in pressures_at(load, mesh, places)])
    return _on_nodes(load, dofs, quadrature, -value[:, None] * quadrature.normals)


@force_of.register
def _nodal(load: NodalForces, dofs: DofMap) -> Floats:
    vector = np.zeros(dofs.size)
    np.add.at(dofs.nodal(vector), load.nodes, load.forces)
    return vector


@force_of.register
def _traction(load: Traction, dofs: DofMap) -> Floats:
    quadrature = _face(load, dofs, load.region)
    value: Any = (
        evaluate(load.value, quadrature.places[:, : dofs.dim], "traction") if callable(load.value) else load.value
    )
    require(
        hasattr(value, "__len__") and len(value) in (2, 3), "A traction's function returns two or three components."
    )
    intensity = np.zeros_like(quadrature.places)
    for axis, component in enumerate(value):
        intensity[:, axis] = component
    return _on_nodes(load, dofs, quadrature, intensity)


@force_of.register
def _force(load: Force, dofs: DofMap) -> Floats:
    _along_the_axis(load, dofs, load.value, "For a radial load use Pressure or Traction.")
    if isinstance(load.region, RemotePoint):
        return _on_remote(load.region, dofs, TRANSLATIONS, load.value)
    quadrature = RegionQuadrature.over(dofs.structure, load.region)
    return _on_nodes(load, dofs, quadrature, load.value / quadrature.size)


def torque_axis(load: Torque, dofs: DofMap) -> Floats:
    """The one that was given, or else the one that its region suggests."""
    if load.axis is not None:
        return load.axis
    if isinstance(load.region, Node):
        turns = [name[1] for name in load.region.components if name in ROTATIONS]
        require(len(turns) == 1, f"Give the axis of the torque on {load.region.name!r}.")
        return direction(turns[0], "axis")
    if dofs.dim == 2:
        return _Z
    name = load.region if isinstance(load.region, str) else load.region.region
    axis = RegionQuadrature.over(dofs.structure, name).natural_axis() if load.by == "shear" else None
    if axis is None:
        raise InputError(f"The torque on {name!r} has no obvious axis. Give one, such as axis='z'.")
    for symmetry in dofs.symmetries:  # a piece of a round face gives its axis only roughly
        if isinstance(symmetry, Sectors) and abs(axis @ symmetry.axis) > 0.999:
            return symmetry.axis * np.sign(axis @ symmetry.axis)
    return axis


def couple_of(load: Moment | Torque, dofs: DofMap) -> tuple[Floats, Floats, Floats | None]:
    """On a region: the moment, columns that span the axes of its traction, and its origin; None for the centroid.

    A region that a symmetry cuts gets its part of the whole region's traction.
    """
    assert isinstance(load.region, str)
    axis = torque_axis(load, dofs) if isinstance(load, Torque) else load.value
    moment = load.value * axis if isinstance(load, Torque) else load.value
    if isinstance(load, Torque) and load.origin is not None:
        return moment, axis[:, None], load.origin
    for symmetry in dofs.symmetries:
        if symmetry.admits(axis, rotation=True) and symmetry.cuts(load.region):
            return moment, symmetry.axis[:, None], symmetry.origin if isinstance(symmetry, Sectors) else None
    return moment, np.eye(3), None


def _couple(load: Moment | Torque, dofs: DofMap) -> Floats:
    assert isinstance(load.region, str)
    name = load.region
    by_pressure = isinstance(load, Torque) and load.by == "pressure"
    quadrature = _face(load, dofs, name, outer=True) if by_pressure else RegionQuadrature.over(dofs.structure, name)
    moment, axes, origin = couple_of(load, dofs)
    if axes.shape[1] == 3:
        intensity = quadrature.couple(moment)
        if intensity is None:
            raise InputError(f"{name!r} is a point or a straight line, and cannot carry that moment. Use a face.")
        return _on_nodes(load, dofs, quadrature, intensity)
    torque = moment @ axes[:, 0]
    around = np.cross(axes[:, 0], quadrature.arms if origin is None else quadrature.places - origin)
    pattern = -quadrature.normals if by_pressure else around
    leverage = quadrature.weights @ np.einsum("pi,pi->p", pattern, around)
    require(
        abs(leverage) > 1e-3 * quadrature.weights @ (np.linalg.norm(pattern, axis=1) * np.linalg.norm(around, axis=1)),
        f"A load on {name!r} has no leverage about that axis. Choose the faces on one side of the teeth.",
    )
    require(
        not by_pressure or leverage * torque >= 0,
        f"That torque would pull on {name!r}. Reverse it, or load the opposite faces.",
    )
    return _on_nodes(load, dofs, quadrature, pattern * torque / leverage)


@force_of.register
def _moment(load: Moment, dofs: DofMap) -> Floats:
    require(not dofs.structure.axisymmetric, "A moment is not axisymmetric. Use a 3D mesh for it.")
    require(dofs.dim == 2 or not load.scalar, "In 3D a moment has three components, such as (0, 0, 1e5).")
    if isinstance(load.region, RemotePoint):
        return _on_remote(load.region, dofs, ROTATIONS, load.value)
    return _couple(load, dofs)


@force_of.register
def _torque(load: Torque, dofs: DofMap) -> Floats:
    require(not dofs.structure.axisymmetric, "An axisymmetric model cannot twist. Use a 3D sector with Cyclic.")
    if isinstance(load.region, RemotePoint):
        return _on_remote(load.region, dofs, ROTATIONS, load.value * torque_axis(load, dofs))
    return _couple(load, dofs)


@force_of.register
def _gravity(load: Gravity, dofs: DofMap) -> Floats:
    _along_the_axis(load, dofs, load.acceleration, "Use a 3D mesh for it.")
    return _on_masses(load, dofs, lambda places: np.broadcast_to(load.acceleration, places.shape))


def spin_axis(load: Spin, dofs: DofMap) -> Floats:
    axisymmetric = dofs.structure.axisymmetric
    axis = (_Y if axisymmetric else _Z) if load.axis is None else load.axis
    require(
        not axisymmetric or (abs(axis[1]) == 1 and load.origin[0] == 0), "An axisymmetric model spins about the y axis."
    )
    return axis


@force_of.register
def _spin(load: Spin, dofs: DofMap) -> Floats:
    axis = spin_axis(load, dofs)
    across = np.eye(3) - np.outer(axis, axis)
    vector = _on_masses(load, dofs, lambda places: load.speed**2 * (places - load.origin) @ across)
    for body in dofs.structure.elements if load.region is None else ():
        if isinstance(body, Mass):  # one that does not spin about a principal axis tries to turn
            moment = load.speed**2 * np.cross(body.inertia * axis, axis)
            remote = dofs.remotes[body.point]
            for name in set(ROTATIONS) & set(remote.dofs):
                vector[remote.dofs[name]] += moment[ROTATIONS.index(name)] / remote.scale(name)
    return vector
