"""What a user's element or law is given, and what it is told when it is wrong."""

import numpy as np
import pytest

import fem
from tests.dofs.elements import PlainSolid, box
from tests.meshes import STEEL, model_of

MESH = box("quad9", (3, 1), (3, 1))
STEP = fem.Static(fem.Fixed("x0"), fem.Pressure("x1", 1))


def faulty(**attributes):
    return model_of(MESH, element=type("Faulty", (PlainSolid,), {"job_type": None, **attributes}))


@pytest.mark.parametrize(
    ("method", "spoil", "words"),
    [
        ("strain", lambda strain: strain[:, :3], r"the shape \(27, 3\) for its strain.*\(points, 6\), here \(27, 6\)"),
        ("strain", lambda strain: strain.reshape(3, 9, 6), r"the shape \(3, 9, 6\) for its strain"),
        ("strain", lambda strain: None, "a NoneType for its strain"),
        ("cell_forces", np.transpose, r"the shape \(18, 3\) for its forces.*here \(3, 18\)"),
        ("cell_matrices", lambda matrices: matrices[0], r"the shape \(18, 18\) for its matrices"),
        ("cell_matrices", lambda matrices: matrices[:, :9, :9], r"the shape \(3, 9, 9\) for its matrices"),
    ],
)
def test_a_wrong_shape_is_refused_with_the_right_one(method, spoil, words):
    model = faulty(**{method: lambda self, values: spoil(getattr(PlainSolid, method)(self, values))})
    with pytest.raises(fem.InputError, match=f"The element Faulty gives {words}"):
        model.solve(STEP)


def test_a_wrong_strain_is_refused_in_a_mode_too():
    with pytest.raises(fem.InputError, match="for its strain"):
        faulty(strain=lambda self, displacement: np.zeros((1, 6))).modes(fem.Static(fem.Fixed("x0")), count=1)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"fields": ("rotation",)}, "fields of Faulty must be a tuple that starts with 'displacement'"),
        ({"fields": "displacement"}, "fields of Faulty must be a tuple"),
        ({"fields": ()}, "fields of Faulty must be a tuple"),
        ({"fields": ("displacement", "rotation", "rotation")}, "names each field once"),
        ({"fields": ("displacement", "pressure")}, "nodal field.*'pressure'"),
        ({"cell_types": "quad9"}, r"Faulty needs a tuple for cell_types, such as \('quad9',\)"),
    ],
)
def test_a_wrong_declaration_is_refused(attributes, words):
    with pytest.raises(fem.InputError, match=words):
        faulty(**attributes).solve(STEP)


def test_an_element_that_lacks_a_method_is_told_which():
    class Unfinished(fem.ElementFormulation):
        def strain(self, displacement):
            return np.zeros((self.point_count, 6))

    with pytest.raises(fem.InputError, match="Unfinished lacks add_forces and add_stiffness"):
        model_of(MESH, element=Unfinished)


@pytest.mark.parametrize(
    ("measure", "choice", "cauchy"),
    [
        ("green", True, 1.5 * (1.5**2 - 1) / 2),
        ("logarithmic", "green", np.log(1.5) / 1.5),
        (None, "green", 1.5 * (1.5**2 - 1) / 2),
        (None, True, np.log(1.5) / 1.5),
    ],
)
def test_a_law_gets_the_strain_that_it_declares(measure, choice, cauchy):
    class Uncontracting(fem.Material):
        job_type = None
        strain_measure = measure

        def update(self, strain, state, time_step):
            stiffness = STEEL.young * np.diag([1, 1, 1, 0.5, 0.5, 0.5])
            return fem.Response(strain @ stiffness, stiffness[None], state)

    model = model_of(MESH, Uncontracting(), finite_strain=choice)
    result = model.solve(fem.Static(fem.Fixed("x0"), fem.Prescribed("x1", x=1.5)))
    assert result.field("stress_xx") == pytest.approx(STEEL.young * cauchy)
