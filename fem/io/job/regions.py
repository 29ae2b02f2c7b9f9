"""A job's mesh, and the regions that it names."""

from contextlib import suppress
from typing import Any

import numpy as np

from fem.core.arrays import distinct
from fem.core.errors import InputError, require
from fem.core.units import vector
from fem.io.job.document import Entry
from fem.io.meshes.files import load
from fem.mesh.mesh import KINDS, Mesh, with_regions
from fem.mesh.selection import select
from fem.structure.points import Node, RemotePoint

_SHAPES = {"plane": ("point", "normal"), "cylinder": ("point", "axis", "radius"), "box": ("from", "to")}


def _shape(entry: Entry, key: str) -> tuple[Any, ...]:
    shape = entry.table(key)
    if key == "plane" and len(shape.values) == 1 and (axis := next(iter(shape.values))) in ("x", "y", "z"):
        return [shape.values[axis] if other == axis else 0 for other in "xyz"], axis
    shape.allow(_SHAPES[key], _SHAPES[key])
    return tuple(shape.values[name] for name in _SHAPES[key])


def _with_faces(mesh: Mesh) -> Mesh:
    """A set of nodes that is exactly some outer faces becomes those faces, so that a load spreads over their area."""
    regions = dict(mesh.regions)
    for name in (name for name, region in mesh.regions.items() if region.dim == 0):
        with suppress(InputError):
            found = select(mesh, f"{name} as faces", KINDS[mesh.dim - 1], of=[name])
            if np.array_equal(found.nodes(f"{name} as faces"), distinct(mesh.nodes(name))):
                regions[name] = found.region(f"{name} as faces")
    return with_regions(mesh, regions)


class Regions:
    """`mesh` gains a region for each that the job chooses."""

    def __init__(self, job: Entry, mesh: Mesh) -> None:
        self.mesh = _with_faces(mesh)
        self._remotes = dict[str, RemotePoint]()
        for name in (chosen := job.table("regions")).values:
            self._name(chosen, name, name)
        for name in (remotes := job.table("remote_points")).values:
            entry = remotes.table(name)
            self._remotes[name] = entry.call(RemotePoint, besides=(), name=name, **self.within(entry, "region"))
        for name in (nodes := job.table("nodes")).values:
            self._remotes[name] = nodes.table(name).call(Node, name, besides=())

    def _name(self, entry: Entry, key: str, name: str) -> None:
        value = entry.values[key]
        if isinstance(value, dict):
            inner = entry.table(key)
            shapes = {shape: _shape(inner, shape) for shape in _SHAPES if shape in value}
            self.mesh = inner.call(select, self.mesh, name, besides=(), of=inner.get("of", list, []), **shapes)
        else:
            with entry.placed(key):
                self.mesh = select(self.mesh, name, of=value if isinstance(value, list) else [value])

    def name(self, entry: Entry, key: str) -> Any:
        """The region or remote point that a value stands for: a name, a face's number, a list of those, or a choice."""
        value = entry.values[key]
        if isinstance(value, str) and value in self._remotes:
            return self._remotes[value]
        if type(value) in (str, int):
            with entry.placed(key):
                self.mesh.region(name := value if isinstance(value, str) else f"{KINDS[self.mesh.dim - 1]}_{value}")
            return name
        if f"{entry.label}.{key}" not in self.mesh.regions:
            self._name(entry, key, f"{entry.label}.{key}")
        return f"{entry.label}.{key}"

    def alike(self, name: Any, among: list[Any]) -> Any:
        """The first of `among` that has the same nodes as the region `name`, or else `name`."""
        known = (
            [other for other in among if isinstance(other, str)] if isinstance(name, str) and name not in among else []
        )
        return next((other for other in known if np.array_equal(self.mesh.nodes(other), self.mesh.nodes(name))), name)

    def within(self, entry: Entry, *keys: str) -> dict[str, Any]:
        return {key: self.name(entry, key) for key in keys if key in entry.values}


def _on_the_geometry(mesh: Mesh, given: Mesh, name: str) -> list[Any]:
    """What gmsh can refine near: the file's own regions that make up a chosen one, or its points."""
    region = mesh.region(name)
    if name in given.regions or region.dim == 0:
        return [name if name in given.regions else mesh.points[region.members]]
    nodes = mesh.nodes(name)
    whole = [
        other
        for other, found in given.regions.items()
        if found.dim == region.dim and np.isin(given.nodes(other), nodes).all()
    ]
    require(whole, "This region holds no whole face of the geometry. Refine near a face, or near a point.")
    return whole


def meshed(job: Entry) -> tuple[Regions, list[str]]:
    part = job.table("part")
    part.allow(("file", "unit", "size", "per_circle", "order", "join"), ["file"])
    path = part.file("file")
    options = (
        part.get("unit", str),
        part.values.get("size"),
        part.get("per_circle", int, 16),
        part.get("order", int),
        part.get("join", bool, True),
    )
    with part.placed("file"):
        mesh, notes = load(path, *options, ())
    regions = Regions(job, mesh)
    finer = []
    for entry in job.tables("refine"):
        where = "point" if "point" in entry.values else "region"
        entry.allow((where, "size"), (where, "size"))
        with entry.placed():
            if where == "point":
                finer.append((vector(entry.values["point"], "mm", "point")[None], entry.values["size"]))
                continue
            name = regions.name(entry, "region")
            finer += [(near, entry.values["size"]) for near in _on_the_geometry(regions.mesh, mesh, name)]
    if finer:
        with job.placed("refine"):
            mesh, notes = load(path, *options, finer)
        regions = Regions(job, mesh)
    return regions, notes
