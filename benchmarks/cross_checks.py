"""Studies' models beside CalculiX, which solves the deck that partfem writes of each."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

import fem
from benchmarks import calculix
from fem.core.arrays import Floats
from fem.core.tensors import von_mises
from fem.io.abaqus.write.file import write_deck
from fem.post.solution import Solution
from fem.procedures.common.requests import Solve, watching
from fem.study.parameters import resolve
from studies import half_axle as axle_study
from studies import nozzle_vessel as vessel_study
from studies import threaded_joint as joint_study
from studies.junction import Junction

_SOURCE = "CalculiX on the same mesh"
_UNCONVERGED = "The study's mesh is too coarse for the two kinds of cell to agree: at mesh_scale=0.7 they differ by 2 %"


@contextmanager
def _solved_by_calculix(solve: Solve) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        write_deck(deck := Path(folder, "model.inp"), solve)
        calculix.run(deck)
        yield deck


def _run(study: fem.Study, values: dict[str, Any]) -> tuple[fem.Outcome, Solve]:
    """Run a study, and return its outcome with the solve that its result came from."""
    calculix.program()
    solves: dict[int, tuple[Solve, object]] = {}
    with watching(lambda solve, seconds: solves.update({id(seconds): (solve, seconds)})):
        outcome = study.run(values)
    return outcome, solves[id(outcome.result.seconds)][0]


def _check(name: str, computed: float, reference: float, tolerance: float, unit: str = "") -> fem.Check:
    return fem.Check(name, float(computed), float(reference), tolerance, "independent", _SOURCE, unit=unit)


def _displacement_check(name: str, result: Solution, reference: Floats, percent: float | None) -> fem.Check:
    displacement = result.field("displacement")[: len(reference)]
    worst = np.linalg.norm(displacement - reference, axis=1).max() / np.linalg.norm(reference, axis=1).max()
    name = f"{name}: largest difference at a node, over the largest value"
    return fem.Check(name, 100 * worst, 0, percent, "independent", _SOURCE, unit="%", absolute=True)


def half_axle() -> list[fem.Check]:
    """The half-axle's sector in torsion, against CalculiX on the same mesh.

    Both have the same 10-node tetrahedra, so the displacements must agree to the figures of CalculiX's file. Each
    carries the stress to the nodes in its own way.
    """
    outcome, solve = _run(axle_study.study, {"refinements": 0, "mesh_scale": 1.5})
    result = outcome.result
    mesh = solve.structure.mesh
    with _solved_by_calculix(solve) as deck:
        displacement, stress = (calculix.fields(deck, name, len(mesh.points))[-1] for name in ("DISP", "STRESS"))
    partfem_stress = result.field("von_mises")
    calculix_stress = von_mises(stress)
    return [
        _displacement_check("displacement", result, displacement, 0.01),
        *(
            _check(
                f"peak von Mises stress in {name}",
                partfem_stress[nodes].max(),
                calculix_stress[nodes].max(),
                0.03,
                "MPa",
            )
            for name in ("root_fillet", "groove_corner", "flange_fillet")
            for nodes in [mesh.nodes(name)]
        ),
    ]


def nozzle_vessel() -> list[fem.Check]:
    """The plastic vessel, loaded to 2.5 times first yield and unloaded, against CalculiX on the same mesh.

    CalculiX has no mixed cells, so its deck has C3D20R. What is judged is partfem with those very cells, which
    the study does not use. Its mixed cells are a known miss.
    """
    calculix.program()
    junction = Junction(SimpleNamespace(**resolve(vessel_study.PARAMETERS, {})))
    elastic = junction.model(plastic=False).solve(junction.step(*junction.pressure(1)))
    pressure = 2.5 * junction.p.yield_stress / elastic.peak().value
    steps = [fem.Static(*junction.supports, *loads, increments=3) for loads in (junction.pressure(pressure), ())]
    mixed = junction.model(plastic=True)
    reduced = fem.Model(mixed.mesh, mixed.sections[0].material, solver="direct", integration="reduced")
    with _solved_by_calculix(Solve(mixed, "static", steps)) as deck:
        loaded, unloaded = calculix.fields(deck, "DISP", len(mixed.mesh.points))
    checks = []
    for name, model, (loaded_tolerance, unloaded_tolerance) in (
        ("the same cells", reduced, (0.1, 1)),
        ("mixed cells", mixed, (None, None)),
    ):
        with warnings.catch_warnings(action="ignore", category=fem.ModelWarning):
            step_ends = {state.step: state for state in model.solve(*steps).history}
        checks.append(_displacement_check(f"{name}, displacement under load", step_ends[1], loaded, loaded_tolerance))
        checks.append(
            _displacement_check(f"{name}, permanent displacement", step_ends[2], unloaded, unloaded_tolerance)
        )
    return [check if check.tolerance else replace(check, target=1, note=_UNCONVERGED) for check in checks]


def threaded_joint() -> list[fem.Check]:
    """The bolt and nut in contact, dry and with adhesive, against CalculiX on the same mesh.

    CalculiX finds the contact by itself, with a penalty, on a thin wedge of solid cells. The adhesive's ties reach it
    as partfem's own equations.
    """
    checks = []
    for name, values in (("dry", {}), ("filled", {"adhesive": True})):
        outcome, solve = _run(joint_study.study, values | {"mesh_scale": 1.5})
        result = outcome.result
        mesh = solve.structure.mesh
        with _solved_by_calculix(solve) as deck:
            displacement, stress = (calculix.fields(deck, field, len(mesh.points))[-1] for field in ("DISP", "STRESS"))
        checks.append(_displacement_check(f"{name}, displacement", result, displacement, 1))
        for turn in (1, 2, 3):
            nodes = mesh.nodes(f"root_{turn}")
            peaks = result.field("von_mises")[nodes].max(), von_mises(stress[nodes]).max()
            checks.append(_check(f"{name}, peak von Mises stress in root {turn}", *peaks, 0.03, "MPa"))
    return checks
