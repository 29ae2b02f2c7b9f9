"""Reads .msh and MED files through gmsh. This runs in a child process."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import Ints
from fem.io.meshes.checked_copy import checked_copy
from fem.io.meshes.raw import RawMesh
from fem.mesh.cad.from_gmsh import elements_of
from fem.mesh.cad.session import session
from fem.mesh.naming import default_name


def _members(model: Any, dim: int, entity: int) -> list[int]:
    """The tags of an entity's elements; for a point, of their nodes."""
    _, element_tags, node_tags = model.mesh.getElements(dim, entity)
    return [tag for tags in (element_tags if dim else node_tags) for tag in tags.tolist()]


def _add_group(raw: RawMesh, model: Any, dim: int, number: int, entities: Ints | list[int]) -> None:
    name = model.getPhysicalName(dim, number).strip() or default_name(dim, number)
    sets = raw.element_sets if dim else raw.node_sets
    sets[name] += [tag for entity in entities for tag in _members(model, dim, entity)]


def _add_groups_by_element(raw: RawMesh, gmsh: Any, copy: Path) -> None:
    """Add the groups of a file in MSH format 2, which gives each element its group.

    gmsh would extend a group to the element's whole entity, and other programs often put all elements into one entity.
    So the file is read again, with its groups as entities.
    """
    gmsh.clear()
    gmsh.option.setNumber("Mesh.SwitchElementTags", 1)
    gmsh.open(str(copy))
    for dim, number in gmsh.model.getEntities():
        if number:
            _add_group(raw, gmsh.model, dim, abs(number), [number])


def _other_meshes(model: Any) -> list[str]:
    """The quoted names of a MED file's other meshes, each of which gmsh makes a model."""
    current = model.getCurrent()
    others = []
    for name in model.list():
        if name != current:
            model.setCurrent(name)
            if model.getEntities():
                others.append(repr(name))
            model.setCurrent(current)
    return others


def read_gmsh(path: Path) -> RawMesh:
    raw = RawMesh()
    with checked_copy(path, raw.notes) as copy, session() as gmsh:
        gmsh.option.setNumber("Mesh.MedImportGroupsOfNodes", 1)
        gmsh.open(str(copy))
        model = gmsh.model
        raw.node_ids, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
        raw.points = coordinates.reshape(-1, 3)
        for dim, entity in model.getEntities():
            if dim:
                tags = model.mesh.getElements(dim, entity)[1]
                for (cell_type, nodes), numbers in zip(elements_of(model, dim, entity), tags, strict=True):
                    raw.elements[cell_type.name].append(np.column_stack([numbers.astype(np.int64), nodes]))
        if gmsh.view.getTags().size:
            raw.notes.append("Only its mesh was read, and not its fields.")
        if others := _other_meshes(model):
            raw.notes.append(f"Only its mesh {model.getCurrent()!r} was read, and not {', '.join(others)}.")
        data = copy.read_bytes()
        if copy.suffix == ".msh" and re.search(rb"\$MeshFormat\s+2", data):
            _add_groups_by_element(raw, gmsh, copy)
        else:
            for dim, number in model.getPhysicalGroups():
                _add_group(raw, model, dim, number, model.getEntitiesForPhysicalGroup(dim, number))
    if names_section := re.search(rb"\$PhysicalNames(.*?)\$End", data, re.S):
        for name in re.findall(r'"(.+)"', names_section[1].decode(errors="replace")):
            if name.strip() not in raw.node_sets:
                raw.element_sets.setdefault(name.strip(), [])
    return raw
