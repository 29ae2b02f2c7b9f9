"""What the viewer shows, and what each of its commands does to that. It needs no window."""

from functools import cached_property

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.core.errors import InputError
from fem.post.report_items import Picture
from fem.post.solution import Solution
from fem.view import legend
from fem.view.formatting import shown
from fem.view.patches import Cut
from fem.view.probing import Spot, first_hit, hot_spot, spot_at
from fem.view.surfaces import body_alone, cut_of
from fem.view.symmetry import Copies, copies_of, on_copies, source_of
from fem.view.whole import Whole, whole_part

_CUT_STEPS = 40


def _point(point: Floats, size: float) -> str:
    return f"({', '.join(f'{value:.6g}' for value in np.where(np.abs(point) < 1e-9 * size, 0.0, point))})"


class State:
    """`gain` multiplies the displacements; for a shape that oscillates, on top of the scale that makes it visible."""

    def __init__(self, solution: Solution, picture: Picture) -> None:
        self.solution = solution if picture.body is None else body_alone(solution, picture.body)
        self.picture = picture
        self.field = picture.field
        self.cut = cut_of(picture)
        self.shapes = legend.oscillates(solution)
        self.frame = 0 if self.shapes and picture.frame == -1 else picture.frame % len(solution.frames)
        self.gain = 1.0 if self.shapes or solution.description.get("finite_strain") else 0.0
        self.playing = picture.animated
        self.all_copies = copies_of(self.solution)
        self.copies = self.all_copies if picture.focus is None else Copies()
        self.spot: Spot | None = None
        self.spot_name = self.notice = ""
        self._built: tuple[tuple[object, ...], Whole] | None = None

    @property
    def fields(self) -> list[str]:
        found = legend.fields_of(self.solution, self.frame)
        return found if self.field in found else [self.field, *found]

    @property
    def flat(self) -> bool:
        return self.solution.mesh.dim == 2 and not self.copies.revolved

    @cached_property
    def _visible(self) -> float:
        return legend.visible_scale(self.solution, -1)

    @property
    def scale(self) -> float:
        return self.gain * (legend.visible_scale(self.solution, self.frame) if self.shapes else 1.0)

    @property
    def whole(self) -> Whole:
        key = self.field, self.frame, self.copies, self.cut and np.concatenate(self.cut).tolist()
        if self._built is None or self._built[0] != key:
            data = self.solution.frames[self.frame].data
            self._built = key, whole_part(self.solution.mesh, data, self.field, self.copies, self.cut)
        return self._built[1]

    @property
    def limits(self) -> tuple[float, float]:
        if self.field == self.picture.field and self.picture.limits:
            return self.picture.limits
        data = self.solution.frames[self.frame].data
        nodes = self.solution.mesh.nodes()
        return legend.limits_of(self.field, on_copies(self.field, source_of(self.field, data)[nodes], self.copies))

    def choose_field(self, name: str) -> None:
        self.field, self.spot_name = name, "Probe"  # a hot spot is one of its own field and frame only

    def step_field(self, by: int) -> None:
        fields = self.fields
        self.choose_field(fields[(fields.index(self.field) + by) % len(fields)])

    def step_frame(self, by: int) -> None:
        self.frame = (self.frame + by) % len(self.solution.frames)
        fields = legend.fields_of(self.solution, self.frame)
        self.choose_field(self.field if self.field in fields else fields[0])

    def magnify(self, by: float) -> None:
        self.gain = by * self.gain or (1.0 if self.shapes else self._visible)

    def cycle_deformation(self) -> None:
        """None, enough to see, and true to scale."""
        if self.gain == 0:
            self.gain = 1.0 if self.shapes else max(self._visible, 1.0)
        else:
            self.gain = 0.0 if self.shapes or self.gain == 1 else 1.0

    def toggle_playing(self) -> None:
        self.playing = not self.playing and (self.shapes or len(self.solution.frames) > 1)

    def toggle_copies(self) -> None:
        self.copies = Copies() if self.copies is self.all_copies else self.all_copies
        self.cut = self.spot = None

    def _span(self, normal: Floats) -> tuple[float, float]:
        """The least and the largest height of the uncut part."""
        points = in_space(self.solution.mesh.points[self.solution.mesh.nodes()])
        heights = []
        for motion in self.copies.motions:
            own = normal @ motion[:3, :3]
            reach = points[:, 0] * np.hypot(own[0], own[2]) * self.copies.revolved
            middle = (points[:, 1] * own[1] if self.copies.revolved else points @ own) + normal @ motion[:3, 3]
            heights += [(middle - reach).min(), (middle + reach).max()]
        return min(heights), max(heights)

    def set_cut(self, cut: Cut | None) -> None:
        before = self.cut
        self.cut = cut
        try:
            _ = self.whole
        except InputError:
            self.cut = before
            self.notice = "That cut would leave nothing."

    def cut_across(self, axis: int) -> None:
        """Through the marked point, or else the middle; a second time keep the other side, and a third time all."""
        normal = np.eye(3)[axis]
        if self.cut is not None and abs(self.cut[1][axis]) == 1:
            before = self.cut
            self.set_cut((self.cut[0], -normal) if self.cut[1][axis] > 0 else None)
            self.cut = None if self.cut is before else self.cut
            self.notice = ""
            return
        low, high = self._span(normal)
        height = self.spot.place(self.solution, self.frame)[axis] if self.spot else np.nan
        inside = low + 1e-4 * (high - low) < height < high - 1e-4 * (high - low)
        self.set_cut(((height if inside else (low + high) / 2) * normal, normal))

    def move_cut(self, steps: int) -> None:
        if self.cut is None:
            self.notice = "Press X, Y or Z to cut first."
            return
        along = self.cut[1] * np.sign(self.cut[1][np.abs(self.cut[1]).argmax()])
        low, high = self._span(along)
        point = self.cut[0] + steps * (high - low) / _CUT_STEPS * along
        if abs(point @ along - (low + high) / 2) < 0.499 * (high - low):
            self.set_cut((point, self.cut[1]))

    def probe(self, through: Floats, eye: Floats, phase: float = 1.0) -> None:
        """Mark the point that the eye sees in line with `through`; none if the line misses the part."""
        hit = first_hit(self.whole.faces, phase * self.scale, through, eye)
        self.spot = hit and spot_at(self.solution, self.whole, self.copies, *hit)
        self.spot_name = "Probe"

    def find_hot_spot(self, eye: Floats) -> Floats:
        """Mark it, and return a direction from which it can be seen. If it is buried, cut the part open there."""
        self.cut = None
        self.playing = False
        self.spot = hot_spot(self.solution, self.frame, self.field, self.copies)
        self.spot_name = "Hot spot"
        if self.flat:
            return np.array([0.0, 0.0, 1.0])
        faces = self.whole.faces
        place = self.spot.place(self.solution, self.frame)
        slack = (
            0.2
            * np.sort(np.linalg.norm(in_space(self.solution.mesh.points) - self.spot.home, axis=1))[1:].clip(
                1e-4 * self.solution.mesh.extent
            )[0]
        )
        touching = faces.corners[(np.linalg.norm(faces.points - place, axis=1) < slack)[faces.corners].any(axis=1)]
        first, second, third = faces.points[touching.T]
        normals = np.cross(second - first, third - first)
        # A mirror image's triangles face inwards.
        normals = (normals * np.sign(normals @ normals[:1].T)).sum(axis=0) if len(normals) else np.zeros(3)
        for side in (1, -1) if normals.any() else ():
            for towards in (side * normals / np.linalg.norm(normals) + lean * eye for lean in (0.4, 0.0)):
                towards /= np.linalg.norm(towards)
                hit = first_hit(faces, 0.0, place, towards)
                if hit and (hit[1] @ faces.points[faces.corners[hit[0]]] - place) @ towards < slack:
                    return np.asarray(towards)
        axes = [2] if self.copies.revolved else np.argsort([np.ptp(self._span(axis)) for axis in np.eye(3)])
        for normal in (side * np.eye(3)[axes[0]] for side in (1, -1)):
            self.set_cut((place, normal))
            if self.cut is not None:
                self.notice = "The hot spot is hidden, so the part is cut open there."
                break
        return np.asarray((normal + 0.25 * eye) / np.linalg.norm(normal + 0.25 * eye))

    @property
    def reading(self) -> str:
        """The field at the marked point. Places are those before deformation, as `probe` takes them."""
        if self.spot is None:
            return ""
        solution = self.solution
        mesh = self.solution.mesh
        value = f"{shown(self.spot.value(solution, self.frame, self.field), 5)} {legend.unit_of(solution, self.field)}"
        here = self.spot.motion @ [*self.spot.home, 1]
        place, home = (_point(point[: mesh.dim], mesh.extent) for point in (here, self.spot.home))
        where = f"{'(radius, y) = ' * self.copies.revolved}{place}{f', a copy of {home}' * (home != place)}"
        return f"{self.spot_name}: {legend.title_of(solution, self.field)} = {value.strip()} at {where}"

    @property
    def status(self) -> list[str]:
        """What is on the screen, a fact a line."""
        cut = ""
        size = self.solution.mesh.extent
        if self.cut is not None:
            axis = int(np.abs(self.cut[1]).argmax())
            cut = f"Cut through {_point(self.cut[0], size)}"
            if abs(self.cut[1][axis]) == 1:
                cut = f"Cut at {'xyz'[axis]} = {_point(self.cut[0][axis : axis + 1], size)[1:-1]}"
                cut = f"{cut} {legend.in_units(self.solution, 'mm')}".strip()
        scale = f"Deformation x {shown(self.scale)}" if legend.has_size(self.solution) else "Shape only, of no set size"
        lines = [
            "" if self.solution.description.get("complete", True) else "The solve stopped early",
            legend.frame_label(self.solution, self.frame),
            scale if self.gain else "Undeformed",
            f"The model is {self.copies.words}" if self.copies.words else "",
            cut,
            self.notice,
        ]
        return [line for line in lines if line]
