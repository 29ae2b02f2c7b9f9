"""The hyperelastic laws, point by point."""

import numpy as np
import pytest
from scipy.linalg import expm

import fem
from fem.core.tensors import as_matrices

BULK = 50.0
ENGINEERING = np.array([1, 1, 1, 2, 2, 2])
MU = np.array([0.41, 0.003, 0.01])
ALPHA = np.array([1.3, 5, -2])
# Each law, with its energy in terms of the stretches at constant volume.
LAWS = {
    "neo-Hookean": (fem.NeoHookean(0.5, bulk_modulus=BULK), lambda s: 0.5 * (s @ s - 3)),
    "Mooney-Rivlin": (
        fem.MooneyRivlin(0.4, 0.1, bulk_modulus=BULK),
        lambda s: 0.4 * (s @ s - 3) + 0.1 * ((s**-2).sum() - 3),
    ),
    "Yeoh": (
        fem.Yeoh(0.5, -0.02, 0.003, bulk_modulus=BULK),
        lambda s: np.polyval([0.003, -0.02, 0.5, 0], s @ s - 3),
    ),
    "Ogden": (
        fem.Ogden(MU, ALPHA, bulk_modulus=BULK),
        lambda s: 2 * MU / ALPHA**2 @ ((s[:, None] ** ALPHA).sum(axis=0) - 3),
    ),
}
STRAINS = {
    "none": [0, 0, 0, 0, 0, 0],
    "three equal stretches": [0.1, 0.1, 0.1, 0, 0, 0],
    "two equal": [0.8, -0.39, -0.39, 0, 0, 0],
    "two nearly equal": [0.8, -0.39, -0.39, 0, 1e-11, 0],
    "general": [0.5, -0.3, -0.1, 0.6, -0.4, 0.2],
}


def derivative(function, strain):
    return np.array([(function(strain + step) - function(strain - step)) / 2e-6 for step in 1e-6 * np.eye(6)]).T


@pytest.mark.parametrize("state", STRAINS)
@pytest.mark.parametrize("name", LAWS)
def test_the_stress_and_the_tangent_are_the_derivatives_of_the_energy(name, state):
    law, distortion = LAWS[name]
    strain = np.array(STRAINS[state], dtype=float)

    def energy(strain):
        stretches = np.linalg.eigvalsh(expm(as_matrices(strain[None] / ENGINEERING)[0]))
        volume = stretches.prod()
        return distortion(stretches / np.cbrt(volume)) + BULK / 2 * (volume - 1) ** 2

    stress, tangent, _ = law.update(strain[None], {}, 1.0)
    assert stress[0] == pytest.approx(derivative(energy, strain), abs=1e-6)
    assert tangent[0] == pytest.approx(derivative(lambda at: law.update(at[None], {}, 1.0).stress[0], strain), abs=1e-6)


def test_the_standard_tests_follow_rivlins_forms():
    law = fem.MooneyRivlin(0.4, 0.1)
    assert law.nominal_stress([0.5, 2, 3]) == pytest.approx([-4.2, 1.575, 2.504], rel=2e-4)
    assert law.nominal_stress([2, 3], "equibiaxial") == pytest.approx([3.15, 7.789], rel=2e-4)
    assert law.nominal_stress(2, "planar") == pytest.approx(2 * (2 - 2**-3) * 0.5)


def test_a_hardness_gives_gents_modulus_and_says_how_rough_it_is():
    for law in (fem.NeoHookean(shore_a=70), fem.MooneyRivlin(shore_a=70)):
        assert 3 * law.shear_modulus == pytest.approx(5.52, rel=1e-3)
        assert any("Gent" in note and "20% less or 28% more" in note for note in law.notes)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: fem.NeoHookean(), "c10 or shore_a"),
        (lambda: fem.NeoHookean(1, shore_a=50), "c10 or shore_a"),
        (lambda: fem.NeoHookean(shore_a=99), "between 20 and 90"),
        (lambda: fem.NeoHookean(4e5), "beyond any rubber"),
        (lambda: fem.NeoHookean(0.5, bulk_modulus=0.001), "D1 is 2 over it"),
        (lambda: fem.MooneyRivlin(0.4), "both c10 and c01"),
        (lambda: fem.MooneyRivlin(0.4, shore_a=50), "both c10 and c01"),
        (lambda: fem.MooneyRivlin(0.4, -0.5), "must be positive"),
        (lambda: fem.Ogden([1, 2], [2]), "same length"),
        (lambda: fem.Ogden(1, 2), "lists"),
        (lambda: fem.Ogden([1], [0]), "alpha"),
    ],
)
def test_bad_constants_are_refused(make, words):
    with pytest.raises(fem.InputError, match=words):
        make()
