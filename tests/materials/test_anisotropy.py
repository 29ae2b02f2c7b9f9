"""Materials that depend on the direction or on the temperature."""

import numpy as np
import pytest

import fem
from tests.meshes import block

SEATED = [fem.Symmetry(name) for name in ("x0", "y0", "z0")]


def test_a_pull_off_the_axes_gives_the_rotated_modulus():
    c, s = np.cos(0.5), np.sin(0.5)
    wood = fem.Orthotropic((1e5, 1e4, 2e4), (0.3, 0.2, 0.25), (5e3, 4e3, 3e3), axes=[(c, s, 0), (-s, c, 0), (0, 0, 1)])
    compliance = c**4 / 1e5 + s**4 / 1e4 + c**2 * s**2 * (1 / 5e3 - 2 * 0.3 / 1e5)
    assert np.linalg.inv(wood.stiffness)[0, 0] == pytest.approx(compliance)


def test_a_held_bar_takes_the_modulus_and_the_expansion_of_its_temperature():
    expansion = fem.Expansion([1e-5, 2e-5], [0, 400], zero=0)
    steel = fem.ThermoElastic({0: fem.Elastic(2e5, 0.3), 400: fem.Elastic(1e5, 0.3)}, expansion=expansion)
    model = fem.Model(block("hexahedron"), steel, initial_temperature=100)
    result = model.solve(fem.Static(*SEATED, fem.Symmetry("x1"), fem.Temperature(200)))
    assert result.field("stress_xx") == pytest.approx(-1.25e5 * (1.75e-5 * 300 - 1.25e-5 * 100))


def test_unstable_constants_are_refused():
    with pytest.raises(fem.InputError, match="too large"):
        fem.Orthotropic((1e4, 1e5, 1e4), (0.45, 0.3, 0.3), (5e3, 5e3, 5e3))
