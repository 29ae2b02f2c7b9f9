"""Lines of sight past a part's skin, and the directions from which to look at it."""

from typing import Any

import numpy as np

from fem.core.arrays import Floats, in_space, normalised
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh
from fem.view.patches import Patch
from fem.view.surfaces import usual_eye


def nodal_normals(mesh: Mesh) -> Floats:
    """Return the outward unit normal at each node of the boundary, and zero at the others."""
    normals = np.zeros((len(mesh.points), 3))
    for block in mesh.side_blocks(mesh.topology.boundary):
        middle = block.type.reference.mean(axis=0, keepdims=True)
        np.add.at(
            normals,
            block.nodes,
            normalised(in_space(area_vectors(block.jacobians(mesh.points, middle))[:, 0]))[:, None],
        )
    return normalised(normals)


def corner_eyes() -> Floats:
    """Return the usual direction of view, and then its mirror images in the seven other octants."""
    signs = [(x, y, z) for y in (1, -1) for z in (1, -1) for x in (1, -1)]
    return normalised(usual_eye(False, None) * np.array(signs))


def all_round(count: int) -> Floats:
    """Return directions that are evenly spread over the sphere, along Fibonacci's spiral."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    angles = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


class Sight:
    """Casts rays at triangles."""

    def __init__(self, faces: Patch) -> None:
        from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

        self._reach = 2 * float(np.linalg.norm(np.ptp(faces.points, axis=0)))
        self._locator: Any = vtkStaticCellLocator()
        self._locator.SetDataSet(faces.polydata())
        self._locator.BuildLocator()

    def clearance(self, start: Floats, towards: Floats) -> float:
        """Return the distance along a unit direction to the first triangle, which is infinite if there is none."""
        from vtkmodules.vtkCommonCore import reference

        fraction: Any = reference(0.0)
        end = start + self._reach * towards
        if self._locator.IntersectWithLine(start, end, 0.0, fraction, [0.0] * 3, [0.0] * 3, reference(0)):
            return float(fraction.get()) * self._reach
        return np.inf

    def shows(self, points: Floats, normals: Floats, eye: Floats, lift: float) -> Floats:
        """Return 1 for each point of the skin that faces the eye with nothing between, and 0 for the others.

        Rays start `lift` above the skin. A point with no normal is off the skin, and faces every way.
        """
        faces_eye = (normals @ eye > 0.15) | ~normals.any(axis=1)
        starts = points + lift * normals
        return np.array(
            [
                float(facing and self.clearance(start, eye) == np.inf)
                for start, facing in zip(starts, faces_eye, strict=True)
            ]
        )
