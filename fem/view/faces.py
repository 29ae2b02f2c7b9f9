"""Draws a mesh's faces with their numbers. It runs in a child process."""

from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import in_space
from fem.mesh.integration import integration_points
from fem.mesh.mesh import KINDS, Mesh
from fem.view.surfaces import polygons

_EYES = ((0.7, 0.5, 0.55), (-0.7, -0.5, -0.55), (-0.45, 0.75, 0.5), (0.45, -0.75, -0.5))


def _visible_spot(mesh: Mesh, name: str, skin: Any, eye: Any) -> Any:
    """A point of the face that the eye can see, as near as may be to the middle of the part that faces it."""
    found = [integration_points(mesh.points, block) for block in mesh.pieces(name)]
    places, normals = (
        np.vstack([in_space(getattr(each, key)).reshape(-1, 3) for each in found]) for key in ("places", "normals")
    )
    places = places if mesh.dim == 2 else places[normals @ eye > 0.25]
    order: Any = np.argsort(np.linalg.norm(places - places.mean(axis=0), axis=1)) if len(places) else []
    for place in places[order][:: 1 + len(places) // 12] if len(places) else ():
        if mesh.dim == 2 or not len(
            skin.ray_trace(place + 3e-3 * mesh.extent * eye, place + 2 * mesh.extent * eye, first_point=True)[0]
        ):
            return place
    return None


def draw_faces(mesh: Mesh, path: Path) -> None:
    import matplotlib
    import pyvista

    prefix = f"{KINDS[mesh.dim - 1]}_"
    zero = np.zeros(len(mesh.points))
    solid = mesh.dim == 3
    names = [name for name, region in mesh.regions.items() if name.startswith(prefix) and region.dim == mesh.dim - 1]
    skin = polygons(
        mesh.points, mesh.side_blocks(mesh.topology.boundary) if solid else list(mesh.blocks), zero
    ).triangulate()
    faces = [polygons(mesh.points, list(mesh.pieces(name)), zero) for name in names]
    for index, face in enumerate(faces):
        face.cell_data["colour"] = np.tile(
            matplotlib.colormaps["Set3" if solid else "Dark2"](index % 8)[:3], (face.n_cells, 1)
        )
    coloured = pyvista.merge(faces, merge_points=False)
    plotter = pyvista.Plotter(
        off_screen=True, shape=(2, 2) if solid else (1, 1), window_size=[1600, 1200], border=False
    )
    for index, towards in enumerate(_EYES if solid else [(0, 0, 1.0)]):
        eye = np.array(towards) / np.linalg.norm(towards)
        plotter.subplot(*divmod(index, 2))
        if not solid:
            plotter.add_mesh(skin, color="#e4e8ec", lighting=False)
        plotter.add_mesh(coloured, scalars="colour", rgb=True, ambient=0.3, line_width=4)
        spots = {
            name.removeprefix(prefix): spot
            for name in names
            if (spot := _visible_spot(mesh, name, skin, eye)) is not None
        }
        if spots:
            plotter.add_point_labels(
                np.array(list(spots.values())),
                list(spots),
                font_size=15,
                always_visible=True,
                shape_color="white",
                shape_opacity=0.7,
                point_color="black",
            )
        plotter.add_axes(color="black")
        plotter.enable_parallel_projection()
        plotter.view_vector(eye, viewup=(0, 0, 1) if solid else (0, 1, 0))
    plotter.screenshot(path)
