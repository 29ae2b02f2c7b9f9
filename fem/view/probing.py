"""From a place on the screen to a point of the mesh, and the result's own value there."""

from dataclasses import dataclass, replace

import numpy as np

from fem.core.arrays import Floats, Ints, in_space
from fem.core.errors import InputError
from fem.mesh.mesh import Mesh
from fem.post.fields import LEAST_IS_WORST
from fem.post.solution import Solution
from fem.view.patches import HOME, Patch
from fem.view.revolving import turn_by
from fem.view.symmetry import Copies, component_of, on_copies, on_copy, source_of
from fem.view.whole import Whole


@dataclass(frozen=True, eq=False)
class Spot:
    """A material point: `home` in the mesh, swept by `angle` if it is revolved, on the copy that `motion` makes.

    `near` holds the cells round it that share nodes, so that a probe stays in its own body and material.
    """

    home: Floats
    near: Mesh
    motion: Floats
    angle: float = 0.0

    def _probe(self, solution: Solution, frame: int, name: str) -> Floats:
        state = replace(solution, mesh=self.near, frames=(solution.frames[frame],))
        return np.reshape(state.probe(name, self.home[: self.near.dim]), (1, -1))

    def value(self, solution: Solution, frame: int, name: str) -> float:
        if component := component_of(name):
            return float(on_copy(name, self._probe(solution, frame, component[0]), self.motion)[0])
        found = self._probe(solution, frame, name)
        return float(found.item() if found.size == 1 else np.linalg.norm(found))

    def place(self, solution: Solution, frame: int, scale: float = 0.0) -> Floats:
        """Where it is drawn."""
        moved = self.home + scale * self._probe(solution, frame, "displacement")[0] if scale else self.home
        return self.motion[:3, :3] @ turn_by(self.angle) @ moved + self.motion[:3, 3]


def _round(mesh: Mesh, nodes: Ints) -> Mesh:
    rows = {block.type.name: block.nodes[np.isin(block.nodes, nodes).any(axis=1)] for block in mesh.blocks}
    return Mesh(mesh.points, {name: found for name, found in rows.items() if len(found)})


def first_hit(faces: Patch, scale: float, through: Floats, eye: Floats) -> tuple[int, Floats] | None:
    """The triangle nearest the eye on the line through a point, and the weights of its corners there."""
    across = np.cross(eye, np.eye(3)[np.abs(eye).argmin()])
    seen = (faces.deformed(scale) - through) @ np.array([across, np.cross(eye, across), eye]).T
    quadrants = ((seen[:, :2] >= 0) @ [1, 2] + (seen[:, :2] <= 0) @ [4, 8]).astype(np.uint8)
    rows = np.flatnonzero(np.bitwise_or.reduce(quadrants[faces.corners], axis=1) == 15)
    x, y, depth = np.moveaxis(seen[faces.corners[rows]], 2, 0)
    areas = np.cross(x, y)
    totals = areas.sum(axis=1, keepdims=True)
    weights = np.divide(areas, totals, out=np.full_like(areas, -1), where=totals != 0)
    inside = np.flatnonzero(weights.min(axis=1) >= -1e-9)
    if not len(inside):
        return None
    best = inside[(weights * depth).sum(axis=1)[inside].argmax()]
    return int(rows[best]), weights[best]


def spot_at(solution: Solution, whole: Whole, copies: Copies, row: int, weights: Floats) -> Spot:
    """The spot at a point of one of the triangles."""
    faces = whole.faces
    mesh = solution.mesh
    nodes = mesh.cell_blocks(faces.cells[row : row + 1])[0].nodes[0]
    home = weights @ faces.carried[faces.corners[row], HOME]
    (x, _, z) = weights @ faces.points[faces.corners[row]]
    spot = Spot(home, _round(mesh, nodes), copies.motions[whole.copy[row]], copies.revolved * np.arctan2(-z, x))
    try:
        spot.value(solution, -1, "displacement")
    except InputError:  # a flat triangle spans a hollow of the curved cell
        points = in_space(mesh.points[nodes])
        return replace(spot, home=points[np.linalg.norm(points - home, axis=1).argmin()])
    return spot


def hot_spot(solution: Solution, frame: int, name: str, copies: Copies) -> Spot:
    """The node of the largest magnitude, or of the least safety or life, on any copy; the modelled one if it ties."""
    mesh = solution.mesh
    nodes = solution.mesh.nodes()
    values = on_copies(name, source_of(name, solution.frames[frame].data)[nodes], copies)
    worst = -values if name in LEAST_IS_WORST else np.abs(values)
    peaks = worst.max(axis=1)
    copy = int((peaks >= peaks.max() - 1e-9 * abs(peaks.max())).argmax())
    node = nodes[worst[copy].argmax()]
    return Spot(in_space(mesh.points[node]), _round(mesh, np.array([node])), copies.motions[copy])
