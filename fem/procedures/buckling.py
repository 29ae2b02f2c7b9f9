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
from fem.procedures.common.eigenvalue_errors import doubt_notes, eigenvalue_doubts, eigenvalue_errors
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.shapes import (
    ShapeRecorder,
    eigenvalue_quantity,
    mode_pictures,
    single_mode,
    solve_preload,
    symmetry_warnings,
)
from fem.procedures.common.vibration import check_count, solve_eigenproblem
from fem.solvers.perturbation import Perturbation, UnstableError
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static, refuse_amplitudes, refuse_path_following
from fem.structure.structure import Structure


@dataclass(frozen=True, eq=False)
class Buckling:
    """The linear (eigenvalue) buckling loads of a perfect, elastic part. `Model.buckling` returns it.

    With K the stiffness under the earlier steps, and K_geometric the geometric and load stiffness of what the last
    step adds:

        (K + factor K_geometric) u = 0

    A real part, a thin shell above all, buckles sooner.

    Parameters
    ----------
    factors : ndarray
        The factors on the load at which the part buckles, in rising order.
    error_estimates : ndarray or None
        The estimated discretisation error of each factor, as an absolute value. None unless the part is elastic and
        at small strain.
    result : Result
        A frame for each buckling mode, scaled to a largest displacement component of 1 mm.
    static : Result
        The static solution under the load itself.
    scaling : Scaling, optional
        `scaling.words` says what the factors multiply. Of a spin that is the speed's square: see `scaling.speeds`.
    """

    factors: Floats
    error_estimates: Floats | None = field(repr=False)
    result: Result = field(repr=False)
    static: Result = field(repr=False)
    scaling: Scaling = field(default=Scaling(), repr=False)

    @property
    def doubts(self) -> list[str]:
        """For each mode, why its error estimate cannot be trusted; "" where it can."""
        return eigenvalue_doubts(self.result, self.factors, self.error_estimates)

    def shape(self, number: int) -> Result:
        """Return one buckling mode.

        Parameters
        ----------
        number : int
            The mode, counted from 1.

        Returns
        -------
        Result
            Its largest displacement component is 1 mm. The size and the sign of a mode mean nothing.
        """
        return single_mode(self.result, number)

    def outcome(self) -> Outcome:
        """Return the report of the analysis: its verdict, the factors, and the first modes animated."""
        lowest = float(self.factors[0])
        return Outcome(
            self.result,
            verdict=f"The part buckles at {lowest:.5g} times the load.{self.scaling.speed_words(lowest)}",
            notes=[
                "That holds for a perfect, elastic part. A real one, a thin shell above all, buckles sooner.",
                self.scaling.words,
                *doubt_notes(self.doubts),
            ],
            quantities={
                "buckling_factors": eigenvalue_quantity(self.factors, "", self.error_estimates),
                **speed_quantity("buckling", self.scaling, lowest),
            },
            figures=mode_pictures([f"factor {value:.5g}" for value in self.factors]),
        )


def _yield_warnings(static: Result, preload: Result | None, factor: float) -> list[str]:
    """Warn if a twentieth of the nodes would pass the yield stress below the buckling `factor`."""
    data = static.frames[-1].data
    if "yield_stress" not in data:
        return []
    steady = preload.field("stress") if preload else 0.0
    ratio = np.quantile(von_mises(steady + factor * (data["stress"] - steady)) / data["yield_stress"], 0.95)
    message = (
        f"At the lowest buckling factor the stress is {ratio:.2g} times the yield stress, so the part yields first."
    )
    return [message] if ratio > 1 else []


def _follower_warnings(perturbation: Perturbation, geometric_stiffness: bsr_array, shape: Floats) -> list[str]:
    """Warn if the skew part of the load stiffness, which the eigenproblem leaves out, matters to the mode."""
    if perturbation.skew is None:
        return []
    skew_force = np.linalg.norm(perturbation.elimination.unbalanced(perturbation.skew @ shape))
    symmetric_force = np.linalg.norm(perturbation.elimination.unbalanced(geometric_stiffness @ shape))
    message = f"A pressure ends at a free edge and turns with it, so this factor may be far too high. {DEAD_LOAD}"
    return [message] if skew_force > 0.1 * symmetric_force else []


def find_buckling(
    structure: Structure, steps: Sequence[Static], count: int, method: str, displaced: bool, following: bool
) -> Buckling:
    """Run the analysis of `Model.buckling`."""
    count = whole(count, "count")
    check_count(count, structure.mesh.points.size)
    with recording(Solve(structure, "buckling", steps, count)) as record:
        analysis = StaticAnalysis(structure, steps, method)
        for step in steps[-2:]:
            refuse_path_following(step, "Buckling")
            refuse_amplitudes(step.conditions, "Buckling", "Add two steps without: the steady loads, and all loads.")
        states, static = solve_preload(analysis, record, len(steps), linear=False)
        if static is None:
            raise InputError("There is no load to buckle the part. Add one to the last step.")
        preload_step = steps[-2] if len(steps) > 1 else None
        perturbation = Perturbation(
            analysis, states[-2], preload_step, states[-1].contact_state, displaced, following, states[-1]
        )
        stiffness = perturbation.stiffness()
        geometric_stiffness = perturbation.added_by(states[-1], steps[-1])
        try:
            pencil = perturbation.pencil(stiffness, lambda columns: -multiply_columns(geometric_stiffness, columns))
        except UnstableError:
            raise InputError("The loads of the earlier steps buckle the part already. Lower them.") from None
        inverse_factors, vectors = solve_eigenproblem(pencil, lambda _: count)
        require(len(inverse_factors), "This load cannot buckle the part, however large it is. Check its direction.")
        factors = 1 / inverse_factors
        shapes = perturbation.elimination.expand(vectors)
        if perturbation.zero_energy_modes and perturbation.are_spurious(shapes, np.ones(len(factors))).any():
            raise InputError(
                f"{perturbation.zero_energy_modes.words} The load drives that mode, so it has no buckling factor."
            )
        preload = next((increment for increment in reversed(static.history) if increment.step < len(steps)), None)
        notes = [*static.warnings, *symmetry_warnings(analysis), *_yield_warnings(static, preload, factors[0])]
        notes += _follower_warnings(perturbation, geometric_stiffness, shapes[:, 0])
        notes += perturbation.springs.buckling_warnings(factors[0])
        shape_recorder = ShapeRecorder(perturbation, "buckling", notes, record.seconds)
        shapes = shapes * [shape_recorder.normalising_factor(shape) for shape in shapes.T]
        elastic_forces = multiply_columns(stiffness, shapes)
        reactions = elastic_forces + factors * multiply_columns(geometric_stiffness, shapes)
        result = shape_recorder.result(zip(np.ascontiguousarray(shapes.T), reactions.T, factors.tolist(), strict=True))
        energies = np.einsum("ij,ij->j", shapes, elastic_forces)
        relative_errors = eigenvalue_errors(result, perturbation, pencil.a_inverse, shapes, energies, states[-1])
    errors = None if relative_errors is None else factors * relative_errors
    scaling = Scaling.between(steps[-2].conditions if len(steps) > 1 else (), steps[-1].conditions)
    return Buckling(factors, errors, result, static, scaling)
