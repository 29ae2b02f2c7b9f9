"""Finds rubber that contact presses hard enough to wrinkle its second-order faces.

The mortar method holds such a face only on average round its corners. The waves between them are resisted by the cells
alone, and a pressure of a few shear moduli makes those waves grow.
"""

import numpy as np

from fem.contact.contact_set import ContactSet, ContactState
from fem.contact.pairs import Contact
from fem.materials.hyperelastic import Hyperelastic
from fem.structure.structure import Structure

# In shear moduli. On an O-ring of triangles the waves are then about a twentieth of a cell deep.
_WRINKLING_PRESSURE = 3.0
# So many nodes must be pressed that hard, since one or two may lie at a singular edge.
_LEAST_NODES = 3


def _least_shear_modulus(structure: Structure, pair: Contact) -> float:
    """Return that of any rubber under the pair's second-order faces, in MPa; with no such rubber it is infinite."""
    regions = [side for side in (pair.first, pair.second) if isinstance(side, str)]
    blocks = [block for region in regions for block in structure.mesh.pieces(region) if block.type.order > 1]
    moduli = [
        section.material.shear_modulus
        for section in structure.sections
        if isinstance(section.material, Hyperelastic)
        and any(np.isin(block.cells, section.cells).any() for block in blocks)
    ]
    return min(moduli, default=np.inf)


def wrinkling_warning(structure: Structure, contacts: ContactSet | None, state: ContactState | None) -> str:
    """Return the cause and the remedy if a pair may have wrinkled its rubber in this state, or else an empty string."""
    if not (contacts and state):
        return ""
    for interface, part in zip(contacts.interfaces, contacts.parts, strict=True):
        pair = interface.pair
        if not isinstance(pair, Contact) or pair.pointwise:
            continue
        pressures = state.forces[part, 0] / interface.mortar.areas
        least = _WRINKLING_PRESSURE * _least_shear_modulus(structure, pair)
        if (pressures > least).sum() >= _LEAST_NODES:
            return (
                f"The pair {pair.name!r} presses rubber by more than {least:.3g} MPa, or {_WRINKLING_PRESSURE:g} shear "
                "moduli. That wrinkles second-order faces, and spoils the pressure and the stress near them. Mesh the "
                "rubber with first-order quadrilaterals or hexahedra: `Recombine Surface{:};` in a .geo, and order = 1."
            )
    return ""
