"""Gives sharp re-entrant corners their real radius.

A plane geometry is extruded, rounded as a solid, and taken back as that solid's base.
"""

import itertools
from collections.abc import Mapping
from functools import partial

import numpy as np

from fem.core.errors import require, unknown
from fem.core.progress import announce
from fem.mesh.cad.editing import Editor, boundary_of, fingerprints
from fem.mesh.cad.sharp_edges import connected_groups, face_signs, middle_of, turn_at
from fem.mesh.cad.trials import Trials

ALL_CORNERS = "all"
ROUNDED_CORNERS = "rounded_corners"
_LEAST_TURN = np.radians(10)
_SMOOTH = np.cos(np.radians(5))
_MOST_TRIALS = 80
_TRIFLE_LESS = 0.995


def names_in(key: str) -> list[str]:
    """Return the regions that a key of `corner_radius` names."""
    return [name.strip() for name in key.split(",")]


def _corners_named(editor: Editor, key: str) -> set[int]:
    """Return the edges (in 2D, points) that all the regions of a key have."""
    corners = []
    for name in [key] if key in editor.regions else names_in(key):
        if name not in editor.regions:
            raise unknown("region in corner_radius", name, editor.regions)
        dim, tags = editor.regions[name]
        corners.append(set(boundary_of(editor.model, dim, tags, editor.dim - 2)) if dim >= editor.dim - 2 else set())
    return set.intersection(*corners)


def _chains(editor: Editor, edges: list[int]) -> list[list[int]]:
    """Group the edges that run smoothly into each other. OpenCASCADE rounds those together."""
    model = editor.model
    ends: dict[int, list[tuple[int, np.ndarray]]] = {}
    for edge in edges:
        bounds = np.ravel(model.getParametrizationBounds(1, edge))
        points = model.getValue(1, edge, bounds).reshape(2, 3)
        tangents = model.getDerivative(1, edge, bounds).reshape(2, 3)
        for vertex in boundary_of(model, 1, [edge]):
            tangent = tangents[np.linalg.norm(points - model.getValue(0, vertex, []), axis=1).argmin()]
            ends.setdefault(vertex, []).append((edge, tangent / max(np.linalg.norm(tangent), 1e-100)))
    pairs = (pair for meeting in ends.values() for pair in itertools.combinations(meeting, 2))
    return connected_groups(
        edges, [(first[0], second[0]) for first, second in pairs if abs(first[1] @ second[1]) > _SMOOTH]
    )


def _filleted(editor: Editor, solid: int, radii: dict[int, float], turns: dict[int, float]) -> list[int]:
    """Return a new solid with those edges rounded, or nothing. OpenCASCADE may return a wrong one without a word."""
    occ = editor.occ
    try:
        solids = [tag for _, tag in occ.fillet([solid], list(radii), list(radii.values()), removeVolume=False)]
    except Exception:  # gmsh raises nothing more specific
        return []
    occ.synchronize()
    solids = [tag for tag in solids if tag != solid]
    if len(solids) == 1:
        sections = {edge: radius**2 * (np.tan(-turns[edge] / 2) + turns[edge] / 2) for edge, radius in radii.items()}
        expected = sum(section * occ.getMass(1, edge) for edge, section in sections.items())
        volume = occ.getMass(3, solid)
        added = occ.getMass(3, solids[0]) - volume
        slack = 1e-5 * volume  # volumes are integrated no better
        faces = boundary_of(editor.model, 3, solids)
        open_edges = editor.model.getBoundary([(2, face) for face in faces], combined=True, oriented=False)
        is_closed = all(occ.getMass(*edge) < 1e-6 * editor.extent for edge in open_edges)
        if (
            is_closed
            and min(occ.getMass(2, face) for face in faces) > 0
            and expected / 3 - slack < added < 3 * expected + slack
        ):
            return solids
    editor.discard(3, solids)
    return []


