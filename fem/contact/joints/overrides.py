"""The user's own word on the joints of an assembly: a pair, or `Apart`, between two faces or two bodies."""

from collections.abc import Sequence

import numpy as np

from fem.contact.joints import review
from fem.contact.joints.finding import Meeting
from fem.contact.joints.skin import side_keys
from fem.contact.pairs import Contact, Pair
from fem.core.description import Description
from fem.core.errors import InputError, require
from fem.mesh.mesh import Mesh


class OverrideError(InputError):
    """The refusal of one `entry` of an assembly's contacts."""

    entry: object = None


def _refusal(entry: object, message: str) -> OverrideError:
    error = OverrideError(message)
    error.entry = entry
    return error


class Apart(Description):
    """Says that two bodies, or two faces, of an assembly are not joined, although they touch.

    Parameters
    ----------
    first, second : str
        The names of the bodies, or of the faces, in either order.

    Examples
    --------
    >>> unused = fem.Apart("cover", "shaft")
    """

    def __init__(self, first: str, second: str) -> None:
        require(isinstance(first, str) and isinstance(second, str), "Name the two bodies or faces that are apart.")
        self.first = first
        self.second = second


def is_by_faces(mesh: Mesh, entry: Pair | Apart) -> bool:
    return all(mesh.region(side).dim < mesh.dim for side in (entry.first, entry.second) if isinstance(side, str))


def overrides(
    mesh: Mesh, meetings: list[Meeting], roles: dict[Meeting, str], entries: Sequence[Pair | Apart], within: float
) -> dict[Meeting, tuple[Pair | Apart, review.Link]]:
    """Return the entry that decides each meeting, if any: the last one by faces, or else the last one by bodies."""
    decided: dict[Meeting, tuple[Pair | Apart, review.Link]] = {}
    for entry in sorted(entries, key=lambda entry: is_by_faces(mesh, entry)):
        named = {meeting: sides for meeting in meetings if (sides := review.sides_named(mesh, entry, meeting))}
        if isinstance(entry, Apart) or not is_by_faces(mesh, entry):
            if not isinstance(entry.second, str):
                raise _refusal(entry, f"A rigid shape touches faces, and {entry.first!r} is a body. Name its faces.")
            if not named:
                raise _refusal(
                    entry,
                    f"{entry.first!r} and {entry.second!r} do not touch within {within:g} mm, so there is no pair to "
                    "override. Check the names, raise `within`, or give the faces of a new pair.",
                )
        if (
            isinstance(entry, Contact)
            and mesh.region(entry.first).dim == mesh.dim == mesh.region(str(entry.second)).dim
        ):
            with_others = {meeting.bodies for meeting in named if roles.get(meeting) != "thread"}
            named = {  # a bolt that also bears on a tapped part keeps its thread
                meeting: sides
                for meeting, sides in named.items()
                if roles.get(meeting) != "thread" or meeting.bodies not in with_others
            }
        decided |= {meeting: (entry, sides) for meeting, sides in named.items()}
    return decided


def divided(
    mesh: Mesh, meetings: list[Meeting], roles: dict[Meeting, str], entries: Sequence[Pair | Apart]
) -> list[Meeting]:
    """Divide each meeting of which an entry names only some faces, so that the rest stay joined. `roles` follows."""
    for entry in entries:
        parts = []
        for meeting in meetings:
            touches = meeting.touches if review.sides_named(mesh, entry, meeting) else ()
            named = [touch for touch in touches if review.sides_named(mesh, entry, Meeting(meeting.bodies, [touch]))]
            rest = [touch for touch in meeting.touches if not any(touch is each for each in named)]
            pieces = [Meeting(meeting.bodies, named), Meeting(meeting.bodies, rest)] if named and rest else [meeting]
            roles |= dict.fromkeys(pieces, roles.get(meeting, ""))
            parts += pieces
        meetings = parts
    return meetings


def lies_within(mesh: Mesh, pair: Pair, meeting: Meeting, sides: review.Link) -> bool:
    """Return whether a pair of faces has none but those of a meeting, so that it has that meeting's gap."""
    return all(
        np.isin(side_keys(mesh.region(str(region)).members), side_keys(meeting.sides(body))).all()
        for region, body in zip((pair.first, pair.second), sides, strict=True)
    )
