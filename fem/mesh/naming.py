"""Gives unique names to the groups of a mesh file or of a gmsh model."""

from collections.abc import Collection, Container
from typing import Any

from fem.mesh.mesh import KINDS

OFF_GEOMETRY = "off_geometry"
"""The region of the boundary nodes that the mesher moved off the CAD surface, to keep their cells valid."""


def default_name(dim: int, number: int) -> str:
    """The name for a physical group of gmsh that has none."""
    return f"group_{dim}_{number}"


def free_name(name: str, dim: int, taken: Container[str], notes: list[str]) -> str:
    """Return `name` if it is not taken. Otherwise append the kind of region to it, and say so in `notes`."""
    if name not in taken:
        return name
    new_name = f"{name} ({KINDS[dim]})"
    count = 1
    while new_name in taken:
        count += 1
        new_name = f"{name} ({KINDS[dim]} {count})"
    notes.append(f"Two groups are called {name!r}, so one is now {new_name!r}.")
    return new_name


def physical_groups(model: Any, notes: list[str]) -> dict[str, tuple[int, list[int]]]:
    """The dimension and the entities of each physical group of `gmsh.model`, by name.

    Of groups with the same name, the one of the highest dimension keeps it.
    """
    groups: Collection[tuple[int, int]] = model.getPhysicalGroups()
    names: dict[str, tuple[int, int]] = {}
    for dim, number in sorted(groups, key=lambda group: -group[0]):
        name = model.getPhysicalName(dim, number) or default_name(dim, number)
        names[free_name(name, dim, names, notes)] = (dim, number)
    return {
        name: (group[0], list(dict.fromkeys(model.getEntitiesForPhysicalGroup(*group))))
        for name, group in sorted(names.items(), key=lambda item: item[1])
    }
