"""Holds loads, materials and remote points to the symmetry that the model claims."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fem.constraints.constraint import Constraint
from fem.constraints.equation import Equation
from fem.constraints.prescribed import Fixed, Prescribed
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly
from fem.loads.body import Gravity, Spin
from fem.loads.force import Force, Traction
from fem.loads.forces import spin_axis, torque_axis
from fem.loads.load import Load
from fem.loads.moment import Moment, Torque
from fem.materials.anisotropic import turning
from fem.materials.moduli import elastic_tangents
from fem.structure.points import ROTATIONS, TRANSLATIONS, Node, RemotePoint, along
from fem.structure.symmetries import Mirror, ModelSymmetry, Sectors

Conditions = Sequence[Load | Constraint]
_WHOLE = "Model the whole part."


def _drives(point: RemotePoint, dofs: DofMap, conditions: Conditions, forces: Sequence[Floats]) -> list[Floats]:
    """The six components of each load on the point, and of each motion that it is given or that it passes on."""
    remote = dofs.remotes[point]
    drives = [dofs.spelled_out(force[list(remote.dofs.values())]) for force in forces]
    for condition in conditions:
        if isinstance(condition, Prescribed) and condition.region is point:
            values = [condition.values.get(name, 0.0) for name in TRANSLATIONS + ROTATIONS]
            drives.append(np.array([1.0 if callable(value) else value for value in values]))
        elif isinstance(condition, Equation):
            drives.append(sum((c * along(name) for c, where, name in condition.terms if where is point), np.zeros(6)))
    return drives


def _only_spreads_forces(point: RemotePoint, dofs: DofMap, conditions: Conditions) -> bool:
    acting = [condition for condition in conditions if getattr(condition, "region", None) is point]
    attached = any(point in element.points for element in dofs.structure.elements)
    return not (point.rigid or attached) and all(isinstance(condition, Force) for condition in acting)


def _belongs(point: RemotePoint, symmetry: ModelSymmetry, dofs: DofMap, conditions: Conditions) -> bool:
    """Whether the whole part would have one such point, and not one in each image."""
    cut = symmetry.cuts(point.region)
    if point.at is None:
        return cut and not _only_spreads_forces(point, dofs, conditions)
    if isinstance(symmetry, Mirror) and symmetry.contains(dofs.remotes[point].quadrature.places):  # type: ignore[union-attr]
        return False
    return symmetry.contains(point.at) or (cut and point.rigid)


def share_with_remote_points(
    dofs: DofMap, conditions: Conditions, forces: Sequence[Floats]
) -> tuple[list[str], list[str]]:
    """Give each remote point the symmetries that it belongs to. Return notes of that, and warnings.

    `forces` are the steps' loads on the unknowns.
    """
    notes = []
    warnings = []
    for point in (point for point in dofs.remotes if not isinstance(point, Node)):
        shared = []
        drives = _drives(point, dofs, conditions, forces)
        for symmetry in (each for each in dofs.symmetries if _belongs(point, each, dofs, conditions)):
            if all(symmetry.admits(six[:3], False) and symmetry.admits(six[3:], True) for six in drives):
                shared.append(symmetry)
                notes.append(f"The remote point {point.name!r} shares {symmetry.words}, as in the whole part.")
            elif isinstance(symmetry, Sectors):
                require(
                    point.at is None or not symmetry.contains(point.at),
                    f"The remote point {point.name!r} is on the axis of Cyclic, and is loaded or moved across that "
                    f"axis, which is not alike in all sectors. {_WHOLE}",
                )
                warnings.append(_turns_with_the_sector(f"What acts on the remote point {point.name!r}"))
            else:
                warnings.append(
                    f"What acts on the remote point {point.name!r} does not share {symmetry.words}: the other half "
                    f"gets its mirror image. {_WHOLE} If that face only slides, use Sliding."
                )
        dofs.remotes[point] = replace(dofs.remotes[point], symmetries=tuple(shared))
    return notes, warnings


def _turns_with_the_sector(subject: str) -> str:
    return (
        f"{subject} has a part across the axis of Cyclic, and that direction turns from one sector to the next. For "
        f"one direction all round: {_WHOLE.lower()}"
    )


def _check_sectors(condition: Load | Constraint, sectors: Sectors, dofs: DofMap) -> Iterator[str]:
    region = getattr(condition, "region", None)
    all_round = isinstance(region, str) and sectors.cuts(region)
    unlike = f"{condition!r} is not alike in all sectors of Cyclic, since it is not along their axis. {_WHOLE}"
    if isinstance(condition, Gravity):
        require(sectors.admits(condition.acceleration, False), unlike)
    elif isinstance(condition, Spin) and (region is None or all_round):
        require(sectors.admits(spin_axis(condition, dofs), True) and sectors.contains(condition.origin), unlike)
    elif isinstance(condition, Moment) and all_round:
        require(sectors.admits(condition.value, True), unlike)
    elif isinstance(condition, Torque) and all_round:
        on_axis = condition.origin is None or sectors.contains(condition.origin)
        require(on_axis and sectors.admits(torque_axis(condition, dofs), True), unlike)
    elif isinstance(condition, Force | Traction) and all_round:
        if not callable(condition.value) and not sectors.admits(condition.value, False):
            yield _turns_with_the_sector(repr(condition))
    elif isinstance(condition, Fixed) and all_round and condition.components:
        free = [along(name)[:3] for name in dofs.components if name not in condition.components]
        holds_across = not all(sectors.admits(along(name)[:3], False) for name in condition.components)
        if holds_across and not all(sectors.admits(way, False) for way in free):
            yield _turns_with_the_sector(repr(condition))


def _check_mirror(condition: Load | Constraint, mirror: Mirror, dofs: DofMap) -> Iterator[str]:
    if isinstance(condition, Moment | Torque) and isinstance(condition.region, str) and mirror.cuts(condition.region):
        axis = condition.value if isinstance(condition, Moment) else torque_axis(condition, dofs)
        if not mirror.admits(axis, True):
            yield (
                f"{condition!r} does not share {mirror.words}: the other half is turned the opposite way. {_WHOLE} "
                "If that face only slides, use Sliding."
            )


def _check_materials(mirror: Mirror, assembly: Assembly) -> Iterator[str]:
    for section in assembly.structure.sections:
        tangents = elastic_tangents(section.material, assembly.temperatures)
        reflection = turning(np.eye(3) - 2 * np.outer(mirror.axis, mirror.axis))
        if np.abs(reflection @ tangents @ reflection.T - tangents).max() > 1e-4 * np.abs(tangents).max():
            yield (
                f"The material of {section.name!r} does not share {mirror.words}: in the other half its axes are "
                f"mirrored. {_WHOLE} If that face only slides, use Sliding."
            )


def check_symmetries(conditions: Conditions, dofs: DofMap, assembly: Assembly) -> list[str]:
    """Refuse what cannot be alike in all sectors, and return warnings of what may not have been meant so."""
    warnings: list[str] = []
    for symmetry in dofs.symmetries:
        if isinstance(symmetry, Mirror):
            warnings += _check_materials(symmetry, assembly)
            warnings += [text for each in conditions for text in _check_mirror(each, symmetry, dofs)]
        elif isinstance(symmetry, Sectors):
            warnings += [text for each in conditions for text in _check_sectors(each, symmetry, dofs)]
    return warnings
