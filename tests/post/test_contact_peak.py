"""The peak contact pressure of a job is a pressure, and that of its contacts if it has any."""

import pytest

import fem
from fem.post.extremes import extreme_findings
from tests.shapes import grid

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


def column(name, left, level):
    sides = {side: f"{name}_{side}" for side in ("x0", "x1", "y0", "y1")}
    return grid((left, left + 4, 2), (level, level + 4, 1)).renamed(**sides)


def findings(left_pair, *steps):
    """Two columns of two blocks, with a pressure on each. The right one is tied."""
    bodies = {"a": column("a", 0, 0), "b": column("b", 0, 4), "c": column("c", 9, 0), "d": column("d", 9, 4)}
    pairs = [left_pair("b_y0", "a_y1"), fem.Tie("d_y0", "c_y1")]
    model = fem.Model(fem.join(bodies), fem.Elastic(2e5, 0), formulation="plane_stress", contacts=pairs)
    supports = fem.Fixed("a_y0"), fem.Fixed("c_y0"), fem.Fixed("b_y1", "x")
    loads = [(fem.Pressure("b_y1", left), fem.Pressure("d_y1", right)) for left, right in steps]
    return extreme_findings(model.solve(*(fem.Static(*supports, *each) for each in loads)))


@pytest.mark.parametrize(("left", "peak"), [(10, 10), (-10, 0)])
def test_bonded_faces_give_their_compression_and_tell_their_tension(left, peak):
    outcome = findings(fem.Tie, (left, -30))
    assert outcome.quantities["peak_contact_pressure"].value == pytest.approx(peak, abs=1e-4)
    assert any("No faces are in contact" in note and "up to 30 MPa" in note for note in outcome.notes)


@pytest.mark.parametrize("on_tie", [-90, 90])
def test_a_tie_does_not_hide_the_pressure_of_a_contact(on_tie):
    outcome = findings(fem.Contact, (20, 1), (10, on_tie))
    assert outcome.quantities["peak_contact_pressure"].value == pytest.approx(10)
    assert any("The largest is 20 MPa" in note for note in outcome.notes)
    assert not any("No faces are in contact" in note for note in outcome.notes)
