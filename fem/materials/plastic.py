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


def _table(yield_stress: float, tables: list[TabulatedHardening]) -> Floats:
    require(len(tables) <= 1, "A material takes one table of hardening. Merge them.")
    rows = tables[0].points if tables else [(0.0, yield_stress)]
    strain, stress = rows[0]
    require(
        stress >= yield_stress if strain else abs(stress / yield_stress - 1) < 1e-6,
        f"The table starts at {stress:g} MPa, and yield_stress is {yield_stress:g}. The table gives the whole flow "
        "stress, which is the yield stress at no plastic strain.",
    )
    return np.array([(0.0, yield_stress), *rows[strain == 0 :]])


class Plastic(Elastic):
    """A metal that yields by von Mises's condition. With no `hardening` it is perfectly plastic.

    Plastic(210e3, 0.3, 450, VoceHardening(265, 16.93), LinearHardening(129.24))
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
        return not self._law.kinematic[:, 1].any()

    def _at(self, time_step: float) -> Law:
        return self._law

    def initial_state(self, count: int) -> State:
        back = np.zeros((count, len(self._law.kinematic), 6))
        return History(np.zeros((count, 6)), np.zeros(count), back)._asdict()

    def update(self, strain: Floats, state: State, time_step: float) -> Response:
        old = History(**state)
        law = self._at(time_step)
        stress = np.empty(strain.shape)
        tangent = np.empty((len(strain), 6, 6))
        new = History(*map(np.empty_like, old))
        return_mapping.update(law, np.ascontiguousarray(strain, dtype=float), old, stress, tangent, new)
        return Response(stress, tangent, new._asdict())

    def strength(self, state: State) -> Floats | None:
        centre = np.sqrt(1.5 * state["back_stress"].sum(axis=1) ** 2 @ [1, 1, 1, 2, 2, 2])
        return return_mapping.flow_stresses(self._law, state["equivalent_plastic_strain"]) + centre


def in_true_stress(law: Material) -> Material:
    """For finite strain: one whose strengths bound Cauchy's stress, as a deck's do, and not Kirchhoff's.

    The two differ by the elastic change of volume, which its tangent leaves out.
    """
    if isinstance(law, Plastic):
        law = copy(law)
        law._law = law._law._replace(true_stress=True)
    return law
