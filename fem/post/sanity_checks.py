"""Warnings of the slips that give a plausible wrong answer."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fem.core.arrays import Floats
from fem.core.tensors import von_mises
from fem.materials.thermoelastic import ThermoElastic
from fem.post.fields import Data
from fem.post.frame import Frame
from fem.post.steps import when_words
from fem.structure.structure import Structure

_STIFFEST, _DENSEST = 1.3e6, 1e-7  # past diamond, and four times past osmium


def material_slips(structure: Structure) -> list[str]:
    found = []
    for law in (section.material for section in structure.sections):
        young = getattr(law, "young", 0.0)
        if young > _STIFFEST:
            found.append(
                f"A modulus of {young:.3g} MPa is beyond any material. If that is in Pa, write '{young:.3g} Pa'."
            )
        if law.yield_stress and young and law.yield_stress > young / 5:
            found.append(
                f"A modulus of {young:.3g} MPa is hardly above the yield stress. If it is in GPa, write "
                f"'{young:.3g} GPa'."
            )
        if (law.density or 0) > _DENSEST:
            found.append(
                f"A density of {law.density:.3g} tonne/mm^3 is beyond any material. Give its unit, as in '7850 kg/m^3'."
            )
        if isinstance(law, ThermoElastic) and law.unused_constants:
            found.append(
                f"ThermoElastic takes only the stiffness from the law of each temperature, and not its "
                f"{' or '.join(law.unused_constants)}. Give that to ThermoElastic itself."
            )
    if "tetra" in structure.mesh.cells:
        found.append("First-order tetrahedra are too stiff, and their stresses too low. Raise the mesh with order=2.")
    return found


def _worst(frames: Sequence[Frame], measure: Callable[[Data], Floats], limit: float) -> tuple[float, int] | None:
    """The largest value past `limit` that a hundredth of the nodes reach, and its frame. One node may reach any."""
    worst = None
    for index, frame in enumerate(frames):
        values = measure(frame.data)
        if values.max() > limit and (value := float(np.quantile(values, 0.99))) > limit:
            worst = (value, index)
            limit = (1 - 1e-6) * value
    return worst


def slips(
    structure: Structure, frames: Sequence[Frame], description: Mapping[str, Any], strain_matters: bool
) -> list[str]:
    """The warnings of all increments, but that of yielding. Each names the step in which it is worst."""
    texts = material_slips(structure)
    when = partial(when_words, description, frames)
    if (
        strain_matters
        and not structure.finite_strain
        and (worst := _worst(frames, lambda data: np.abs(data["strain"]).max(axis=1), 0.1))
    ):
        texts.append(
            f"Strains reach {worst[0]:.0%}{when(worst[1])}, far beyond small-strain theory. Check the loads and their "
            "units, or use finite_strain."
        )
    if (
        structure.finite_strain
        and structure.formulation == "plane_stress"
        and (worst := _worst(frames, lambda data: np.abs(data["strain"][:, 2]), 0.01))
    ):
        texts.append(
            f"The thickness changes by {worst[0]:.0%}{when(worst[1])}. Pressures, contact pressures and means use the "
            "first thickness."
        )
    if structure.mesh.quality.min(initial=1) <= 0:
        texts.append("Some cells fold over at a node. The stress there is not reliable: mesh more finely.")
    return list(dict.fromkeys(texts))


def overstress(frames: Sequence[Frame], description: Mapping[str, Any], per_yield: Floats, limit: float) -> list[str]:
    """A warning if the stress passes `limit` times yield. For `per_yield`, see `partial_safety`."""
    rated = per_yield > 0
    worst = rated.any() and _worst(frames, lambda data: (von_mises(data["stress"]) * per_yield)[rated], limit)
    if not worst:
        return []
    return [
        f"The elastic stress reaches {worst[0]:.2g} times the yield stress{when_words(description, frames, worst[1])}, "
        "so the real part would yield. Use a plastic material."
    ]
