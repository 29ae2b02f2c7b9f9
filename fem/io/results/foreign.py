"""Makes a result of the fields that another program has computed."""

import warnings
from typing import Any

import numpy as np
import scipy

from fem.core.arrays import in_space
from fem.core.errors import ModelWarning, require
from fem.io.meshes.files import as_mesh
from fem.io.results.folder import Loaded
from fem.post.frame import Frame
from fem.post.summary import ModelSummary


def result_of_grid(grid: Any, formulation: str, kind: type[Loaded]) -> Loaded:
    """Return a result of the class `kind`, whose one frame holds the point data of a pyvista or meshio object."""
    require(
        all(name in getattr(grid, "point_data", ()) for name in ("displacement", "stress")),
        "A result needs the point data 'displacement' and 'stress'.",
    )
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # its fields are read here
        mesh = as_mesh(grid)
    nodes = slice(None)
    if len(grid.points) != len(mesh.points):
        nodes = scipy.spatial.KDTree(np.asarray(grid.points)[:, : mesh.dim]).query(mesh.points)[1]
    data = {
        name: np.array(grid.point_data[name], dtype=float)[nodes] for name in grid.point_data if name != "von_mises"
    }
    require(data["stress"].shape[1:] == (6,), "The stress has six components: xx, yy, zz, xy, yz, xz.")
    data["displacement"] = in_space(data["displacement"])
    description: ModelSummary = {
        "formulation": formulation,
        "dofs": mesh.points.size,
        "solver": "another program",
        "materials": {},
        "steps": [],
        "complete": True,
    }
    frame = Frame(data, {}, {}, step=1, fraction=1.0, time=1.0, residual=0.0, imbalance=0.0, iterations=0)
    return kind(mesh, np.ones(mesh.cell_count), (frame,), description, {})
