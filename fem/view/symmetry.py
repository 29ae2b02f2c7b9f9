"""The copies that make the whole part of the modelled one, and a field's values on them."""

import ast
from dataclasses import dataclass, field

import numpy as np

from fem.core.arrays import Floats, Ints, in_space, rotation_matrix
from fem.core.tensors import as_matrices, as_rows
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh
from fem.post.fields import COMPONENTS, FIELDS, Data, scalar
from fem.post.solution import Solution

_MIRROR = "Symmetry(region="
_NARROWEST = 180  # a wedge between two mirrors is at least a half turn over this


@dataclass(frozen=True, eq=False)
class Copies:
    """By default, the modelled part alone.

    `motions` are 4 x 4, the identity first. `seams` are the (cell, side) rows at which copies meet. With `revolved`,
    each copy is also swept round the y axis. `words` tells the user what was added to the model.
    """

    motions: tuple[Floats, ...] = (np.eye(4),)
    seams: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=int))
    revolved: bool = False
    words: str = ""


@dataclass(frozen=True, eq=False)
class _Plane:
    normal: Floats  # out of the part
    offset: float
    sides: Ints

    @property
    def reflection(self) -> Floats:
        motion = np.eye(4)
        motion[:3] -= 2 * np.outer(self.normal, [*self.normal, -self.offset])
        return motion


def _mirror_regions(solution: Solution) -> list[str]:
    """Those under `Symmetry` in every step. Other supports may hold the same motion, but promise no mirror image."""
    steps = [step["conditions"] for step in solution.description.get("steps", ())]
    kept = [text for text in (steps[0] if steps else ()) if all(text in step for step in steps)]
    return [ast.literal_eval(text[len(_MIRROR) : -1]) for text in kept if text.startswith(_MIRROR)]


def _planes(mesh: Mesh, names: list[str]) -> list[_Plane]:
    """The planes in which these regions lie, less those that have material on both sides."""
    found = [pair for name in names for pair in mesh.sorted_sides(mesh.region(name).members)]
    if not found:
        return []
    middles = [block.type.reference.mean(axis=0, keepdims=True) for block, _ in found]
    areas = np.vstack(
        [
            in_space(area_vectors(block.jacobians(mesh.points, middle))[:, 0])
            for (block, _), middle in zip(found, middles, strict=True)
        ]
    )
    places = in_space(np.vstack([mesh.points[block.nodes].mean(axis=1) for block, _ in found]))
    sides = np.vstack([rows for _, rows in found])
    sizes = np.linalg.norm(areas, axis=1)
    used = in_space(mesh.points[mesh.nodes()])
    slack = 1e-5 * mesh.extent
    planes = []
    left = np.ones(len(sides), dtype=bool)
    while left.any():
        first = left.argmax()
        alike = left & (areas @ areas[first] > (1 - 1e-6) * sizes * sizes[first])
        alike[first] = True
        normal = areas[alike].sum(axis=0) / np.linalg.norm(areas[alike].sum(axis=0))
        offset = float((places[alike] @ normal).max())
        if (used @ normal).max() < offset + slack:
            planes.append(_Plane(normal, offset, sides[alike & (places @ normal > offset - slack)]))
        left &= ~alike
    return planes


def _closing(planes: list[_Plane]) -> list[_Plane]:
    """Those whose images close up without overlap. Two facing mirrors would repeat without end, so the first counts."""
    kept: list[_Plane] = []
    for plane in planes:
        if np.linalg.matrix_rank(np.array([other.normal for other in (*kept, plane)]), 1e-4) > len(kept):
            parts = np.pi / np.arccos([-plane.normal @ other.normal for other in kept])
            if ((np.abs(parts / parts.round() - 1) < 1e-5) & (parts < _NARROWEST + 0.5)).all():
                kept.append(plane)
    return kept


def _images(planes: list[_Plane]) -> list[Floats]:
    found: list[Floats] = [np.eye(4)]
    for motion in found:  # which grows until it is closed
        for plane in planes:
            image = motion @ plane.reflection
            if np.abs((np.array(found) - image)[:, :3, :3]).max(axis=(1, 2)).min() > 2e-3:
                found.append(image)
    return found


def copies_of(solution: Solution, mirror: bool = True, revolve: bool = True) -> Copies:
    mesh = solution.mesh
    cyclic = solution.description.get("cyclic")
    planes = _planes(mesh, _mirror_regions(solution)) if mirror else []
    ring = solution.description["formulation"] == "axisymmetric"
    if ring or cyclic:
        axis = np.array(cyclic["axis"] if cyclic else [0, 1, 0])
        planes = [plane for plane in planes if abs(plane.normal @ axis) > 1 - 1e-8]
    planes = _closing(planes)
    motions = _images(planes)
    seams = [Copies().seams, *(plane.sides for plane in planes)]
    words = ["revolved about y"] * (ring and revolve)
    if cyclic:
        turns = np.tile(np.eye(4), (cyclic["sectors"], 1, 1))
        for index, turn in enumerate(turns):
            turn[:3, :3] = rotation_matrix(axis, 2 * np.pi * index / len(turns))
            turn[:3, 3] = cyclic["origin"] - turn[:3, :3] @ cyclic["origin"]
        motions = [turn @ motion for motion in motions for turn in turns]
        seams += [mesh.region(cyclic[key]).members for key in ("first", "second")]
        words.append(f"repeated in {len(turns)} sectors")
    if planes:
        words.append(f"mirrored in {len(planes)} plane{'s' * (len(planes) > 1)}")
    return Copies(tuple(motions), np.vstack(seams), ring and revolve, " and ".join(words))


def component_of(name: str) -> tuple[str, int] | None:
    """For a Cartesian component, which differs from copy to copy, its vector or tensor and its column there."""
    stem, _, part = name.rpartition("_")
    columns = COMPONENTS if len(part) == 2 else tuple("xyz")
    return (stem, columns.index(part)) if stem in FIELDS and part in columns else None


def source_of(name: str, data: Data) -> Floats:
    """The columns from which `on_copy` finds a field."""
    component = component_of(name)
    return FIELDS[component[0]].compute(data) if component else scalar(name, data)[:, None]


def on_copy(name: str, source: Floats, motion: Floats) -> Floats:
    """A field's values on a copy, along the fixed axes x, y and z."""
    component = component_of(name)
    turn = motion[:3, :3]
    if component is None:
        return source[:, 0]
    basis = turn.T if source.shape[1] == 3 else as_rows(turn @ as_matrices(np.eye(6)) @ turn.T)
    return source @ basis[:, component[1]]


def on_copies(name: str, source: Floats, copies: Copies) -> Floats:
    """A row for each copy, or one row where all are alike."""
    return np.array([on_copy(name, source, motion) for motion in copies.motions[: None if component_of(name) else 1]])
