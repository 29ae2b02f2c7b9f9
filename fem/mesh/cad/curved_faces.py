"""Measures how the boundary of a CAD model curves, with no mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.mesh.cad.sharp_edges import face_signs

_GRID = 7
_UNIFORM_KINDS = ("Cylinder", "Sphere", "Torus", "Cone")
_MOST_TURN_OF_ROUNDING = np.radians(110)


@dataclass(frozen=True, eq=False)
class CurvedFace:
    """A face that is not plane. Lengths are in the model's unit.

    `radius` is its typical least radius of curvature, and `concave_radius` that of the directions in which it is
    hollow, or infinity. `tight_points` are where a free-form face curves far more, with the `tight_radii`.
    """

    tag: int
    edges: list[int]
    area: float
    perimeter: float
    radius: float
    concave_radius: float
    tight_points: Floats
    tight_radii: Floats

    @property
    def is_rounding(self) -> bool:
        """Whether it is a strip that turns by no more than about a right angle across its width."""
        return bool(2 * self.area / self.radius < _MOST_TURN_OF_ROUNDING * self.perimeter)


def principal_curvatures(model: Any, face: int, parameters: Floats) -> tuple[Floats, Floats]:
    """Return the (points, 2) curvatures, positive where the face bends away from its normal, and the areas.

    The normal is the cross product of the tangents. Each area is that of a unit square of the parameters.
    """
    flat = parameters.ravel()
    tangents = model.getDerivative(2, face, flat).reshape(-1, 2, 3)
    normals = np.cross(tangents[:, 0], tangents[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-100)
    uu, vv, uv = np.einsum("pij,pj->ip", model.getSecondDerivative(2, face, flat).reshape(-1, 3, 3), normals)
    metric = tangents @ tangents.transpose(0, 2, 1)
    squared_areas = np.linalg.det(metric).clip(1e-100)
    mean = -(uu * metric[:, 1, 1] + vv * metric[:, 0, 0] - 2 * uv * metric[:, 0, 1]) / (2 * squared_areas)
    spread = np.sqrt((mean**2 - (uu * vv - uv**2) / squared_areas).clip(0))
    return np.nan_to_num(np.column_stack([mean - spread, mean + spread])), np.sqrt(squared_areas)


def outward_signs(model: Any) -> dict[int, int]:
    """Return for each face of a solid the sign that turns its tangents' cross product outward; 0 between solids."""
    signs: dict[int, int] = {}
    for _, solid in model.getEntities(3):
        signs |= {face: 0 if face in signs else sign for face, sign in face_signs(model, solid).items()}
    return signs


def _typical_radius(curvatures: Floats, areas: Floats) -> float:
    """Return the radius that a third of the area is tighter than."""
    curvature = float(np.quantile(curvatures, 2 / 3, weights=areas, method="inverted_cdf"))
    return 1 / curvature if curvature > 1e-12 else np.inf


def curved_faces(model: Any, lengths: dict[int, float]) -> list[CurvedFace]:
    """Return the curved faces of the solids that OpenCASCADE holds. `lengths` are those of its edges."""
    faces = []
    of_opencascade = {tag for _, tag in model.occ.getEntities(2)}
    steps = (np.arange(_GRID) + 0.5) / _GRID
    unit_grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    for tag, sign in outward_signs(model).items():
        kind = model.getType(2, tag)
        if kind == "Plane" or tag not in of_opencascade:
            continue
        low, high = model.getParametrizationBounds(2, tag)
        parameters = low + unit_grid * (high - low)
        curvatures, areas = principal_curvatures(model, tag, parameters)
        largest = np.abs(curvatures).max(axis=1)
        radius = _typical_radius(largest, areas)
        is_tight = (largest * min(radius, 1e9) > 2) & (kind not in _UNIFORM_KINDS)
        is_tight[is_tight] = [model.isInside(2, tag, row, parametric=True) for row in parameters[is_tight]]
        if np.isinf(radius) and not is_tight.any():
            continue
        edges = [abs(edge) for _, edge in model.getBoundary([(2, tag)], combined=False, oriented=False)]
        faces.append(
            CurvedFace(
                tag,
                sorted(set(edges)),
                abs(model.occ.getMass(2, tag)),
                sum(lengths.get(edge, 0.0) for edge in edges if edges.count(edge) == 1),  # a seam is listed twice
                radius,
                _typical_radius((-sign * curvatures).max(axis=1) if sign else largest, areas),
                model.getValue(2, tag, parameters[is_tight].ravel()).reshape(-1, 3),
                1 / largest[is_tight],
            )
        )
    return faces
