"""Linear buckling: the factors on a load at which the stiffness becomes singular."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import bsr_array

from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.core.tensors import von_mises
from fem.core.units import whole
from fem.linalg.blocks import multiply_columns
from fem.loads.pressure import DEAD_LOAD
from fem.post.outcome import Outcome, speed_quantity
from fem.post.result import Result
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.shapes import (
    Shapes,
    eigenvalue_quantity,
    hidden_modes,
    mesh_errors,
    mode_pictures,
    one_of,
    settled,
)
from fem.procedures.common.vibration import check_count, solved
from fem.solvers.perturbation import Perturbation, UnstableError
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static, refuse_amplitudes
from fem.structure.structure import Structure


@dataclass(frozen=True, eq=False)
class Buckling:
    """A perfect, elastic part buckles at `factors` times the load, rising.

    `result` has a frame for each mode, and `static` is the result under the load itself. `scaling.words` says what
    the factors multiply. Of a spin that is the speed's square: see `scaling.speeds`.
    """

    factors: Floats
    error_estimates: Floats | None = field(repr=False)
    result: Result = field(repr=False)
    static: Result = field(repr=False)
    scaling: Scaling = field(default=Scaling(), repr=False)

    def shape(self, number: int) -> Result:
        """Of one mode, counted from 1."""
        return one_of(self.result, number)

    def outcome(self) -> Outcome:
        """With the first modes animated."""
        lowest = float(self.factors[0])
        return Outcome(
            self.result,
            verdict=f"The part buckles at {lowest:.5g} times the load.{self.scaling.speed_words(lowest)}",
            notes=[
                "That holds for a perfect, elastic part. A real one, a thin shell above all, buckles sooner.",
                self.scaling.words,
            ],
            quantities={
                "buckling_factors": eigenvalue_quantity(self.factors, "", self.error_estimates),
                **speed_quantity("buckling", self.scaling, lowest),
            },
            figures=mode_pictures([f"factor {value:.5g}" for value in self.factors]),
        )


def _yielding(static: Result, before: Result | None, factor: float) -> list[str]:
    data = static.frames[-1].data
    if "yield_stress" not in data:
        return []
    steady = before.field("stress") if before else 0.0
    ratio = np.quantile(von_mises(steady + factor * (data["stress"] - steady)) / data["yield_stress"], 0.95)
    words = f"At the lowest buckling factor the stress is {ratio:.2g} times the yield stress, so the part yields first."
    return [words] if ratio > 1 else []


def _unconservative(about: Perturbation, added: bsr_array, shape: Floats) -> list[str]:
    if about.skew is None:
        return []
    lost, kept = (np.linalg.norm(about.elimination.unbalanced(matrix @ shape)) for matrix in (about.skew, added))
    words = f"A pressure ends at a free edge and turns with it, so this factor may be far too high. {DEAD_LOAD}"
    return [words] if lost > 0.1 * kept else []


def find_buckling(
    structure: Structure, steps: Sequence[Static], count: int, method: str, displaced: bool, following: bool
) -> Buckling:
    count = whole(count, "count")
    check_count(count, structure.mesh.points.size)
    with recording(Solve(structure, "buckling", steps, count)) as record:
        analysis = StaticAnalysis(structure, steps, method)
        for step in steps[-2:]:
            refuse_amplitudes(step.conditions, "Buckling", "Add two steps without: the steady loads, and all loads.")
        states, static = settled(analysis, record, len(steps), linear=False)
        if static is None:
            raise InputError("There is no load to buckle the part. Add one to the last step.")
        about = Perturbation(
            analysis, states[-2], steps[-2] if len(steps) > 1 else None, states[-1].contact_state, displaced, following
        )
        stiffness = about.stiffness()
        added = about.added_by(states[-1], steps[-1])
        try:
            pencil = about.pencil(stiffness, lambda columns: -multiply_columns(added, columns))
        except UnstableError:
            raise InputError("The loads of the earlier steps buckle the part already. Lower them.") from None
        values, vectors = solved(pencil, lambda _: count)
        require(len(values), "This load cannot buckle the part, however large it is. Check its direction.")
        factors = 1 / values
        shapes = about.elimination.expand(vectors)
        if about.zero_energy_modes and about.are_spurious(shapes, np.ones(len(factors))).any():
            raise InputError(
                f"{about.zero_energy_modes.words} The load drives that mode, so it has no buckling factor."
            )
        before = next((found for found in reversed(static.history) if found.step < len(steps)), None)
        notes = [*static.warnings, *hidden_modes(analysis), *_yielding(static, before, factors[0])]
        notes += _unconservative(about, added, shapes[:, 0])
        maker = Shapes(about, "buckling", notes, record.seconds)
        shapes = shapes * [maker.unit(shape) for shape in shapes.T]
        held = multiply_columns(stiffness, shapes) + factors * multiply_columns(added, shapes)
        result = maker.result(zip(np.ascontiguousarray(shapes.T), held.T, factors.tolist(), strict=True))
    errors = None if (shares := mesh_errors(result)) is None else factors * shares
    scaling = Scaling.between(steps[-2].conditions if len(steps) > 1 else (), steps[-1].conditions)
    return Buckling(factors, errors, result, static, scaling)
