"""A sample of the family of joints beside CalculiX, through assembly, loading and slip."""

import copy
import tempfile
import warnings
from pathlib import Path

import numpy as np

import fem
from benchmarks import calculix
from benchmarks.joints.family import joint
from fem.mesh.integration import area_vectors
from fem.solvers.static_analysis import StaticAnalysis

_STAGES = "assembled", "loaded", "slipping"


def _with_overlaps_drawn(model: fem.Model) -> fem.Model:
    """Return the model with each interference in its mesh: CalculiX's *CLEARANCE errs on round or overhanging faces."""
    mesh = model.mesh
    points = mesh.points.copy()
    pairs = []
    for pair in model.pairs:
        assert isinstance(pair, fem.Contact)
        normals = np.zeros_like(points)
        for block in mesh.pieces(pair.first):
            np.add.at(normals, block.nodes, area_vectors(block.jacobians(mesh.points, block.type.reference)))
        points += pair.interference * normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        pairs.append(fem.Contact(pair.first, pair.second, friction=pair.friction))
    drawn = copy.copy(model)
    drawn.mesh = fem.Mesh(points, mesh.cells, mesh.regions)
    drawn.pairs = list(pairs)
    return drawn


def differences(seed: int, mesh_scale: float) -> dict[str, float]:
    """Return the norm of the difference in displacement over that of CalculiX's, at the end of each stage."""
    calculix.program()
    member = joint(seed, mesh_scale)
    model = _with_overlaps_drawn(member.model)
    steps = member.steps[: len(_STAGES)]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=fem.ModelWarning):
        deck = model.write_deck(Path(folder, "joint.inp"), *steps)
        calculix.run(deck)
        references = calculix.fields(deck, "DISP", len(model.mesh.points))
    analysis = StaticAnalysis(model, steps, "auto")
    ends = {each.step: analysis.dofs.nodal(each.state.displacement) for each in analysis.increments()}
    return {
        f"{member.name}, friction {member.friction:g}, {stage}": float(
            np.linalg.norm(ours - reference[:, : model.mesh.dim]) / np.linalg.norm(reference)
        )
        for stage, ours, reference in zip(_STAGES, ends.values(), references, strict=True)
    }
