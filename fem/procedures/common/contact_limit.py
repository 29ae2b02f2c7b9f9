"""What contact changes in a search for the limit load.

Stress is no longer proportional to the load, so first yield is found on the way and not from one elastic solve. The
limit may come before it, where a body slips or lifts off.
"""

from math import inf

import numpy as np

from fem.contact.contact_set import ContactSet
from fem.core.arrays import Floats
from fem.core.tensors import von_mises
from fem.procedures.common.plastic_analysis import PlasticAnalysis, yield_factor
from fem.solvers.equilibrium import Equilibrium

COLLAPSE = "plastic collapse"
SLIP = "slip"
LIFT_OFF = "lift-off"

# The first load, as a fraction of what the mean section could carry, and of what the contacts carry already.
_OF_SECTION = 1e-4
_OF_PRELOAD = 1e-3
_USUAL_YIELD_STRAIN = 1e-3
_ELASTIC_GROWTH = 3.0
# First yield is extrapolated from no further away than this fraction of it.
_NEAR_YIELD = 0.9
# The cells take at least this fraction of the load's work in a collapse. In a rigid motion they take none.
_PLASTIC_WORK = 0.1


class ContactLimit:
    """Watches the states on the way from the steady one to the limit under `force` times a factor.

    `first_yield` is the factor at which the first point yields, as far as the states so far tell.
    """

    def __init__(self, plastic_analysis: PlasticAnalysis, contacts: ContactSet | None, force: Floats) -> None:
        self._plastic_analysis = plastic_analysis
        self._contacts = contacts
        self._force = force
        self._state = plastic_analysis.steady_state
        self._previous_state = self._state
        self._factor = 0.0
        self._factor_rise = 0.0
        self._ratios = self._stress_ratios(self._state)
        self.first_yield = inf
        self._is_elastic = True

    def _stress_ratios(self, state: Equilibrium) -> Floats:
        return np.vstack(self._plastic_analysis.over_yield([points.stress for points in state.points]))

    def first_factor(self, total_force: float) -> float:
        """Return a factor so small that it does no more than take up any clearance. `total_force` is at 1, in N."""
        structure = self._plastic_analysis.proportional.analysis.dofs.structure
        mesh = structure.mesh
        depth = 1.0 if mesh.dim == 3 else min(section.thickness for section in structure.sections)
        if structure.axisymmetric:
            depth = 2 * np.pi * float(mesh.points[:, 0].mean())
        strength = min(
            group.section.material.yield_stress or _USUAL_YIELD_STRAIN * group.moduli.young
            for group in self._plastic_analysis.proportional.groups
        )
        force = _OF_SECTION * strength * depth * mesh.measure() / mesh.extent
        pressing = 0.0
        if self._contacts and self._state.contact_state:
            pressing = float(self._state.contact_state.forces[~self._contacts.law.tied, 0].sum())
        if pressing > _OF_PRELOAD * force:
            force = min(force, _OF_PRELOAD * pressing)
        return force / total_force

    def observe(self, state: Equilibrium, factor: float) -> None:
        """Take note of the next state."""
        self._factor_rise = factor - self._factor
        if self._is_elastic:
            ratios = self._stress_ratios(state)
            change = ratios - self._ratios
            if von_mises(change).max() > 1e-12:
                self.first_yield = self._factor + self._factor_rise * yield_factor(self._ratios, change)
            self._is_elastic = factor < _NEAR_YIELD * self.first_yield
            self._ratios = ratios
        self._previous_state = self._state
        self._state = state
        self._factor = factor

    def elastic_step(self, last_travel: float, travel: float) -> float | None:
        """Return the next increment of travel, which stops just short of yield; or None once yield is reached."""
        if not self._is_elastic:
            return None
        step = _ELASTIC_GROWTH * travel
        if self._factor_rise > 0:
            aim = (1 + _NEAR_YIELD) / 2 * self.first_yield
            step = min(step, last_travel * (aim - self._factor) / self._factor_rise)
        return step

    def mechanism(self) -> tuple[str, str | None]:
        """Return how the model gives way, and at which pair, by where the work of the last increment has gone."""
        before = self._previous_state
        after = self._state
        contacts = self._contacts
        if not contacts or not after.contact_state:
            return COLLAPSE, None
        assert after.internal_force is not None
        change = after.displacement - before.displacement
        work = self._factor * float(self._force @ change)
        if after.internal_force @ change > _PLASTIC_WORK * work:
            return COLLAPSE, None
        motion = (contacts.motion @ change).reshape(-1, contacts.dim)
        friction_work = -(after.contact_state.forces[:, 1:] * motion[:, 1:]).sum(axis=1)
        mechanism = SLIP
        measure = friction_work
        if friction_work.sum() < 0.5 * work:
            steady = self._plastic_analysis.steady_state.contact_state
            assert steady
            mechanism = LIFT_OFF
            measure = steady.forces[:, 0] * motion[:, 0]
            if measure.sum() < 0.01 * work:  # nothing opens: it slides against a steady load
                mechanism = SLIP
                measure = after.contact_state.forces[:, 0] * np.linalg.norm(motion[:, 1:], axis=1)
        index = int(np.argmax([measure[part].sum() for part in contacts.parts]))
        return mechanism, contacts.interfaces[index].pair.name
