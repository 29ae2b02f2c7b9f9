"""Von Mises plasticity with isotropic and kinematic hardening."""

from copy import copy

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.units import Value, positive
from fem.materials import return_mapping
from fem.materials.elastic import Elastic
from fem.materials.expansion import Expansion
from fem.materials.hardening import (
    ChabocheHardening,
    Hardening,
    KinematicHardening,
    LinearHardening,
    TabulatedHardening,
    VoceHardening,
)
from fem.materials.material import Material, Response, State
from fem.materials.return_mapping import History, Law

_KNOWN_HARDENINGS = LinearHardening, VoceHardening, TabulatedHardening, KinematicHardening, ChabocheHardening


def _table(yield_stress: float, tables: list[TabulatedHardening]) -> Floats:
    """Return rows of (equivalent plastic strain, flow stress), starting at first yield."""
    require(len(tables) <= 1, "A material takes one table of hardening. Merge them.")
    rows = tables[0].points if tables else [(0.0, yield_stress)]
    strain, stress = rows[0]
    require(
        stress >= yield_stress if strain else abs(stress / yield_stress - 1) < 1e-6,
        f"The table starts at {stress:g} MPa, and yield_stress is {yield_stress:g}. The table gives the whole flow "
        "stress, which is the yield stress at no plastic strain.",
    )
    later_rows = rows[1:] if strain == 0 else rows
    return np.array([(0.0, yield_stress), *later_rows])


class Plastic(Elastic):
    """Rate-independent von Mises (J2) plasticity, with isotropic and kinematic hardening.

    With s the stress deviator, a the back stress and p the equivalent plastic strain:

        yield function   f = sqrt(3/2) |s - a| - flow_stress(p) <= 0
        flow rule        d(plastic strain) = sqrt(3/2) dp (s - a)/|s - a|

    It is integrated by backward Euler (return mapping), with the consistent tangent. At finite strain it works on the
    logarithmic strain.

    Parameters
    ----------
    young : float or str
        Young's modulus, in MPa, or text with a unit, such as "210 GPa".
    poisson : float
        Poisson's ratio, above -1 and below 0.5.
    yield_stress : float or str
        The stress at first yield, in MPa.
    *hardening : LinearHardening, VoceHardening, TabulatedHardening, KinematicHardening or ChabocheHardening
        Any number of rules, whose effects add up; at most one is tabulated. With none it is perfectly plastic.
    density : float or str, optional
        In tonne/mm^3, or text with a unit, such as "7850 kg/m^3". Gravity, spin and vibration need it.
    expansion : float, str or Expansion, optional
        The coefficient of thermal expansion, in 1/K. A temperature load needs it.

    Examples
    --------
    In simple shear, a perfectly plastic metal yields at yield_stress/sqrt(3):

    >>> steel = fem.Plastic(210e3, 0.3, 450)
    >>> response = steel.update(np.array([[0, 0, 0, 0.1, 0, 0]]), steel.initial_state(1), time_step=1)
    >>> round(float(response.stress[0, 3]), 1)
    259.8
    >>> hardening_steel = fem.Plastic(210e3, 0.3, 450, fem.VoceHardening(265, 16.93), fem.LinearHardening(129.24))
    """

    linear = False
    flows = True
    strain_measure = "logarithmic"

    def __init__(
        self,
        young: Value,
        poisson: Value,
        yield_stress: Value,
        *hardening: Hardening,
        density: Value | None = None,
        expansion: Value | Expansion | None = None,
    ) -> None:
        strength = positive(yield_stress, "MPa", "yield_stress")
        super().__init__(young, poisson, density=density, expansion=expansion, yield_stress=strength)
        require(strength < self.young, "yield_stress must be far below young. Check that both are in MPa.")
        for rule in hardening:
            require(isinstance(rule, Hardening), f"Expected a hardening such as LinearHardening(2000), not {rule!r}.")
            require(
                isinstance(rule, _KNOWN_HARDENINGS),
                f"Plastic does not know the hardening {type(rule).__name__}. Give its curve as a TabulatedHardening, "
                "or write the whole law as a fem.Material.",
            )
        self.hardening = hardening or None
        kinematic = [(rule.modulus, 0.0) for rule in hardening if isinstance(rule, KinematicHardening)]
        kinematic += [term for rule in hardening if isinstance(rule, ChabocheHardening) for term in rule.terms]
        self._law = Law(
            self.shear_modulus,
            self.bulk_modulus,
            float(sum(rule.modulus for rule in hardening if isinstance(rule, LinearHardening))),
            _table(strength, [rule for rule in hardening if isinstance(rule, TabulatedHardening)]),
            np.array([(rule.rise, rule.rate) for rule in hardening if isinstance(rule, VoceHardening)]).reshape(-1, 2),
            np.array(kinematic).reshape(-1, 2),
        )

    @property
    def symmetric(self) -> bool:  # type: ignore[override]
        """Whether the tangent is symmetric. It is, unless a Chaboche term has a gamma above zero."""
        return not self._law.kinematic[:, 1].any()

    def _law_for(self, time_step: float) -> Law:
        """Return the constants of the return mapping for an increment of this length."""
        return self._law

    def initial_state(self, count: int) -> State:
        back_stress = np.zeros((count, len(self._law.kinematic), 6))
        return History(np.zeros((count, 6)), np.zeros(count), back_stress)._asdict()

    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        old = History(**state)
        law = self._law_for(time_step)
        stress = np.empty(strain.shape)
        tangent = np.empty((len(strain), 6, 6))
        new = History(*map(np.empty_like, old))
        return_mapping.update(law, np.ascontiguousarray(strain, dtype=float), old, stress, tangent, new)
        return Response(stress, tangent, new._asdict())

    def strength(self, state: State) -> Floats | None:
        back_stress = np.sqrt(1.5 * state["back_stress"].sum(axis=1) ** 2 @ [1, 1, 1, 2, 2, 2])
        return return_mapping.flow_stresses(self._law, state["equivalent_plastic_strain"]) + back_stress


def in_true_stress(law: Material) -> Material:
    """Return a copy of a plastic law whose flow stress bounds Cauchy's stress, as a deck's does, not Kirchhoff's.

    At finite strain the two differ by the elastic change of volume, which the tangent leaves out.
    """
    if isinstance(law, Plastic):
        law = copy(law)
        law._law = law._law._replace(true_stress=True)
    return law
