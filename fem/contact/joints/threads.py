"""Tells a bolt's thread from the rest of its shank.

CAD draws a thread as a cylinder in a bore: both of one diameter, or one at the nominal and one at the minor diameter.
The thread is in the last bore before a free end of the bolt, and in any bore that is drawn too small for the shank.
"""

from dataclasses import dataclass

import numpy as np

from fem.contact.joints.finding import Meeting, faces_near, meetings_of
from fem.contact.joints.solids import Solids
from fem.contact.joints.surfaces import Surface, radial_distances
from fem.contact.joints.touching import Touch, touch_between
from fem.core.arrays import Floats
from fem.mesh.round_faces import RoundFace

_THREAD_DEPTH = 0.35  # at most, over the bore's radius
_HEAD = 1.3  # a head's least radius, over the shank's


@dataclass(frozen=True)
class _Seam:
    """A bore round the shank. It runs from `low` to `high` along the bolt, and `radius` is the shank's.

    The bolt `has_head` below it, and above it, if a shoulder there faces it.
    """

    meeting: Meeting
    radius: float
    low: float
    high: float
    has_head: tuple[bool, bool]


class _Shank:
    """A bolt, and the bores round it. In 2D a bore is a straight edge along the bolt."""

    def __init__(self, solids: Solids, bolt: int) -> None:
        self._solids = solids
        self._bolt = bolt
        self._faces = solids.skin.by_body[bolt]
        self._centres = np.vstack([face.centres[0] for face in self._faces])
        self._normals = np.vstack([face.centres[1] for face in self._faces])
        self._areas = np.concatenate([face.areas for face in self._faces])
        self._is_plane = self._centres.shape[1] == 2
        self._axis: Floats | None = None
        if self._is_plane:  # most of its outline runs along it
            self._axis = np.linalg.eigh((self._normals.T * self._areas) @ self._normals)[1][:, 0]

    def _bore_radius(self, surface: Surface | None) -> float:
        """Return the radius of a surface that may lie round the shank, or 0."""
        if surface and self._axis is not None and self._is_plane:
            is_along = surface.kind == "plane" and abs(surface.linear @ self._axis) < 0.05
            return float(np.ptp(self._centres @ surface.linear)) / 2 if is_along else 0.0
        cylinder = surface and surface.cylinder
        return float(cylinder.radii.mean()) if cylinder and cylinder.is_hollow else 0.0

    def _touches(self, other: int, within: float) -> list[Touch]:
        touches = []
        reach = _THREAD_DEPTH * float(np.ptp(self._centres, axis=0).min())
        for face, bore in faces_near(self._faces, self._solids.skin.by_body[other], reach):
            radius = self._bore_radius(bore.surface)
            if not (bore.surface or self._is_plane):  # part of it may be a bore
                radius = float(np.median(np.ptp(bore.points[bore.nodes], axis=0))) / 2
            touch = touch_between(face, bore, max(within, _THREAD_DEPTH * radius)) if radius else None
            is_bore = touch and self._bore_radius(touch.patch_of(other).surface)
            if touch and is_bore and (touch.is_even or np.abs(touch.gaps).min() <= within):
                touches.append(touch)
        return touches

    def _seam(self, meeting: Meeting, other: int) -> _Seam:
        bore = meeting.patches(other)[0].surface
        assert bore
        places = meeting.places
        gap = float(np.mean(meeting.gaps))
        if self._is_plane:
            radius = self._bore_radius(bore)
            outboard = gap - bore.heights(self._centres)[0]
        else:
            cylinder: RoundFace = bore.cylinder  # type: ignore[assignment]
            self._axis = cylinder.axis if self._axis is None else self._axis
            radius = float(cylinder.radii.mean()) - gap
            outboard = radial_distances(cylinder, self._centres) - radius
        assert self._axis is not None
        along = places @ self._axis
        beyond = self._centres @ self._axis - along.mean()
        facing = self._normals @ self._axis
        is_shoulder = (outboard > 0.1 * radius + max(gap, 0)) & (np.abs(facing) > 0.5) & (facing * beyond < 0)
        has_head = bool(is_shoulder[beyond < 0].any()), bool(is_shoulder[beyond > 0].any())
        return _Seam(meeting, radius, float(along.min()), float(along.max()), has_head)

    def seams(self, within: float) -> list[_Seam]:
        seams = []
        for other in range(len(self._solids.skin.names)):
            if other != self._bolt:
                bodies = min(other, self._bolt), max(other, self._bolt)
                seams += [self._seam(each, other) for each in meetings_of(self._touches(other, within), bodies)]
        return seams


def _at_free_ends(seams: list[_Seam]) -> list[_Seam]:
    """Return the seams beyond which the bolt has neither a head nor another seam."""
    ends = []
    for seam in seams:
        middle = (seam.low + seam.high) / 2
        is_lowest = not (seam.has_head[0] or any(other.high < middle for other in seams))
        is_highest = not (seam.has_head[1] or any(other.low > middle for other in seams))
        if is_lowest or is_highest:
            ends.append(seam)
    return ends


def threads_and_shanks(solids: Solids, bolt: int, within: float) -> tuple[list[Meeting], list[Meeting]]:
    """Return a bolt's threads, and the other bores round it, whatever their clearance."""
    seams = _Shank(solids, bolt).seams(within)
    least_radius = min((seam.radius for seam in seams), default=0.0)
    on_shank = [seam for seam in seams if seam.radius < _HEAD * least_radius]
    slack = within + solids.skin.faces[0].noise
    fitted = [seam for seam in on_shank if seam.meeting.is_even and seam.meeting.gaps[0] <= slack]
    threads = _at_free_ends(fitted)
    # A fitted bore right under the head, with more bores beyond it, is a clamped plate's.
    if len(on_shank) > 1:
        ends = _at_free_ends(on_shank)
        for seam in threads:
            middle = (seam.low + seam.high) / 2
            before = [each for each in on_shank if (each.high < middle if seam.has_head[0] else each.low > middle)]
            if any(seam.has_head) and not before and seam not in ends:
                threads = []
        threads = threads or [seam for seam in ends if seam.meeting.is_even]
    threads += [seam for seam in fitted if seam.meeting.gaps[0] < -slack and seam not in threads]
    return [seam.meeting for seam in threads], [seam.meeting for seam in seams if seam not in threads]
