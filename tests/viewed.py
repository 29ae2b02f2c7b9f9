"""Small results whose fields are known everywhere, on their copies too."""

from dataclasses import replace

import numpy as np

import fem
from fem.core.arrays import in_space
from fem.core.tensors import as_rows
from fem.post.frame import Frame
from tests.meshes import block


def known(mesh, *supports, formulation="solid", factors=(1,), **description):
    """At the point p the displacement is p / 1000 and the stress p p, times each frame's factor.

    No turn or reflection about the origin changes that rule, and quadratic cells hold it exactly.
    """
    points = in_space(mesh.points)
    data = {"displacement": points / 1000, "stress": as_rows(points[:, :, None] * points[:, None])}
    frames = [
        Frame({key: factor * values for key, values in data.items()}, {}, {}, step, 1.0, float(step), 0.0, 0.0, 0)
        for step, factor in enumerate(factors, start=1)
    ]
    steps = [{"name": None, "conditions": [repr(support) for support in supports]}]
    usual = {"formulation": formulation, "dofs": points.size, "solver": "none", "materials": {}, "complete": True}
    return fem.Result(mesh, np.ones(mesh.cell_count), tuple(frames), {**usual, "steps": steps, **description}, {})


def eighth(**options):
    """Of the box from (-2, -1, -1) to (2, 1, 1)."""
    return known(block("tetra10"), *map(fem.Symmetry, ("x0", "y0", "z0")), **options)


def modes(analysis="modal"):
    """Two shapes of a bar along x, which bend it along y and along z."""
    result = known(block("hexahedron20", (8, 1, 1), (4, 1, 1)), factors=(1, 1), analysis=analysis)
    bent = result.mesh.points[:, :1] ** 2
    frames = [
        replace(frame, time=time, data={**frame.data, "displacement": bent * way})
        for frame, time, way in zip(result.frames, (12.3, 162.71), ([0, 1, 0], [0, 0, 1e-6]), strict=True)
    ]
    return replace(result, frames=tuple(frames))
