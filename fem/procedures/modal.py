"""Natural modes and buckling: their answers, and the order in which their parts run."""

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
from fem.post.report_items import Picture, Quantity, Table
from fem.post.result import Result
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.shapes import Shapes, hidden_modes, mechanisms, mesh_errors, one_of, settled
from fem.procedures.common.vibration import Vibration, check_count, solved
from fem.solvers.perturbation import Perturbation, UnstableError
from fem.solvers.scaling import Scaling
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static
from fem.structure.points import ROTATIONS, TRANSLATIONS
from fem.structure.structure import Structure

_DRAWN = 4


def _pictures(titles: Sequence[str], first: int = 0) -> list[Picture]:
    chosen = list(enumerate(titles, start=1))[first : first + _DRAWN]
    return [Picture(f"Mode {number}: {title}", "displacement", mode=number, animated=True) for number, title in chosen]


def _quantity(values: Floats, unit: str, errors: Floats | None) -> Quantity:
    return Quantity(values, unit, None if errors is None else float(errors.max()))


@dataclass(frozen=True, eq=False)
class Modes:
    """`frequencies` are in Hz, rising, and 0 for a rigid motion. `error_estimates` are the mesh's, for elastic bodies.

    `effective_masses` has a row for each mode: along x, y and z, and about those axes through `centre`, the centre of
    mass. Over all modes they would add up to `total_masses`, less what the supports hold. `result` has a frame for each
    mode, scaled to a largest component of 1. `static` is the result of the steady loads, if there are any.
    """

    frequencies: Floats
    error_estimates: Floats | None = field(repr=False)
    effective_masses: Floats = field(repr=False)
    total_masses: Floats = field(repr=False)
    centre: Floats = field(repr=False)
    result: Result = field(repr=False)
    static: Result | None = field(repr=False)

    def shape(self, number: int) -> Result:
        """Of one mode, counted from 1."""
        return one_of(self.result, number)

    def outcome(self) -> Outcome:
        """With a table of the modes, and the first ones animated."""
        rigid = int(np.count_nonzero(self.frequencies == 0))
        used = np.flatnonzero(self.total_masses)
        shares = np.round(100 * self.effective_masses[:, used] / self.total_masses[used], 1)
        header = ["mode", "frequency, Hz", *(f"{(TRANSLATIONS + ROTATIONS)[k]}, %" for k in used)]
        rows = [[number + 1, value, *shares[number]] for number, value in enumerate(self.frequencies)]
        verdict = f"The lowest natural frequency is {self.frequencies[min(rigid, len(rows) - 1)]:.5g} Hz"
        return Outcome(
            self.result,
            verdict=verdict + (f", after {rigid} rigid motion{'s' * (rigid > 1)}." if rigid else "."),
            quantities={
                "frequencies": _quantity(self.frequencies, "Hz", self.error_estimates),
                "mass": Quantity(self.total_masses[:3].max(), "tonne"),
            },
            tables=[Table("Modes", header, rows, "Each mode's effective mass, as a share of the whole.")],
            figures=_pictures([f"{value:.5g} Hz" for value in self.frequencies], min(rigid, len(rows) - 1)),
        )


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
                "buckling_factors": _quantity(self.factors, "", self.error_estimates),
                **speed_quantity("buckling", self.scaling, lowest),
            },
            figures=_pictures([f"factor {value:.5g}" for value in self.factors]),
        )


def _centre(vibration: Vibration) -> Floats:
    dofs = vibration.about.dofs
    if dofs.structure.axisymmetric:
        return np.zeros(3)
    rigid = dofs.rigid_motions(np.zeros(3))
    products = np.array([dofs.spelled_out(row) for row in rigid.T @ (vibration.mass @ rigid)])
    whole_ = np.array([dofs.spelled_out(column) for column in products.T])
    return np.array([whole_[1, 5], -whole_[0, 5], whole_[0, 4]]) / (whole_[0, 0] or 1.0)


def find_modes(
    structure: Structure, steps: Sequence[Static], count: int, method: str, supports: Static | None, displaced: bool
) -> Modes:
    count = whole(count, "count")
    check_count(count, structure.mesh.points.size)
    for section in structure.sections:
        section.density("Vibration")
    with recording(Solve(structure, "modes", steps or [Static()], count, supports)) as record:
        analysis = StaticAnalysis(structure, [*steps, supports] if supports else steps or [Static()], method)
        states, static = settled(analysis, record, len(steps) if supports else len(analysis.steps))
        loaded_by = analysis.steps[len(states) - 2] if static else None
        about = Perturbation(analysis, states[-1], loaded_by, states[-1].contact_state, displaced)
        vibration = Vibration(about)
        speeds, shapes = vibration.modes(count)
        centre = _centre(vibration)
        dofs = analysis.dofs
        rigid = dofs.rigid_motions(centre)
        rigid[dofs.guided] = 0.0
        loaded = vibration.mass @ rigid
        effective = np.array([dofs.spelled_out(row) for row in (shapes.T @ loaded) ** 2])
        total = dofs.spelled_out(np.einsum("ij,ij->j", rigid, loaded))
        notes = [*(static.warnings if static else ()), *hidden_modes(analysis)]
        notes += vibration.follower_warnings(shapes, speeds**2)
        notes += mechanisms(analysis) if not speeds.all() else []
        if len(spurious := np.flatnonzero(about.are_spurious(shapes, speeds**2))):
            numbers = ", ".join(str(index + 1) for index in spurious)
            notes.append(f"These modes are zero-energy modes of the cells, and not the part's: {numbers}.")
        maker = Shapes(about, "modal", notes, record.seconds)
        shapes = shapes * [maker.unit(shape) for shape in shapes.T]
        held = vibration.stiffness(shapes) - speeds**2 * (vibration.mass @ shapes)
        frequencies = speeds / (2 * np.pi)
        result = maker.result(zip(np.ascontiguousarray(shapes.T), held.T, frequencies.tolist(), strict=True))
    errors = None if (shares := mesh_errors(result)) is None else frequencies * shares / 2
    return Modes(frequencies, errors, effective, total, centre, result, static)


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
    lost, kept = (np.linalg.norm(about.constraints.unbalanced(matrix @ shape)) for matrix in (about.skew, added))
    words = f"A pressure ends at a free edge and turns with it, so this factor may be far too high. {DEAD_LOAD}"
    return [words] if lost > 0.1 * kept else []


def find_buckling(
    structure: Structure, steps: Sequence[Static], count: int, method: str, displaced: bool, following: bool
) -> Buckling:
    count = whole(count, "count")
    check_count(count, structure.mesh.points.size)
    with recording(Solve(structure, "buckling", steps, count)) as record:
        analysis = StaticAnalysis(structure, steps, method)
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
        shapes = about.constraints.expand(vectors)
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
