"""The data of the report's 3D view: the modelled part's skin once, and the motions that repeat it."""

import base64
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints, in_space
from fem.core.units import direction
from fem.mesh.mesh import Mesh
from fem.post.report_items import Picture, plain
from fem.post.solution import Solution
from fem.view import legend, revolving
from fem.view.patches import Patch, split
from fem.view.surfaces import outer_sides, upright, usual_eye
from fem.view.symmetry import Copies, component_of, copies_of, on_copies, source_of

BUDGET = 900_000
"""Nodal values in a page, at under three bytes each. Fields, and then frames, are left out to meet it."""


class _Store:
    """Arrays of four-byte numbers, each kept once. Like bytes stand together, which compresses well."""

    def __init__(self) -> None:
        self.arrays: dict[bytes, int] = {}

    def words(self, words: Any) -> int:
        planes = np.ascontiguousarray(words).reshape(-1).view(np.uint8).reshape(-1, 4).T
        return self.arrays.setdefault(planes.tobytes(), len(self.arrays))

    def columns(self, values: Floats) -> list[int]:
        """Rounded to 16 binary digits, which is more than the page shows."""
        rounded = (values.astype("<f4").view("<u4") + 0x80) & 0xFFFFFF00
        return [self.words(column.astype("<u4")) for column in rounded.T]

    def packed(self) -> dict[str, Any]:
        data = base64.b64encode(zlib.compress(b"".join(self.arrays), 3)).decode()
        return {"lengths": [len(array) // 4 for array in self.arrays], "bytes": data}


def _sheets(mesh: Mesh, copies: Copies) -> tuple[Floats, list[Ints]]:
    """Points; and on them the skin's triangles and lines, then those of the seams.

    Point k is node k. A revolved model's skin is that of one step round the axis, where each node has a second point.
    """
    points = in_space(mesh.points)
    sides = outer_sides(mesh, copies.seams)
    seams = mesh.side_blocks(copies.seams)

    def patch(blocks: Any, width: int) -> Patch:
        return Patch(points, np.hstack([points, points]), *split(blocks, width))

    if mesh.dim == 2 and not copies.revolved:
        return points, [split(*each)[0] for each in ((mesh.blocks, 3), (sides, 2), ([], 3), (seams, 2))]
    skin = revolving.swept(patch(sides, 2), 1) if copies.revolved else patch(sides, 3)
    seam = patch(mesh.blocks if copies.revolved else seams, 3)
    return skin.points, [skin.corners, skin.creases().corners, seam.corners, seam.creases(borders=True).corners]


def _extents(copies: Copies) -> tuple[list[Floats], list[dict[str, Any]]]:
    """The motions, and the ways to show the part: each lists the motions of its skins and of its seams."""
    model = {"title": "as modelled", "skins": [] if copies.revolved else [0], "seams": [0]}
    if not copies.revolved:
        whole = {"title": "whole part", "skins": list(range(len(copies.motions))), "seams": []}
        return list(copies.motions), [whole, model] if copies.words else [model]
    turns = np.tile(np.eye(4), (revolving.STATIONS, 1, 1))
    turns[:, :3, :3] = [revolving.turn_by(2 * np.pi * index / len(turns)) for index in range(len(turns))]
    numbers = np.arange(len(copies.motions) * len(turns)).reshape(-1, len(turns))
    kept = 3 * len(turns) // 4
    return [motion @ turn for motion in copies.motions for turn in turns], [
        {"title": "cut open", "skins": numbers[:, :kept].ravel(), "seams": numbers[:, [0, kept]].ravel()},
        {"title": "whole part", "skins": numbers.ravel(), "seams": []},
        model,
    ]


def _frames(solution: Solution, room: int, pictured: int) -> list[int]:
    """A history's `pictured` state; the lowest modes; or the strongest responses."""
    frames = solution.frames
    if not legend.oscillates(solution):
        return [pictured % len(frames)]
    sizes = [-np.abs(frame.data["displacement"]).max() * legend.has_size(solution) for frame in frames]
    return sorted(np.argsort(sizes, kind="stable")[: max(1, room)].tolist())


def _fields(solution: Solution, frames: list[int], first: str, room: int) -> list[str]:
    """Those that fit, `first` first. The displacement's components come free with the deformation."""
    offered = [set(legend.fields_of(solution, index)) for index in frames]
    names = [name for name in legend.fields_of(solution, frames[0]) if all(name in each for each in offered)]
    sample = {key: values[:1] for key, values in solution.frames[frames[0]].data.items()}
    kept: list[str] = []
    widths = {("displacement", True): 3}
    for name in sorted(names, key=lambda name: (name != first, name != "displacement")):
        component = component_of(name)
        wider = widths | {(component[0] if component else name, bool(component)): source_of(name, sample).shape[1]}
        if sum(wider.values()) <= room or wider == widths or not kept:
            widths = wider
            kept = [*kept, name]
    return kept


def web_view(solution: Solution, picture: Picture) -> dict[str, Any]:
    """What orbit.html draws. It opens with the state, the field, the limits and the direction of `picture`."""
    mesh = solution.mesh
    copies = copies_of(solution)
    store = _Store()
    points, sheets = _sheets(mesh, copies)
    used = np.unique(np.concatenate([sheet.ravel() for sheet in sheets]))
    nodes = used % len(mesh.points)
    stepped = used >= len(mesh.points)
    everywhere = mesh.nodes()
    motions, extents = _extents(copies)
    room = BUDGET // len(used)
    frames = _frames(solution, room // 4, picture.frame)
    names = _fields(solution, frames, picture.field, room // len(frames))
    shapes = []
    for index in frames:
        data = solution.frames[index].data
        fields = []
        for name in names:
            source = source_of(name, data)
            values = on_copies(name, source[everywhere], copies)
            given = picture.limits if name == picture.field else None
            limits = given or legend.limits_of(name, values)
            reach = (values.min(), values.max())
            fields.append({"columns": store.columns(source[nodes]), "limits": limits, "range": reach})
        motion = data["displacement"][nodes]
        motion[stepped] = motion[stepped] @ revolving.turn_by(2 * np.pi / revolving.STATIONS).T
        label = legend.frame_label(solution, index)
        scale = legend.visible_scale(solution, index)
        shapes.append({"label": label, "visible": scale, "motion": store.columns(motion), "fields": fields})
    centre = points[used].mean(axis=0)
    flat = mesh.dim == 2 and not copies.revolved
    aimed = picture if picture.focus is None and not copies.revolved else replace(picture, view=None, up=None)
    eye = usual_eye(flat, None) if aimed.view is None else direction(aimed.view, "view")
    up = np.eye(3)[1] if copies.revolved else None if aimed.up is None else direction(aimed.up, "up")
    sample = np.vstack([points[used[:: 1 + len(used) // 500]] @ motion[:3, :3].T + motion[:3, 3] for motion in motions])
    view = {
        "centre": centre,
        "points": [store.words(column.astype("<f4")) for column in (points[used] - centre).T],
        "sheets": [store.words(np.diff(np.searchsorted(used, s.ravel()), prepend=0).astype("<i4")) for s in sheets],
        "motions": np.array(motions).transpose(0, 2, 1).reshape(-1, 16),
        "extents": extents,
        "fields": [_described(solution, name, copies) for name in names],
        "frames": shapes,
        "eye": eye,
        "up": upright(sample, eye / np.linalg.norm(eye), up),
        "dim": mesh.dim,
        "revolved": copies.revolved,
        "words": copies.words,
        "oscillates": legend.oscillates(solution),
        "sized": legend.has_size(solution),
        "deformed": bool(solution.description.get("finite_strain")),
        "abridged": len(names) < len(legend.fields_of(solution, frames[0])) or len(frames) < len(solution.frames),
    }
    return {**plain(view), **store.packed()}


def _described(solution: Solution, name: str, copies: Copies) -> dict[str, Any]:
    """`weights` makes the field of its columns: a row for each copy, or one for all."""
    width = source_of(name, {key: values[:1] for key, values in solution.frames[-1].data.items()}).shape[1]
    weights = on_copies(name, np.eye(width), copies)
    return {
        "title": legend.title_of(solution, name),
        "unit": legend.unit_of(solution, name),
        "shades": (255 * legend.shades_of(name)).round().astype(int).ravel(),
        "weights": weights,
    }
