"""Words and draws the place where a geometry cannot be meshed. This runs in a child process."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fem.core.arrays import Floats, place
from fem.core.child import allow
from fem.core.errors import InputError
from fem.io.files.default_picture import write_default_picture
from fem.io.meshes.geometry_files import opened_geometry
from fem.io.meshes.options import Meshing
from fem.mesh.cad.editing import boundary_of
from fem.mesh.cad.failures import MeshingError, weak_point
from fem.mesh.cad.trials import Trials
from fem.mesh.mesh import KINDS

_SIZE = (1400, 700)
_RED = "#c62828"


def _outline(model: Any, edges: Sequence[int]) -> list[Floats]:
    lines = []
    for edge in edges:
        [low], [high] = model.getParametrizationBounds(1, edge)
        lines.append(model.getValue(1, edge, np.linspace(low, high, 48)).reshape(-1, 3))
    return lines


def _draw(title: str, edges: list[Floats], faulty_edges: list[Floats], point: Floats, path: Path) -> None:
    """Draw the part's edges from two sides, with the faulty faces' in red and a ring round the place."""
    from matplotlib.figure import Figure
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    figure = Figure(figsize=np.divide(_SIZE, 100).tolist(), dpi=100)
    figure.suptitle(title, parse_math=False)
    corners = np.vstack(edges)
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    reach = np.ptp(corners, axis=0).max() / 2
    for column, (elevation, azimuth) in enumerate([(25, -60), (-25, 30)], start=1):
        axes: Any = figure.add_subplot(1, 2, column, projection="3d", elev=elevation, azim=azimuth, proj_type="ortho")
        axes.add_collection(Line3DCollection(edges, colors="0.6", linewidths=0.6))
        if faulty_edges:
            axes.add_collection(Line3DCollection(faulty_edges, colors=_RED, linewidths=1.8))
        axes.plot(*point, "o", markersize=22, markerfacecolor="none", markeredgecolor="black", markeredgewidth=2)
        for axis, middle in zip("xyz", centre, strict=True):
            axes.set(**{f"{axis}lim": (middle - reach, middle + reach), f"{axis}label": f"{axis} (mm)"})
        axes.set_box_aspect((1, 1, 1))
    figure.savefig(path, format="png")


def place_of_failure(path: Path, options: Meshing, failure: MeshingError, journal: Path) -> tuple[str, str]:
    """Return the words for a failure's faces and place, and a sentence on their picture in the working folder."""
    picture = Path(f"{path.stem}_meshing_failure.png").absolute()
    with opened_geometry(path, options, [], Trials(journal)) as cad:
        allow(60)
        model = cad.gmsh.model
        names = [
            name
            for name, (dim, tags) in cad.regions.items()
            if dim == 2 and name.startswith(f"{KINDS[2]}_") and set(tags).intersection(failure.faces)
        ]
        point = options.scale * (weak_point(model, failure.faces[0]) if failure.point is None else failure.point)
        all_faces = [tag for _, tag in model.getEntities(2)]
        edges, faulty_edges = (
            [options.scale * line for line in _outline(model, boundary_of(model, 2, faces))]
            for faces in (all_faces, failure.faces)
        )
    words = f"{'on ' + ' and '.join(names) + ', ' if names else ''}near {place(point)}"
    try:
        draw = partial(_draw, f"{path.name} cannot be meshed {words}", edges, faulty_edges, point)
        return words, f"The place is marked in {write_default_picture(picture, _SIZE, draw)}."
    except InputError as error:
        return words, f"No picture was drawn: {error}"
