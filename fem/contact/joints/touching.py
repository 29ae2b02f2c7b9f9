"""Measures where two faces touch, and the true gap between them, on the segments that a mortar pair would have."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fem.contact.joints.skin import Face, boxes_meet
from fem.contact.joints.surfaces import Surface
from fem.contact.samples import points_between_faces
from fem.core.arrays import Flags, Floats, Ints

# Faces touch only where their normals are opposed within these angles: true normals, and those of facets.
_OPPOSED = np.cos(np.radians(15))
_OPPOSED_FACETS = np.cos(np.radians(40))
_EVEN_FRACTION = 0.7  # of the touching area, over which the gap must be the same
_SLIVER = 0.02  # of the facets that it lies on


@dataclass(frozen=True)
class _Samples:
    """Integration points of the first face. `facets` has the first's and the second's, and `are_over` is false for a
    point that only the chord of a curved rim puts over the second face."""

    places: Floats
    weights: Floats
    normals: Floats
    gaps: Floats
    facets: Ints
    are_over: Flags


@dataclass(frozen=True)
class Patch:
    """The `facets` of a face that take part in a joint, their mean `width` in mm, and their true `surface`."""

    face: Face
    facets: Ints
    width: float
    surface: Surface | None


@dataclass(frozen=True)
class Touch:
    """Two faces that touch over an `area`. Lengths are in mm, and a negative gap is an interference.

    `gaps` are the least and the largest true gap, which are equal if it is even, and are known to within `doubt`. The
    facets are up to `mesh_gap` apart. `places` are where they touch, with their `weights` and the first's `normals`.
    """

    patches: tuple[Patch, Patch]
    area: float
    gaps: tuple[float, float]
    doubt: float
    mesh_gap: float
    places: Floats
    weights: Floats
    normals: Floats

    @property
    def is_even(self) -> bool:
        return self.gaps[0] == self.gaps[1]

    def patch_of(self, body: int) -> Patch:
        return self.patches[self.patches[0].face.body != body]


@dataclass(frozen=True)
class NearMiss:
    """Faces whose true `gap` at a `place` is beyond the tolerance, though the faceting hides that."""

    gap: float
    place: Floats


def _near_facets(first: Face, second: Face, reach: float) -> tuple[Ints, Ints] | None:
    """Return the facets of each face that lie in the other's box, or None if the faces cannot touch."""
    faces = first, second
    facets = [np.arange(first.count), np.arange(second.count)]
    for side in (0, 1, 0):
        other = faces[1 - side].boxes[facets[1 - side]]
        box = np.array([other[:, 0].min(axis=0), other[:, 1].max(axis=0)])
        facets[side] = facets[side][boxes_meet(faces[side].boxes[facets[side]], box, reach)]
        if not len(facets[side]):
            return None
    for side in (0, 1):
        normals = faces[side].centres[1][facets[side]]
        is_flat = np.abs(normals - normals[0]).max() < 1e-3
        if is_flat and (faces[1 - side].centres[1][facets[1 - side]] @ normals[0]).min() > -_OPPOSED_FACETS:
            return None
    return facets[0], facets[1]


def _samples(first: Face, second: Face, facets: tuple[Ints, Ints]) -> _Samples | None:
    parts = []
    for block in first.blocks_of(facets[0]):
        for other in second.blocks_of(facets[1]):
            mortar = points_between_faces(first.points, block, other)
            if mortar and mortar.second_side:
                dim = first.points.shape[1]
                reference = mortar.second_side.reference.reshape(-1, dim - 1)
                rows = np.column_stack([mortar.faces.cells, other.cells[mortar.second_side.rows]])
                parts.append(
                    _Samples(
                        mortar.places.reshape(-1, dim),
                        mortar.weights.ravel(),
                        mortar.normals.reshape(-1, dim),
                        mortar.gaps.ravel(),
                        np.repeat(rows, mortar.gaps.shape[1], axis=0),
                        np.abs(other.type.clamp(reference) - reference).max(axis=1) < 1e-9,
                    )
                )
    if not parts:
        return None
    return _Samples(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(_Samples)))


def _on_whole_facets(facets: Ints, flags: Flags) -> Flags:
    """Return whether all the points of each point's facet have the flag."""
    return np.asarray(~np.isin(facets, facets[~flags]))


def _surface(face: Face, facets: Ints, choices: Sequence[Flags]) -> Surface | None:
    """Return the face's true surface, or else that of the facets under one of some `choices` of the points.

    In a mesh file a fillet or a shallow chamfer is one face with what it runs into.
    """
    if face.surface:
        return face.surface
    for is_chosen in choices:
        whole = np.unique(facets[_on_whole_facets(facets, is_chosen)])
        is_most = 3 < len(whole) < face.count and np.isin(facets[is_chosen], whole).mean() > _EVEN_FRACTION
        if is_most and (surface := face.surface_of(whole)):
            return surface
    return None


