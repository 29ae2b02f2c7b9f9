"""Meshes a geometry file with gmsh: STEP, IGES, BREP or a .geo script. This runs in a child process."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.io.meshes.checked_copy import checked_copy
from fem.mesh.cad.builder import Cad
from fem.mesh.cad.sizing import Sizing, imposing
from fem.mesh.mesh import KINDS, Mesh
from fem.mesh.naming import default_name, physical_groups

_GMSH_KINDS = ("point", "curve", "surface", "volume")


@dataclass(frozen=True)
class Meshing:
    """The options of `read` for a geometry file.

    Lengths are in mm, and `scale` is the file's unit in mm. Each of `refine` is a region's name or points, and a size.
    """

    scale: float = 1.0
    size: float | None = None
    per_circle: int = 16
    order: int = 2
    join: bool = True
    refine: tuple[tuple[Any, float], ...] = ()
    sizing: Sizing | None = None


def _run_script(gmsh: Any, script: Path, notes: list[str]) -> None:
    """Run a .geo script, and note its groups that name missing entities, which gmsh reports only in its log."""
    gmsh.open(str(script))
    model = gmsh.model
    gmsh.logger.start()
    model.geo.synchronize()  # assigns the groups again, to the finished geometry
    log = "\n".join(gmsh.logger.get())
    gmsh.logger.stop()
    missing: dict[tuple[int, int], list[str]] = {}
    for entity, kind, number in re.findall(r"unknown \w+ (-?\d+) in physical (point|curve|surface|volume) (\d+)", log):
        missing.setdefault((_GMSH_KINDS.index(kind), int(number)), []).append(entity)
    groups = set(model.getPhysicalGroups())
    for (dim, number), entities in missing.items():
        name = model.getPhysicalName(dim, number) or default_name(dim, number)
        outcome = "It holds the rest" if (dim, number) in groups else "It was left out"
        notes.append(
            f"The group {name!r} names the {_GMSH_KINDS[dim]} {', '.join(entities)}, which the finished geometry "
            f"lacks. {outcome}."
        )
    # An empty list, as from a search of a box that found nothing, leaves no trace in the log.
    accounted_for = {(dim, model.getPhysicalName(dim, number)) for dim, number in (*groups, *missing)}
    for dim, name in _names_of_groups(gmsh, script.with_name("names.msh")):
        if (dim, name) not in accounted_for:
            notes.append(f"The group {name!r} holds nothing, and was left out.")


def _names_of_groups(gmsh: Any, scratch: Path) -> list[tuple[int, str]]:
    """The dimension and name of every physical group. gmsh lists the empty ones nowhere but in a mesh file."""
    gmsh.option.setNumber("Mesh.Binary", 0)
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 0)
    gmsh.write(str(scratch))
    text = scratch.read_text(encoding="utf-8", errors="replace")
    return [(int(dim), name) for dim, name in re.findall(r'^(\d) \d+ "(.*)"$', text, re.M)]


def _load_shapes(cad: Cad, copy: Path, notes: list[str]) -> Floats:
    """Load the checked copy of a geometry file, and return the sides of its bounding box, in the file's unit."""
    model = cad.gmsh.model
    occ = cad.occ
    if copy.suffix == ".geo":
        _run_script(cad.gmsh, copy, notes)
    else:
        occ.importShapes(str(copy))  # OpenCASCADE converts STEP and IGES to mm
    occ.synchronize()
    require(model.getDimension() >= 2, "it holds no solid or surface. Export the body itself.")
    spans: Floats = np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0)
    if model.getDimension() == 2 and spans[2] > 1e-5 * spans.max() and copy.suffix != ".geo":
        occ.healShapes(tolerance=1e-6 * spans.max(), fixDegenerated=False, fixSmallEdges=False, fixSmallFaces=False)
        occ.synchronize()
        notes.append("It holds only surfaces, which were sewn into a solid.")
    return spans


def _join_and_name(cad: Cad, dim: int, join: bool, notes: list[str]) -> None:
    """Join touching bodies if asked to, and make regions of the file's groups and of each body and boundary."""
    model = cad.gmsh.model
    groups = physical_groups(model, notes)
    model.removePhysicalGroups()
    bodies = cad.occ.getEntities(dim)
    if len(bodies) > 1 and join and not groups:
        cad.occ.fragment(bodies, [])
        cad.occ.synchronize()
        notes.append(f"Its {len(bodies)} bodies are joined wherever they touch. Use join=false for contact.")
    elif len(bodies) > 1 and groups:
        notes.append("Its bodies are joined only where the file itself joins them.")
    for entity_dim in (dim, dim - 1):
        for _, tag in model.getEntities(entity_dim):
            if entity_dim == dim or len(model.getAdjacencies(entity_dim, tag)[0]):
                groups.setdefault(f"{KINDS[entity_dim]}_{tag}", (entity_dim, [tag]))  # the file's names come first
    if dim == 3:
        loose_count = sum(not len(model.getAdjacencies(2, tag)[0]) for _, tag in model.getEntities(2))
        if loose_count:
            notes.append(f"{loose_count} surfaces belong to no solid, and were left out.")
    cad.adopt(groups)


def _default_size(occ: Any, dim: int, spans: Floats) -> float:
    """A fraction of the bounding box's diagonal, or down to a fifth of that for a thin-walled part."""
    size = float(np.linalg.norm(spans)) / (12 if dim == 3 else 30)
    if not occ.getEntities(dim):
        return size
    volume = sum(abs(occ.getMass(*entity)) for entity in occ.getEntities(dim))
    area = sum(abs(occ.getMass(*entity)) for entity in occ.getEntities(dim - 1))
    twice_the_wall = 4 * volume / area
    return float(min(size, max(twice_the_wall, size / 5)))


@contextmanager
def opened_geometry(path: Path, options: Meshing, notes: list[str]) -> Iterator[Cad]:
    """Yield a geometry file's `Cad`, joined and with its regions named as a solve numbers them, but with no mesh.

    It is in the file's unit, which is `options.scale` mm. Call this in a child process: see `checked_copy`.
    """
    with checked_copy(path, notes) as copy, Cad() as cad:
        _load_shapes(cad, copy, notes)
        _join_and_name(cad, cad.gmsh.model.getDimension(), options.join, notes)
        yield cad


def mesh_geometry(path: Path, options: Meshing) -> tuple[Mesh, list[str]]:
    """The mesh of a geometry file, in mm, and notes on whatever was changed or left out."""
    notes: list[str] = []
    scale = options.scale
    sizing = None if options.sizing is None else options.sizing.in_unit(scale)
    with imposing(sizing), opened_geometry(path, options, notes) as cad:
        spans = np.ptp(np.reshape(cad.gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)
        dim = cad.gmsh.model.getDimension()
        for near, local_size in options.refine:
            cad.refine(near if isinstance(near, str) else np.asarray(near) / scale, local_size / scale)
        size = options.size / scale if options.size else _default_size(cad.occ, dim, spans)
        if not options.refine:
            cad.gmsh.option.setNumber("Mesh.MeshSizeMin", size / 12)
        mesh = cad.mesh(size, order=options.order, per_circle=options.per_circle, complete=False)
    return Mesh(scale * mesh.points, mesh.cells, mesh.regions), notes
