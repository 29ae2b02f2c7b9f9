"""Draws the supports and loads on the bare part. It runs in the child that draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from fem.core.arrays import Floats, Ints, in_space, normalised
from fem.mesh.mesh import Mesh
from fem.post.solution import Solution
from fem.post.summary import ConditionSummary
from fem.view import scene, surfaces
from fem.view.annotated import SetupPicture, condition_keys
from fem.view.connector_symbols import add_connector
from fem.view.joint_picture import add_pair_outlines
from fem.view.patches import Patch, split
from fem.view.shots import Label, labelled_shot
from fem.view.sight import Sight, corner_eyes, nodal_normals

_ONE_VIEW = (1400, 700)
_EACH_OF_TWO = (850, 700)
_ARROW = 0.09  # of the part's extent
_CONE = 0.022
_BARE = (0.85, 0.87, 0.89)
_QUIET: dict[str, Any] = {"reset_camera": False, "render": False}


def _symbols(kind: str, tails: Floats, vectors: Floats) -> Any:
    """Return a solid symbol along each vector, and of its length."""
    import pyvista

    if kind == "arrow":
        shape = pyvista.Arrow(tip_length=0.3, tip_radius=0.1, tip_resolution=10, shaft_radius=0.03, shaft_resolution=6)
    elif kind == "cone":
        shape = pyvista.Cone(center=(0.5, 0, 0), radius=0.4, resolution=10)
    else:
        shape = pyvista.Cube(center=(0.5, 0, 0))
    cloud = pyvista.PolyData(tails)
    cloud.point_data["vectors"] = vectors
    return cloud.glyph(orient="vectors", scale="vectors", geom=shape)


class _Drawn:
    """One support or load: its coloured region, its symbols, and the points at which it may be labelled."""

    def __init__(self, mesh: Mesh, normals: Floats, condition: ConditionSummary, letter: str, colour: str) -> None:
        self._mesh = mesh
        self._condition = condition
        self.letter = letter
        self.colour = colour
        points = in_space(mesh.points)
        self._region = condition["region"] if condition["region"] in mesh.regions else None
        nodes = mesh.nodes(self._region) if self._region else np.zeros(0, dtype=int)
        self._places = np.reshape([mark["place"] for mark in condition["marks"]], (-1, 3))
        self._places[:, mesh.dim :] = 0
        self._normals = np.zeros_like(self._places)
        if "point" not in condition and len(self._places):
            candidates = nodes if len(nodes) else np.arange(len(points))
            nearby = points[candidates]
            closest = {
                place: candidates[np.abs(nearby - place).sum(axis=1).argmin()]
                for place in set(map(tuple, self._places))
            }
            self._normals = normals[[closest[tuple(place)] for place in self._places]]
        if mesh.dim == 3 and normals[nodes].any():
            nodes = nodes[normals[nodes].any(axis=1)]
        nodes = nodes[:: 1 + len(nodes) // 40]
        self.samples = points[nodes] if len(nodes) else self._places
        self.sample_normals = normals[nodes] if len(nodes) else self._normals
        self.reach = [self.samples]

    def tint(self, skin: Ints, colours: Floats) -> None:
        """Colour those of the skin's triangles, which are rows of nodes, that are its own."""
        if self._region and self._mesh.region(self._region).dim == 2 < self._mesh.dim:
            triangles = split(self._mesh.pieces(self._region), 3)[0]
            places = len(self._mesh.points) ** np.arange(3, dtype=np.uint64)
            keys, own_keys = (np.sort(rows, axis=1).astype(np.uint64) @ places for rows in (skin, triangles))
            colours[np.isin(keys, own_keys)] = 0.45 * np.array(list(bytes.fromhex(self.colour[1:]))) / 255 + 0.55

    def _add_edges(self, plotter: Any) -> None:
        if self._region and self._mesh.region(self._region).dim == 1:
            lines = Patch.of_blocks(in_space(self._mesh.points), self._mesh.pieces(self._region), 2)
            plotter.add_mesh(lines.polydata(), color=self.colour, line_width=5, **_QUIET)

    def _add_remote_point(self, plotter: Any) -> None:
        import pyvista

        if "point" in self._condition:
            place = np.array(self._condition["point"]["place"])
            spokes = [end for sample in self.samples[::3] for end in (place, sample)]
            plotter.add_mesh(pyvista.Sphere(0.007 * self._mesh.extent, place), color=self.colour, **_QUIET)
            if spokes:
                plotter.add_mesh(pyvista.line_segments_from_points(np.array(spokes)), color=self.colour, **_QUIET)

    def _shapes(self) -> list[tuple[str, Floats, Floats]]:
        """Return each symbol's kind, tail and vector. All stand outside the material."""
        extent = self._mesh.extent
        marks = self._condition["marks"]
        is_remote = "point" in self._condition
        arrow = (2 if is_remote else 1) * _ARROW * extent
        shapes = []
        for mark, place, normal in zip(marks, self._places, self._normals, strict=True):
            symbol = mark["symbol"]
            vector = np.array(mark["vector"])
            is_outward = vector @ normal > -0.1
            if symbol.startswith("held"):
                cone = (2 if is_remote else 1) * _CONE * extent * (-vector if is_outward else vector)
                held_count = sum(other["symbol"] == "held" and other["place"] == mark["place"] for other in marks)
                if held_count >= self._mesh.dim and not is_remote:
                    side = 0.6 * _CONE * extent * np.eye(3)[0]
                    shapes.append(("cube", place - side / 2, side))
                else:
                    shapes.append(("cone", place - (1 if symbol == "held" else 2) * cone, cone))
            elif np.linalg.norm(vector) > 0.1:
                tail = place + 0.004 * extent * normal - (0 if is_outward else arrow) * vector
                shapes.append(("arrow", tail, arrow * vector))
                if symbol == "moment":
                    shapes.append(("arrow", tail + 0.22 * arrow * vector, arrow * vector))
        return shapes

    def add_to(self, plotter: Any) -> None:
        if "ends" in self._condition:
            self.reach.append(add_connector(plotter, self._mesh, self._condition, self.colour))
            return
        self._add_edges(plotter)
        self._add_remote_point(plotter)
        shapes = self._shapes()
        for kind in {shape[0] for shape in shapes}:
            tails, vectors = np.array([shape[1:] for shape in shapes if shape[0] == kind]).transpose(1, 0, 2)
            plotter.add_mesh(_symbols(kind, tails, vectors), color=self.colour, ambient=0.35, **_QUIET)
            self.reach += [tails, tails + vectors]

    def label(self, shown: Floats) -> Label:
        """Return its label, at the middle of those of its samples that are `shown`, or at its remote point."""
        if "point" in self._condition:
            return Label(self.letter, np.array(self._condition["point"]["place"]), self.colour)
        points = self.samples[shown > 0] if shown.any() else self.samples
        middle = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
        return Label(self.letter, middle, self.colour, not shown.any())


