"""The compiled return map and logarithmic strain against those in plain NumPy, and those against closed forms."""

import numpy as np
import pytest
from scipy.linalg import logm
from scipy.spatial.transform import Rotation
from skfem.helpers import ddot, transpose

import fem
from fem.elements.scikit_fem.plasticity import RadialReturn
from fem.elements.scikit_fem.strain_measures import LogarithmicStrain
from fem.elements.scikit_fem.tensors import matmul, strain_rows, strain_tensor, stress_rows, stress_tensor, sym
from fem.materials.logarithmic import derivatives, logarithms

LAWS = {
    "perfect": (fem.Plastic(2e5, 0.3, 250), RadialReturn(2e5, 0.3, 250)),
    "linear": (fem.Plastic(2e5, 0.3, 250, fem.LinearHardening(3000)), RadialReturn(2e5, 0.3, 250, modulus=3000)),
    "voce": (
        fem.Plastic(2e5, 0.3, 250, fem.VoceHardening(200, 90), fem.LinearHardening(500)),
        RadialReturn(2e5, 0.3, 250, modulus=500, rise=200, rate=90),
    ),
    "perzyna": (
        fem.Perzyna(2e5, 0.3, 250, 900, 0.3, fem.VoceHardening(200, 90)),
        RadialReturn(2e5, 0.3, 250, rise=200, rate=90, consistency=900, rate_exponent=0.3),
    ),
    "norton": (fem.Norton(2e5, 0.3, 1e-15, 5), RadialReturn(2e5, 0.3, 0, consistency=1000, rate_exponent=0.2)),
}


def assert_close(computed, reference, tolerance):
    np.testing.assert_allclose(computed, reference, rtol=0, atol=tolerance * np.abs(reference).max())


@pytest.mark.parametrize("name", LAWS)
def test_the_compiled_return_map_agrees_along_paths_that_turn_and_unload(name):
    compiled, plain = LAWS[name]
    random = np.random.default_rng(0)
    sizes = np.geomspace(1e-5, 1e-2, 60)[:, None]
    strain = np.zeros((60, 6))
    compiled_state = compiled.initial_state(60)
    plain_state = plain.initial_state(60)
    for time_step in (0.1, 2, 0.01, 30, 1):
        strain = strain + sizes * random.standard_normal((60, 6))
        stress, tangent, compiled_state = compiled.update(strain, compiled_state, time_step)
        plain_stress, plain_tangent, plain_state = plain.update(strain, plain_state, time_step)
        assert_close(stress, plain_stress, 1e-11)
        assert_close(tangent, plain_tangent, 1e-9)
        for variable, values in plain_state.items():
            assert_close(compiled_state[variable], values, 1e-11)
    assert plain_state["equivalent_plastic_strain"].max() > 0.01


@pytest.mark.parametrize("name", LAWS)
def test_the_plain_tangent_is_the_derivative_of_the_stress(name):
    law = LAWS[name][1]
    first, second, direction = 3e-3 * np.random.default_rng(1).standard_normal((3, 20, 6))
    state = law.update(first, law.initial_state(20), 1).state
    ahead, behind = (law.update(second + step * direction, state, 1).stress for step in (1e-5, -1e-5))
    tangent = law.update(second, state, 1).tangent
    assert_close(np.einsum("pij,pj->pi", tangent, direction), (ahead - behind) / 2e-5, 1e-7)


def test_the_plain_return_map_gives_the_closed_form_in_simple_shear():
    shear = 2e5 / 2.6
    resistance = 3000 + 800 / 0.5
    law = RadialReturn(2e5, 0.3, 250, modulus=3000, consistency=800)
    response = law.update(np.array([[0, 0, 0, 0.02, 0, 0]]), law.initial_state(1), 0.5)
    flow = (np.sqrt(3) * shear * 0.02 - 250) / (3 * shear + resistance)
    assert response.stress[0] == pytest.approx([0, 0, 0, (250 + resistance * flow) / np.sqrt(3), 0, 0])


def displacement_gradients():
    """Small and large ones at random, and some with principal stretches that are equal or nearly so."""
    random = np.random.default_rng(2)
    gradients = [size * random.uniform(-1, 1, (3, 3)) for size in (0, 1e-9, 1e-6, 1e-4, 1e-2, 0.3)]
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
    for stretches in ((1.5, 1.5, 1.5), (3, 0.6, 0.6), (1.2, 1.2 + 1e-7, 0.7), (1.2, 1.2 + 2e-5, 1.2 - 1e-5)):
        gradients.append(turn @ np.diag(stretches) @ turn - np.eye(3))
    return np.array(gradients)


def green_strains():
    h = np.moveaxis(displacement_gradients(), 0, -1)[:, :, None]
    return sym(h) + matmul(transpose(h), h) / 2


def test_the_plain_logarithm_is_scipys_and_has_the_right_derivatives():
    green = green_strains()
    measure = LogarithmicStrain(green)
    for point in range(green.shape[-1]):
        expected = logm(np.eye(3) + 2 * green[:, :, 0, point]) / 2
        np.testing.assert_allclose(measure.value[:, :, 0, point], expected, atol=1e-13)
    change, stress = (sym(tensor) for tensor in np.random.default_rng(3).standard_normal((2, *green.shape)))
    ahead, behind = (LogarithmicStrain(green + step * change) for step in (1e-6, -1e-6))
    assert_close(measure.derivative(change), (ahead.value - behind.value) / 2e-6, 1e-8)
    difference = (ahead.derivative(stress) - behind.derivative(stress)) / 2e-6
    assert_close(measure.second_derivative(stress, change), difference, 1e-8)
    assert_close(ddot(stress, measure.derivative(change)), ddot(change, measure.derivative(stress)), 1e-13)


def test_the_compiled_logarithm_agrees_with_both_derivatives():
    measure = LogarithmicStrain(green_strains())
    strain, principal, axes = logarithms(displacement_gradients())
    for computed, reference in zip(strain, strain_rows(measure.value), strict=True):
        assert_close(computed, reference, 1e-12)
    change, stress = np.random.default_rng(4).standard_normal((2, len(strain), 6))
    first, second = derivatives(principal, axes, stress)
    tensor = strain_tensor(change, 1)
    assert_close(np.einsum("pij,pj->pi", first, change), strain_rows(measure.derivative(tensor)), 1e-12)
    reference = stress_rows(measure.second_derivative(stress_tensor(stress, 1), tensor))
    assert_close(np.einsum("pij,pj->pi", second, change), reference, 1e-9)
