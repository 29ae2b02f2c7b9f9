"""Heals a geometry that cannot be meshed as it is."""

import tempfile
from pathlib import Path

import numpy as np
import scipy

from fem.mesh.cad.editing import Editor, boundary_of, fingerprints
from fem.mesh.cad.failures import MeshingError

_TOLERANCE = 1e-4  # of the part's extent
_MOST_CHANGE = 1e-3


def _has_gaps(editor: Editor, body: int) -> bool:
    """Whether some edge of a solid bounds a face on one side only."""
    faces = [(2, tag) for tag in boundary_of(editor.model, 3, [body])]
    edges = editor.model.getBoundary(faces, combined=True, oriented=False)
    return any(editor.occ.getMass(*edge) > _TOLERANCE * editor.extent for edge in edges)


def _healed_copies(editor: Editor, tolerance: float) -> list[int]:
    """Add healed copies of the bodies. They are healed in a model of their own, since that renumbers every entity."""
    model = editor.model
    sews = editor.dim == 3 and len(editor.bodies) == 1 and _has_gaps(editor, editor.bodies[0])
    original = model.getCurrent()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "bodies.brep"))
        editor.gmsh.write(path)
        model.add("healing")
        model.occ.importShapes(path)
        model.occ.healShapes([], tolerance, sewFaces=sews, makeSolids=sews)
        model.occ.synchronize()
        editor.gmsh.write(path)
        model.remove()
        model.setCurrent(original)
        copies = [tag for dim, tag in model.occ.importShapes(path) if dim == editor.dim]
    model.occ.synchronize()
    return copies


def heal(editor: Editor, notes: list[str]) -> None:
    """Close gaps, and remove edges and faces of next to no size. Raise `MeshingError` if a body's volume changes."""
    dim = editor.dim
    tolerance = _TOLERANCE * editor.extent
    bodies = editor.bodies
    try:
        copies = _healed_copies(editor, tolerance) if bodies else []
    except Exception as error:  # gmsh raises nothing more specific
        raise MeshingError(f"healing failed: {error}") from None
    if not copies or len(copies) != len(bodies):
        raise MeshingError("healing lost a body")
    before, after = (fingerprints(editor.model, dim, tags) for tags in (bodies, copies))
    _, nearest = scipy.optimize.linear_sum_assignment(scipy.spatial.distance.cdist(before, after))
    largest_change = np.abs((after[nearest, 3] / before[:, 3]) ** dim - 1).max()
    if not largest_change <= _MOST_CHANGE:
        raise MeshingError(f"healing would change a body's volume by {largest_change:.1%}")
    healed_bodies = {body: [copies[index]] for body, index in zip(bodies, nearest, strict=True)}
    lost = editor.replace(healed_bodies)
    editor.rejoin()
    editor.number_new_sides()
    notes.append(
        f"Healing with a tolerance of {editor.scale * tolerance:.2g} mm changed its volume by {largest_change:.4%}"
        + (f", and removed {', '.join(lost)}." if lost else ".")
    )