class _Body:
    """A body as a solid, with its sharp re-entrant edges. `corners` gives the model's edge or point for each."""

    def __init__(self, editor: Editor, tag: int) -> None:
        self._editor = editor
        self.tag = tag
        self.solid = tag
        model = editor.model
        if editor.dim == 2:
            prism = editor.occ.extrude(editor.occ.copy([(2, tag)]), 0, 0, editor.extent / 10)
            editor.occ.synchronize()
            self.solid = next(tag for dim, tag in prism if dim == 3)
        signs = face_signs(model, self.solid)
        turns = {edge: turn_at(model, edge, signs) for edge in boundary_of(model, 2, signs)}
        self.turns = {edge: turn for edge, turn in turns.items() if turn < -_LEAST_TURN}
        self.corners = {edge: edge for edge in self.turns}
        if editor.dim == 2:
            vertices = boundary_of(model, 2, [tag], 0)
            points = fingerprints(model, 0, vertices)[:, :2]
            for edge in self.turns:
                self.corners[edge] = vertices[np.linalg.norm(points - middle_of(model, edge)[:2], axis=1).argmin()]
        # A corner that another body fills is no notch.
        self.corners = {edge: corner for edge, corner in self.corners.items() if not self._is_covered(corner)}

    def _is_covered(self, corner: int) -> bool:
        model = self._editor.model
        dim = self._editor.dim
        return any(len(model.getAdjacencies(dim - 1, side)[0]) > 1 for side in model.getAdjacencies(dim - 2, corner)[0])

    def describe(self, chain: list[int], radius: float) -> str:
        """Word a chain of edges by its radius, its place and the faces that meet there."""
        editor = self._editor
        sides = [side for edge in chain for side in editor.model.getAdjacencies(editor.dim - 2, self.corners[edge])[0]]
        names = ", ".join(editor.names_of(editor.dim - 1, sides))
        return f"R{editor.scale * radius:g} at {editor.place(middle_of(editor.model, chain[0]))} ({names})"

    def rounded(self, chains: list[list[int]], radii: dict[int, float], chosen: list[int]) -> list[int]:
        """Return a new solid with the chosen chains rounded, or nothing."""
        chosen_radii = {edge: radii[edge] for index in chosen for edge in chains[index]}
        return _filleted(self._editor, self.solid, chosen_radii, self.turns) if chosen else []

    def can_round(self, chains: list[list[int]], radii: dict[int, float], chosen: list[int]) -> bool:
        """Whether the chosen chains can be rounded together."""
        solids = self.rounded(chains, radii, chosen)
        self._editor.discard(3, solids)
        return bool(solids)

    def finish(self, solids: list[int]) -> None:
        """Put the rounded solid, if there is one, in the body's place."""
        editor = self._editor
        bodies = solids
        if editor.dim == 2:
            faces = boundary_of(editor.model, 3, solids)
            bases = [(2, face) for face in faces if editor.occ.getCenterOfMass(2, face)[2] < 1e-3 * editor.extent]
            bodies = [tag for _, tag in editor.occ.copy(bases)] if bases else []
            editor.discard(3, [*solids, self.solid])
        if bodies:
            editor.replace({self.tag: bodies})


def _feasible_chains(
    body: _Body, chains: list[list[int]], radii: dict[int, float], trials: Trials, subject: str
) -> list[int]:
    """Return the chains that can be rounded together, and lower the `radii` of those that need it by a trifle."""
    chosen = trials.feasible(subject, len(chains), partial(body.can_round, chains, radii), _MOST_TRIALS)
    others = [index for index in range(len(chains)) if index not in chosen]
    # OpenCASCADE cannot make a fillet that takes up all of a face, as one as high as its step does.
    lowered = radii | {edge: _TRIFLE_LESS * radii[edge] for index in others for edge in chains[index]}

    def can_add(picks: list[int]) -> bool:
        return body.can_round(chains, lowered, chosen + [others[pick] for pick in picks])

    added = [others[pick] for pick in trials.feasible(f"{subject}, smaller", len(others), can_add, _MOST_TRIALS // 4)]
    radii |= {edge: lowered[edge] for index in added for edge in chains[index]}
    return chosen + added


def round_corners(editor: Editor, radii_by_key: Mapping[str, float], trials: Trials, notes: list[str]) -> None:
    """Fillet sharp re-entrant corners. A key is `ALL_CORNERS`, or regions that share the corners, with commas."""
    require(editor.bodies, 'corner_radius needs shapes of OpenCASCADE. Begin with SetFactory("OpenCASCADE").')
    announce("Rounding sharp corners")
    corners_by_key = {key: _corners_named(editor, key) for key in radii_by_key if key != ALL_CORNERS}
    unused_keys = list(corners_by_key)
    rounded = []
    left_sharp = []
    for number, tag in enumerate(editor.bodies):
        body = _Body(editor, tag)
        chains = []
        radii: dict[int, float] = {}
        for chain in _chains(editor, list(body.corners)):
            keys = [
                key for key, corners in corners_by_key.items() if corners.intersection(map(body.corners.get, chain))
            ]
            unused_keys = [key for key in unused_keys if key not in keys]
            if radius := radii_by_key.get(keys[-1] if keys else ALL_CORNERS):
                chains.append(chain)
                radii |= dict.fromkeys(chain, radius)
        chosen = _feasible_chains(body, chains, radii, trials, f"corners of body {number}")
        descriptions = [body.describe(chain, radii[chain[0]]) for chain in chains]
        solids = body.rounded(chains, radii, chosen)
        body.finish(solids)
        rounded += [words for index, words in enumerate(descriptions) if solids and index in chosen]
        left_sharp += [words for index, words in enumerate(descriptions) if not solids or index not in chosen]
    require(
        not unused_keys,
        f"corner_radius names {' and '.join(map(repr, unused_keys))}, where there is no sharp re-entrant corner. "
        "Name such a corner, or the two faces (in 2D, edges) that meet in it.",
    )
    if rounded:
        editor.rejoin()
        fillets = editor.number_new_sides()
        editor.regions.setdefault(ROUNDED_CORNERS, (editor.dim - 1, fillets))
        names = editor.names_of(editor.dim - 1, fillets)
        notes.append(
            f"Sharp corners were rounded, in mm: {'; '.join(rounded)}. The fillets are the region {ROUNDED_CORNERS!r} "
            f"({' to '.join(dict.fromkeys(names[:1] + names[-1:]))})."
        )
    if left_sharp:
        notes.append(
            f"These corners could not be rounded, and stay sharp: {'; '.join(left_sharp)}. Try a smaller radius, or "
            "round them in your CAD program."
        )
    if not rounded and not left_sharp:
        notes.append("No body has a sharp re-entrant corner of its own, so corner_radius changed nothing.")
    if len(editor.bodies) > 1:
        notes.append("corner_radius does not round the corners where two bodies meet. Unite them to round those.")
