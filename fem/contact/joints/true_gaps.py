"""Takes the faceting out of a gap that varies, as that of a pin which lies against one side of its hole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fem.contact.joints.surfaces import Surface
from fem.contact.mortar import Mortar, build_mortar
from fem.contact.pairs import Contact
from fem.contact.samples import MortarPoints
from fem.core.arrays import Floats
from fem.dofs.dof_map import DofMap


class FoundContact(Contact):
    """A copy of a contact whose first and second side lie on these true `surfaces`."""

    __slots__ = ("surfaces",)  # which keeps them out of its description
    surfaces: list[list[Surface]]

    @classmethod
    def of(cls, contact: Contact, surfaces: list[list[Surface]]) -> "FoundContact":
        copy = object.__new__(cls)
        vars(copy).update(vars(contact))
        copy.surfaces = surfaces
        return copy

    def true_gaps(
        self, mortar: Mortar, samples: Sequence[MortarPoints], weights: Sequence[Floats], areas: Floats, dofs: DofMap
    ) -> Floats:
        """Return the gaps at a mortar's nodes. The other arguments are those that built it on the undeformed mesh."""
        corrected = []
        for points in samples:
            sides = points.places, points.places + points.gaps[..., None] * points.normals
            corrected.append(replace(points, gaps=points.gaps + sum(map(_heights, self.surfaces, sides))))
        gaps = np.zeros(len(areas))
        gaps[mortar.nodes] = mortar.gaps
        if corrected and (true_mortar := build_mortar(corrected, weights, areas, dofs, tied=False)):
            gaps[true_mortar.nodes] = true_mortar.gaps
        return np.asarray(gaps[mortar.nodes])


def _heights(surfaces: Sequence[Surface], places: Floats) -> Floats:
    """Return how far each place is outside the nearest of some surfaces."""
    heights = np.array([surface.heights(places)[0] for surface in surfaces])
    return np.asarray(np.take_along_axis(heights, np.abs(heights).argmin(axis=0)[None], 0)[0])