def _true_gaps(
    faces: tuple[Face, Face], surfaces: list[Surface | None], samples: _Samples
) -> tuple[Floats, Floats, Flags]:
    """Return the gap at each point, how far it may be out, and whether the faces are opposed there."""
    gaps = samples.gaps.copy()
    doubts = np.full(len(gaps), faces[0].noise)
    normals = [samples.normals, faces[1].centres[1][samples.facets[:, 1]]]
    for side in (1, 0):
        face = faces[side]
        facets = samples.facets[:, side]
        if (surface := surfaces[side]) is None:
            doubts += face.sags[facets]
            continue
        heights, true_normals = surface.heights(samples.places)
        is_on = np.ones(len(gaps), dtype=bool)
        if surface is not face.surface:
            places = samples.places + side * samples.gaps[:, None] * samples.normals
            is_on = np.abs(surface.heights(places)[0]) <= face.sags[facets] + face.noise
        gaps = np.where(is_on, heights if side else gaps + heights, gaps)
        normals[side] = np.where(is_on[:, None], true_normals, normals[side])
        doubts += 2 * surface.scatter
    return gaps, doubts, (normals[0] * normals[1]).sum(axis=1) < -(_OPPOSED if all(surfaces) else _OPPOSED_FACETS)


def _is_sliver(area: float, faces: tuple[Face, Face], surfaces: list[Surface | None], facets: list[Ints]) -> bool:
    """Return whether the faces only meet along a rim, and the chords of that rim give them this area."""
    if all(surface and surface.kind == "plane" for surface in surfaces):
        return area < max(face.rim_slack[rows].sum() for face, rows in zip(faces, facets, strict=True))
    return area < _SLIVER * min(face.areas[rows].sum() for face, rows in zip(faces, facets, strict=True))


def touch_between(first: Face, second: Face, within: float, misses: list[NearMiss] | None = None) -> Touch | None:
    """Return where two faces are no further than `within` apart or into each other, or None. `misses` may gain one."""
    if first.areas.sum() > second.areas.sum():
        first, second = second, first
    faces = first, second
    near_facets = _near_facets(first, second, within)
    samples = _samples(first, second, near_facets) if near_facets else None
    if not (near_facets and samples):
        return None
    facets = samples.facets.T
    faceting = first.noise + 1.5 * (first.sags[facets[0]] + second.sags[facets[1]])
    is_near = np.abs(samples.gaps) <= within + faceting
    if not is_near.any():
        return None
    is_typical = np.abs(samples.gaps - np.median(samples.gaps[is_near])) <= np.median(faceting[is_near])
    surfaces = [_surface(face, rows, (is_near, is_typical)) for face, rows in zip(faces, facets, strict=True)]
    gaps, doubts, are_opposed = _true_gaps(faces, surfaces, samples)
    measured = np.flatnonzero(is_near & are_opposed & samples.are_over)
    if misses is not None and len(measured) and all(face.surface and face.surface.kind != "plane" for face in faces):
        least = measured[gaps[measured].argmin()]
        if abs(gaps[least]) > within + doubts[least]:
            misses.append(NearMiss(float(gaps[least]), samples.places[least]))
    is_near = are_opposed & (np.abs(gaps) <= within + doubts)
    weights = samples.weights
    area = float(weights[is_near].sum())
    if area <= 0 or weights[is_near & samples.are_over].sum() < 0.2 * area:
        return None

    gap = float(np.quantile(gaps[is_near], 0.5, weights=weights[is_near], method="inverted_cdf"))
    doubt = float(np.average(doubts[is_near], weights=weights[is_near]))
    is_level = is_near & (np.abs(gaps - gap) <= doubts + doubt)
    on_level_facets = [_on_whole_facets(rows, is_level) for rows in facets]
    is_even = max(weights[flags].sum() for flags in on_level_facets) >= _EVEN_FRACTION * area
    is_even &= weights[is_level].sum() >= _EVEN_FRACTION * area
    if is_even:
        is_near = is_level
        area = float(weights[is_near].sum())
        if not all(surfaces):  # faceting that shifts the gap also scatters it
            scatter = float(np.ptp(np.quantile(gaps[is_near], [0.25, 0.75])))
            doubt = min(doubt, first.noise + 4 * scatter)
        gap = 0.0 if abs(gap) <= doubt else gap
        if _is_sliver(area, faces, surfaces, [np.unique(rows[is_near]) for rows in facets]):
            return None
    patches = []
    for side, face in enumerate(faces):
        members: Ints
        if face.surface:
            members = np.arange(face.count)
        elif is_even:  # less the facets that curve away
            level_areas = np.bincount(facets[side], weights * is_level, face.count)
            members = np.flatnonzero(level_areas > 0.8 * np.bincount(facets[side], weights, face.count))
        else:
            members = near_facets[side]
        if not len(members):
            members = np.unique(facets[side][is_near])
        width = float(np.average(face.widths[facets[side][is_near]], weights=weights[is_near]))
        patches.append(Patch(face, members, width, surfaces[side]))
    least_gap, largest_gap = (gap, gap) if is_even else (float(gaps[is_near].min()), float(gaps[is_near].max()))
    return Touch(
        (patches[0], patches[1]),
        area,
        (0.0 if abs(least_gap) <= doubt else least_gap, largest_gap),
        doubt,
        float(np.abs(samples.gaps[is_near]).max()),
        samples.places[is_near],
        weights[is_near],
        samples.normals[is_near],
    )
