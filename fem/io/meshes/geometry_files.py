"""Meshes a geometry file with gmsh: STEP, IGES, BREP or a .geo script. This runs in a child process."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.errors import require
from fem.io.meshes.checked_copy import staged
from fem.mesh.cad.builder import Cad
from fem.mesh.cad.sizing import Sizing, imposing
from fem.mesh.mesh import KINDS, Mesh
from fem.mesh.naming import default_name, physical_groups

_GMSH_KINDS = ("point", "curve", "surface", "volume")


@dataclass(frozen=True)
class Meshing:
    """Lengths are in mm, and `scale` is the file's unit in mm. `refine` has a region's name or points, and a size."""

    scale: float
    size: float | None
    per_circle: int
    order: int
    join: bool
    refine: tuple[tuple[Any, float], ...]
    sizing: Sizing | None = None


def _run_script(gmsh: Any, script: Path, notes: list[str]) -> None:
    """Run it, and note the groups that name what does not exist, which gmsh tells only in its log."""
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
    told = {(dim, model.getPhysicalName(dim, number)) for dim, number in (*groups, *missing)}
    for dim, name in _names_of_groups(gmsh, script.with_name("names.msh")):
        if (dim, name) not in told:
            notes.append(f"The group {name!r} holds nothing, and was left out.")


def _names_of_groups(gmsh: Any, scratch: Path) -> list[tuple[int, str]]:
    """Those of empty groups too, which gmsh lists nowhere but in a mesh file."""
    gmsh.option.setNumber("Mesh.Binary", 0)
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 0)
    gmsh.write(str(scratch))
    text = scratch.read_text(encoding="utf-8", errors="replace")
    return [(int(dim), name) for dim, name in re.findall(r'^(\d) \d+ "(.*)"$', text, re.M)]


def mesh_geometry(path: Path, how: Meshing) -> tuple[Mesh, list[str]]:
    notes: list[str] = []
    with staged(path, notes) as copy, imposing(how.sizing and how.sizing.in_unit(how.scale)), Cad() as cad:
        model = cad.gmsh.model
        occ = cad.occ
        if copy.suffix == ".geo":
            _run_script(cad.gmsh, copy, notes)
        else:
            occ.importShapes(str(copy))  # OpenCASCADE converts STEP and IGES to mm
        occ.synchronize()
        require(model.getDimension() >= 2, "it holds no solid or surface. Export the body itself.")
        spans = np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0)
        if model.getDimension() == 2 and spans[2] > 1e-5 * spans.max() and copy.suffix != ".geo":
            occ.healShapes(tolerance=1e-6 * spans.max(), fixDegenerated=False, fixSmallEdges=False, fixSmallFaces=False)
            occ.synchronize()
            notes.append("It holds only surfaces, which were sewn into a solid.")
        dim = model.getDimension()
        named = physical_groups(model, notes)
        model.removePhysicalGroups()
        bodies = occ.getEntities(dim)
        if len(bodies) > 1 and how.join and not named:
            occ.fragment(bodies, [])
            occ.synchronize()
            notes.append(f"Its {len(bodies)} bodies are joined wherever they touch. Use join=false for contact.")
        elif len(bodies) > 1 and named:
            notes.append("Its bodies are joined only where the file itself joins them.")
        for low in (dim, dim - 1):
            for _, tag in model.getEntities(low):
                if low == dim or len(model.getAdjacencies(low, tag)[0]):
                    named.setdefault(f"{KINDS[low]}_{tag}", (low, [tag]))  # the script's own names come first
        if loose := sum(not len(model.getAdjacencies(2, tag)[0]) for _, tag in model.getEntities(2)) * (dim == 3):
            notes.append(f"{loose} surfaces belong to no solid, and were left out.")
        cad.adopt(named)
        for near, size in how.refine:
            cad.refine(near if isinstance(near, str) else np.asarray(near) / how.scale, size / how.scale)
        size = float(np.linalg.norm(spans)) / (12 if dim == 3 else 30)
        if occ.getEntities(dim):  # twice the mean wall thickness is as long as a cell should get
            inner, outer = (sum(abs(occ.getMass(*entity)) for entity in occ.getEntities(low)) for low in (dim, dim - 1))
            size = min(size, max(4 * inner / outer, size / 5))
        size = how.size / how.scale if how.size else size
        if not how.refine:
            cad.gmsh.option.setNumber("Mesh.MeshSizeMin", size / 12)
        mesh = cad.mesh(size, order=how.order, per_circle=how.per_circle, complete=False)
    return Mesh(how.scale * mesh.points, mesh.cells, mesh.regions), notes
