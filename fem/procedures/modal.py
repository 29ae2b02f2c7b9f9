"""Natural frequencies and mode shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fem.core.arrays import Floats
from fem.core.units import whole
from fem.dofs.rigid_motion import rigid_motions, six_components
from fem.post.outcome import Outcome
from fem.post.report_items import Quantity, Table
from fem.post.result import Result
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.shapes import (
    Shapes,
    eigenvalue_quantity,
    hidden_modes,
    mechanisms,
    mesh_errors,
    mode_pictures,
    one_of,
    settled,
)
from fem.procedures.common.vibration import Vibration, check_count
from fem.solvers.perturbation import Perturbation
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static
from fem.structure.points import ROTATIONS, TRANSLATIONS
from fem.structure.structure import Structure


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
                "frequencies": eigenvalue_quantity(self.frequencies, "Hz", self.error_estimates),
                "mass": Quantity(self.total_masses[:3].max(), "tonne"),
            },
            tables=[Table("Modes", header, rows, "Each mode's effective mass, as a share of the whole.")],
            figures=mode_pictures([f"{value:.5g} Hz" for value in self.frequencies], min(rigid, len(rows) - 1)),
        )


def _centre(vibration: Vibration) -> Floats:
    dofs = vibration.about.dofs
    if dofs.structure.axisymmetric:
        return np.zeros(3)
    rigid = rigid_motions(dofs, np.zeros(3))
    products = np.array([six_components(dofs, row) for row in rigid.T @ (vibration.mass @ rigid)])
    whole_ = np.array([six_components(dofs, column) for column in products.T])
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
        rigid = rigid_motions(dofs, centre)
        rigid[dofs.guided] = 0.0
        loaded = vibration.mass @ rigid
        effective = np.array([six_components(dofs, row) for row in (shapes.T @ loaded) ** 2])
        total = six_components(dofs, np.einsum("ij,ij->j", rigid, loaded))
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
