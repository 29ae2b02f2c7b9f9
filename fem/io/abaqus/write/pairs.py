"""Contacts and ties as cards. CalculiX pairs the faces by itself, and keeps them apart by a penalty."""

import numpy as np

from fem.contact.interfaces import Interface
from fem.contact.pairs import Contact, Tie
from fem.core.arrays import Ints
from fem.core.errors import InputError, require
from fem.io.abaqus.write.cards import Lines, real, reals
from fem.io.abaqus.write.equations import Terms
from fem.io.abaqus.write.tie_cycles import position_tolerance

# The penalty, over the stiffness of the pair's cells.
PENALTY = 50.0
_STICK_SLOPE_RATIO = 0.1
_TOUCHING = 0.01


def _contact(pair: Contact, interface: Interface, name: str, first: str, second: str) -> Lines:
    stiffness = pair.stiffness or PENALTY * float(np.median(interface.stiffness / interface.mortar.areas))
    yield from (f"*SURFACE INTERACTION,NAME={name}", "*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=LINEAR", real(stiffness))
    if pair.friction:
        yield from ("*FRICTION", reals(pair.friction, _STICK_SLOPE_RATIO * stiffness))
    yield from (f"*CONTACT PAIR,INTERACTION={name},TYPE=SURFACE TO SURFACE", f"{first},{second}")
    if pair.flush or pair.interference:
        require(
            pair.flush or np.abs(interface.mortar.gaps).max() <= _TOUCHING * abs(pair.interference),
            f"A deck cannot add an interference to the gap between the meshes of {pair.name!r}. Use flush=True, or "
            "draw the overlap.",
        )
        yield f"*CLEARANCE,MASTER={second},SLAVE={first},VALUE={real(0.0 - pair.interference)}"


def _is_plane_tie(interface: Interface) -> bool:
    return isinstance(interface.pair, Tie) and interface.mortar.frames.shape[1] == 2


def tie_rows(interface: Interface) -> list[Terms]:
    """Return the solver's own equations for a tie in 2D, since *TIE is for solids."""
    if not _is_plane_tie(interface):
        return []
    matrix = interface.mortar.motion.tolil()
    return [dict(zip(dofs, weights, strict=True)) for dofs, weights in zip(matrix.rows, matrix.data, strict=True)]


def pair_lines(interface: Interface, name: str, surfaces: dict[str, str], slave_nodes: Ints | None = None) -> Lines:
    """Yield the cards of a contact pair or a tie. `surfaces` gives the deck's name of each region."""
    pair = interface.pair
    if not isinstance(pair.second, str):
        raise InputError(
            f"A deck cannot express the {type(pair.second).__name__} of {pair.name!r}. Mesh it, and hold that body."
        )
    require(
        pair.first != pair.second,
        f"CalculiX has no self-contact, so a deck cannot express {pair.name!r}. Pair the two parts that meet.",
    )
    first = surfaces[pair.first]
    second = surfaces[pair.second]
    if isinstance(pair, Contact):
        yield from _contact(pair, interface, name, first, second)
    elif isinstance(pair, Tie) and not _is_plane_tie(interface):
        within = position_tolerance(interface)
        if slave_nodes is not None:
            first = f"{name}-nodes"
            yield from (f"*SURFACE,NAME={first},TYPE=NODE", *(str(node + 1) for node in slave_nodes))
        yield from (f"*TIE,NAME={name},POSITION TOLERANCE={real(within)},ADJUST=NO", f"{first},{second}")
