"""The compiled core beside the scikit-fem back end, on the same curved cells."""

import warnings
from typing import Any

import numpy as np

import fem
from fem.core.arrays import Floats
from fem.elements.scikit_fem.plasticity import RadialReturn
from fem.mesh.grids import from_grids

_SOURCE = "the scikit-fem back end, with return maps in plain NumPy"
# Newton's method stops at a relative residual of 1e-8, and the two may stop on either side of the solution.
_TOLERANCE = 1e-6
_YOUNG = 200e3
_ELASTIC = fem.Elastic(_YOUNG, 0.3, density=7.85e-9, expansion=12e-6)
# Each law, compiled and in plain NumPy.
_LAWS: dict[str, tuple[fem.Material, fem.Material]] = {
    "elastic": (_ELASTIC, _ELASTIC),
    "plastic": (
        fem.Plastic(_YOUNG, 0.3, 250, fem.LinearHardening(2000), fem.VoceHardening(150, 40)),
        RadialReturn(_YOUNG, 0.3, 250, modulus=2000, rise=150, rate=40),
    ),
    "viscoplastic": (
        fem.Perzyna(_YOUNG, 0.3, 250, 20e3, 0.8),
        RadialReturn(_YOUNG, 0.3, 250, consistency=20e3, rate_exponent=0.8),
    ),
}
# The law, the finite strain, the cell, the formulation, and the tip's deflection in mm.
_CASES = (
    ("elastic", False, "hexahedron20", "solid", 0.02),
    ("elastic", True, "quad9", "plane_stress", 4.0),
    ("plastic", False, "quad8", "plane_stress", 0.2),
    ("plastic", True, "hexahedron", "solid", 1.0),
    ("viscoplastic", False, "quad", "plane_strain", 0.15),
    ("viscoplastic", True, "quad", "axisymmetric", 0.2),
)


def _cantilever(cell: str) -> fem.Mesh:
    """A tapered and curved one, from x = 10 to x = 30, so that no two cells are alike."""
    is_solid = cell.startswith("hex")
    axes = [np.linspace(10, 30, 7), np.linspace(0, 6, 3)]
    if is_solid:
        axes.append(np.linspace(0, 4, 3))
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    along = (grid[..., 0] - 10) / 20
    grid[..., 1] = grid[..., 1] * (1 - 0.3 * along) + 2 * along**2
    side = "face" if is_solid else "edge"
    mesh = from_grids([grid], cell)
    return mesh.named("root", side, lambda x, *_: x == 10).named("tip", side, lambda x, *_: x == 30)


def _check(name: str, core: Floats, reference: Floats) -> fem.Check:
    difference = float(np.abs(core - reference).max() / np.abs(reference).max())
    return fem.Check(name, difference, 0, _TOLERANCE, "partfem", _SOURCE, absolute=True, kind="self")


def _static(law: str, finite_strain: bool, cell: str, formulation: str, deflection: float) -> list[fem.Check]:
    step = fem.Static(fem.Fixed("root"), fem.Prescribed("tip", y=deflection), increments=2)
    options: dict[str, Any] = {"formulation": formulation, "finite_strain": finite_strain}
    core, reference = (
        fem.Model(_cantilever(cell), material, backend=backend, **options).solve(step)
        for material, backend in zip(_LAWS[law], ("core", "scikit-fem"), strict=True)
    )
    name = f"{law}, {'finite' if finite_strain else 'small'} strain, {cell}, {formulation.replace('_', ' ')}"
    fields = ["displacement", "stress"]
    if law != "elastic":
        fields.append("equivalent_plastic_strain")
    return [_check(f"{name}: {field.replace('_', ' ')}", core.field(field), reference.field(field)) for field in fields]


def _eigenvalues() -> list[fem.Check]:
    core, reference = (
        fem.Model(_cantilever("hexahedron"), _ELASTIC, backend=backend) for backend in ("core", "scikit-fem")
    )
    held = fem.Static(fem.Fixed("root"))
    pushed = fem.Static(fem.Fixed("root"), fem.Force("tip", (-1000, 0, 0)))
    return [
        _check(
            "natural frequencies", *(np.array(model.modes(held, count=4).frequencies) for model in (core, reference))
        ),
        _check("buckling factors", *(np.array(model.buckling(pushed).factors) for model in (core, reference))),
    ]


def core_against_scikit_fem() -> list[fem.Check]:
    """The compiled core against the scikit-fem back end: the largest difference, over the largest value.

    The two share no element kernel, return map or linear solver. They do share Newton's method, the loads, the
    constraints and stress recovery, so these are self-checks: they prove the kernels, and not the model.
    """
    with warnings.catch_warnings(action="ignore", category=fem.ModelWarning):  # the meshes are coarse on purpose
        return [*(check for case in _CASES for check in _static(*case)), *_eigenvalues()]
