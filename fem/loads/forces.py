"""Turns each load into consistent forces on the unknowns."""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from fem.constraints.nodal import NodalForces
from fem.core.arrays import Floats, Ints
from fem.core.errors import InputError, require
from fem.core.units import direction
from fem.dofs.dof_map import Unknowns
from fem.elements.lumped import Mass, Node
from fem.elements.lumped_matrices import point_masses
from fem.loads.descriptions import Force, Gravity, Moment, Pressure, Spin, Torque, Traction
from fem.mesh.integration import integration_points
from fem.mesh.mesh import Mesh, evaluate
from fem.structure.points import ROTATIONS, TRANSLATIONS, Load, RemotePoint
from fem.structure.region_quadrature import Spread
from fem.structure.symmetries import Sectors

_X, _Y, _Z = np.eye(3)


def _on_nodes(load: Load, unknowns: Unknowns, spread: Spread, intensity: Floats) -> Floats:
    require(np.isfinite(intensity).all(), f"{load!r} gives values that are not finite. Check its function.")
    forces = spread.nodal(np.broadcast_to(intensity, spread.places.shape))
    require(
        unknowns.dim == 3 or np.abs(forces[:, 2]).max() <= 1e-9 * np.abs(forces).max(),
        f"{load!r} acts out of the plane of a 2D model. Use a 3D mesh for it.",
    )
    vector = np.zeros(unknowns.size)
    unknowns.nodal(vector)[:] = forces[:, : unknowns.dim]
    return vector


def _on_remote(point: RemotePoint, unknowns: Unknowns, names: tuple[str, ...], values: Floats) -> Floats:
    vector = np.zeros(unknowns.size)
    for name, value in zip(names, values, strict=True):
        if abs(value) > 1e-12 * np.abs(values).max():
            require(
                not isinstance(point, Node) or name in point.components,
                f"The node {point.name!r} cannot move in {name}, so a load that way would be lost. Add that component.",
            )
            vector[unknowns.of_remote(point, name)] = value / unknowns.remotes[point].scale(name)
    return vector


def _face(load: Load, unknowns: Unknowns, name: str, outer: bool = False) -> Spread:
    mesh = unknowns.mesh
    region = mesh.region(name)
    require(region.dim == mesh.dim - 1, f"{type(load).__name__} needs a boundary, and {name!r} is a {region.kind}.")
    if outer:
        require(
            mesh.topology.are_outer(region.members),
            f"{name!r} lies between cells, so a pressure on it has no direction. Use a Traction.",
        )
    return Spread.over(unknowns.structure, name)


def body_masses(load: Gravity | Spin, unknowns: Unknowns) -> tuple[Spread, Floats]:
    """The bodies that the load acts on, and the density at each of their samples."""
    densities = np.zeros(unknowns.mesh.cell_count)
    cells: Ints = np.arange(len(densities))
    if load.region is not None:
        region = unknowns.mesh.region(load.region)
        require(region.dim == unknowns.dim, f"{load!r} needs a whole body, and {load.region!r} is a {region.kind}.")
        cells = region.members
    for section in unknowns.structure.sections:
        if np.isin(section.cells, cells).any():
            densities[section.cells] = section.density(type(load).__name__)
    spread = Spread.over(unknowns.structure, load.region, as_stiffness=True)
    return spread, densities[spread.cells]


def _on_masses(load: Gravity | Spin, unknowns: Unknowns, acceleration: Callable[[Floats], Floats]) -> Floats:
    """The force of an acceleration, which is given at rows of places, on the bodies and the point masses."""
    vector = point_masses(unknowns) * (load.region is None)
    for remote in unknowns.remotes.values():
        six = np.append(acceleration(remote.place[None])[0], np.zeros(3))
        vector[list(remote.unknowns.values())] *= six[
            [(TRANSLATIONS + ROTATIONS).index(name) for name in remote.unknowns]
        ]
    if not unknowns.mesh.cell_count and load.region is None:
        return vector
    spread, densities = body_masses(load, unknowns)
    return vector + _on_nodes(load, unknowns, spread, densities[:, None] * acceleration(spread.places))


