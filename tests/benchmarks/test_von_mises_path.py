"""The independent integration that NAFEMS NL1 is compared with, against closed forms."""

import ast
from math import cosh, pi, sqrt, tanh
from pathlib import Path

import numpy as np
import pytest

from benchmarks import von_mises_path
from benchmarks.von_mises_path import von_mises_along

YOUNG, POISSON, SHEAR_MODULUS, YIELD_STRESS = 250_000, 0.25, 100_000, 5
YIELD_STRAIN = YIELD_STRESS / (3 * SHEAR_MODULUS)


def deviatoric(size, angle=0.0):
    """The strain whose equivalent is `size` yield strains, at an angle in the deviatoric plane."""
    return size * YIELD_STRAIN * np.cos(angle - 2 * pi / 3 * np.arange(3))


def test_it_imports_nothing_from_partfem():
    tree = ast.parse(Path(von_mises_path.__file__).read_text(encoding="utf-8"))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    assert {module.partition(".")[0] for module in modules} <= {"collections", "math", "numpy", "scipy"}


def test_loading_unloading_and_reversal_follow_the_bilinear_curve():
    # With H = G the slope after yield is a quarter of the elastic one.
    path = [deviatoric(size) + 1e-3 for size in (0.5, 5, 4, -3)]
    stresses = von_mises_along(path, YOUNG, POISSON, YIELD_STRESS, SHEAR_MODULUS)
    assert stresses == pytest.approx([2.5, 10, 5, 15], rel=1e-9)


def test_a_turn_of_the_path_follows_the_closed_form():
    # After a right-angled turn and a further strain e, the stress lies at sech(e) and tanh(e) on the yield circle.
    # Unloading by one yield strain along the second leg then leaves a stress that shows how far it had turned.
    first = deviatoric(2)
    path = [first, first + deviatoric(1.5, pi / 2), first + deviatoric(0.5, pi / 2)]
    left = YIELD_STRESS * sqrt(1 / cosh(1.5) ** 2 + (tanh(1.5) - 1) ** 2)
    assert von_mises_along(path, YOUNG, POISSON, YIELD_STRESS, 0) == pytest.approx([5, 5, left], rel=1e-9)
