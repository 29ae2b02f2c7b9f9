"""Turns each contact pair or tie of a model into its constraints."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array

from fem.contact.finite_sliding import FiniteSliding
from fem.contact.mortar import Mortar, mortar
from fem.contact.pairing import Pairing
from fem.contact.pairs import Contact, Pair, Tie
from fem.contact.pointwise import Spots
from fem.contact.samples import Samples, against_shape, between_faces
from fem.core.arrays import Floats, Ints, place
from fem.core.errors import InputError, require
from fem.dofs.dof_map import DofMap
from fem.mesh.integration import integration_points
from fem.structure.region_quadrature import depth
from fem.structure.structure import Structure


@dataclass(frozen=True)
class Interface:
    """For each of the mortar's nodes: the gap at the start, the width of its faces, and the stiffness of its cells."""

    pair: Pair
    mortar: Mortar
    gaps: Floats
    widths: Floats
    stiffness: Floats
    finite_sliding: FiniteSliding | None
    pairing: Pairing | None
    spots: Spots | None
    shares: csr_array
    """From the mortar's nodes, which may be spots, to the mesh's."""

    @property
    def nodes(self) -> Ints:
        """The mesh's node that is nearest to each of the mortar's."""
        return np.asarray(self.shares.tocsc().argmax(axis=0))


def _modulus(structure: Structure, pair: Pair) -> float:
    """About Young's modulus of the softer side."""
    cells = np.concatenate(
        [structure.mesh.region(side).members[:, 0] for side in (pair.first, pair.second) if isinstance(side, str)]
    )
    laws = [section.material for section in structure.sections if np.isin(section.cells, cells).any()]
    return min(2.6 * float(law.update(np.zeros((1, 6)), law.initial_state(1), 1.0).tangent[0, 3, 3]) for law in laws)


def _surroundings(structure: Structure, region: str, points: Floats, spots: Spots | None) -> tuple[Floats, Floats]:
    """Each corner node's or spot's share of a face, and the width of the faces round it."""
    mesh = structure.mesh
    areas, widths, counts = np.zeros((3, len(mesh.points)))
    for block in mesh.pieces(region):
        found = integration_points(points, block)
        count = block.type.corner_count
        sizes = (found.weights * depth(structure, found.places, block.cells)).sum(axis=1)
        corners = points[block.nodes[:, :count]]
        width = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1)
        for total, values in ((areas, sizes / count), (widths, width), (counts, 0 * width + 1)):
            np.add.at(total, block.nodes[:, :count], values[:, None])
    if spots:
        return (areas / spots.shares.sum(axis=1).clip(1e-300)) @ spots.shares, (widths / counts.clip(1)) @ spots.shares
    return areas, widths / counts.clip(1)


def sampled(
    structure: Structure, pair: Pair, spots: Spots | None, points: Floats
) -> tuple[list[Samples], list[Floats]]:
    """With the nodes at `points`: the samples, and their areas. Plates touch over the smaller of their thicknesses."""
    mesh = structure.mesh
    second = pair.second
    if isinstance(second, str):
        tried = [
            (index, between_faces(points, ours, theirs))
            for index, ours in enumerate(mesh.pieces(pair.first))
            for theirs in mesh.pieces(second)
        ]
        samples = [spots.gathered(index, each) if spots else each for index, each in tried if each]
    else:
        samples = [against_shape(points, ours, second) for ours in mesh.pieces(pair.first)]
    areas: list[Floats] = []
    for each in samples:
        depths = depth(structure, each.places, each.faces.cells)
        if each.opposite:
            depths = np.minimum(depths, depth(structure, each.places, each.opposite.faces.cells[each.opposite.rows]))
        areas.append(each.weights * depths)
    return samples, areas


def _joined(structure: Structure, pair: Pair, dofs: DofMap, spots: Spots | None, points: Floats) -> Mortar | None:
    """With the nodes at `points`."""
    samples, weights = sampled(structure, pair, spots, points)
    whole, widths = _surroundings(structure, pair.first, points, spots)
    if isinstance(pair, Tie):
        for found, weight in zip(samples, weights, strict=True):
            weight *= np.abs(found.gaps) <= (pair.within or widths[found.faces.nodes[:, :1]] / 5)
    return mortar(samples, weights, whole, dofs, isinstance(pair, Tie)) if samples else None


def interface(structure: Structure, pair: Pair, dofs: DofMap) -> Interface:
    """Pair its faces."""
    mesh = structure.mesh
    second = pair.second
    finite_sliding = None
    pairing = None
    spots = Spots(mesh.pieces(pair.first), len(mesh.points)) if getattr(pair, "pointwise", None) else None
    whole, widths = _surroundings(structure, pair.first, mesh.points, spots)
    joined: Mortar | None
    if structure.finite_strain and not isinstance(second, str):
        samples = [against_shape(mesh.points, ours, second, facing=False) for ours in mesh.pieces(pair.first)]
        weights = [found.weights * depth(structure, found.places, found.faces.cells) for found in samples]
        finite_sliding = FiniteSliding(mesh.pieces(pair.first), second, weights, whole, dofs)
        joined = finite_sliding.at(mesh.points)
    else:
        joined = _joined(structure, pair, dofs, spots, mesh.points)
    if joined and structure.finite_strain and isinstance(pair, Contact) and isinstance(second, str):
        nodes = np.flatnonzero(widths)
        join = partial(_joined, structure, pair, dofs, spots)
        sides = [block.nodes[:, block.type.is_corner] for side in (pair.first, second) for block in mesh.pieces(side)]
        pairing = Pairing(join, joined, nodes, sides, mesh.points, whole[nodes], mesh.extent)
        joined = pairing.mortar
    if joined is None:
        remedy = "or raise `within`" if isinstance(pair, Tie) else "and that a rigid shape's normal points at the body"
        raise InputError(
            f"The pair {pair.name!r} can never touch: no part of one side lies across from the other. Check the "
            f"two regions, {remedy}."
        )
    widths = widths[joined.nodes]
    gaps = np.zeros(len(joined.nodes))
    shares = (spots.shares if spots else eye_array(len(mesh.points), format="csr"))[:, joined.nodes]
    if isinstance(pair, Contact):
        if not pair.flush:
            gaps = np.where(np.abs(joined.gaps) < 1e-11 * np.abs(mesh.points).max(), 0.0, joined.gaps)
        elif pairing:
            gaps[joined.gaps == pairing.far] = pairing.far
        extent = np.linalg.norm(np.ptp(mesh.points[mesh.nodes(pair.first)], axis=0))
        deepest = int(gaps.argmin())
        require(
            -gaps[deepest] <= 0.1 * extent,
            f"The sides of {pair.name!r} overlap by {-gaps[deepest]:.3g} mm at "
            f"{place(mesh.points[shares[:, [deepest]].argmax()])}. "
            "Move the bodies apart, or name only the faces that meet.",
        )
        gaps = gaps - pair.interference
    return Interface(
        pair,
        joined,
        gaps,
        widths,
        _modulus(structure, pair) * whole[joined.nodes] / widths,
        finite_sliding,
        pairing,
        spots,
        shares,
    )
