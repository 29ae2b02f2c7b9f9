"""`fem.refine`, and the error that a sequence of meshes shows. The values follow a known law of the cell size."""

import numpy as np
import pytest

import fem
from tests.meshes import block, mirrors, model_of


@pytest.fixture(scope="module")
def result():
    mesh = block("quad")
    return model_of(mesh).solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -100)))


def peak(value, **more):
    return fem.Peak("von_mises", value, "MPa", np.zeros(2), (), **more)


def halving(refinement):
    return [(np.zeros((1, 2)), 0.5 ** len(refinement.scales))]


@pytest.mark.parametrize("order", [1, 1.5, 2])
@pytest.mark.parametrize(
    ("scales", "reported"),
    [((1, 0.65), None), ((1, 1.6), 0), ((1, 0.5), 0), ((2, 1.4, 1), None), ((1, 0.7, 1.25), 0), ((4, 3, 2, 1), None)],
)
def test_the_estimate_covers_the_true_error_without_being_absurd(result, order, scales, reported):
    def solve(scale, spots):
        return result, {"stress": fem.Quantity(100 - 3 * scale**order, "MPa")}

    stress = fem.refine(solve, scales, reported=reported).quantity("stress")
    assert (stress.value, stress.unit) == (100 - 3 * scales[-1 if reported is None else reported] ** order, "MPa")
    assert 100 - stress.value <= stress.error_estimate < 5 * (100 - stress.value)


def test_a_last_change_that_is_small_by_luck_does_not_hide_the_one_before(result):
    values = iter([90.0, 100.0, 100.0])
    refinement = fem.refine(lambda *_: (result, {"stress": fem.Quantity(next(values))}), (2, 2**0.5, 1))
    assert refinement.quantity("stress").error_estimate == pytest.approx(1.25 * 10 / 2)


def test_a_peak_follows_the_spots_and_any_other_quantity_the_scale(result):
    def solve(scale, spots):
        size = spots[0][1] if spots else 1.0
        return result, {"peak": peak(100 - 8 * size), "overall": fem.Quantity([1, 10 - scale])}

    refinement = fem.refine(solve, (2, 1, 1, 1), spots=halving)
    assert refinement.values("peak").tolist() == [92, 96, 98, 99]
    assert refinement.quantity("peak").error_estimate == pytest.approx(1.25)
    assert refinement.quantity("overall").error_estimate == pytest.approx(1.25)  # though the last three agree


def test_a_peak_keeps_its_own_error_and_its_singularity(result):
    def solve(scale, spots):
        return result, {"rough": peak(100, error_estimate=3.0), "corner": peak(100 / scale, singular="a crack")}

    for scales in ((1,), (2, 1)):
        quantities = fem.refine(solve, scales).quantities
        assert quantities["rough"].error_estimate == 3
        assert quantities["corner"] == fem.Quantity(100, "MPa", singular=True)


@pytest.mark.parametrize(("settled_at", "count"), [(0, 2), (3, 3), (9, 4)])
def test_extra_meshes_follow_until_it_has_settled(result, settled_at, count):
    lines = []
    with fem.show_progress(lines.append):
        refinement = fem.refine(
            lambda *_: (result, {}), (2, 1), spots=halving, extra=2, until=lambda so_far: len(so_far.dofs) >= settled_at
        )
    assert refinement.scales == [2, 1, 1, 1][:count]
    assert lines == ["Mesh 1 of 2", "Mesh 2 of 2", "Mesh 3 of 3", "Mesh 4 of 4"][:count]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scales": []}, "a factor for each mesh"),
        ({"scales": 2}, "a factor for each mesh"),
        ({"scales": [1, 0]}, "greater than zero"),
        ({"extra": 1}, "same as the last"),
        ({"reported": 2}, "is the limit"),
        ({"solve": lambda *_: None}, "must return a Result"),
    ],
)
def test_bad_arguments_are_refused(result, options, words):
    with pytest.raises(fem.InputError, match=words):
        fem.refine(**{"solve": lambda *_: (result, {}), "scales": (2, 1), **options})


def test_what_cannot_be_compared_is_refused(result):
    refinement = fem.refine(lambda scale, _: (result, {"profile": fem.Quantity([0] * int(4 / scale))}), (2, 1))
    with pytest.raises(fem.InputError, match="changes with the mesh"):
        refinement.quantity("profile")
    with pytest.raises(fem.InputError, match="Did you mean 'profile'"):
        refinement.quantity("profil")
    with pytest.raises(fem.InputError, match="is no peak"):
        refinement.peak("profile")
