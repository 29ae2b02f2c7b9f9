"""Removes small holes, bosses, roundings and chamfers from solids."""

import itertools
from functools import partial

import numpy as np
import scipy

from fem.core.errors import require
from fem.core.progress import announce
from fem.mesh.cad.curved_faces import curved_faces
from fem.mesh.cad.editing import Editor, boundary_of, fingerprints
from fem.mesh.cad.session import options_set
from fem.mesh.cad.sharp_edges import connected_groups, face_signs, turn_at
from fem.mesh.cad.trials import Trials

_MOST_TRIALS = 60
_CHAMFER_TURNS = np.radians([10, 80])


def _small_faces(editor: Editor, body: int, size: float) -> dict[int, str]:
    """Return the faces of a solid's features of up to `size`, each with a word for its kind."""
    model = editor.model
    signs = face_signs(model, body)
    lengths = {edge: editor.occ.getMass(1, edge) for edge in boundary_of(model, 2, signs)}
    curved = {face.tag: face for face in curved_faces(model, lengths)}
    kinds = {}
    for tag in signs:
        if len(model.getAdjacencies(2, tag)[0]) > 1:
            continue
        edges = boundary_of(model, 2, [tag])
        width = 2 * editor.occ.getMass(2, tag) / sum(lengths[edge] for edge in edges)
        face = curved.get(tag)
        is_narrow = width <= 2 * size
        turns = [abs(turn_at(model, edge, signs)) for edge in sorted(edges, key=lengths.__getitem__)[-2:] if is_narrow]
        if face and face.is_rounding and face.radius <= size and min(turns, default=1) < _CHAMFER_TURNS[0]:
            kinds[tag] = "rounding"
        elif face and 2 * face.radius <= size:
            kinds[tag] = "hole" if face.concave_radius <= size else "boss"
        elif (
            is_narrow
            and width <= np.sqrt(2) * size
            and all(_CHAMFER_TURNS[0] < turn < _CHAMFER_TURNS[1] for turn in turns)
        ):
            if not face or model.getType(2, tag) == "Cone":
                kinds[tag] = "chamfer"
        elif np.ptp(np.reshape(editor.occ.getBoundingBox(2, tag), (2, 3)), axis=0).max() <= size:
            kinds[tag] = "small face"
    return kinds


def _defeatured(editor: Editor, body: int, faces: list[int], size: float) -> list[int]:
    """Return a new solid without those faces, or nothing. OpenCASCADE may keep a face without a word."""
    occ = editor.occ
    try:
        # gmsh's automatic repair would replace some faces first, and those would then not be found.
        with options_set(editor.gmsh, {"OCCAutoFix": 0}, "Geometry"):
            solids = [tag for _, tag in occ.defeature([body], faces, removeVolume=False) if tag != body]
    except Exception:  # gmsh raises nothing more specific
        return []
    occ.synchronize()
    if len(solids) == 1:
        old_faces = boundary_of(editor.model, 3, [body])
        new_faces = boundary_of(editor.model, 3, solids)
        tree = scipy.spatial.KDTree(fingerprints(editor.model, 2, new_faces))
        are_gone = tree.query(fingerprints(editor.model, 2, faces))[0].min() > 1e-3 * size
        change = abs(occ.getMass(3, solids[0]) - occ.getMass(3, body))
        is_slight = change <= size * sum(occ.getMass(2, face) for face in faces)
        if are_gone and is_slight and len(new_faces) <= len(old_faces) - len(faces):
            return solids
    editor.discard(3, solids)
    return []


def _can_remove(editor: Editor, body: int, features: list[list[int]], size: float, chosen: list[int]) -> bool:
    solids = _defeatured(editor, body, [face for index in chosen for face in features[index]], size)
    editor.discard(3, solids)
    return bool(solids)


def remove_small_features(editor: Editor, size: float, trials: Trials, notes: list[str]) -> None:
    """Remove the holes and bosses whose diameter, and the roundings and chamfers whose size, is at most `size`."""
    require(editor.dim == 3 and editor.bodies, "remove_features needs a solid of OpenCASCADE. Leave it out.")
    announce("Removing small features")
    model = editor.model
    volume = sum(editor.occ.getMass(3, body) for body in editor.bodies)
    removed = []
    kept = []
    for number, body in enumerate(editor.bodies):
        kinds = _small_faces(editor, body, 1.001 * size)
        neighbours = (
            [f for f in model.getAdjacencies(1, edge)[0].tolist() if f in kinds]
            for edge in boundary_of(model, 2, kinds)
        )
        features = connected_groups(list(kinds), (pair for faces in neighbours for pair in itertools.pairwise(faces)))
        works = partial(_can_remove, editor, body, features, size)
        chosen = trials.feasible(f"features of body {number}", len(features), works, _MOST_TRIALS)
        descriptions = []
        for faces in features:
            largest = max(faces, key=partial(editor.occ.getMass, 2))
            centre = editor.place(np.array(editor.occ.getCenterOfMass(2, largest)))
            descriptions.append(f"a {kinds[largest]} at {centre} ({', '.join(editor.names_of(2, faces))})")
        solids = (
            _defeatured(editor, body, [face for index in chosen for face in features[index]], size) if chosen else []
        )
        if solids:
            editor.replace({body: solids})
        removed += [words for index, words in enumerate(descriptions) if solids and index in chosen]
        kept += [words for index, words in enumerate(descriptions) if not solids or index not in chosen]
    limit = f"{editor.scale * size:g} mm"
    if removed:
        editor.rejoin()
        editor.number_new_sides()
        change = sum(editor.occ.getMass(3, body) for body in editor.bodies) / volume - 1
        notes.append(
            f"Features of up to {limit} were removed, so the result lacks their notch stress: {'; '.join(removed)}. "
            f"The volume changed by {change:+.2%}."
        )
    if kept:
        notes.append(f"These features of up to {limit} could not be removed, and are meshed: {'; '.join(kept)}.")
    if not removed and not kept:
        notes.append(f"It has no feature of up to {limit} to remove.")
