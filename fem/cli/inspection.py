"""`partfem inspect`: describes a CAD or mesh file, and draws its faces with their numbers."""

import json
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fem.cli.terminal import print_table, progress
from fem.core.child import call_apart
from fem.core.errors import PictureError, require
from fem.io.files.default_picture import require_picture_name, write_default_picture
from fem.io.files.staging import require_writable, staged_file
from fem.io.meshes.files import load
from fem.mesh.mesh import Mesh
from fem.post.report_items import plain
from fem.view.faces import draw_faces
from fem.view.formatting import shown

_PICTURE_SIZE = (1600, 1200)  # that of `draw_faces`


def _summary(mesh: Mesh, notes: list[str]) -> dict[str, Any]:
    """Return the sizes, counts, quality and regions of the mesh, as `--json` prints them."""
    regions = {}
    for name, region in mesh.regions.items():
        points = mesh.points[mesh.nodes(name)]
        box_centre = (points.min(axis=0) + points.max(axis=0)) / 2
        centre = np.round(box_centre / mesh.extent, 9) * mesh.extent  # so that rounding noise prints as zero
        regions[name] = {
            "kind": region.kind,
            "count": len(region.members),
            "measure": mesh.measure(name),
            "centre": centre,
        }
    return {
        "dimension": mesh.dim,
        "size": np.ptp(mesh.points, axis=0),
        "bounds": [mesh.points.min(axis=0), mesh.points.max(axis=0)],
        "volume": mesh.measure(),
        "bodies": int(mesh.topology.bodies.max()) + 1,
        "nodes": len(mesh.points),
        "cells": mesh.cell_count,
        "types": {name: len(rows) for name, rows in mesh.cells.items()},
        "quality": {"least": mesh.quality.min(), "mean": mesh.quality.mean(), "inverted": (mesh.quality <= 0).sum()},
        "regions": regions,
        "notes": notes,
    }


def _print_summary(summary: dict[str, Any]) -> None:
    quality = summary["quality"]
    rows = [
        ("size, mm", " x ".join(shown(value, 6) for value in summary["size"])),
        ("volume, mm^3" if summary["dimension"] == 3 else "area, mm^2", shown(summary["volume"], 6)),
        ("separate bodies", str(summary["bodies"])),
        (
            "cells",
            ", ".join(f"{count} {name}" for name, count in summary["types"].items()) + f"; {summary['nodes']} nodes",
        ),
        ("Jacobian ratio", f"least {quality['least']:.2f}, mean {quality['mean']:.2f}; {quality['inverted']} inverted"),
    ]
    print_table(("", ""), rows)
    regions = [
        (name, row["kind"], str(row["count"]), shown(row["measure"], 5), shown(row["centre"]))
        for name, row in summary["regions"].items()
    ]
    print_table(("region", "kind", "members", "size", "centre"), regions)
    for note in summary["notes"]:
        print(f"Note: {note}")


def _draw(mesh: Mesh, path: Path) -> None:
    """Draw the faces in a child process, since VTK crashes where it finds no OpenGL."""
    call_apart(PictureError("The faces could not be drawn: VTK needs OpenGL."), draw_faces, mesh, path)


def inspect_command(options: Namespace) -> int:
    path = Path(options.file)
    picture = None
    if options.picture:
        require(Path(options.picture).name not in ("", ".."), f"--picture takes a file, not {options.picture!r}.")
        picture = Path(options.picture).with_suffix(".png")
        require_writable(picture)
    elif not options.json:
        picture = Path("results", f"{path.stem}_faces.png")
        require_picture_name(picture, _PICTURE_SIZE)
    with progress(log=False):
        mesh, notes = load(path, options.unit, options.size, 16, None, not options.apart, ())
    summary = plain(_summary(mesh, notes))
    if options.json:
        print(json.dumps(summary, indent=1))
    else:
        _print_summary(summary)
    if picture is None:
        return 0
    try:
        if options.picture:
            with staged_file(picture) as scratch:
                _draw(mesh, scratch)
        else:
            picture = write_default_picture(picture, _PICTURE_SIZE, partial(_draw, mesh))
        print(f"The faces and their numbers: {picture}", file=sys.stderr if options.json else sys.stdout)
    except PictureError as error:
        print(f"partfem: {error}", file=sys.stderr)
    return 0
