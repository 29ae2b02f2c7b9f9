"""Meshes a geometry file by one remedy after another, each in a child process, until one succeeds."""

from dataclasses import replace
from pathlib import Path

from fem.core.child import call_apart
from fem.core.errors import InputError
from fem.core.progress import announce
from fem.io.meshes.geometry_files import Meshing, mesh_geometry
from fem.mesh.cad.failures import MeshingError, refusal
from fem.mesh.cad.request import GMSH_SETTINGS
from fem.mesh.mesh import Mesh

_REMEDIES = GMSH_SETTINGS
_known_failures: dict[object, list[MeshingError]] = {}
"""For each file and its options, the failures before its first mesh, which a remesh need not repeat."""


def mesh_with_retries(path: Path, options: Meshing) -> tuple[Mesh, list[str]]:
    """The mesh of a geometry file, in mm, and notes on whatever was changed or left out."""
    status = path.stat()
    key = (path.resolve(), status.st_mtime_ns, status.st_size, repr(replace(options, sizing=None)))
    is_remesh = options.sizing is not None and options.sizing.mesh is not None
    failures = list(_known_failures.get(key, ())) if is_remesh else []
    skipped = len(failures)
    for settings in (*_REMEDIES[skipped:], *_REMEDIES[:skipped]):
        if len(failures) > skipped:
            announce(f"Meshing failed ({failures[-1].cause}). Trying again in another way")
        crashed = MeshingError("the mesher crashed or stalled")
        try:
            mesh, notes = call_apart(crashed, mesh_geometry, path, options, settings)
        except MeshingError as failure:
            failures.append(failure)
            continue
        if not is_remesh:
            _known_failures[key] = failures
        if settings.remedy:
            notes.append(f"The first attempt to mesh it failed ({failures[0].cause}), so {settings.remedy}.")
        return mesh, notes
    raise InputError(refusal(failures[skipped:], options.scale))
