"""The base class of laws, as a user's own law meets it."""

import doctest

import numpy as np
import pytest

import fem
from tests.meshes import block


def test_the_law_in_the_docstring_relaxes_exponentially_in_a_model():
    names = {"fem": fem, "np": np}
    for example in doctest.DocTestParser().get_examples(fem.Material.__doc__):
        exec(example.source, names)
    model = fem.Model(block("hexahedron"), names["Maxwell"](young=2000, relaxation_time=10))
    conditions = [fem.Symmetry("x0"), fem.Symmetry("y0"), fem.Symmetry("z0"), fem.Prescribed("x1", x=0.02)]
    result = model.solve(fem.Hold(*conditions, duration=10))
    assert result.field("stress")[:, 0] == pytest.approx(20 / np.e, rel=1e-2)


def test_laws_that_flow_take_the_logarithmic_strain_and_elastic_ones_the_models():
    assert fem.Plastic(2e5, 0.3, 200).strain_measure == "logarithmic"
    assert fem.Norton(2e5, 0.3, 1e-9, 2).strain_measure == "logarithmic"
    assert fem.Elastic(2e5, 0.3).strain_measure is None


def test_an_unknown_strain_measure_is_refused():
    class Misspelt(fem.Elastic):
        strain_measure = "Green"

    with pytest.raises(fem.InputError, match="Did you mean 'green'"):
        Misspelt(2e5, 0.3)
