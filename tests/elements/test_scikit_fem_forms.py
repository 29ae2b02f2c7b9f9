"""The compiled elements against the scikit-fem forms, cell type by cell type, at a displacement that is random."""

from functools import cache

import numpy as np
import pytest

import fem
from fem.dofs.dof_map import DofMap
from fem.elements.assembly import Assembly
from fem.elements.scikit_fem.small_strain import ScikitFemSolid
from fem.solvers.backends import default_formulation
from tests.meshes import PLANE, SOLID, block, moved

CONSTANTS = {"density": 8e-9, "expansion": 1e-5}
LAWS = {
    "elastic": fem.Elastic(2e5, 0.3, **CONSTANTS),
    "plastic": fem.Plastic(2e5, 0.3, 250, fem.VoceHardening(200, 30), fem.KinematicHardening(3000), **CONSTANTS),
    "viscoplastic": fem.Perzyna(2e5, 0.3, 250, 2000, 0.4, **CONSTANTS),
}
PLANE_FORMULATIONS = ("plane_stress", "plane_strain", "axisymmetric")
SHAPES = [*((cell, name) for cell in PLANE for name in PLANE_FORMULATIONS), *((cell, "solid") for cell in SOLID)]


@cache
def curved(cell):
    """A few cells, with every node shifted at random."""
    mesh = block(cell, divisions=(2, 1, 1), start=1)
    return moved(mesh, mesh.points + np.random.default_rng(0).uniform(-0.03, 0.03, mesh.points.shape))


def assemblies(cell, formulation, material, **options):
    """That of the core, and that of scikit-fem."""
    if cell in ("triangle", "tetra"):
        options["mixed"] = False
    if formulation in ("plane_stress", "plane_strain"):
        options["thickness"] = 2.5
    for backend in ("core", "scikit-fem"):
        model = fem.Model(curved(cell), material, formulation=formulation, backend=backend, **options)
        yield Assembly(DofMap(model), default_formulation(model))


class Loaded:
    """The second of two increments at random, in which the temperature also rises unevenly."""

    def __init__(self, assembly):
        random = np.random.default_rng(1)
        (self.group,) = assembly.groups
        self.assembly = assembly
        self.is_finite = assembly.structure.finite_strain
        size = 0.03 if self.is_finite else 0.002
        first, self.displacement, self.direction = size * random.uniform(-1, 1, (3, assembly.size))
        self.rise = random.uniform(0, 100, self.group.point_count)
        self.before = assembly.evaluate(first, [0 * self.rise], [self.group.initial_state()], 1.0).points
        self.evaluation = self.at(self.displacement)
        (self.points,) = self.evaluation.points

    def at(self, displacement):
        return self.assembly.evaluate(displacement, [self.rise], self.before, 0.5)

    def tangent(self):
        if self.is_finite:
            return self.assembly.tangent_stiffness(self.evaluation).toarray()
        return self.assembly.stiffness(self.evaluation.tangents).toarray()


def assert_close(computed, reference, tolerance=1e-9):
    assert 0 < np.abs(reference).max() < np.inf
    np.testing.assert_allclose(computed, reference, rtol=0, atol=tolerance * np.abs(reference).max())


def compare(cell, formulation, material, **options):
    core, forms = map(Loaded, assemblies(cell, formulation, material, **options))
    assert isinstance(forms.group, ScikitFemSolid)
    assert not isinstance(core.group, ScikitFemSolid)
    assert_close(core.points.strain, forms.points.strain)
    assert_close(core.points.stress, forms.points.stress)
    assert_close(core.evaluation.force, forms.evaluation.force)
    if material.flows:
        assert_close(core.points.state["plastic_strain"], forms.points.state["plastic_strain"])
    assert_close(*(side.group.strain_increment(*side.evaluation.responses, side.direction) for side in (core, forms)))
    tangent = forms.tangent()
    assert_close(core.tangent(), tangent)
    ahead, behind = (forms.at(forms.displacement + step * forms.direction).force for step in (1e-5, -1e-5))
    assert_close(tangent @ forms.direction, (ahead - behind) / 2e-5, 1e-6)


@pytest.mark.parametrize("finite_strain", [False, True])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("cell", "formulation"), SHAPES)
def test_stress_force_and_tangent_agree_and_the_tangent_is_consistent(cell, formulation, law, finite_strain):
    compare(cell, formulation, LAWS[law], finite_strain=finite_strain)


RUBBERY = fem.Elastic(2e5, 0.43, **CONSTANTS)  # its projection is partial
TILTED = fem.Orthotropic(
    (2e5, 5e4, 3e4), (0.3, 0.2, 0.25), (2e4, 1e4, 8e3), axes=[(2, 2, 1), (-2, 1, 2), (1, -2, 2)], **CONSTANTS
)
UNSYMMETRIC = fem.Plastic(2e5, 0.3, 250, fem.ChabocheHardening([(5e4, 300)]), **CONSTANTS)
WARMING = fem.ThermoElastic({0: fem.Elastic(2e5, 0.3), 100: fem.Elastic(1e5, 0.35)}, **CONSTANTS)


@pytest.mark.parametrize("finite_strain", [False, True, "green"])
@pytest.mark.parametrize(
    ("cell", "formulation", "material", "options"),
    [
        ("quad9", "axisymmetric", RUBBERY, {}),
        ("tetra10", "solid", RUBBERY, {}),
        ("triangle6", "plane_strain", LAWS["plastic"], {"mixed": True}),
        ("quad", "plane_stress", TILTED, {}),
        ("hexahedron", "solid", TILTED, {}),
        ("quad8", "plane_strain", UNSYMMETRIC, {}),
        ("quad", "axisymmetric", WARMING, {}),
        ("quad8", "axisymmetric", LAWS["plastic"], {"integration": "reduced"}),
        ("hexahedron20", "solid", LAWS["elastic"], {"integration": "reduced"}),
        ("triangle", "axisymmetric", LAWS["elastic"], {"integration": "standard"}),
    ],
)
def test_so_they_do_with_other_projections_materials_and_rules(cell, formulation, material, options, finite_strain):
    compare(cell, formulation, material, finite_strain=finite_strain, **options)


def further_matrices(assembly):
    loaded = Loaded(assembly)
    masses = np.zeros(len(assembly.pattern.indices))
    loaded.group.add_mass(masses)
    return [
        masses,
        assembly.geometric_stiffness([loaded.points]).toarray(),
        assembly.displaced_stiffness(20 * loaded.displacement, loaded.evaluation.tangents).toarray(),
        loaded.group.displacement_gradients(loaded.displacement),
    ]


@pytest.mark.parametrize(
    ("cell", "formulation", "integration"),
    [*((*shape, "full") for shape in SHAPES), ("quad8", "axisymmetric", "reduced"), ("tetra10", "solid", "standard")],
)
def test_mass_geometric_and_displaced_stiffness_agree(cell, formulation, integration):
    core, forms = map(further_matrices, assemblies(cell, formulation, RUBBERY, integration=integration))
    for computed, reference in zip(core, forms, strict=True):
        assert_close(computed, reference)


@pytest.mark.parametrize("finite_strain", [True, "green"])
def test_a_cell_that_is_inside_out_has_no_finite_force(finite_strain):
    _, assembly = assemblies("quad", "plane_strain", LAWS["elastic"], finite_strain=finite_strain)
    mirrored = (assembly.structure.mesh.points * [-2, 0]).ravel()
    assert np.isnan(Loaded(assembly).at(mirrored).force).all()