def _along_the_axis(load: Load, unknowns: Unknowns, vector: Floats, remedy: str) -> None:
    require(not (unknowns.structure.axisymmetric and vector[0]), f"{load!r} is not along y, the model's axis. {remedy}")


@singledispatch
def force_of(load: object, unknowns: Unknowns) -> Floats:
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
def _pressure(load: Pressure, unknowns: Unknowns) -> Floats:
    mesh = unknowns.mesh
    spread = _face(load, unknowns, load.region, outer=not isinstance(load.value, np.ndarray))
    places = [integration_points(mesh.points, block).places for block in mesh.pieces(load.region)]
    value = np.concatenate([found.ravel() for found in pressures_at(load, mesh, places)])
    return _on_nodes(load, unknowns, spread, -value[:, None] * spread.normals)


@force_of.register
def _nodal(load: NodalForces, unknowns: Unknowns) -> Floats:
    vector = np.zeros(unknowns.size)
    np.add.at(unknowns.nodal(vector), load.nodes, load.forces)
    return vector


@force_of.register
def _traction(load: Traction, unknowns: Unknowns) -> Floats:
    spread = _face(load, unknowns, load.region)
    value: Any = (
        evaluate(load.value, spread.places[:, : unknowns.dim], "traction") if callable(load.value) else load.value
    )
    require(
        hasattr(value, "__len__") and len(value) in (2, 3), "A traction's function returns two or three components."
    )
    intensity = np.zeros_like(spread.places)
    for axis, component in enumerate(value):
        intensity[:, axis] = component
    return _on_nodes(load, unknowns, spread, intensity)


@force_of.register
def _force(load: Force, unknowns: Unknowns) -> Floats:
    _along_the_axis(load, unknowns, load.value, "For a radial load use Pressure or Traction.")
    if isinstance(load.region, RemotePoint):
        return _on_remote(load.region, unknowns, TRANSLATIONS, load.value)
    spread = Spread.over(unknowns.structure, load.region)
    return _on_nodes(load, unknowns, spread, load.value / spread.size)


def torque_axis(load: Torque, unknowns: Unknowns) -> Floats:
    """The one that was given, or else the one that its region suggests."""
    if load.axis is not None:
        return load.axis
    if isinstance(load.region, Node):
        turns = [name[1] for name in load.region.components if name in ROTATIONS]
        require(len(turns) == 1, f"Give the axis of the torque on {load.region.name!r}.")
        return direction(turns[0], "axis")
    if unknowns.dim == 2:
        return _Z
    name = load.region if isinstance(load.region, str) else load.region.region
    axis = Spread.over(unknowns.structure, name).natural_axis() if load.by == "shear" else None
    if axis is None:
        raise InputError(f"The torque on {name!r} has no obvious axis. Give one, such as axis='z'.")
    for symmetry in unknowns.symmetries:  # a piece of a round face gives its axis only roughly
        if isinstance(symmetry, Sectors) and abs(axis @ symmetry.axis) > 0.999:
            return symmetry.axis * np.sign(axis @ symmetry.axis)
    return axis


def couple_of(load: Moment | Torque, unknowns: Unknowns) -> tuple[Floats, Floats, Floats | None]:
    """On a region: the moment, columns that span the axes of its traction, and its origin; None for the centroid.

    A region that a symmetry cuts gets its part of the whole region's traction.
    """
    assert isinstance(load.region, str)
    axis = torque_axis(load, unknowns) if isinstance(load, Torque) else load.value
    moment = load.value * axis if isinstance(load, Torque) else load.value
    if isinstance(load, Torque) and load.origin is not None:
        return moment, axis[:, None], load.origin
    for symmetry in unknowns.symmetries:
        if symmetry.admits(axis, rotation=True) and symmetry.cuts(load.region):
            return moment, symmetry.axis[:, None], symmetry.origin if isinstance(symmetry, Sectors) else None
    return moment, np.eye(3), None


