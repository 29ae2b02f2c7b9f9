"""Notes on the terms of a model that CalculiX lacks, or treats in another way."""

from collections.abc import Iterator, Sequence

from fem.constraints.cylindrical import Cylindrical
from fem.constraints.sliding import Sliding
from fem.contact.pairs import Contact
from fem.elements.links import Spring
from fem.loads.body import Spin
from fem.loads.pressure import Pressure
from fem.mesh.normals import nodal_normals
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static
from fem.structure.points import Node
from fem.structure.structure import Structure

_FLAT = 1e-5  # the scatter of a face's normals


def _turning_constraints(analysis: StaticAnalysis, steps: Sequence[Static]) -> Iterator[str]:
    """Those that have a geometric stiffness, and are linear equations in a deck."""
    dofs = analysis.dofs
    springs = [element for element in dofs.structure.elements if isinstance(element, Spring)]
    for point, remote in dofs.remotes.items():
        has_arm = not isinstance(point, Node) or any(point in spring.points for spring in springs)
        if has_arm and any(name.startswith("r") for name in remote.dofs):
            yield f"the arm of the point {point.name!r}"
    for support in (condition for step in steps for condition in step.conditions):
        if isinstance(support, Sliding):
            is_curved = nodal_normals(dofs.mesh, support.label).scatter > _FLAT
        elif isinstance(support, Cylindrical):
            is_curved = "radial" in support.directions and "tangential" not in support.directions
        else:
            continue
        if is_curved:
            yield f"the curved seat {support.label!r}"


def _of_formulation(structure: Structure) -> Iterator[str]:
    if structure.formulation == "plane_stress":
        yield "CalculiX solves a plate as a solid of its thickness, which is not quite plane stress."
    if any(isinstance(pair, Contact) for pair in structure.pairs):
        yield "CalculiX keeps faces apart by a penalty, so they overlap a little."
    if structure.finite_strain and not (structure.green and all(s.material.linear for s in structure.sections)):
        yield "CalculiX's elasticity is not linear in the logarithmic strain, as the model's is."


def differences(analysis: StaticAnalysis, steps: Sequence[Static], kind: str, loaded: bool) -> Iterator[str]:
    """`kind` is the analysis that the deck asks for, and `loaded` says whether its steps stress the part."""
    structure = analysis.dofs.structure
    loads = [load for step in steps for load in step.loads]
    spins = any(isinstance(load, Spin) for load in loads)
    if kind == "buckling":
        yield "CalculiX seeks buckling factors near 1, and misses any far below. Keep the load small."
        if spins or any(isinstance(load, Pressure) and load.following for load in loads):
            yield (
                "CalculiX's buckling lacks the load stiffness of a pressure or a spin, so its factors are those of "
                "following=False."
            )
    if kind in ("modes", "buckling") and loaded and (turning := dict.fromkeys(_turning_constraints(analysis, steps))):
        yield (
            f"A deck's equations have no geometric stiffness, so CalculiX lacks that of {' and '.join(turning)}. "
            "Where that carries a load and turns in a mode, its eigenvalues may be far from the model's."
        )
    if spins and structure.finite_strain:
        yield "CalculiX spins the shape at each increment's start, and so lags a little. More increments lessen that."
    yield from _of_formulation(structure)
