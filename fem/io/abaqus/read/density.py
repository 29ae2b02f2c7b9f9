"""Checks the materials' densities, only where a load or a step needs them."""

import numpy as np

from fem.core.arrays import Floats
from fem.io.abaqus.read.body import Body
from fem.io.abaqus.read.materials import Law
from fem.io.abaqus.read.sections import Sections
from fem.io.meshes.fields import need
from fem.mesh.mesh import Region


class Densities:
    """Abaqus takes a density at the `initial` temperature, and CalculiX at the present one. Ours is one number."""

    def __init__(self, body: Body, sections: Sections, initial: Floats) -> None:
        self._body = body
        self._sections = sections
        self._initial = initial

    def _density(self, name: str, law: Law, temperatures: Floats, user: str) -> float:
        material = law.cards["MATERIAL"]
        need(
            "DENSITY" in law.cards,
            material.place,
            f"the material {material.options['NAME']!r} has no *DENSITY, which {user} needs. Give it.",
        )
        if not law.density_varies:
            return law.density
        nodes = self._body.nodes_of(self._body.regions[name])
        at_first = law.has_one_density(self._initial[nodes])
        at_present = law.has_one_density(temperatures[nodes])
        self._body.dialect.differs("the temperature at which a density is taken", at_first != at_present)
        need(
            at_first if self._body.abaqus else at_present,
            law.cards["DENSITY"].place,
            f"this *DENSITY changes over the temperatures that the part has for {user}, and partfem follows that only "
            "in an elastic material's stiffness and in expansion. Give it for one temperature.",
        )
        return law.density

    def loaded_regions(self, region: str | None, temperatures: Floats, user: str) -> list[str | None]:
        """Where a body load on `region` acts: there, on the part of it that has mass, or nowhere.

        `temperatures` are the nodes' present ones, and `user` names the load for messages.
        """
        body = self._body
        loaded = np.zeros(body.mesh.cell_count, dtype=bool)
        loaded[slice(None) if region is None else body.regions[region].members] = True
        whole = True
        for name, law in self._sections.laws.items():
            cells = body.regions[name].members
            if loaded[cells].any() and not self._density(name, law, temperatures, user):
                body.notes.append(f"The material {law.name!r} has the density 0, so {user} does not act on it.")
                loaded[cells] = False
                whole = False
        if whole:
            return [region]
        if not loaded.any():
            return []
        return [body.name(f"{region or 'all'} (with mass)", Region(body.dim, np.flatnonzero(loaded)))]

    def check_for_modes(self, temperatures: Floats, user: str) -> None:
        for name, law in self._sections.laws.items():
            density = self._density(name, law, temperatures, user)
            need(
                density,
                law.cards["DENSITY"].place,
                f"the material {law.name!r} has the density 0, and for {user} partfem needs a mass everywhere. Give "
                "it a small one.",
            )