def _couple(load: Moment | Torque, unknowns: Unknowns) -> Floats:
    assert isinstance(load.region, str)
    name = load.region
    by_pressure = isinstance(load, Torque) and load.by == "pressure"
    spread = _face(load, unknowns, name, outer=True) if by_pressure else Spread.over(unknowns.structure, name)
    moment, axes, origin = couple_of(load, unknowns)
    if axes.shape[1] == 3:
        intensity = spread.couple(moment)
        if intensity is None:
            raise InputError(f"{name!r} is a point or a straight line, and cannot carry that moment. Use a face.")
        return _on_nodes(load, unknowns, spread, intensity)
    torque = moment @ axes[:, 0]
    around = np.cross(axes[:, 0], spread.arms if origin is None else spread.places - origin)
    pattern = -spread.normals if by_pressure else around
    leverage = spread.weights @ np.einsum("pi,pi->p", pattern, around)
    require(
        abs(leverage) > 1e-3 * spread.weights @ (np.linalg.norm(pattern, axis=1) * np.linalg.norm(around, axis=1)),
        f"A load on {name!r} has no leverage about that axis. Choose the faces on one side of the teeth.",
    )
    require(
        not by_pressure or leverage * torque >= 0,
        f"That torque would pull on {name!r}. Reverse it, or load the opposite faces.",
    )
    return _on_nodes(load, unknowns, spread, pattern * torque / leverage)


@force_of.register
def _moment(load: Moment, unknowns: Unknowns) -> Floats:
    require(not unknowns.structure.axisymmetric, "A moment is not axisymmetric. Use a 3D mesh for it.")
    require(unknowns.dim == 2 or not load.scalar, "In 3D a moment has three components, such as (0, 0, 1e5).")
    if isinstance(load.region, RemotePoint):
        return _on_remote(load.region, unknowns, ROTATIONS, load.value)
    return _couple(load, unknowns)


@force_of.register
def _torque(load: Torque, unknowns: Unknowns) -> Floats:
    require(not unknowns.structure.axisymmetric, "An axisymmetric model cannot twist. Use a 3D sector with Cyclic.")
    if isinstance(load.region, RemotePoint):
        return _on_remote(load.region, unknowns, ROTATIONS, load.value * torque_axis(load, unknowns))
    return _couple(load, unknowns)


@force_of.register
def _gravity(load: Gravity, unknowns: Unknowns) -> Floats:
    _along_the_axis(load, unknowns, load.acceleration, "Use a 3D mesh for it.")
    return _on_masses(load, unknowns, lambda places: np.broadcast_to(load.acceleration, places.shape))


def spin_axis(load: Spin, unknowns: Unknowns) -> Floats:
    axisymmetric = unknowns.structure.axisymmetric
    axis = (_Y if axisymmetric else _Z) if load.axis is None else load.axis
    require(
        not axisymmetric or (abs(axis[1]) == 1 and load.origin[0] == 0), "An axisymmetric model spins about the y axis."
    )
    return axis


@force_of.register
def _spin(load: Spin, unknowns: Unknowns) -> Floats:
    axis = spin_axis(load, unknowns)
    across = np.eye(3) - np.outer(axis, axis)
    vector = _on_masses(load, unknowns, lambda places: load.speed**2 * (places - load.origin) @ across)
    for body in unknowns.structure.elements if load.region is None else ():
        if isinstance(body, Mass):  # one that does not spin about a principal axis tries to turn
            moment = load.speed**2 * np.cross(body.inertia * axis, axis)
            remote = unknowns.remotes[body.point]
            for name in set(ROTATIONS) & set(remote.unknowns):
                vector[remote.unknowns[name]] += moment[ROTATIONS.index(name)] / remote.scale(name)
    return vector
