"""Opens a mesh or a geometry, by its suffix."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.child import call_apart
from fem.core.errors import InputError, ModelWarning, choose, require
from fem.core.progress import phase
from fem.core.units import Value, positive, whole
from fem.io.meshes import library_cells
from fem.io.meshes.abaqus import read_abaqus
from fem.io.meshes.checked_copy import suffix_of
from fem.io.meshes.geometry_files import Meshing, mesh_geometry
from fem.io.meshes.gmsh_meshes import read_gmsh
from fem.io.meshes.nastran import read_nastran
from fem.io.meshes.raw import Raw, build
from fem.io.meshes.universal import read_universal
from fem.mesh.cad.sizing import imposed
from fem.mesh.mesh import KINDS, Mesh, Region, with_regions
from fem.mesh.order import raise_order
from fem.mesh.smooth_faces import smooth_faces

GEOMETRIES = (".step", ".iges", ".brep", ".geo")
_READERS: dict[str, Callable[[Path], Raw]] = {
    ".msh": read_gmsh, ".med": read_gmsh, ".inp": read_abaqus, ".bdf": read_nastran, ".nas": read_nastran,
    ".dat": read_nastran, ".unv": read_universal, ".vtu": library_cells.read_vtu,
}  # fmt: skip
_MOST_FACES = 300


def _numbered(mesh: Mesh) -> Mesh:
    """With its smooth faces and its bodies as numbered regions, unless the file has taken those names."""
    labels = mesh.topology.bodies
    regions = dict(mesh.regions)
    bodies = [np.flatnonzero(labels == body) for body in range(min(int(labels.max()) + 1, _MOST_FACES))]
    for dim, parts in ((mesh.dim, bodies), (mesh.dim - 1, smooth_faces(mesh)[:_MOST_FACES])):
        for number, members in enumerate(parts, start=1):
            regions.setdefault(f"{KINDS[dim]}_{number}", Region(dim, members))
    return with_regions(mesh, regions)


def _from_mesh_file(path: Path, scale: float, order: int | None) -> tuple[Mesh, list[str]]:
    reader = _READERS[suffix_of(path)]
    try:
        crashed = InputError("its reader crashed on it, so it is probably damaged. Export it again.")
        raw = call_apart(crashed, reader, path) if reader in (read_gmsh, library_cells.read_vtu) else reader(path)
        mesh = _numbered(build(raw, scale))
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise InputError(f"it is damaged, or is not what its suffix says ({error!r}). Export it again.") from None
    require(order != 1 or mesh.blocks[0].type.order == 1, "it is of second order already. Leave order out.")
    if order == 2:
        mesh = raise_order(mesh, raw.notes)
    return mesh, raw.notes


def load(
    path: Path,
    unit: str | None,
    size: Value | None,
    per_circle: int,
    order: int | None,
    join: bool,
    refine: Sequence[tuple[Any, Value]],
) -> tuple[Mesh, list[str]]:
    """See `read`, which turns the notes into warnings."""
    require(path.is_file(), f"There is no file {path}. Check the path.")
    require(path.stat().st_size, f"{path} is empty. Export it again.")
    require(order in (None, 1, 2), f"order is 1 or 2, not {order!r}.")
    scale = positive(f"1 {unit or 'mm'}", "mm", "unit")
    sizes = tuple((near, positive(value, "mm", "size")) for near, value in refine)
    try:
        suffix = choose("kind of file", suffix_of(path), [*GEOMETRIES, *_READERS])
        with phase("meshing", f"Reading {path.name}"):
            if suffix in GEOMETRIES:
                require(
                    unit is None or suffix in (".brep", ".geo"),
                    "it states its own unit, which is converted to mm. Leave unit out.",
                )
                how = Meshing(
                    scale,
                    None if size is None else positive(size, "mm", "size"),
                    whole(per_circle, "per_circle", 0),
                    order or 2,
                    join,
                    sizes,
                    imposed.get(),
                )
                crashed = InputError(
                    "gmsh crashed on it. Repair or simplify the part in your CAD program, or try another size."
                )
                mesh, notes = call_apart(crashed, mesh_geometry, path, how)
            else:
                require(
                    size is None and not refine,
                    "it is a mesh already, so size and refine cannot change it. Leave them out.",
                )
                require(
                    imposed.get() is None,
                    "it is a mesh already, and cannot be refined to an accuracy. Give its geometry, or leave the "
                    "accuracy out: an elastic solve estimates its error on any mesh.",
                )
                mesh, notes = _from_mesh_file(path, scale, order)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    if mesh.extent < 1 and unit is None and suffix not in (".step", ".iges"):
        notes.append(f"It is only {mesh.extent:.3g} mm across. If it is in metres, give unit='m'.")
    return mesh, [f"{path.name}: {note}" for note in dict.fromkeys(notes)]


def read(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    size: Value | None = None,
    per_circle: int = 16,
    order: int | None = None,
    join: bool = True,
    refine: Mapping[str, Value] | None = None,
) -> Mesh:
    """The mesh of a file: STEP, IGES, BREP or .geo, or gmsh, Abaqus, Nastran, MED, UNV or VTU.

    `unit` is that of a file which states none; mm by default. Geometry is meshed with cells of at most `size`,
    `per_circle` of them round a curve, and the sizes in `refine` near those regions. Touching solids share their nodes
    if `join`. `order=2` raises a first-order mesh. Whatever is changed or left out is told in a `ModelWarning`.
    """
    mesh, notes = load(Path(path), unit, size, per_circle, order, join, list((refine or {}).items()))
    for note in notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    return mesh


def as_mesh(given: Any) -> Mesh:
    """A pyvista, meshio or scikit-fem mesh as ours, with its named sets."""
    makers = {
        "cast_to_unstructured_grid": library_cells.from_pyvista,
        "cell_sets": library_cells.from_meshio,
        "doflocs": library_cells.from_skfem,
    }
    maker = next((maker for mark, maker in makers.items() if hasattr(given, mark)), None)
    if maker is None:
        raise InputError(f"Expected a pyvista, meshio or scikit-fem mesh, not {type(given).__name__}.")
    mesh = build(raw := maker(given))
    for note in raw.notes:
        warnings.warn(note, ModelWarning, stacklevel=2)
    return mesh
