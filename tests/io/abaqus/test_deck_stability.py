"""Decks whose answer is not unique: zero-energy modes, and a pull that turns with its face."""

import numpy as np
import pytest

import fem
from tests.decks import SECTION, STEEL, bar, sample, solved, step, warned


def hourglass_warnings(outcome):
    return [warning for warning in outcome.result.warnings if "at no cost" in warning]


def test_a_row_of_reduced_bricks_has_calculix_s_frequencies_and_one_warning(tmp_path):
    outcome = solved(tmp_path, sample("reduced-row-modes"))
    assert outcome.quantities["frequencies"].value[:3] == pytest.approx([845.76, 845.76, 5099.6], rel=2e-5)
    assert len(hourglass_warnings(outcome)) == 1


def test_a_row_of_wedges_that_bends_without_stress_gives_a_warning(tmp_path):
    assert warned(solved(tmp_path, sample("wedge-row")), "zero-energy")


@pytest.mark.parametrize(("counts", "warnings"), [((4, 1, 1), 1), ((4, 2, 2), 0)])
def test_only_a_single_row_of_reduced_bricks_gives_a_warning(counts, warnings, tmp_path):
    text = bar("C3D20R", counts) + STEEL + SECTION + "*BOUNDARY\nBAR_X0, 1, 3\n" + step("*DSLOAD\nBAR_END, P, 1.")
    assert len(hourglass_warnings(solved(tmp_path, text))) == warnings


def test_a_plate_that_bows_under_a_follower_pull_names_it_where_it_stops(tmp_path):
    with pytest.raises(fem.ConvergenceError, match="pressure ends at a free edge and turns with its face"):
        solved(tmp_path, sample("pulled-plate"))


def test_a_plate_that_ends_bowed_is_called_unstable(tmp_path):
    outcome = solved(tmp_path, sample("pulled-plate").replace(", -178\n", ", -181\n"))
    assert np.abs(outcome.result.field("displacement")[:, 2]).max() > 1
    assert warned(outcome, "equilibrium is unstable") and warned(outcome, "turns with its face")
