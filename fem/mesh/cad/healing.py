"""Heals a geometry that cannot be meshed as it is."""

from fem.mesh.cad.editing import Editor, boundary_of
from fem.mesh.cad.failures import MeshingError

_TOLERANCE = 1e-4  # of the part's extent
_MOST_CHANGE = 1e-3


def _has_gaps(editor: Editor, body: int) -> bool:
    """Whether some edge of a solid bounds a face on one side only."""
    faces = [(2, tag) for tag in boundary_of(editor.model, 3, [body])]
    edges = editor.model.getBoundary(faces, combined=True, oriented=False)
    return any(editor.occ.getMass(*edge) > _TOLERANCE * editor.extent for edge in edges)


def heal(editor: Editor, notes: list[str]) -> None:
    """Close gaps, and remove edges and faces of next to no size. Raise `MeshingError` if a body's volume changes."""
    occ = editor.occ
    dim = editor.dim
    tolerance = _TOLERANCE * editor.extent
    healed_bodies = {}
    largest_change = 0.0
    for body in editor.bodies:
        sews = dim == 3 and _has_gaps(editor, body)
        earlier_bodies = editor.bodies
        occ.healShapes(occ.copy([(dim, body)]), tolerance, sewFaces=sews, makeSolids=sews)
        occ.synchronize()
        healed_bodies[body] = [tag for tag in editor.bodies if tag not in earlier_bodies]
        volume = sum(occ.getMass(dim, tag) for tag in healed_bodies[body])
        largest_change = max(largest_change, abs(volume / occ.getMass(dim, body) - 1))
    if not healed_bodies or largest_change > _MOST_CHANGE:
        raise MeshingError(f"healing would change a body's volume by {largest_change:.1%}")
    lost = editor.replace(healed_bodies)
    editor.rejoin()
    editor.number_new_sides()
    notes.append(
        f"Healing with a tolerance of {editor.scale * tolerance:.2g} mm changed its volume by {largest_change:.4%}"
        + (f", and removed {', '.join(lost)}." if lost else ".")
    )
