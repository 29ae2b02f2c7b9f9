"""The matrices of a model's lumped elements."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.dofs.dof_map import Unknowns
from fem.elements.lumped import Damper, FirstOrder, Link, Mass, Node, Spring, along
from fem.structure.points import ROTATIONS, TRANSLATIONS, RemotePoint

_ALL = TRANSLATIONS + ROTATIONS


def motion_row(unknowns: Unknowns, point: RemotePoint, way: Floats, at: Floats | None = None) -> csr_array:
    """The (1, unknowns) row that gives the motion along the six components `way` of a place fixed to `point`."""
    remote = unknowns.remotes[point]
    six = way if at is None else way + np.concatenate([np.zeros(3), np.cross(at - remote.place, way[:3])])
    names = [name for name in remote.unknowns if not isinstance(point, Node) or name in point.components]
    values = [six[_ALL.index(name)] / remote.scale(name) for name in names]
    require(any(values), f"{point.name!r} cannot move that way. It has {', '.join(names)}.")
    index = [0] * len(names), [remote.unknowns[name] for name in names]
    return coo_array((values, index), shape=(1, unknowns.size)).tocsr()


def link_place(unknowns: Unknowns, link: Link) -> Floats:
    """Where it acts."""
    return np.mean([unknowns.remotes[point].place for point in link.points], axis=0) if link.at is None else link.at


def stretch_rows(unknowns: Unknowns, link: Link) -> list[csr_array]:
    """For each of its points, the row of that point's share in the link's stretch."""
    at = link_place(unknowns, link)
    ends = zip(link.points, (1, -1), strict=False)
    return [sign * motion_row(unknowns, point, along(link.component), at) for point, sign in ends]


def stretch_row(unknowns: Unknowns, link: Link) -> csr_array:
    first, *others = stretch_rows(unknowns, link)
    return sum(others, first)


def dynamic_stiffness(link: Link, speeds: Floats) -> Floats:
    """Its force over its stretch, as a complex number, at circular frequencies."""
    if isinstance(link, Spring):
        return link.stiffness + 0 * speeds
    if isinstance(link, Damper):
        return np.asarray(1j * speeds * link.damping)
    assert isinstance(link, FirstOrder)
    return np.asarray(link.gain * 1j * speeds / (1j * speeds + link.rate))


def spring_matrices(unknowns: Unknowns) -> list[csr_array]:
    springs = [found for found in unknowns.structure.elements if isinstance(found, Spring)]
    rows = [stretch_row(unknowns, spring) for spring in springs]
    return [csr_array(spring.stiffness * row.T @ row) for spring, row in zip(springs, rows, strict=True)]


def point_masses(unknowns: Unknowns) -> Floats:
    """The mass on each unknown."""
    found = np.zeros(unknowns.size)
    for body in (element for element in unknowns.structure.elements if isinstance(element, Mass)):
        remote = unknowns.remotes[body.point]
        six = [body.mass] * 3 + list(body.inertia)
        for name, unknown in remote.unknowns.items():
            found[unknown] += six[_ALL.index(name)] / remote.scale(name) ** 2
    return found