def _views(skin: Patch, drawn: Sequence[_Drawn], extent: float) -> list[tuple[Floats, list[Floats]]]:
    """Return the eye that shows the most, with the samples that it shows; and a second, if that shows what is left."""
    sight = Sight(skin)
    eyes = corner_eyes()
    shown = [[sight.shows(item.samples, item.sample_normals, eye, 1e-4 * extent) for item in drawn] for eye in eyes]
    scores = np.array([[min(1.0, 5 * samples.mean()) for samples in by_item] for by_item in shown])
    first = int((scores.sum(axis=1) + 0.3 * (np.arange(len(eyes)) == 0)).argmax())
    gains = (scores - scores[first]).clip(0).sum(axis=1)
    second = int((gains - 0.01 * eyes @ eyes[first]).argmax())
    return [(eyes[index], shown[index]) for index in ([first, second] if gains[second] > 0.5 else [first])]


def draw_setup(plotter: Any, solution: Solution, picture: SetupPicture) -> Image.Image:
    """Draw the modelled part with its supports and loads, from two sides if one does not show them all."""
    mesh = solution.mesh
    setup = solution.description["setup"]
    keys = condition_keys(setup)
    normals = nodal_normals(mesh)
    points = in_space(mesh.points)
    skin = Patch.of_blocks(points, surfaces.skin_blocks(mesh), 3)
    edges = skin.creases(borders=True)
    plotter.set_background("white")
    drawn = [_Drawn(mesh, normals, setup["conditions"][index], *keys[index]) for index in picture.conditions]
    triangles = split(surfaces.skin_blocks(mesh), 3)[0]
    colours = np.tile(_BARE, (len(triangles), 1))
    for item in drawn:
        item.tint(triangles, colours)
        item.add_to(plotter)
    plotter.add_mesh(
        skin.polydata(),
        scalars=colours,
        preference="cell",
        rgb=True,
        ambient=0.45,
        diffuse=0.6,
        lighting=mesh.dim == 3,
        **_QUIET,
    )
    if len(edges.corners):
        plotter.add_mesh(edges.polydata(), color="#30363d", line_width=1.2, **_QUIET)
    add_pair_outlines(plotter, solution)
    outline = np.vstack(
        [skin.points[:: 1 + len(skin.points) // 20_000], *(row for item in drawn for row in item.reach)]
    )
    drawn = [item for item in drawn if len(item.samples)]
    if mesh.dim == 3:
        views = _views(skin, drawn, mesh.extent)
    else:
        views = [(surfaces.usual_eye(True, None), [np.ones(len(item.samples)) for item in drawn])]
    width, height = _ONE_VIEW if len(views) == 1 else _EACH_OF_TWO
    plotter.ren_win.SetSize(width, height)
    image = Image.new("RGB", (len(views) * width, height))
    for index, (eye, shown) in enumerate(views):
        scene.aim_at(plotter, outline, normalised(eye), None, None, 0.0, beside=0.0, aspect=0.95 * width / height)
        labels = [item.label(samples) for item, samples in zip(drawn, shown, strict=True)]
        image.paste(labelled_shot(plotter, labels, 24), (index * width, 0))
    return image
