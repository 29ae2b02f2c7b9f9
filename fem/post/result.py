"""A result that can be saved and drawn."""

import tempfile
import warnings
from base64 import b64encode
from contextlib import suppress
from functools import partial
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from fem.core.arrays import in_space
from fem.core.errors import ModelWarning, PictureError, require
from fem.core.signals import uninterrupted
from fem.core.units import Direction, Value, Vector
from fem.handbook.rosettes import Rosette, gauge_angles
from fem.io.files.default_picture import write_default_picture
from fem.io.files.holding import holding
from fem.io.files.ownership import RECORD, REPORT, own_files, require_free
from fem.io.meshes.files import as_mesh
from fem.io.results import earlier
from fem.io.results.folder import read_result, write_result
from fem.post.frame import Frame
from fem.post.gauges import gauge_readings
from fem.post.outcome import Outcome
from fem.post.report_items import Picture
from fem.post.solution import Solution
from fem.view.drawing import draw_to_file, write_report
from fem.view.scene import SIZE
from fem.view.viewer import open_window


class Result(Solution):
    """The fields of a solved model at its last increment; `history` gives the earlier ones.

    Nodal arrays follow `result.mesh`. That is the model's mesh, plus a second copy, at the end, of each node that
    lies between two materials, or on a jump in temperature. `governing` gives the increment in which a field is worst.
    """

    def save(self, folder: str | PathLike[str], *, report: bool = False) -> Path:
        """Write result.json and result.vtu and, with `report`, report.html and its pictures.

        They replace an earlier result in `folder`. If a file that partfem did not write has one of those three names,
        or another run holds the folder, it is refused.
        """
        path = Path(folder)
        with holding(path):
            if report and (path / REPORT).exists():
                require_free(path, [REPORT], own_files(path, RECORD), RECORD)
            with uninterrupted():
                write_result(path, self, {"study": None, "parameters": {}, **Outcome(self).record()})
                if self.description["complete"]:
                    earlier.discard(path)
            if report:
                write_report(path)
        return path

    @classmethod
    def of(cls, grid: Any, formulation: str = "solid") -> "Result":
        """From a pyvista or meshio object with the point data "displacement" and "stress", to probe and draw it."""
        require(
            all(name in getattr(grid, "point_data", ()) for name in ("displacement", "stress")),
            "A result needs the point data 'displacement' and 'stress'.",
        )
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # its fields are read here
            mesh = as_mesh(grid)
        nodes = (
            scipy.spatial.KDTree(np.asarray(grid.points)[:, : mesh.dim]).query(mesh.points)[1]
            if len(grid.points) != len(mesh.points)
            else slice(None)
        )
        data = {
            name: np.array(grid.point_data[name], dtype=float)[nodes] for name in grid.point_data if name != "von_mises"
        }
        require(data["stress"].shape[1:] == (6,), "The stress has six components: xx, yy, zz, xy, yz, xz.")
        description = {
            "formulation": formulation,
            "dofs": mesh.points.size,
            "solver": "another program",
            "materials": {},
            "steps": [],
            "complete": True,
        }
        frame = Frame(data | {"displacement": in_space(data["displacement"])}, {}, {}, 1, 1.0, 1.0, 0.0, 0.0, 0)
        return cls(mesh, np.ones(mesh.cell_count), (frame,), description, {})

    def rosette(
        self,
        point: Vector,
        along: Direction,
        kind: str = "rectangular",
        *,
        gauge_length: Value = 0,
        region: str | None = None,
    ) -> Rosette:
        """What a "rectangular" or "delta" rosette would read at a point of the surface, or of the face `region`.

        The first gauge lies `along` a direction, and the others follow anticlockwise as seen from outside. Each is
        centred on the point, and averages over its `gauge_length`.
        """
        return Rosette(gauge_readings(self, point, along, gauge_angles(kind), gauge_length, region), kind)

    def _repr_html_(self) -> str:
        text = "".join(f"<p>{escape(line)}</p>" for line in (repr(self), *self.warnings))
        with tempfile.TemporaryDirectory() as folder, suppress(PictureError):
            picture = draw_to_file(self, Picture(""), Path(folder, "result.png")).read_bytes()
            text += (
                f'<img width="700" alt="Von Mises stress" src="data:image/png;base64,{b64encode(picture).decode()}">'
            )
        return text

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> "Result":
        """Open what `save` or the command wrote."""
        return read_result(Path(folder), cls)

    def plot(self, field: str = "von_mises", file: str | PathLike[str] | None = None, **options: Any) -> Path | None:
        """Show a field in a window, or write it to a PNG `file`. `options` are those of `Picture`.

        With no file and no display, it is written to `field`.png in the working folder, but never over a file
        that partfem did not write. The path is returned.
        """
        picture = Picture(options.pop("title", ""), field, **options)
        if file:
            return draw_to_file(self, picture, Path(file))
        if file is None and open_window(self, picture):
            return None
        return write_default_picture(Path(f"{field}.png"), SIZE, partial(draw_to_file, self, picture))
