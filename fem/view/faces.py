"""Draws a mesh's faces with their numbers. It runs in a child process."""

from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import Floats, in_space
from fem.mesh.integration import integration_points
from fem.mesh.mesh import KINDS, Mesh
from fem.view.surfaces import polygons, skin_blocks

_EYES = ((0.7, 0.5, 0.55), (-0.7, -0.5, -0.55), (-0.45, 0.75, 0.5), (0.45, -0.75, -0.5))


def _label_position(mesh: Mesh, name: str, skin: Any, eye: Floats) -> Floats | None:
    """Return a visible point of a face, near the middle of the part of it that faces the eye; None if it is hidden."""
    quadratures = [integration_points(mesh.points, block) for block in mesh.pieces(name)]
    points = np.vstack([in_space(quadrature.places).reshape(-1, 3) for quadrature in quadratures])
    if mesh.dim == 3:
        normals = np.vstack([np.reshape(quadrature.normals, (-1, 3)) for quadrature in quadratures])
        points = points[normals @ eye > 0.25]
    if not len(points):
        return None
    central_first = points[np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1))]
    if mesh.dim == 2:
        return central_first[0]
    for point in central_first[:: 1 + len(points) // 12]:
        obstacles, _ = skin.ray_trace(point + 3e-3 * mesh.extent * eye, point + 2 * mesh.extent * eye, first_point=True)
        if not len(obstacles):
            return point
    return None


def draw_faces(mesh: Mesh, path: Path) -> None:
    """Write a picture of the numbered faces from four sides, or of the numbered edges in 2D."""
    import matplotlib
    import pyvista

    prefix = f"{KINDS[mesh.dim - 1]}_"
    no_values = np.zeros(len(mesh.points))
    solid = mesh.dim == 3
    names = [name for name, region in mesh.regions.items() if name.startswith(prefix) and region.dim == mesh.dim - 1]
    skin = polygons(mesh.points, skin_blocks(mesh), no_values).triangulate()
    faces = [polygons(mesh.points, list(mesh.pieces(name)), no_values) for name in names]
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
        labels = {
            name.removeprefix(prefix): position
            for name in names
            if (position := _label_position(mesh, name, skin, eye)) is not None
        }
        if labels:
            plotter.add_point_labels(
                np.array(list(labels.values())),
                list(labels),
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
