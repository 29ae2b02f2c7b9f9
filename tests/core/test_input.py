"""Numbers with units, and the refusal of bad input with its cause."""

import numpy as np
import pytest

import fem
from fem.core.units import number
from geometries import HalfAxle, Spline, SteppedShaft
from tests.meshes import STEEL, block, model_of, moved


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("435 N*m", "N*mm", 435e3),
        ("435Nm", "N*mm", 435e3),
        ("210 GPa", "MPa", 210e3),
        ("2 in", "mm", 50.8),
        ("7850 kg/m^3", "tonne/mm^3", 7.85e-9),
        ("60 rpm", "rad/s", 2 * np.pi),
        ("100 degC", "K", 100),
        (" -1.5e3 ", "N", -1500),
    ],
)
def test_units_convert(text, unit, value):
    assert number(text, unit, "it") == pytest.approx(value)


@pytest.mark.parametrize("text", ["435 N", "1,5", "1 000", "nan", "", "5 N*9**9**9", "3 wombats", None, True, np.inf])
def test_what_is_no_torque_is_refused(text):
    with pytest.raises(fem.InputError, match="torque"):
        number(text, "N*mm", "torque")


def solve(*conditions, material=STEEL):
    return model_of(block("tetra10"), material).solve(fem.Static(fem.Fixed("x0"), *conditions))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: fem.Elastic(-1, 0.3), "young must be greater than zero"),
        (lambda: fem.Elastic(2e5, 0.5), "poisson must lie between"),
        (lambda: fem.Elastic("210 mm", 0.3), "not a unit for young"),
        (lambda: fem.Spin("50 Hz"), "not a unit for speed"),
        (lambda: fem.Model(block("quad"), STEEL), "needs a formulation"),
        (lambda: fem.Model(block("tetra"), STEEL, thickness=2), "Only plane models"),
        (lambda: model_of(block("quad", start=-1), formulation="axisymmetric"), "x >= 0"),
        (lambda: fem.Static([fem.Fixed("x0")]), "Unpack a list"),
        (lambda: solve(fem.Pressure("outsde", 1)), "Did you mean 'outside'"),
        (lambda: solve(fem.Pressure("corner", 1)), "needs a boundary"),
        (lambda: solve(fem.Pressure("x1", lambda x, y: x)), "must take the arrays x, y, z"),
        (lambda: solve(fem.Moment("corner", (1, 0, 0))), "cannot carry that moment"),
        (lambda: solve(fem.Fixed("x1", "rz")), "Only a RemotePoint has rotations"),
        (lambda: solve(fem.Gravity((0, 0, 1)), material=fem.Elastic(1, 0)), "needs the density"),
        (lambda: solve(fem.Temperature(1), material=fem.Elastic(1, 0)), "needs the expansion"),
        (lambda: solve().field("von_misses"), "Did you mean 'von_mises'"),
        (lambda: solve().probe("stress", (5, 0, 0)), "outside the body"),
        (lambda: solve().section((5, 0, 0), "x"), "misses the body"),
        (lambda: model_of(block("quad")).solve(fem.Static(fem.Force("x1", (0, 0, 1)))), "out of the plane"),
        (lambda: SteppedShaft((48, 35), (40, 2), 3), "shorter than its fillets"),
        (lambda: SteppedShaft((48, 35), (40, 70), 3).mesh(size=0.01), "larger size"),
        (lambda: HalfAxle(Spline(), groove_diameter=60), "groove"),
    ],
)
def test_bad_input_names_its_cause(action, message):
    with pytest.raises(fem.InputError, match=message):
        action()


def test_an_inverted_cell_is_refused_with_its_place():
    mesh = block("quad")
    points = np.where((mesh.points.round(6) == [1, 0.5]).all(axis=1, keepdims=True), [2.5, 0.5], mesh.points)
    with pytest.raises(fem.InputError, match=r"2 of 4 cells are inverted.*at \(1\.875, 0\.[27]5\)"):
        model_of(moved(mesh, points))
