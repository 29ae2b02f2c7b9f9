"""The matrices of a model's lumped elements."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.dofs.dof_map import DofMap
from fem.elements.lumped import Damper, FirstOrder, Link, Mass, Spring
from fem.structure.points import ROTATIONS, TRANSLATIONS, Node, RemotePoint, along

_ALL = TRANSLATIONS + ROTATIONS


def motion_row(dofs: DofMap, point: RemotePoint, way: Floats, at: Floats | None = None) -> csr_array:
    """The (1, unknowns) row that gives the motion along the six components `way` of a place fixed to `point`."""
    remote = dofs.remotes[point]
    six = way if at is None else way + np.concatenate([np.zeros(3), np.cross(at - remote.place, way[:3])])
    names = [name for name in remote.dofs if not isinstance(point, Node) or name in point.components]
    values = [six[_ALL.index(name)] / remote.scale(name) for name in names]
    require(any(values), f"{point.name!r} cannot move that way. It has {', '.join(names)}.")
    index = [0] * len(names), [remote.dofs[name] for name in names]
    return coo_array((values, index), shape=(1, dofs.size)).tocsr()


def link_place(dofs: DofMap, link: Link) -> Floats:
    """Where it acts."""
    return np.mean([dofs.remotes[point].place for point in link.points], axis=0) if link.at is None else link.at


def stretch_rows(dofs: DofMap, link: Link) -> list[csr_array]:
    """For each of its points, the row of that point's share in the link's stretch."""
    at = link_place(dofs, link)
    ends = zip(link.points, (1, -1), strict=False)
    return [sign * motion_row(dofs, point, along(link.component), at) for point, sign in ends]


def stretch_row(dofs: DofMap, link: Link) -> csr_array:
    first, *others = stretch_rows(dofs, link)
    return sum(others, first)


def dynamic_stiffness(link: Link, speeds: Floats) -> Floats:
    """Its force over its stretch, as a complex number, at circular frequencies."""
    if isinstance(link, Spring):
        return link.stiffness + 0 * speeds
    if isinstance(link, Damper):
        return np.asarray(1j * speeds * link.damping)
    assert isinstance(link, FirstOrder)
    return np.asarray(link.gain * 1j * speeds / (1j * speeds + link.rate))


def spring_matrices(dofs: DofMap) -> list[csr_array]:
    springs = [found for found in dofs.structure.elements if isinstance(found, Spring)]
    rows = [stretch_row(dofs, spring) for spring in springs]
    return [csr_array(spring.stiffness * row.T @ row) for spring, row in zip(springs, rows, strict=True)]


def point_masses(dofs: DofMap) -> Floats:
    """The mass on each unknown."""
    found = np.zeros(dofs.size)
    for body in (element for element in dofs.structure.elements if isinstance(element, Mass)):
        remote = dofs.remotes[body.point]
        six = [body.mass] * 3 + list(body.inertia)
        for name, dof in remote.dofs.items():
            found[dof] += six[_ALL.index(name)] / remote.scale(name) ** 2
    return found
