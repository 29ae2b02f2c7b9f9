"""Virtual rosettes on fields of strain that are known exactly. The benchmark `rosettes` has the measured ones."""

import numpy as np
import pytest

import fem
from fem.handbook.rosettes import Rosette
from geometries import SteppedShaft

STEEL = fem.Elastic(200e3, 0.25)


@pytest.fixture(scope="module")
def bent():
    """A shaft of radius 10 whose axial strain is 1e-4 x."""
    model = fem.Model(SteppedShaft([20], [60]).mesh(3), STEEL)
    return model.solve(fem.Static(fem.Fixed("left"), fem.Moment("right", (0, -20 * np.pi * 1e4 / 4, 0))))


def test_a_long_gauge_wraps_round_a_shaft_and_averages(bent):
    angles = np.radians([0, 45, 90])
    at_the_point = 1e-3 * (np.cos(angles) ** 2 - 0.25 * np.sin(angles) ** 2)
    assert bent.rosette((10, 0, 35), "z").readings == pytest.approx(at_the_point, rel=0.005)
    wrapped = at_the_point * np.sinc(np.sin(angles) / np.pi)  # the mean of a cosine over a radian to each side
    assert bent.rosette((10, 0, 35), "z", gauge_length=20).readings == pytest.approx(wrapped, rel=0.005)


@pytest.mark.parametrize("kind", ["rectangular", "delta"])
def test_the_orientation_changes_the_angle_alone(bent, kind):
    rosette = bent.rosette((10, 0, 35), (5, np.cos(0.5), np.sin(0.5)), kind)
    assert rosette.principal_stresses(200e3, 0.25) == pytest.approx([200, 0], abs=1)
    assert rosette.angle == pytest.approx(90 - np.degrees(0.5), abs=0.1)


@pytest.mark.parametrize("formulation", ["plane_stress", "axisymmetric"])
def test_a_rosette_lies_on_a_2d_models_real_surface(formulation):
    with fem.Cad() as cad:
        cad.occ.addRectangle(10, 0, 0, 10, 10)
        for name, where in {"inner": {"x": 10}, "bottom": {"y": 0}}.items():
            cad.name(name, "edge", **where)
        cad.name("outer", "edge", x=20)
        mesh = cad.mesh(1)
    sheet = formulation == "plane_stress"
    loads = [fem.Symmetry("inner"), fem.Pressure("outer", -40)] if sheet else [fem.Pressure("inner", 60)]
    result = fem.Model(mesh, STEEL, formulation=formulation).solve(fem.Static(fem.Symmetry("bottom"), *loads))
    rosette = result.rosette((15 if sheet else 20, 5), "y", "delta", gauge_length=6)
    assert rosette.principal_stresses(200e3, 0.25) == pytest.approx([40, 0], abs=0.1)  # Lame: 2 p/(2^2 - 1)
    assert abs(rosette.angle) == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize(
    ("point", "along", "options", "words"),
    [
        ((8, 0, 30), "z", {}, "not on the surface"),
        ((10, 0, 60), "y", {}, "lies on an edge"),
        ((10, 0, 30), "x", {}, "nearly normal"),
        ((10, 0, 58), "z", {"gauge_length": 6}, "runs over an edge"),
        ((10, 0, 58), "z", {"gauge_length": 6, "region": "section_1"}, "runs over an edge"),
        ((10, 0, 30), "z", {"kind": "tee"}, "Unknown kind"),
    ],
)
def test_a_rosette_that_cannot_be_laid_is_refused(bent, point, along, options, words):
    with pytest.raises(fem.InputError, match=words):
        bent.rosette(point, along, **options)


def test_microstrain_is_not_taken_for_strain():
    with pytest.raises(fem.InputError, match="microstrain"):
        Rosette((15, -38, -56))
