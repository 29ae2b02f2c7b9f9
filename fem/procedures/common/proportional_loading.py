"""A steady step with a further load that a factor scales: what limit, shakedown and cyclic analyses share."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from math import inf

from fem.constraints.prescribed import Prescribed
from fem.contact.pairs import Tie
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.loads.form import Form
from fem.loads.load import Load
from fem.materials.elastic import Elastic
from fem.materials.material import Material
from fem.materials.plastic import Plastic
from fem.solvers.iterate import Equilibrium
from fem.solvers.load_stepping import ramp
from fem.solvers.newton import Newton
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import Increment, StaticAnalysis, unloaded
from fem.solvers.steps import Static
from fem.structure.structure import Structure

Varied = Load | Prescribed


def at_rest(support: Prescribed) -> Prescribed:
    """The same components, held at zero."""
    still = copy(support)
    still.values = dict.fromkeys(support.values, 0.0)
    return still


def _idealised(plastic: bool) -> Callable[[Material], Material]:
    def change(law: Material) -> Material:
        if law.linear:
            return law
        require(type(law) is Plastic, f"This analysis takes Elastic and Plastic materials, not {law!r}.")
        assert isinstance(law, Plastic) and law.yield_stress
        if plastic:
            return Plastic(law.young, law.poisson, law.yield_stress, expansion=law.expansion)
        return Elastic(law.young, law.poisson, expansion=law.expansion)

    return change


class ProportionalLoading:
    """Without `hardening`, the materials are made perfectly plastic. `factor` is 0 under the steady step alone."""

    def __init__(
        self, structure: Structure, steady: Static, varied: Sequence[Varied], method: str, hardening: bool
    ) -> None:
        require(isinstance(steady, Static), "Give first a fem.Static with the supports and any steady loads.")
        require(varied, "Give the load that varies after the steady step, such as fem.Pressure('bore', 1).")
        for load in varied:
            require(
                isinstance(load, Varied) and not (isinstance(load, Form) and load.is_stiffness),
                f"Only loads and Prescribed motions can vary, not {load!r}. Put supports in the steady step.",
            )
        require(
            any(section.material.flows for section in structure.sections),
            'No material of this model can yield. Use fem.Plastic, or in a job type = "plastic".',
        )
        require(
            hardening or all(isinstance(pair, Tie) for pair in structure.pairs),
            "The limit and shakedown theorems do not hold with contact. Use model.cycle, or raise the load in steps.",
        )
        require(
            not structure.finite_strain and not any(section.material.viscous for section in structure.sections),
            "This analysis is for small strain and laws without creep. Use model.solve with a list of steps.",
        )
        still = [at_rest(load) for load in varied if isinstance(load, Prescribed)]
        self.steady = Static(
            *steady.conditions, *still, increments=steady.increments, tolerance=steady.tolerance, name="steady"
        )
        peak = Static(*steady.conditions, *varied, name="with the varied load, at a factor of 1")
        self.scaling = Scaling.between(self.steady.conditions, peak.conditions)
        self.analysis = analysis = StaticAnalysis(structure, [self.steady, peak], method)
        self.loading = analysis.loadings[self.steady]
        self.targets = analysis.restraints[self.steady].values
        self.unit = analysis.loadings[peak] + -1.0 * self.loading
        self.unit_targets = analysis.restraints[peak].values - self.targets
        self.newton = analysis.newtons[self.steady] if hardening else self._newton(plastic=True)
        self.hardening = hardening
        self.groups = self.newton.assembly.groups

    def _newton(self, plastic: bool) -> Newton:
        given = self.analysis.newtons[self.steady]
        assembly = given.assembly.with_laws(_idealised(plastic))
        newton = Newton(assembly, given.restraints, given.springs, self.analysis.method)
        newton.largest_strain = inf  # the limit theorems hold for flow of any size
        return newton

    def settings(self, increments: int = 1) -> Static:
        return Static(increments=increments, tolerance=self.steady.tolerance)

    def elastic_stresses(self) -> tuple[list[Floats], list[Floats]]:
        """By group, if nothing yielded: those of the steady step, and those of the varied load at a factor of 1."""
        newton = self._newton(plastic=False)
        found = []
        for loading, targets in ((self.loading, self.targets), (self.unit, self.unit_targets)):
            start = unloaded(newton.assembly)
            *_, (state, _) = ramp(newton, start, loading, targets, self.settings(), "Elastic solve", "{:.0%}".format)
            found.append([points.stress for points in state.points])
        return found[0], found[1]

    def increment(self, state: Equilibrium, factor: float, time: float) -> Increment:
        return Increment(state, 2, factor, time, self.newton.solver.method, f"{factor:.4g} times the varied load")

    def settle(self) -> Iterator[Increment]:
        """Apply the steady step."""
        start = unloaded(self.newton.assembly)
        name = "The steady step"
        for state, fraction in ramp(
            self.newton, start, self.loading, self.targets, self.steady, name, lambda at: self.steady.load_at(None, at)
        ):
            load = f"{self.steady.load_at(None, fraction)} of the steady step"
            yield Increment(state, 1, fraction, fraction, self.newton.solver.method, load)

    def move(
        self, state: Equilibrium, start: float, end: float, increments: int, name: str, rate: Floats | None = None
    ) -> Iterator[tuple[Equilibrium, float]]:
        """From `state` at the factor `start` to the factor `end`: each state, and its factor."""

        def factor(fraction: float) -> float:
            return (1 - fraction) * start + fraction * end

        loading = self.loading + end * self.unit
        targets = self.targets + end * self.unit_targets
        settings = self.settings(increments)
        for after, fraction in ramp(
            self.newton,
            state,
            loading,
            targets,
            settings,
            name,
            lambda at: f"{factor(at):.4g} times the varied load",
            rate,
        ):
            yield after, factor(fraction)
