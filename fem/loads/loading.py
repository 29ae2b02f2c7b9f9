"""The sum of a step's loads, as arrays that can be added and scaled."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly, Followers
from fem.elements.lumped_matrices import spring_matrices
from fem.loads.body import Spin
from fem.loads.follower import FollowerCouple, FollowerFlankTorque, FollowerPressure, FollowerSpin
from fem.loads.forces import body_masses, couple_of, force_of, pressures_at, spin_axis
from fem.loads.form import Form, form_force, form_stiffness
from fem.loads.load import Load
from fem.loads.moment import Moment, Torque
from fem.loads.pressure import Pressure
from fem.loads.temperature import Temperature, TemperatureField
from fem.structure.region_quadrature import RegionQuadrature, depth


@dataclass(frozen=True)
class Loading:
    """The force on each unknown, each group's rise of temperature at its points, and the share of any overlap."""

    force: Floats
    thermal: list[Floats]
    fit: float = 0.0
    followers: Followers = field(default_factory=dict)
    """What changes as the body moves, at finite strain."""
    weights: dict[Load, float] = field(default_factory=dict)
    """The factor with which each pressure and spin is in it."""

    def __add__(self, other: "Loading") -> "Loading":
        thermal: list[Floats] = [a + b for a, b in zip(self.thermal, other.thermal, strict=True)]
        followers = self.followers | {key: self.followers.get(key, 0.0) + size for key, size in other.followers.items()}
        weights = self.weights | {key: self.weights.get(key, 0.0) + weight for key, weight in other.weights.items()}
        return Loading(self.force + other.force, thermal, self.fit + other.fit, followers, weights)

    def __rmul__(self, factor: float) -> "Loading":
        followers = {key: factor * size for key, size in self.followers.items()}
        weights = {key: factor * weight for key, weight in self.weights.items()}
        thermal: list[Floats] = [factor * rise for rise in self.thermal]
        return Loading(factor * self.force, thermal, factor * self.fit, followers, weights)


def _faces(region: str, assembly: Assembly) -> list[FollowerPressure]:
    structure = assembly.structure
    faces = []
    for index, block in enumerate(structure.mesh.pieces(region)):
        if (key := ("pressure", region, index)) not in assembly.followers:
            thickness = depth(structure, np.ones((len(block), 1, assembly.dim)), block.cells)
            assembly.followers[key] = FollowerPressure(structure, block, assembly.pattern, thickness)
        faces.append(cast(FollowerPressure, assembly.followers[key]))
    return faces


def followers_of(load: Load, dofs: DofMap, assembly: Assembly) -> Followers:
    """How the load changes as the body moves; nothing for one that does not.

    They stand for the whole of a pressure or a couple, and for only the change in a spin's force.
    """
    mesh = dofs.mesh
    pattern = assembly.pattern
    made = assembly.followers
    key: Hashable
    if isinstance(load, Pressure) and load.following:
        faces = _faces(load.region, assembly)
        return dict(zip(faces, pressures_at(load, mesh, [face.places for face in faces]), strict=True))
    if isinstance(load, Spin) and assembly.groups:
        axis = spin_axis(load, dofs)
        if (key := ("spin", load.region, *axis)) not in made:
            made[key] = FollowerSpin(*body_masses(load, dofs), axis, pattern)
        return {made[key]: np.array(load.speed**2)}
    if not isinstance(load, Moment | Torque) or not isinstance(load.region, str):
        return {}
    moment, axes, origin = couple_of(load, dofs)
    key = (getattr(load, "by", "shear"), load.region, axes.tobytes(), None if origin is None else origin.tobytes())
    if isinstance(load, Torque) and load.by == "pressure":
        assert origin is not None
        if key not in made:
            made[key] = FollowerFlankTorque(_faces(load.region, assembly), axes[:, 0], origin, mesh.points, pattern)
        return {made[key]: np.array(load.value)}
    if key not in made:
        made[key] = FollowerCouple(
            RegionQuadrature.over(dofs.structure, load.region), axes, origin, mesh.points, pattern
        )
    return {made[key]: moment}


def _rises(load: Temperature, assembly: Assembly) -> list[Floats]:
    field = TemperatureField(load, assembly.structure.mesh)
    for group in assembly.groups:
        material = group.section.material
        require(
            material.expansion is not None or not field.heated[group.block.cells].any(),
            f"A temperature needs the expansion of {material!r}. Steel has about 1.2e-5.",
        )
    return [field.at_points(assembly.structure, group.block, group.rule) for group in assembly.groups]


def loading_of(loads: Sequence[Load], dofs: DofMap, assembly: Assembly) -> Loading:
    total = Loading(np.zeros(dofs.size), [np.zeros(group.point_count) for group in assembly.groups], 1.0)
    for load in loads:
        if isinstance(load, Temperature):
            total += Loading(np.zeros(dofs.size), _rises(load, assembly))
        elif not isinstance(load, Form):
            force = force_of(load, dofs)  # refuses a bad region or function
            followers = followers_of(load, dofs, assembly) if assembly.structure.finite_strain else {}
            if isinstance(load, Spin) or not followers:
                total.force[:] += force
            if isinstance(load, Pressure | Spin):
                total.weights[load] = total.weights.get(load, 0.0) + 1.0
            if followers:
                total += replace(0.0 * total, followers=followers)
        elif not load.is_stiffness:
            total.force[:] += form_force(load, dofs)
    return total


def springs_of(loads: Sequence[Load], dofs: DofMap) -> csr_array | None:
    """The stiffness that the loads and the model's springs add, if any."""
    matrices = [form_stiffness(load, dofs) for load in loads if isinstance(load, Form) and load.is_stiffness]
    matrices += spring_matrices(dofs)
    return sum(matrices[1:], matrices[0]) if matrices else None
