"""The fields and the warnings of contact."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fem.contact.contact_set import ContactSet, ContactState
from fem.contact.pairs import Tie
from fem.core.arrays import Floats, in_space, place
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_motion import resultant, six_components
from fem.mesh.mesh import Mesh
from fem.post.records import OPEN, SLIDING, STUCK
from fem.post.steps import step_words

# Of the moment that a tie's forces would have if all turned one way about its middle.
_LOST_MOMENT = 0.02


def contact_fields(mesh: Mesh, contacts: ContactSet, contact_state: ContactState) -> dict[str, Floats]:
    """At the nodes of `mesh`; zero off the first faces. Where two pairs share a node, it shows the more loaded."""
    values = np.zeros((len(mesh.points), 5))
    totals = np.zeros((len(mesh.points), 3))
    for found, part in zip(contacts.interfaces, contacts.parts, strict=True):
        forces = contact_state.forces[part]
        joined = found.mortar
        ours = np.zeros_like(values)
        nodes = np.flatnonzero(np.diff(found.shares.indptr))
        shares = found.shares
        areas = shares @ joined.areas
        quadrature = joined.areas * contact_state.gaps[part], joined.areas * contact_state.slip[part]
        amounts = shares @ np.column_stack([forces[:, 0], np.linalg.norm(forces[:, 1:], axis=1), *quadrature])
        sticks, presses = (shares @ flags > 0 for flags in (contact_state.stuck[part], forces[:, 0] > 0))
        states = np.where(sticks, STUCK, np.where(presses, SLIDING, OPEN))
        ours[nodes] = np.column_stack([amounts[nodes] / areas[nodes, None], states[nodes]])
        totals -= shares @ in_space(np.einsum("nc,nci->ni", forces, joined.frames))
        for block in mesh.pieces(found.pair.first):
            for local, group in enumerate(block.type.between, start=block.type.corner_count):
                around = ours[block.nodes[:, list(group)]]
                ours[block.nodes[:, local]] = np.column_stack(
                    [around[..., :4].mean(axis=1), around[..., 4].min(axis=1)]
                )
        shown = (values[:, 4] == 0) | (np.abs(ours[:, 0]) > np.abs(values[:, 0]))
        values[shown] = ours[shown]
    names = (f"contact_{name}" for name in ("pressure", "shear", "gap", "slip", "state"))
    return {**dict(zip(names, values.T.copy(), strict=True)), "contact_force": totals}


def tie_warnings(
    dofs: DofMap, contacts: ContactSet, history: Sequence[tuple[int, ContactState]], description: Mapping[str, Any]
) -> list[str]:
    """A tie equates displacements, so the couple of its shear force across a gap acts on neither body."""
    warnings = []
    points = dofs.mesh.points
    if dofs.structure.axisymmetric:  # the couples round a ring cancel
        return []
    for interface, part in zip(contacts.interfaces, contacts.parts, strict=True):
        if not isinstance(interface.pair, Tie):
            continue
        joined = interface.mortar
        places = points[interface.nodes]
        worst = None
        arms = np.linalg.norm(places - places.mean(axis=0), axis=1)
        scales = [np.linalg.norm(contact_state.forces[part], axis=1) @ arms for _, contact_state in history]
        for (step, contact_state), scale in zip(history, scales, strict=True):
            total = resultant(dofs, contact_state.forces[part].ravel() @ joined.motion, np.zeros(3))
            lost = float(np.linalg.norm(six_components(dofs, total)[3:]))
            if lost > max(_LOST_MOMENT * scale, 1e-6 * max(scales), worst[0] if worst else 0):
                worst = lost, step
        if worst:
            warnings.append(
                f"The tie {interface.pair.name!r} spans a gap of up to {np.abs(joined.gaps).max():.3g} mm. Its shear "
                f"force times that gap, {worst[0]:.4g} N mm in {step_words(description, worst[1])}, acts on neither "
                "body and is missing from the reactions. Close the gap, or mesh what fills it."
            )
    return warnings


def contact_warnings(
    mesh: Mesh, contacts: ContactSet, history: Sequence[tuple[int, ContactState]], description: Mapping[str, Any]
) -> list[str]:
    """`history` has each increment's step and state."""
    warnings = []
    contact_states = [contact_state for _, contact_state in history]
    for found, part in zip(contacts.interfaces, contacts.parts, strict=True):
        name = found.pair.name
        nodes = found.nodes
        slip = contact_states[-1].slip[part]
        if isinstance(found.pair, Tie):
            continue
        if not any(contact_state.forces[part].any() for contact_state in contact_states):
            gaps = np.min([contact_state.gaps[part] for contact_state in contact_states], axis=0)
            warnings.append(
                f"The pair {name!r} never touches: its least gap is {gaps.min():.3g} mm, at "
                f"{place(mesh.points[nodes[gaps.argmin()]])}. Check its regions and the load's direction."
            )
        elif (
            0
            < (count := max(np.count_nonzero(contact_state.forces[part, 0]) for contact_state in contact_states))
            < min(4 ** (mesh.dim - 1), len(nodes) / 2)
        ):
            warnings.append(
                f"The pair {name!r} touches at only {count} of its nodes, so its pressure is not resolved. Refine "
                "the mesh there."
            )
        fixed = isinstance(found.pair.second, str) and not found.pairing
        if fixed and (slip > np.maximum(found.widths, np.median(found.widths))).any():
            warnings.append(
                f"The pair {name!r} slides by {slip.max():.3g} mm, which is more than a cell. Its faces stay paired as "
                "they were meshed, so the result holds only if that slip does not change the geometry of the contact."
            )
    floating = [(step, contact_state.afloat) for step, contact_state in dict(history).items() if contact_state.afloat]
    if floating:
        step, words = floating[-1]
        end = "the end" if step == history[-1][0] else f"the end of {step_words(description, step)}"
        warnings.append(f"{words} at {end}, so it floats: its stress holds, but its position does not.")
    return warnings
