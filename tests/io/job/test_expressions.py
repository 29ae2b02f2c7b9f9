"""Functions of the coordinates as a job writes them."""

import pickle
from math import atan2, e, pi

import numpy as np
import pytest

import fem
from fem.io.job.expressions import Expression

POINT = np.array([[3.0], [4.0], [-2.0]])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("7", 7),
        ("1 + 2*x^2", 19),
        ("-x^2 + 2^-1 + 2**3**2", -9 + 0.5 + 512),
        ("1/2 * (y\n - z) % 2", 1),
        ("hypot(x, y) + abs(z) + sqrt(y)", 9),
        ("atan2(y, x) * 180/pi", atan2(4, 3) * 180 / pi),
        ("ln(exp(x)) + log10(1000) + exp(1)", 6 + e),
        ("max(0, z) + min(x, y)", 3),
        ("10 if 2 < x <= 3 and not y > 5 else 20", 10),
        ("(x > 0) + (y > 0) - (z > 0 or x > 9)", 2),
        ("sqrt(z) if z > 0 else 1", 1),
    ],
)
def test_arithmetic(text, value):
    assert pickle.loads(pickle.dumps(Expression(text, 3)))(*POINT) == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "cannot hold"),
        ("x.real", "cannot hold"),
        ("x[0]", "cannot hold"),
        ("lambda: 1", "cannot hold"),
        ("[x for x in y]", "cannot hold"),
        ("(x := 1)", "cannot hold"),
        ("1,5 * x", "cannot hold"),
        ("x == 3", "cannot hold"),
        ("2j", "cannot hold"),
        ("True", "cannot hold"),
        ("sqrt(x, out=y)", "cannot hold"),
        ("sqrt(x, y)", "takes one argument"),
        ("1 if x > 0 else open(1)", "Unknown function 'open'"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("log(x)", "ln or log10"),
        ("5 * MPa", "Unknown variable 'MPa'"),
        ("5 MPa", "no units"),
        ("2x", "for each product"),
        ("1 # the rest\n + x", "holds no #"),
        ("", "Cannot read"),
        ("x+" * 600 + "1", "at most 1000 characters"),
        ("-" * 900 + "1", "at most 200 terms|Cannot read"),
        ("(" * 400 + "1" + ")" * 400, "Cannot read"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_arithmetic_is_refused_at_once(text, message):
    with pytest.raises(fem.InputError, match=message):
        Expression(text, 3)


@pytest.mark.parametrize("text", ["9**9**9**9", "9" * 900, "1 / (x - 3)", "sqrt(z)"], ids=lambda text: text[:20])
def test_a_value_that_is_not_finite_is_refused_with_its_place(text):
    with pytest.raises(fem.InputError, match=r"not finite at \(3, 4, -2\)"):
        Expression(text, 3)(*POINT)


def test_a_plane_model_has_no_z():
    with pytest.raises(fem.InputError, match="no z"):
        Expression("x + z", 2)
