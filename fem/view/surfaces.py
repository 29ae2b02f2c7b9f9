"""The polygons that show a result: its skin and the cells' edges; and the usual side to see them from."""

from dataclasses import replace
from typing import Any

import numpy as np

from fem.core.arrays import Floats, Ints, in_space
from fem.core.errors import require
from fem.core.units import direction, vector
from fem.io.results.grid import grid_of
from fem.mesh.cells import Block
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh, Region
from fem.post.fields import LEAST_IS_WORST
from fem.post.report_items import Picture
from fem.post.solution import Solution
from fem.view.patches import Cut

VALUES = "values"


def body_alone(solution: Solution, name: str) -> Solution:
    """For drawing only: it keeps all the nodes, and of the regions only the boundaries."""
    mesh = solution.mesh
    require(mesh.region(name).dim == mesh.dim, f"A picture shows a body, and {name!r} is a {mesh.region(name).kind}.")
    blocks = mesh.pieces(name)
    numbers = np.full(mesh.cell_count, -1)
    numbers[np.concatenate([block.cells for block in blocks])] = np.arange(sum(map(len, blocks)))
    regions = {}
    for key, region in mesh.regions.items():
        if region.dim == mesh.dim - 1:
            sides = np.column_stack([numbers[region.members[:, 0]], region.members[:, 1]])
            regions[key] = Region(region.dim, sides[sides[:, 0] >= 0])
    return replace(solution, mesh=Mesh(mesh.points, {block.type.name: block.nodes for block in blocks}, regions))


def cut_of(picture: Picture) -> Cut | None:
    return None if picture.cut is None else (vector(picture.cut[0], "mm", "cut"), direction(picture.cut[1], "cut"))


def usual_eye(flat: bool, cut: Cut | None) -> Floats:
    eye = np.array([0.0, 0.0, 1.0]) if flat else np.array([0.75, 0.45, 0.5])
    return eye if cut is None or flat else cut[1] + 0.35 * eye


def upright(points: Floats, eye: Floats, up: Floats | None) -> Floats:
    """`up` if it will do; otherwise the axis that lays the part's longest direction across the picture."""
    if up is not None and abs(up @ eye) <= 0.999:
        return up
    spans = np.ptp(points, axis=0)
    axes = [2, 0, 1] if spans[1] > 1.5 * max(spans[0], spans[2]) and eye[2] < 0.99 else [1, 0, 2]
    return np.asarray(next(np.eye(3)[axis] for axis in axes if abs(eye[axis]) < 0.8))


def outer_sides(mesh: Mesh, seams: Ints) -> list[Block]:
    """The boundary, less the (cell, side) rows in `seams`."""
    sides = mesh.topology.boundary
    return mesh.side_blocks(sides[~np.isin(sides @ [8, 1], seams @ [8, 1])])


def skin(mesh: Mesh) -> list[Block]:
    """The cells of a plane mesh, or the outer faces of a solid."""
    return list(mesh.blocks) if mesh.dim == 2 else mesh.side_blocks(mesh.topology.boundary)


def to_interpolate(field: str, values: Floats) -> Floats:
    """A safety soars where there is no stress, and a parabola through it dips below zero. Its inverse is mild."""
    return 1 / values if field in LEAST_IS_WORST else values


def interpolated(field: str, found: Floats, values: Floats) -> Floats:
    """The field, from what was `found` between the nodes. `values` are its own at them."""
    return 1 / np.maximum(found, 1 / values.max()) if field in LEAST_IS_WORST else found


def polygons(points: Floats, blocks: list[Block], values: Floats, subdivisions: int = 1, field: str = "") -> Any:
    grid = grid_of(points, blocks)
    grid.point_data[VALUES] = to_interpolate(field, values)
    shown = grid.extract_surface(nonlinear_subdivision=subdivisions, algorithm="dataset_surface")
    shown.point_data[VALUES] = interpolated(field, np.asarray(shown.point_data[VALUES]), values)
    return shown


def cell_edges(points: Floats, blocks: list[Block]) -> Any:
    """The curved edges of faces, as polylines."""
    import pyvista

    stations = np.linspace(0, 1, 5)[:, None]
    lines = np.vstack(
        [
            block.type.side_types[0].values(stations)
            @ in_space(points)[block.nodes[:, np.array(block.type.sides)]].reshape(-1, len(block.type.sides[0]), 3)
            for block in blocks
        ]
    )
    cells = np.column_stack([np.full(len(lines), len(stations)), np.arange(lines.size // 3).reshape(len(lines), -1)])
    return pyvista.PolyData(lines.reshape(-1, 3), lines=cells.ravel())


def near(points: Floats, blocks: list[Block], centre: Floats, reach: float) -> list[Block]:
    close = np.linalg.norm(in_space(points) - centre, axis=1) <= reach
    return [block.take(close[block.nodes].any(axis=1)) for block in blocks if close[block.nodes].any()]


def mean_normal(points: Floats, blocks: list[Block]) -> Floats:
    """Of a solid's faces, by area."""
    total = np.zeros(3)
    for block in blocks:
        total += area_vectors(block.jacobians(points, block.type.reference.mean(axis=0, keepdims=True))).sum(
            axis=(0, 1)
        )
    return total / (np.linalg.norm(total) or 1.0)
