"""Contacts and ties as cards. CalculiX pairs the faces by itself, and keeps them apart by a penalty."""

import numpy as np

from fem.contact.interfaces import Interface
from fem.contact.pairs import Contact, Tie
from fem.core.errors import InputError, require
from fem.io.abaqus.write.cards import Lines, real, reals
from fem.io.abaqus.write.equations import Terms

# The penalty, over the stiffness of the pair's cells.
PENALTY = 50.0
_STICK = 0.1
_TOUCHING = 0.01


def _contact(pair: Contact, found: Interface, name: str, first: str, second: str) -> Lines:
    stiffness = pair.stiffness or PENALTY * float(np.median(found.stiffness / found.mortar.areas))
    yield from (f"*SURFACE INTERACTION,NAME={name}", "*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=LINEAR", real(stiffness))
    if pair.friction:
        yield from ("*FRICTION", reals(pair.friction, _STICK * stiffness))
    yield from (f"*CONTACT PAIR,INTERACTION={name},TYPE=SURFACE TO SURFACE", f"{first},{second}")
    if pair.flush or pair.interference:
        require(
            pair.flush or np.abs(found.mortar.gaps).max() <= _TOUCHING * abs(pair.interference),
            f"A deck cannot add an interference to the gap between the meshes of {pair.name!r}. Use flush=True, or "
            "draw the overlap.",
        )
        yield f"*CLEARANCE,MASTER={second},SLAVE={first},VALUE={real(0.0 - pair.interference)}"


def _is_plane_tie(found: Interface) -> bool:
    return isinstance(found.pair, Tie) and found.mortar.frames.shape[1] == 2


def tie_rows(found: Interface) -> list[Terms]:
    """*TIE is for solids, so in 2D the deck gets the solver's own equations."""
    rows = found.mortar.motion.tolil() if _is_plane_tie(found) else None
    return [] if rows is None else [dict(zip(*row, strict=True)) for row in zip(rows.rows, rows.data, strict=True)]


def pair_lines(found: Interface, name: str, surfaces: dict[str, str]) -> Lines:
    """`surfaces` gives the deck's name of each region."""
    pair = found.pair
    if not isinstance(pair.second, str):
        raise InputError(
            f"A deck cannot express the {type(pair.second).__name__} of {pair.name!r}. Mesh it, and hold that body."
        )
    first = surfaces[pair.first]
    second = surfaces[pair.second]
    if isinstance(pair, Contact):
        yield from _contact(pair, found, name, first, second)
    elif isinstance(pair, Tie) and not _is_plane_tie(found):
        within = pair.within or float(np.median(found.widths)) / 5
        yield from (f"*TIE,NAME={name},POSITION TOLERANCE={real(within)},ADJUST=NO", f"{first},{second}")
