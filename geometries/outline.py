"""Plane outlines of lines and arcs, and the solids turned from them."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import dist, sqrt
from typing import Any, Self

from numpy.typing import ArrayLike

from fem import Cad
from fem.core.errors import require
from fem.core.units import positive

Point = tuple[float, float]
Corner = tuple[Point, Point | None]
Placement = Callable[[float, float], tuple[float, float, float]]
Spots = Sequence[tuple[ArrayLike, float]]
TOLERANCE = 1e-5


class Outline:
    """A closed path. Each corner is a point, and the centre of the arc that leads to it, if any."""

    def __init__(self, start: Point) -> None:
        self.corners: list[Corner] = [(start, None)]

    def to(self, point: Point, centre: Point | None = None) -> Self:
        """Go on in a line or, about `centre`, in an arc of less than a half turn."""
        if dist(point, self.corners[-1][0]) > TOLERANCE:
            self.corners.append((point, centre))
        return self

    def plain(self, x: float, start: float, end: float, *, clear: bool = False) -> int:
        """The number of the corner that ends a line at `x` which holds y from `start` to `end`, or 0 if none does.

        With `clear`, the line must go on past both.
        """
        slack = -TOLERANCE if clear else TOLERANCE
        for index, ((before, _), (after, centre)) in enumerate(pairwise(self.corners), start=1):
            straight = centre is None and max(abs(before[0] - x), abs(after[0] - x)) < TOLERANCE
            if straight and before[1] - slack <= start and end <= after[1] + slack:
                return index
        return 0

    def insert(self, path: Sequence[Corner]) -> None:
        """Put a path in place of a stretch within a `plain` line. A path of one corner only divides the line."""
        (x, start) = path[0][0]
        (_, end) = path[-1][0]
        if index := self.plain(x, start, end, clear=True):
            self.corners[index:index] = path

    def face(self, occ: Any, placed: Placement = lambda x, y: (x, y, 0.0)) -> int:
        """The plane surface within the outline, closed by a line if need be."""
        start = self.corners[0][0]
        corners = self.corners[1:] + ([(start, None)] if dist(start, self.corners[-1][0]) > TOLERANCE else [])
        points = [occ.addPoint(*placed(*point)) for point, _ in corners]
        curves = []
        for index, (_, centre) in enumerate(corners):
            if centre is None:
                curves.append(occ.addLine(points[index - 1], points[index]))
            else:
                middle = occ.addPoint(*placed(*centre))
                curves.append(occ.addCircleArc(points[index - 1], middle, points[index]))
                occ.remove([(0, middle)])
        return int(occ.addPlaneSurface([occ.addCurveLoop(curves)]))

    def turned(self, occ: Any, angle: float) -> list[tuple[int, int]]:
        """The solid from an outline of (radius, z), turned through `angle` about z, evenly to both sides of x."""
        face = [(2, self.face(occ, lambda radius, z: (radius, 0.0, z)))]
        occ.rotate(face, 0, 0, 0, 0, 0, 1, -angle / 2)
        solids = [entity for entity in occ.revolve(face, 0, 0, 0, 0, 0, 1, angle) if entity[0] == 3]
        if angle > 6.28:  # a full turn does not use the face that made it
            occ.remove(face, recursive=True)
        return solids


def fillet_length(step: float, radius: float) -> float:
    """How far a shoulder's fillet reaches along the shaft. A radius greater than the step gives a partial arc."""
    return radius if radius <= step else sqrt(radius**2 - (radius - step) ** 2)


def stepped(diameters: Sequence[float], lengths: Sequence[float], fillets: Sequence[float]) -> Outline:
    """The (radius, z) outline of a solid shaft from z = 0. Each fillet lies on the thinner side of its shoulder."""
    outline = Outline((0.0, 0.0)).to((diameters[0] / 2, 0.0))
    z = 0.0
    plain_from = 0.0
    for index, radius in enumerate(fillets):
        z += lengths[index]
        here = diameters[index] / 2
        after = diameters[index + 1] / 2
        thin = min(here, after)
        step = abs(after - here)
        reach = fillet_length(step, radius)
        top = thin + min(step, radius)
        require(z - reach * (here < after) >= plain_from - TOLERANCE, _no_room(index))
        if here < after:
            outline.to((here, z - reach)).to((top, z), (thin + radius, z - reach)).to((after, z))
        else:
            outline.to((here, z)).to((top, z)).to((after, z + reach), (thin + radius, z + reach))
        plain_from = z + reach * (here > after)
    z += lengths[-1]
    require(z > plain_from + TOLERANCE, _no_room(len(fillets)))
    return outline.to((diameters[-1] / 2, z)).to((0.0, z))


def _no_room(index: int) -> str:
    return f"Section {index + 1} of the shaft is shorter than its fillets. Lengthen it, or use a smaller radius."


def name_fillet(cad: Cad, name: str, centres: Sequence[Point], radius: float) -> None:
    """Name the turned faces whose outlines are arcs about these (radius, z) centres."""

    def on_arc(x: Any, y: Any, z: Any) -> bool:
        ring = (x**2 + y**2) ** 0.5
        return any(
            (abs(((ring - r) ** 2 + (z - height) ** 2) ** 0.5 - radius) < TOLERANCE).all() for r, height in centres
        )

    cad.name(name, "face", on_arc)


def name_cylinder(cad: Cad, name: str, diameter: float, start: float, end: float) -> None:
    """Name the faces on a cylinder about z, between two heights."""

    def on_cylinder(x: Any, y: Any, z: Any) -> Any:
        return (abs((x**2 + y**2) ** 0.5 - diameter / 2) < TOLERANCE) & (z > start - TOLERANCE) & (z < end + TOLERANCE)

    cad.name(name, "face", on_cylinder)


def refine_spots(cad: Cad, spots: Spots) -> None:
    for points, size in spots:
        cad.refine(points, size, within=3 * size, growth=0.3)


def read_lengths(part: Any, *names: str) -> None:
    """Replace a frozen dataclass's fields by their values in mm, which must be positive."""
    for name in names:
        object.__setattr__(part, name, positive(getattr(part, name), "mm", name))
