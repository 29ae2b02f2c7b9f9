"""What the search for singularities must be told of a model's materials and loads, since the mesh does not show it."""

from collections.abc import Sequence

import numpy as np

from fem.core.arrays import in_space
from fem.dofs.condition import Condition
from fem.loads.force import Force, Traction
from fem.loads.moment import Torque
from fem.loads.temperature import Temperature
from fem.materials.moduli import elastic_tangents
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh, evaluate
from fem.structure.structure import Structure

# A traction ends in shear if its tangential part, somewhere on its rim, is this fraction of its largest value.
_LEAST_SHEAR = 0.1
_TRIAL_TEMPERATURES = np.array([0.0, 100.0])


def kinds_of_body(structure: Structure, conditions: Sequence[Condition]) -> dict[str, str]:
    """Return a label for each body, which two bodies share if the bond between them cannot be singular.

    That takes the same elastic constants and thickness, and no temperature. Nothing is returned for a single material.
    """
    sections = structure.sections
    names = [section.name for section in sections]
    if len(set(names)) < 2 or any(isinstance(condition, Temperature) for condition in conditions):
        return {}
    laws = {
        section.name: (elastic_tangents(section.material, _TRIAL_TEMPERATURES).tobytes(), section.thickness)
        for section in sections
        if section.material.linear and names.count(section.name) == 1
    }
    distinct = list(dict.fromkeys(laws.values()))
    regions = structure.mesh.regions
    return {
        body: f"a body of elastic kind {distinct.index(law) + 1}"
        for name, law in laws.items()
        for body in ([name] if name in regions else name.split(", "))
        if body in regions
    }


def ends_in_shear(condition: Condition, mesh: Mesh) -> bool:
    """Return whether a condition is a load on a face that still has a tangential part at the face's rim."""
    name = condition.acts_on
    if not isinstance(condition, Traction | Force | Torque) or not isinstance(name, str):
        return False
    if mesh.region(name).dim != mesh.dim - 1:
        return False
    if isinstance(condition, Torque):
        return True
    blocks = mesh.pieces(name)
    nodes = np.concatenate([block.nodes.ravel() for block in blocks])
    areas = [area_vectors(block.jacobians(mesh.points, block.type.reference)).reshape(-1, mesh.dim) for block in blocks]
    normals = in_space(np.vstack(areas))
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    value = condition.value
    tractions = np.zeros_like(normals)
    with np.errstate(all="ignore"):
        for axis, part in enumerate(evaluate(value, mesh.points[nodes], "traction") if callable(value) else value):
            tractions[:, axis] = np.nan_to_num(part, posinf=0, neginf=0)
    shears = np.linalg.norm(np.cross(tractions, normals), axis=1)
    # The rim is made of the edges, or in 2D the ends, that only one of the face's sides has.
    edges = np.vstack(
        [block.nodes[:, list(ends)] for block in blocks for ends in block.type.family.sides or ((0, 0), (1, 1))]
    )
    distinct, counts = np.unique(np.sort(edges, axis=1), axis=0, return_counts=True)
    on_rim = np.isin(nodes, distinct[counts == 1])
    return bool(shears[on_rim].max(initial=0) > _LEAST_SHEAR * np.linalg.norm(tractions, axis=1).max())
